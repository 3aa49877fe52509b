"""The shape of what use cases take and give."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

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
Email = Annotated[
    str,
    Field(
        max_length=254,
        pattern=r"^[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$",
        title="E-mail address",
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
        raise ValueError(f"they are nested more than {_DEEPEST} deep")
    return options


#: A method's options, before that method has checked them.
Options = Annotated[dict[str, Any], AfterValidator(_shallow)]


class Record(BaseModel):
    """An answer."""

    model_config = ConfigDict(frozen=True, from_attributes=True)


class Request(BaseModel):
    """What a user sends. An unknown field is a mistake, never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid")


RecordT = TypeVar("RecordT", bound=Record)


def as_line(text: str, longest: int = 200) -> str:
    """A file's name, say, made fit to store and show."""
    return "".join(c if c.isprintable() else "?" for c in text)[:longest]


def as_lines(text: str) -> str:
    return "\n".join(as_line(line, 1000) for line in text.splitlines())
