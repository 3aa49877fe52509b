"""pydantic's findings in our own words."""

import re
from collections.abc import Sequence

from pydantic_core import ErrorDetails

from kcrv.model.errors import did_you_mean

_NEEDS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "enum": "{expected}",
    "string_too_long": "at most {max_length} characters long",
    "string_pattern_mismatch": "text of the usual characters",
    "string_unicode": "text of the usual characters",
    "timezone_aware": "a time with its zone",
}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "dict": "a mapping",
    "model": "a mapping",
    "date": "a date, such as 2030-01-31",
    "datetime": "a time, such as 2030-01-31T22:00Z",
}
_SENTENCES = {
    "missing": "it must be given",
    "string_too_short": "it must not be empty",
    "too_short": "it needs at least {min_length}",
    "too_long": "it may have at most {max_length} entries",
}
# What pydantic calls each alternative of a union, and a mapping's key.
_ITS_OWN = re.compile(
    r"(?:constrained-)?(?:str|float|int|bool)$|(?:function-\w+|dict|list|tuple|literal)\[|\[key\]$"
)


def steps_to(error: ErrorDetails) -> list[str]:
    steps = [ascii(step).strip("'") for step in error["loc"]]
    return steps[:1] + [step for step in steps[1:] if not _ITS_OWN.match(step)]


def deepest(errors: Sequence[ErrorDetails]) -> list[ErrorDetails]:
    """Of the alternatives of a union, the one that came furthest."""
    found = {tuple(steps_to(each)): each for each in reversed(errors)}
    inside = {place[:n] for place in found for n in range(1, len(place))}
    return [each for place, each in reversed(found.items()) if place not in inside]


def in_our_words(error: ErrorDetails) -> str:
    kind, given = error["type"], error["input"]
    context = {k: f"{v:g}" if isinstance(v, float) else v for k, v in error.get("ctx", {}).items()}
    if kind in _SENTENCES:
        return _SENTENCES[kind].format(**context)
    need = _NEEDS.get(kind) or _KINDS.get(kind.partition("_")[0])
    if need is None:
        return error["msg"].removeprefix("Value error, ")
    # Text may be a password, so it is repeated only where a number or a choice belongs.
    is_shown = isinstance(given, str | int | float | None) and not kind.startswith("string")
    shown = f", not {given!a:.60}" if is_shown else ""
    near = did_you_mean(given, re.findall("'(.*?)'", context.get("expected", "")))
    return f"it must be {need.format(**context)}{shown}{near}"
