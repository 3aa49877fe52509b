"""A column's cells -> numbers. How to read them is decided once for the column."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from kcrv.readers.block import Column
from kcrv.readers.grid import shown
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values import units, words
from kcrv.readers.values.numbers import CellError, Figure, Numbers

T = TypeVar("T")

#: In place of a cell that is empty or has a fault. It goes through arithmetic without a branch.
NONE = "nan"


@dataclass
class Figures:
    #: As `float` and `Decimal` take them.
    digits: Sequence[str]
    units: list[str]
    #: By entry: the cells that hold an uncertainty too.
    pairs: dict[int, Figure] = field(default_factory=dict)
    #: By entry: the coverage factors that cells state, and the middles of intervals.
    factors: dict[int, Decimal] = field(default_factory=dict)
    middles: dict[int, Decimal] = field(default_factory=dict)
    #: The entries whose fault has been told.
    faulty: set[int] = field(default_factory=set)

    @cached_property
    def numbers(self) -> list[Decimal]:
        return list(map(Decimal, self.digits))


class Cells:
    """Reads the columns of one table. A fault is noted, so that later ones show too."""

    def __init__(self, table: Table, numbers: Numbers, reading: Reading) -> None:
        self.table, self.numbers, self.reading = table, numbers, reading

    def fault(self, entry: int, column: Column | None, error: str | CellError) -> None:
        option = error.option if isinstance(error, CellError) else None
        self.reading.faults.append(self.table.fault(entry, column, str(error), option))

    def each(self, column: Column, read: Callable[[str], T], stand_in: T) -> list[T]:
        """For a column with few different cells."""
        cells = self.table.cells(column)
        found, errors = dict[str, T](), dict[str, CellError]()
        for cell in set(cells):
            try:
                found[cell] = read(cell)
            except CellError as error:
                found[cell], errors[cell] = stand_in, error
        for entry, cell in enumerate(cells if errors else ()):
            if cell in errors:
                self.fault(entry, column, errors[cell])
        return list(map(found.__getitem__, cells))

    def plain(self, cell: str) -> Decimal:
        figure = self.numbers.read(cell)
        if figure != Figure(figure.number):
            raise CellError(f"{shown(cell)} is not a plain number")
        return figure.number

    def figures(self, column: Column) -> Figures:
        cells = self.table.cells(column)
        if (digits := self.numbers.at_once(cells)) is not None:
            digits = [each or NONE for each in digits] if "" in digits else digits
            return Figures(digits, self._units(column, None))
        found = Figures([], [])
        read = [self._figure(column, entry, cell, found) for entry, cell in enumerate(cells)]
        found.digits = [str(each.number) if each else NONE for each in read]
        found.units = self._units(column, (each.unit if each else "" for each in read))
        return found

    def _figure(self, column: Column, entry: int, cell: str, found: Figures) -> Figure | None:
        if not cell or (column.role != "value" and words.is_absent(cell)):
            return None
        try:
            figure = self.numbers.read(cell)
            if figure.spread or figure.concise is not None:
                if column.role != "value":
                    raise CellError(f"{shown(cell)} is not a plain number")
                found.pairs[entry] = figure
            is_expanded = column.expanded or (figure.spread and column.role == "value")
            if (figure.k is not None or figure.middle is not None) and not is_expanded:
                raise CellError(
                    f"{shown(cell)} is not a number, unless it is an expanded uncertainty"
                )
            if figure.k is not None:
                found.factors[entry] = figure.k
            if figure.middle is not None:
                found.middles[entry] = figure.middle
        except CellError as error:
            self.fault(entry, column, error)
            found.faulty.add(entry)
            return None
        return figure

    def _units(self, column: Column, in_cells: Iterable[str] | None) -> list[str]:
        """The cell's own, else that of the column of units, else the header's."""
        count, header = len(self.table), column.meaning.unit
        if in_cells is None and column.units is None:
            return [header] * count
        beside = self.table.cells(column.units) if column.units else [""] * count
        stated = list(zip(in_cells or [""] * count, beside, strict=True))
        binding = "" if "unit by a caption" in column.meaning.traits else header
        chosen = {pair: str(next(filter(None, (*pair, header)), "")) for pair in set(stated)}
        odd = {
            pair
            for pair, unit in chosen.items()
            for other in filter(None, (pair[1], binding if column.role == "value" else ""))
            if other != unit and units.power_between(other, unit) != 0
        }
        for entry, pair in enumerate(stated if odd else ()):
            if pair in odd:
                names = " and ".join(map(shown, filter(None, (*pair, binding))))
                self.fault(entry, column, f"two units are given: {names}")
        return list(map(chosen.__getitem__, stated))
