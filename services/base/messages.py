"""The shape of what use cases take and give."""

import json
from collections.abc import Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from kcrv.model.digits import SAFE_DIGITS
from kcrv.model.errors import LISTED_FAULTS, Fault
from kcrv.model.result import adapter
from services.base.errors import say

#: One line of a user's text.
Line = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
#: Several lines of it.
Text = Annotated[
    str,
    Field(
        min_length=1,
        max_length=20_000,
        pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\uFFFE\uFFFF]*$",
    ),
]
Id = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]

_T = TypeVar("_T")
#: A field of an answer that stays out of its JSON and its schema. It needs a default.
ForPages = Annotated[_T, SkipJsonSchema(), Field(exclude=True)]

_DEEPEST = 10


def _shallow(options: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [options]
    for _ in range(_DEEPEST):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [v for each in nested for v in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise ValueError(say("nested-too-deep", limit=_DEEPEST))
    return options


#: A method's options, before that method has checked them.
Options = Annotated[dict[str, Any], AfterValidator(_shallow)]


class Record(BaseModel):
    """An answer."""

    model_config = ConfigDict(frozen=True, from_attributes=True)

    @classmethod
    def of(cls, source: object, /, **own: Any) -> Self:
        """With the `own` fields, and the others from the source's attributes of the same names."""
        shared = {name for name in cls.model_fields.keys() - own.keys() if hasattr(source, name)}
        return cls.model_validate({name: getattr(source, name) for name in shared} | own)


class Request(BaseModel):
    """What a user sends. An unknown field is a mistake, never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid")


RecordT = TypeVar("RecordT", bound=Record)


def as_line(text: str, longest: int = 200) -> str:
    """A file's name, say, made fit to store and show."""
    return "".join(c if c.isprintable() else "?" for c in text)[:longest]


def as_lines(text: str) -> str:
    return "\n".join(as_line(line, 1000) for line in text.splitlines())


def stored_faults(faults: Sequence[Fault]) -> list[dict[str, Any]]:
    """The first of them, as JSON."""
    found: list[dict[str, Any]] = adapter(list[Fault]).dump_python(
        [*faults[:LISTED_FAULTS]], mode="json"
    )
    return found


class _LongNumber(float):
    text: str


def json_number(text: str) -> float:
    """For a request's parser. A value in a table may have more digits than a double holds."""
    if len(text) <= SAFE_DIGITS or repr(float(text)) == text:
        return float(text)
    number = _LongNumber(text)
    number.text = text
    return number


def table_as_json(rows: list[Any]) -> str:
    """For the reader, with the digits that were sent."""

    def cell(value: Any) -> str:
        return value.text if isinstance(value, _LongNumber) else json.dumps(value)

    def row(cells: Any) -> str:
        if not isinstance(cells, dict):
            return json.dumps(cells)
        pairs = (f"{json.dumps(name)}: {cell(value)}" for name, value in cells.items())
        return "{" + ", ".join(pairs) + "}"

    return "[" + ", ".join(map(row, rows)) + "]"
