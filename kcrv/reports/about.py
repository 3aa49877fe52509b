"""A report's front matter, as the pilot writes it in a TOML file."""

import datetime
import json
import tomllib
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.options import parse_options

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
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(say("about-too-large", name=path.name, limit=_MOST_BYTES))
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(say("cannot-read", path=path, cause=error.strerror)) from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(say("not-toml", name=path.name, cause=str(error))) from None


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
'''
