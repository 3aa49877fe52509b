"""The laboratory and the measurand of each result, as its cells name them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise, repeat

from kcrv.readers.block import Column
from kcrv.readers.grid import Row, Unreadable
from kcrv.readers.reading import Reading
from kcrv.readers.roles import TAGS
from kcrv.readers.table import Table
from kcrv.readers.values.numbers import looks_numeric

_BREAK = re.compile(r"(?<!\s)\s*[\n\t\r]\s*")


@dataclass(eq=False)
class Section:
    """Results that stand together under the same titles."""

    table: Table
    include: list[bool]
    labels: list[str]
    #: For each result: what its own columns call its measurand.
    names: list[str]
    heading: Row | None = None
    #: What goes before those names: of its sheet, its table and its heading.
    prefixes: list[str] = field(default_factory=list)

    @property
    def measurands(self) -> list[str]:
        if not any(self.prefixes):
            return self.names
        whole = {name: ": ".join(filter(None, (*self.prefixes, name))) for name in set(self.names)}
        return list(map(whole.__getitem__, self.names))

    def identities(self) -> Iterator[tuple[str, ...]]:
        """Of the included results."""
        tags = map(self.table.cells, self.table.having("date", *TAGS))
        return compress(zip(self.names, self.labels, *tags, strict=True), self.include)

    def between(self, start: int, end: int, table: Table, name: str) -> "Section":
        """Its results between two positions. `table` has their columns, and gets their rows."""
        positions = self.table.positions
        inside = slice(bisect_right(positions, start), bisect_left(positions, end))
        table.kept = list(positions[inside])
        own = (self.include[inside], self.labels[inside], self.names[inside])
        return Section(table, *own, prefixes=[name])


def texts_of(table: Table, column: Column, reading: Reading) -> list[str]:
    """A line break in a label is a space."""
    cells = table.cells(column)
    for entry, cell in enumerate(() if table.block.grid.separator else cells):
        if isinstance(cell, Unreadable):
            reading.faults.append(table.fault(entry, column, str(cell)))
    plain = {cell: _BREAK.sub(" ", str(cell)) for cell in set(cells)}
    if table.block.grid.separator and all(cell == text for cell, text in plain.items()):
        return cells
    return list(map(plain.__getitem__, cells))


def with_absent(table: Table, column: Column, cells: list[str]) -> dict[int, str]:
    """By position, in order. A name may stand in a row that has no result."""
    own = dict(zip(table.positions, cells, strict=True))
    own |= {
        position: table.block.cells(column)[position]
        for position in (*table.absent, *table.dropped)
    }
    return dict(sorted(own.items()))


def filled_down(table: Table, column: Column, cells: list[str]) -> list[str]:
    own = with_absent(table, column, cells)
    for above, position in pairwise(own):
        own[position] = own[position] or own[above]
    return [own[position] for position in table.positions]


def names_in(table: Table, column: Column, reading: Reading) -> list[str]:
    """Of a column of laboratories or measurands."""
    unit = column.meaning.unit if column.role == "measurand" else ""
    if column.fill_down or (column.units and column.role == "measurand"):
        names = texts_of(table, column, reading)
        names = filled_down(table, column, names) if column.fill_down else names
        units = table.cells(column.units) if column.units else repeat(unit)
        return list(map(_with_unit, names, units)) if column.role == "measurand" else names
    known = table.cells(column).as_names
    if unit not in known:
        names = texts_of(table, column, reading)
        whole = {name: _with_unit(name, unit) for name in set(names)} if unit else {}
        known[unit] = list(map(whole.__getitem__, names)) if unit else names
    return known[unit]


def _with_unit(name: str, unit: str) -> str:
    return f"{name} {unit}" if unit and looks_numeric(name) and not name.endswith(unit) else name


def joined(table: Table, parts: Sequence[list[str]]) -> list[str]:
    """The names of its measurands, from those in each of its columns and the one above them."""
    if table.measurand:
        parts = [*parts, [table.measurand] * len(table)]
    if len(parts) < 2:
        return next(iter(parts), [""] * len(table))
    return [": ".join(filter(None, own)) for own in zip(*parts, strict=True)]
