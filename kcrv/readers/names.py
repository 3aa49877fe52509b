"""The laboratory and the measurand of each result, as its cells name them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise

from kcrv.readers.grid import Row, Unreadable
from kcrv.readers.reading import Reading
from kcrv.readers.roles import TAGS
from kcrv.readers.table import Column, Table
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
        whole = {name: ": ".join(filter(None, (*self.prefixes, name))) for name in set(self.names)}
        return list(map(whole.__getitem__, self.names))

    def identities(self) -> Iterator[tuple[str, ...]]:
        """Of the included results."""
        tags = map(self.table.cells, self.table.having("date", *TAGS))
        return compress(zip(self.names, self.labels, *tags, strict=True), self.include)

    def between(self, start: int, end: int, table: Table, name: str) -> "Section":
        """Its results between two positions. `table` has their columns, and gets their rows."""
        inside = [start < position < end for position in self.table.positions]
        table.kept = list(compress(self.table.positions, inside))
        labels, names = (list(compress(each, inside)) for each in (self.labels, self.names))
        return Section(table, list(compress(self.include, inside)), labels, names, None, [name])


def texts_of(table: Table, column: Column, reading: Reading) -> list[str]:
    """A line break in a label is a space."""
    cells = table.cells(column)
    for entry, cell in enumerate(() if table.block.grid.separator else cells):
        if isinstance(cell, Unreadable):
            reading.faults.append(table.fault(entry, column, str(cell)))
    plain = {cell: _BREAK.sub(" ", str(cell)) for cell in set(cells)}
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
    names = texts_of(table, column, reading)
    if column.fill_down:
        names = filled_down(table, column, names)
    if column.role != "measurand":
        return names
    if column.units:
        return list(map(_with_unit, names, table.cells(column.units)))
    whole = {name: _with_unit(name, column.meaning.unit) for name in set(names)}
    return list(map(whole.__getitem__, names))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} {unit}" if unit and looks_numeric(name) and not name.endswith(unit) else name


def joined(table: Table, parts: Sequence[list[str]]) -> list[str]:
    """The names of its measurands, from those in each of its columns and the one above them."""
    if table.measurand:
        parts = [*parts, [table.measurand] * len(table)]
    if len(parts) < 2:
        return next(iter(parts), [""] * len(table))
    return [": ".join(filter(None, own)) for own in zip(*parts, strict=True)]
