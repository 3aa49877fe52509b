"""Faults and warnings are codes with parameters. Each edge words them for its own reader.

The sentences are in the `messages` folder of each package, in TOML files. An entry is a template,
or a table with these keys:

- `text` is for the library and the API;
- `command` and `people` replace it for the command, and for a page or a report;
- `in_report` is "told" if a report says the same in its own sentences, and "appendix" if the
  warning is about the program's input and not about the comparison.

In a template, `$u_i$` is a symbol and `{name}` a parameter. Besides Python's own formats, a
parameter may have those in `_FORMATS` and `_SEPARATORS`, or `method` for the name of a method.
"""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from importlib.resources import files
from string import Formatter
from typing import Any, Literal

from kcrv.model.digits import against
from kcrv.model.prose import Rich, Text, joined, listed, rich

Audience = Literal["text", "command", "people"]
#: A message's `code` and `parameters`, as JSON holds them.
Coded = dict[str, Any]


def _first(names: Sequence[str], most: int = 20) -> str:
    shown, more = ", ".join(names[:most]), len(names) - most
    return f"{shown} and {more} more" if more > 0 else shown


_FORMATS: dict[str, Callable[[Any], str]] = {
    "for": lambda measurand: f" for {measurand!r}" if measurand else "",
    "near": lambda choice: f" (did you mean {choice!r}?)" if choice else "",
    "and": listed,
    "first": _first,
    "few": lambda names: listed(names, 10),
    "p": lambda p: against(p, 0.05),
}
_SEPARATORS = {"commas": ", ", "clauses": "; ", "or": ", or ", "lines": "\n"}


class Message(str):
    """It is the library's sentence, since released results and errors hold sentences."""

    code: str
    parameters: Mapping[str, Any]
    wordings: Mapping[str, str]

    @property
    def begins_with_method(self) -> bool:
        template = self.wordings.get("people", self.wordings["text"])
        return "context" not in self.parameters and template.startswith("{method:")


def _message(
    text: str, code: str, parameters: Mapping[str, Any], wordings: Mapping[str, str]
) -> Message:
    message = Message(text)
    message.code, message.parameters, message.wordings = code, parameters, wordings
    return message


class Catalogue:
    """The sentences of one package. They are loaded when the first is needed."""

    def __init__(self, package: str) -> None:
        self._package = package

    @cached_property
    def entries(self) -> dict[str, dict[str, str]]:
        found = {}
        for file in files(self._package).joinpath("messages").iterdir():
            for code, entry in tomllib.loads(file.read_text(encoding="utf-8")).items():
                found[code] = {"text": entry} if isinstance(entry, str) else entry
        return found

    def say(self, code: str, /, **parameters: Any) -> str:
        text = _filled(self.entries[code]["text"], parameters, "text", str, str)
        return _message(str(text), code, parameters, self.entries[code])

    def restored(self, text: str, coded: Coded | None) -> str:
        """A stored sentence with its code. Those of 1.1.0 and before have none, and stay text."""
        if not coded or coded["code"] not in self.entries:
            return text
        parameters = {name: self._parameter(each) for name, each in coded["parameters"].items()}
        return _message(text, coded["code"], parameters, self.entries[coded["code"]])

    def _parameter(self, stored: Any) -> Any:
        if isinstance(stored, list):
            return list(map(self._parameter, stored))
        return self.restored(stored["text"], stored) if isinstance(stored, dict) else stored


CATALOGUE = Catalogue("kcrv")
say = CATALOGUE.say


def in_context(label: str, message: str) -> str:
    """The same message, after a label that says what it is about."""
    text = f"{label}: {message}"
    if not isinstance(message, Message):
        return text
    context = [label, *message.parameters.get("context", ())]
    return _message(
        text, message.code, {**message.parameters, "context": context}, message.wordings
    )


def code_of(message: str) -> str | None:
    return message.code if isinstance(message, Message) else None


def coded(message: str) -> Coded | None:
    if not isinstance(message, Message):
        return None
    parameters = {name: _as_json(each) for name, each in message.parameters.items()}
    return {"code": message.code, "parameters": parameters}


def _as_json(parameter: Any) -> Any:
    if isinstance(parameter, Message):
        return {"text": str(parameter), **(coded(parameter) or {})}
    if isinstance(parameter, list | tuple):
        return list(map(_as_json, parameter))
    if parameter is None or isinstance(parameter, int | float):
        return parameter
    return str(parameter).encode(errors="replace").decode()  # a lone surrogate is no JSON


def worded(
    message: str,
    audience: Audience,
    method: Callable[[str], str] = str,
    number: Callable[[str], str] = str,
) -> Text:
    """`method` gives this reader's name for a method, and `number` sets a figure.

    >>> missing = say("missing-correlation", lab="PTB")
    >>> code_of(missing), str(worded(missing, "command"))[-24:]
    ('missing-correlation', 'give --correlation PTB=R')
    """
    if not isinstance(message, Message):
        return message
    template = message.wordings.get(audience, message.wordings["text"])
    filled = _filled(template, message.parameters, audience, method, number)
    return joined([*message.parameters.get("context", ()), filled], ": ")


@cache
def _parsed(template: str) -> list[tuple[Rich, str | None, str, str | None]]:
    pieces = Formatter().parse(template)
    return [(rich(text), name, spec or "", quoting) for text, name, spec, quoting in pieces]


def _filled(
    template: str,
    parameters: Mapping[str, Any],
    audience: Audience,
    method: Callable[[str], str],
    number: Callable[[str], str],
) -> Rich:
    def shown(value: Any, spec: str) -> Text:
        if isinstance(value, Message):
            return worded(value, audience, method, number)
        if spec == "figure":  # one that has been rounded already
            return number(value)
        if spec == "method":
            return method(value)
        if spec == "methods":
            return ", ".join(map(method, value))
        if spec in _SEPARATORS:
            return joined((shown(each, "") for each in value), _SEPARATORS[spec])
        text = _FORMATS[spec](value) if spec in _FORMATS else format(value, spec)
        return number(text) if isinstance(value, float) else text

    pieces: list[Text] = []
    for text, name, spec, quoting in _parsed(template):
        pieces.append(text)
        if name:
            pieces.append(shown(Formatter().convert_field(parameters[name], quoting), spec))
    return joined(pieces, "")
