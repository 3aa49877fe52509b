"""What the pilot adds to a report: its front matter, and sections of its own."""

import base64
import datetime
import operator
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from kcrv.reports.axis import parsed_axis

#: Where the pilot's own sections can stand, each with the title of a text that has no heading.
PLACES = {
    "introduction": "Introduction",
    "measurements": "The measurements",
    "conclusions": "Conclusions",
    "appendices": "Further material",
}
MOST_FIGURES, MOST_FIGURE_BYTES = 50, 10_000_000
_PRINTABLE = r"^[^\x00-\x08\x0b-\x1f\x7f-\x9f\uFFFE\uFFFF]*$"


def _as_text(value: Any) -> Any:
    is_plain = isinstance(value, datetime.date | int | float) and not isinstance(value, bool)
    return str(value) if is_plain else value.strip() if isinstance(value, str) else value


def _as_entries(value: Any) -> Any:
    """Text, a list, or a table by names. What was left empty is dropped."""
    if isinstance(value, Mapping) and "name" not in value:
        value = [
            {"": k, **(v if isinstance(v, Mapping) else {"name": v})} for k, v in value.items()
        ]
    entries = value if isinstance(value, list | tuple) else [value]
    filled = (
        {k: v for k, v in each.items() if v != ""} if isinstance(each, Mapping) else each
        for each in entries
    )
    return [each for each in filled if each not in ("", {}, None)]


Words = Annotated[str, Field(max_length=20_000, pattern=_PRINTABLE), BeforeValidator(_as_text)]
Line = Annotated[Words, Field(max_length=300)]
#: Each is a paragraph, or a row of a table whose keys head its columns.
Entries = Annotated[
    tuple[Words | Annotated[dict[Line, Words], Field(max_length=10)], ...],
    Field(max_length=2000),
    BeforeValidator(_as_entries, json_schema_input_type=Any),
]


def _with_plain_line_ends(value: Any) -> Any:
    return "\n".join(value.splitlines()).rstrip() if isinstance(value, str) else value


def _as_base64(value: Any) -> Any:
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def _checked_base64(text: str) -> str:
    base64.b64decode(text, validate=True)
    return text


def _checked_axis(text: str) -> str:
    parsed_axis(text)
    return text


Markdown = Annotated[
    str, Field(max_length=100_000, pattern=_PRINTABLE), BeforeValidator(_with_plain_line_ends)
]
Axis = Annotated[Line, AfterValidator(_checked_axis)]
_Base64 = Annotated[
    str,
    Field(max_length=MOST_FIGURE_BYTES * 4 // 3 + 4),
    BeforeValidator(_as_base64),
    AfterValidator(_checked_base64),
]


def _optional(default: Any, description: str, **limits: Any) -> Any:
    """A stored report is found by its cover's JSON, which a later field must leave as it was."""
    is_default = partial(operator.eq, default)
    return Field(default, description=description, exclude_if=is_default, **limits)


class About(BaseModel):
    """All of it is optional, and what is not given is left out of the report."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    designation: Line = ""
    title: Line = ""
    draft: Line = ""
    date: Line = ""
    authors: Entries = ()
    abstract: Words = ""
    participants: Entries = ()
    artefact: Entries = ()
    measurand: Entries = ()
    schedule: Entries = ()
    rationale: Words = Field("", description="Why the participants chose the method.")
    exclusions: Words = Field("", description="Why results are excluded.")
    references: Annotated[
        tuple[Words, ...], Field(max_length=500), BeforeValidator(_as_entries)
    ] = ()
    introduction: Markdown = _optional("", "Markdown, for the first sections.")
    measurements: Markdown = _optional("", "Markdown, for the sections before the results.")
    conclusions: Markdown = _optional("", "Markdown, for the last sections.")
    appendices: Markdown = _optional("", "Markdown, for the first appendices.")
    figures: dict[Line, _Base64] = _optional(
        {}, "By name, each PNG or JPEG that the Markdown shows, in base64.", max_length=MOST_FIGURES
    )
    axis: Axis = _optional("", "Of the graph of equivalence, such as -50 to 50 µg.")
    matrix: bool = _optional(True, "Whether the matrix of pairs is printed, in an appendix.")
