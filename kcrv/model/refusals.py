"""pydantic's findings in our own words."""

import re
from collections.abc import Sequence

from pydantic_core import ErrorDetails

from kcrv.model.errors import nearest
from kcrv.model.messages import say

# By pydantic's type of error, or by the first word of that.
_CODES = {
    "greater_than": "not-above",
    "greater_than_equal": "not-at-least",
    "less_than": "not-below",
    "less_than_equal": "not-at-most",
    "finite_number": "not-finite",
    "literal_error": "not-a-choice",
    "enum": "not-a-choice",
    "missing": "missing",
    "string_too_short": "empty",
    "string_too_long": "too-many-characters",
    "string_unicode": "unusual-characters",
    "too_short": "too-few-entries",
    "too_long": "too-many-entries",
    "timezone_aware": "no-time-zone",
    "int": "not-whole-number",
    "float": "not-number",
    "bool": "not-boolean",
    "string": "not-text",
    "list": "not-list",
    "tuple": "not-list",
    "dict": "not-mapping",
    "model": "not-mapping",
    "date": "not-date",
    "datetime": "not-time",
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
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":  # from one of our own validators
        message: str = context["error"].args[0]
        return message
    code = _CODES.get(kind) or _CODES.get(kind.partition("_")[0])
    if code == "empty" and context["min_length"] > 1:
        return say("too-few-characters", min_length=context["min_length"])
    if kind == "string_pattern_mismatch":
        return _of_pattern(context["pattern"])
    if code is None:
        return error["msg"]
    parameters = {k: f"{v:g}" if isinstance(v, float) else v for k, v in context.items()}
    if "expected" in context:
        parameters["near"] = nearest(given, re.findall("'(.*?)'", context["expected"]))
    # Text may be a password, so it is repeated only where a number or a choice belongs.
    is_shown = isinstance(given, str | int | float | None) and not kind.startswith("string")
    parameters["given"] = say("but-is", given=ascii(given)[:60]) if is_shown else ""
    return say(code, **parameters)


def _of_pattern(pattern: str) -> str:
    """Text of any kind is declared by the control characters that it may not have."""
    if pattern.startswith(r"^[^\x00-\x1f"):
        return say("not-one-line")
    if pattern.startswith("^[^"):
        return say("unusual-characters")
    return say("not-of-its-form", pattern=pattern)
