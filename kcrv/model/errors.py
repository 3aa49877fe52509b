"""What goes wrong with a user's input, said with its place and cause."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from kcrv.model.messages import coded

_LISTED_FAULTS = 100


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

    def __str__(self) -> str:
        places = {
            kind: getattr(self, kind) for kind in ("file", "sheet", "row", "column", "option")
        }
        place = ", ".join(f"{kind} {name!r}" for kind, name in places.items() if name is not None)
        place += f" (cell {self.cell})" if self.cell else ""
        return f"{place}: {self.message}" if place else self.message


class KcrvError(Exception):
    """The base of every error that kcrv raises on purpose."""


class InputError(KcrvError, ValueError):
    """The input or the options cannot be evaluated. `faults` has everything that was found."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults: tuple[Fault, ...] = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_LISTED_FAULTS]]
        if len(self.faults) > _LISTED_FAULTS:
            lines.append(f"... and {len(self.faults) - _LISTED_FAULTS} more faults")
        return "\n".join(lines)


class LimitError(InputError):
    """The input is past one of the stated limits."""


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """For the end of a message's clause.

    >>> did_you_mean("ptb", ["NPL", "PTB"]), did_you_mean("x", ["NPL"])
    (" (did you mean 'PTB'?)", '')
    """
    folded = {choice.casefold(): choice for choice in choices}
    typed = str(word)[:100].casefold()
    near = get_close_matches(typed, folded, 1) or [c for c in folded if typed[2:] and typed in c]
    return f" (did you mean {folded[near[0]]!r}?)" if near else ""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise all of these faults at once, if there are any."""
    if found := tuple(faults):
        raise InputError(found)
