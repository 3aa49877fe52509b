"""What the pilot adds to a report, as it is written in a TOML file."""

import base64
import datetime
import json
import operator
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.options import parse_options
from kcrv.reports.axis import parsed_axis

#: Where the pilot's own sections can stand, each with the title of a text that has no heading.
PLACES = {
    "introduction": "Introduction",
    "measurements": "The measurements",
    "conclusions": "Conclusions",
    "appendices": "Further material",
}
MOST_FIGURES, MOST_FIGURE_BYTES = 50, 10_000_000
_MOST_BYTES = 1_000_000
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


def as_about(given: About | Mapping[str, Any] | str | PathLike[str] | None) -> About:
    """From its fields, or from the path of its file."""
    if given is None or isinstance(given, About):
        return given or About()
    if isinstance(given, str | PathLike):
        given = _load(Path(given))
    if not isinstance(given, Mapping):
        raise InputError(say("bad-about", kind=type(given).__name__))
    return parse_options(About, "the front matter", given)


def _load(path: Path) -> dict[str, Any]:
    """With the files that it names. A mapping may be a stranger's, so only a file can name any."""
    try:
        text = _content(path, _MOST_BYTES).decode("utf-8-sig")
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        hint = say("use-single-quotes") if "'\\'" in str(error) else ""
        raise InputError(say("not-toml", name=path.name, cause=f"{error}{hint}")) from None
    _refuse_lost_commands(text, given)
    for place in PLACES:
        if isinstance(name := given.get(place), str) and re.fullmatch(r"\s*.+\.md\s*", name):
            name = name.strip()
            try:
                given[place] = _content(_beside(path, name), _MOST_BYTES).decode("utf-8-sig")
            except UnicodeDecodeError:
                raise InputError(say("not-utf-8", name=name), option=place) from None
    names = given.get("figures", [])
    if not (isinstance(names, list) and all(isinstance(each, str) for each in names)):
        raise InputError(say("figures-not-a-list"), option="figures")
    files = {Path(name).name: _beside(path, name) for name in names}
    if len(files) < len(set(names)):
        raise InputError(say("figures-of-one-name"), option="figures")
    return given | {"figures": {n: _content(file, MOST_FIGURE_BYTES) for n, file in files.items()}}


def _refuse_lost_commands(toml: str, given: Mapping[str, Any]) -> None:
    r"""In double quotes, TOML makes a tab of the start of \times, and a new line of that of \nu."""
    own = " ".join(str(given.get(place, "")) for place in PLACES)
    for formula in re.finditer(r"(?s)\$\$.*?\$\$|\$[^$\n]+\$", toml):
        for command in re.findall(r"(?<!\\)\\[bfnrt][a-z]+", formula[0]):
            if command not in own and "$" in own and command[2:] in own:
                line = toml.count("\n", 0, formula.start()) + 1
                cause = say("command-lost", command=command, remedy=say("use-single-quotes"))
                raise InputError(say("on-line", line=line, cause=cause), option="about")


def _beside(path: Path, name: str) -> Path:
    """So that a file which a colleague sent cannot bring another of yours into the report."""
    folder = path.absolute().parent
    if "\x00" in name or not (folder / name).resolve().is_relative_to(folder.resolve()):
        raise InputError(say("outside-the-folder", name=name, file=path.name))
    return path.parent / name


def _content(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(say("cannot-read", path=path, cause=error.strerror)) from None
    if len(content) > most_bytes:
        raise InputError(say("about-too-large", name=path.name, limit=most_bytes))
    return content


def template(designation: str, labs: Iterable[str]) -> str:
    """A file to fill in."""
    quoted = partial(json.dumps, ensure_ascii=False)
    participants = "".join(
        f'    {{ laboratory = {quoted(lab)}, institute = "", country = "" }},\n' for lab in labs
    )
    return f'''\
# The front matter of a report, for --about. Whatever you leave empty is left out.

designation = {quoted(designation)}
title = ""
# A, A-2, B or Final. Any draft is marked as confidential on every page.
draft = "A"
# Today, unless you give one.
date = ""
authors = [
    {{ name = "", institute = "" }},
]

# What the comparison was for. The report adds the outcome in figures.
abstract = """
"""

participants = [
{participants}]

# An empty line starts a new paragraph.
artefact = """
"""
measurand = """
"""

# Each key heads a column, so add any that you need.
schedule = [
    {{ laboratory = "", from = "", to = "" }},
]

# Why the participants chose this method. The report adds what the method suits.
# For a link, name the CIPM comparison here, and say where the correlations come from.
rationale = """
"""

# Why any results are excluded from the reference value.
exclusions = """
"""

# Your own, such as the protocol. They come first in the list, so you can cite them as [1], [2], ...
references = []

# Sections of your own, in Markdown: the text itself, or the name of a file that ends in .md.
# Three single quotes keep the backslashes of a formula.
introduction = \'\'\'
\'\'\'
# These stand before the results: the artefact's stability, or the participants' methods.
measurements = \'\'\'
\'\'\'
conclusions = \'\'\'
\'\'\'
appendices = \'\'\'
\'\'\'
# The PNG and JPEG files that those sections show, in this file's folder or below it.
figures = []

# The ends of the axis in the graph of equivalence, such as "-50 to 50 µg".
axis = ""
# Whether an appendix has the matrix of pairs.
matrix = true
'''
