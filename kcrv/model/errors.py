"""What goes wrong with a user's input, said with its place and cause."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from kcrv.model.messages import CATALOGUE, Message, coded, in_context, say

LISTED_FAULTS = 100


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input, and its place.

    `row` is the number that a spreadsheet shows, so the first line of the file is row 1.
    """

    message: str
    row: int | None = None
    column: str | None = None
    option: str | None = None
    sheet: str | None = None
    file: str | None = None
    #: Its address, such as C5, in a file that has cells.
    cell: str | None = None
    #: What is wrong, for a program. It stays the same when the message is reworded.
    code: str = field(default="invalid-input", compare=False)
    #: The figures and names in the message.
    parameters: dict[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        for name, value in (coded(self.message) or {}).items():
            object.__setattr__(self, name, value)

    @property
    def place(self) -> str:
        kinds = ("file", "sheet", "row", "column", "option")
        names = {kind: getattr(self, kind) for kind in kinds}
        place = ", ".join(f"{kind} {name!r}" for kind, name in names.items() if name is not None)
        return f"{place} (cell {self.cell})" if self.cell else place

    @property
    def placed(self) -> str:
        """Its message, after its place."""
        return in_context(self.place, self.message) if self.place else self.message

    def __str__(self) -> str:
        return f"{self.placed}"


def fault_from(fields: Mapping[str, Any]) -> Fault:
    """From its JSON, so that it can be worded again. That of 1.1.0 and before has no code."""
    known: dict[str, Any] = {name: fields[name] for name in fields.keys() & Fault.__annotations__}
    known["message"] = CATALOGUE.restored(known["message"], known if "code" in known else None)
    return Fault(**known)


class KcrvError(Exception):
    """The base of every error that kcrv raises on purpose."""

    @property
    def messages(self) -> list[str]:
        """Its lines, with their codes."""
        return [each if isinstance(each, str) else str(each) for each in self.args]

    @property
    def message(self) -> str:
        """All of them as one, which has the code of the first if there are no others."""
        lines = self.messages
        return lines[0] if len(lines) == 1 else say("several-faults", faults=lines)


def first_of(message: str) -> str:
    """The first fault in an error's `message`."""
    if isinstance(message, Message) and message.code == "several-faults":
        first: str = message.parameters["faults"][0]
        return first
    return message if isinstance(message, Message) else message.partition("\n")[0]


class InputError(KcrvError, ValueError):
    """The input or the options cannot be evaluated. `faults` has everything that was found."""

    def __init__(self, faults: str | Fault | Iterable[Fault], option: str | None = None) -> None:
        if isinstance(faults, str):
            faults = Fault(faults, option=option)
        self.faults: tuple[Fault, ...] = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    @property
    def messages(self) -> list[str]:
        messages = [fault.placed for fault in self.faults[:LISTED_FAULTS]]
        if len(self.faults) > LISTED_FAULTS:
            messages.append(say("more-faults", count=len(self.faults) - LISTED_FAULTS))
        return messages

    def __str__(self) -> str:
        return "\n".join(self.messages)


class LimitError(InputError):
    """The input is past one of the stated limits."""


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that was most likely meant.

    >>> nearest("ptb", ["NPL", "PTB"]), nearest("x", ["NPL"])
    ('PTB', None)
    """
    folded = {choice.casefold(): choice for choice in choices}
    typed = str(word)[:100].casefold()
    near = get_close_matches(typed, folded, 1) or [c for c in folded if typed[2:] and typed in c]
    return folded[near[0]] if near else None


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """For the end of a clause in the reader's messages, which have no codes of their own."""
    return say("did-you-mean", near=nearest(word, choices))


def refuse(faults: Iterable[Fault]) -> None:
    """Raise all of these faults at once, if there are any."""
    if found := tuple(faults):
        raise InputError(found)
