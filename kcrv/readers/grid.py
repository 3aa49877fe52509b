"""What every format is turned into: numbered rows of text, and how a spreadsheet shows them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

#: Room for titles and notes, beyond the limit on rows of results.
SPARE_ROWS = 1000
#: A wide table of the most laboratories, with columns to spare.
MOST_COLUMNS = 5000

Row = tuple[int, list[str]]
#: What sets a cell off from plain text: "bold", "italic", "underlined", "fill …" and "colour …".
Look = frozenset[str]
PLAIN = Look()


class Stored(str):
    """A number that the file stores as one: its decimal mark is a point, whatever the locale."""

    __slots__ = ()


class Corrected(str):
    """A text that the user has put in the place of the file's."""

    __slots__ = ()


class Percent(Stored):
    """A number that a spreadsheet shows a hundred times larger than it stores it."""

    __slots__ = ()


class Unreadable(str):
    """A cell that has no value. The text says why."""

    __slots__ = ()


class Place(NamedTuple):
    """Rows count from 1, as a spreadsheet shows them, and columns from 0."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{letters(self.column)}{self.row}"


@dataclass
class Appearance:
    """What a reader of the sheet sees, beyond the cells' text."""

    #: Cells that are merged sideways: by row, the last column of each first one.
    spans: dict[int, dict[int, int]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)
    #: Also of empty cells, which may be the samples in a legend.
    looks: dict[Place, Look] = field(default_factory=dict)
    comments: dict[Place, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    #: Those that are not empty, each with its number in the file.
    rows: list[Row]
    sheet: str | None = None
    title: str = ""
    #: Whether the first row is our own making, from keys: its cells then have no address.
    keyed: bool = False
    separator: str = ""
    #: What a file with keys says beside its rows.
    notes: list[Row] = field(default_factory=list)
    appearance: Appearance = field(default_factory=Appearance)
    #: By a row's number: how many of the file's results it is the mean of.
    averaged: dict[int, int] = field(default_factory=dict)
    #: Whether its `Stored` numbers were binary ones, which have about 16 digits.
    has_doubles: bool = False
    #: The columns that have been taken out of its tables.
    columns: dict[object, dict[int, Any]] = field(default_factory=dict, init=False, compare=False)


def with_all_digits(rows: list[Row]) -> list[Row]:
    """Our own records keep a long value in `value_digits`, beside the rounded `value`."""
    headers = rows[0][1]
    if "value" not in headers or "value_digits" not in headers:
        return rows
    value, digits = headers.index("value"), headers.index("value_digits")
    for _, cells in rows[1:]:
        if cells[digits]:
            cells[value] = _whole_value(cells[value], cells[digits])
    return [(number, cells[:digits] + cells[digits + 1 :]) for number, cells in rows]


def _whole_value(value: str, digits: str) -> str:
    with suppress(ValueError):
        if float(digits) == float(value):
            return str(digits)
    return Unreadable("value_digits holds another number; change both, or leave it out")


def at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def filled(cells: list[str]) -> list[str]:
    return list(filter(None, cells))


def letters(index: int) -> str:
    """
    >>> letters(0), letters(27)
    ('A', 'AB')
    """
    rest, last = divmod(index, 26)
    return (letters(rest - 1) if rest else "") + chr(65 + last)


def index_of(name: str) -> int:
    """
    >>> index_of("A"), index_of("AB")
    (0, 27)
    """
    number = 0
    for letter in name:
        number = 26 * number + ord(letter) - 64
    return number - 1


def within(rows: Sequence[Row], span: range) -> list[Row]:
    """With the cells of these columns alone."""
    cut = ((n, [""] * span.start + cells[span.start : span.stop]) for n, cells in rows)
    return [(number, cells) for number, cells in cut if any(cells)]


def transposed(rows: Sequence[Row]) -> list[Row]:
    """The columns that are not empty, as rows that are numbered from 1."""
    width = max(len(cells) for _, cells in rows)
    columns = ((index + 1, [at(cells, index) for _, cells in rows]) for index in range(width))
    return [(number, cells) for number, cells in columns if any(cells)]


def trimmed(cells: Sequence[str]) -> tuple[str, ...]:
    """Without the empty cells at its end."""
    length = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    return tuple(map(str, cells[:length]))


def shown(text: str, most: int = 60) -> str:
    """For a message."""
    return repr(str(text) if len(text) <= most else f"{text[:most]}…")


def listed(items: list[str]) -> str:
    return ", ".join(items[:20]) + (f" and {len(items) - 20} more" if len(items) > 20 else "")
