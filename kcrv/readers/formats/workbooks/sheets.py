"""What the three kinds of workbook share: how a sheet shows its cells, and its grid."""

import math
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from kcrv.model.errors import InputError
from kcrv.readers.grid import Appearance, Grid, Look, Percent, Place, Stored, Unreadable, at
from kcrv.readers.reading import Reading
from kcrv.readers.values.remarks import RAISED

ERROR = "the cell holds a spreadsheet error"
NO_VALUE = "the formula has no stored value; open the file in a spreadsheet program and save it"

Attributes = dict[str, str]

_BYTES_A_CELL = 32
_MOST_EMPTY_CELLS = 20_000
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(.)')


class Format(NamedTuple):
    """How a number is shown: times a power of ten, with at least so many decimals, and a unit."""

    power: int = 0
    decimals: int = 0
    suffix: str = ""


@lru_cache(maxsize=1024)
def format_of(code: str) -> Format:
    """A % in quotes or after a backslash is only a unit, and scales nothing.

    >>> format_of('0.00" mg";-0.00" mg"'), format_of("0.0%")
    (Format(power=0, decimals=2, suffix='mg'), Format(power=2, decimals=1, suffix='%'))
    """
    digits, suffix, is_percent = "", "", False
    for found in _LITERAL.finditer(re.sub("(?i)general|standard", "#", code[:300], count=1)):
        if found[4] == ";":
            break
        if found[4] and (found[4] in "0#?" or (found[4] in ".," and not suffix.strip())):
            digits, suffix = digits + ("E" if suffix.upper() in ("E+", "E-") else "") + found[4], ""
        elif digits:
            suffix += "".join(filter(None, found.groups()))
        is_percent |= found[4] == "%"
    suffix = suffix.strip() if re.search(r"[^\s)\]-]", suffix) else ""
    thousands = len(digits) - len(digits.rstrip(","))
    decimals = 0 if "E" in digits else digits.partition(".")[2].count("0")
    return Format(2 * is_percent - 3 * thousands, decimals, "%" if is_percent else suffix)


def raised(text: str) -> str:
    """A footnote's digit must not join its number."""
    return "".join(RAISED.get(c.lower(), c) for c in text)


@dataclass
class Dressing:
    """What a sheet says beyond the bare values of its cells."""

    appearance: Appearance = field(default_factory=Appearance)
    formats: dict[Place, Format] = field(default_factory=dict)
    #: The cells that read otherwise than their bare value: with raised letters, or not at all.
    texts: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    _empty_cells: int = 0
    _looks: dict[Look, Look] = field(default_factory=dict)

    def show(self, place: Place, look: Look, is_empty: bool) -> None:
        """Whole sheets get painted, so only so many empty cells are kept."""
        if is_empty:
            look = Look(trait for trait in look if trait.startswith("fill"))
            self._empty_cells += bool(look)
        if look and not (is_empty and self._empty_cells > _MOST_EMPTY_CELLS):
            self.appearance.looks[place] = self._looks.setdefault(look, look)


def grid_of(name: str, values: Iterable[Sequence[object]], dressing: Dressing) -> Grid:
    rows = {n: cells for n, row in enumerate(values, 1) if any(cells := list(map(_text, row)))}

    def put(place: Place, text: str) -> None:
        cells = rows.setdefault(place.row, [])
        cells += [""] * (place.column + 1 - len(cells))
        cells[place.column] = text

    for place, shown_as in dressing.formats.items():
        if isinstance(cell := at(rows.get(place.row, []), place.column), Stored):
            put(place, _formatted(cell, shown_as))
    for place, text in dressing.texts.items():
        put(place, text if isinstance(text, Unreadable) else text.strip())
    budget = 2 * sum(map(len, rows.values()))  # ranges that overlap must not cost more
    for first, last in dressing.merged:
        text = at(rows.get(first.row, []), first.column)
        below = range(first.row, min(last.row, first.row + budget) + 1)
        budget = max(0, budget - len(below))
        for number in filter(rows.__contains__, below if text else ()):
            put(Place(number, first.column), text)
            if last.column > first.column:
                dressing.appearance.spans.setdefault(number, {})[first.column] = last.column
    kept = [(number, rows[number]) for number in sorted(rows) if any(rows[number])]
    return Grid(kept, sheet=name, appearance=dressing.appearance)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float) and math.isfinite(value):
        return Stored(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date) else str(value)


def _formatted(cell: str, shown_as: Format) -> str:
    """With every digit that is stored, and the zeros that the format adds."""
    if shown_as.power < 0 and not shown_as.suffix:  # no unit tells which of the two is meant
        return Unreadable(
            f"its number format shows {cell} divided by {10**-shown_as.power}, and either may be"
            " meant; store the number that is, with a plain format"
        )
    number = Decimal(cell).scaleb(shown_as.power)
    if abs(number.adjusted()) > 30:
        return Stored(f"{number} {shown_as.suffix}".strip())
    decimals = max(min(shown_as.decimals, 30), -int(number.normalize().as_tuple().exponent))
    kind = Percent if shown_as.power == 2 else Stored
    return kind(f"{number:.{decimals}f} {shown_as.suffix}".strip())


def check_extent(rows: int, cells: int, reading: Reading) -> None:
    reading.check_rows(rows)
    reading.limits.check("max_unpacked_bytes", cells * _BYTES_A_CELL, "bytes for the sheets' cells")


class Extent:
    """Of the cells that hold something, over all sheets. Calamine lays a sheet out in full."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._rows = self._cells = self._height = self._width = 0

    def reach(self, place: Place) -> None:
        if place.row > self._height or place.column >= self._width:
            self._height = max(self._height, place.row)
            self._width = max(self._width, place.column + 1)
            check_extent(
                self._rows + self._height, self._cells + self._height * self._width, self._reading
            )

    def next_sheet(self) -> None:
        self._rows += self._height
        self._cells += self._height * self._width
        self._height = self._width = 0


def parse(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def no_entities(*declaration: object) -> None:
        raise InputError("the workbook's XML declares entities, which no spreadsheet program does")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = no_entities
    parser.StartElementHandler = lambda name, attributes: start(name.rpartition(":")[2], attributes)
    if end:
        parser.EndElementHandler = lambda name: end(name.rpartition(":")[2])
    parser.CharacterDataHandler = text
    with archive.open(member) as file:
        parser.ParseFile(file)
