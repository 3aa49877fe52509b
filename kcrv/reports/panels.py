"""A table that is too wide for a page, in panels that each repeat its first column."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from kcrv.model.prose import Text, rich
from kcrv.reports.structure import Column, Table

#: Characters across a page, in the smallest type that tables should have.
PAGE_WIDTH = 128
#: So many fit side by side in a table, and each has a graph of equivalence of its own.
FEW_MEASURANDS = 6
#: Of results or degrees of equivalence. Beyond it they are only in the workbook.
MOST_PRINTED = 20_000
_GAP, _LONGEST_WORD = 2, 14
#: A figure for each symbol, and whether they stand out.
Cell = tuple[Sequence[str], bool]
#: By laboratory and the number of the measurand.
Cells = dict[str, dict[int, Cell]]


class Group(NamedTuple):
    """Columns that stay together under one title."""

    title: Text
    columns: list[Column]

    @property
    def width(self) -> int:
        own = sum(_width(each.header, each.cells) for each in self.columns)
        return max(own, _width(self.title, []))


def _width(header: Text, cells: Sequence[str]) -> int:
    word = min(_LONGEST_WORD, max(map(len, str(header).replace("_", "").split()), default=0))
    return _GAP + max(word, *map(len, cells), 0)


def grouped(caption: Text, key: str, first: Column, groups: Sequence[Group]) -> Table:
    """All in one table, however wide."""
    table = Table.of(caption, [first, *(each for group in groups for each in group.columns)], key)
    if not any(group.title for group in groups):
        return table
    return replace(table, groups=(("", 1), *((each.title, len(each.columns)) for each in groups)))


def panels(caption: Text, key: str, first: Column, groups: Sequence[Group]) -> Iterator[Table]:
    shares = _shared_out(groups, PAGE_WIDTH - min(26, _width(first.header, first.cells)))
    for n, own in enumerate(shares):
        yield replace(grouped(caption, key, first, own), is_panel=len(shares) > 1, continues=n > 0)


def by_laboratory(
    caption: Text, key: str, axis: str, names: list[str], cells: Cells, symbols: Sequence[str]
) -> Iterator[Table]:
    """A few measurands have the columns, and more of them have the lines."""

    def group(title: str, own: list[Cell | None]) -> Group:
        lines, marks = zip(*(cell or ([""] * len(symbols), False) for cell in own), strict=True)
        marked = [i for i, is_marked in enumerate(marks) if is_marked]
        columns = zip(symbols, zip(*lines, strict=True), strict=True)
        return Group(title, [Column(rich(s), figures, marked=marked) for s, figures in columns])

    if len(names) <= FEW_MEASURANDS:
        groups = [group(name, [c.get(n) for c in cells.values()]) for n, name in enumerate(names)]
        return panels(caption, key, Column("Laboratory", list(cells), is_text=True), groups)
    groups = [group(lab, [own.get(n) for n in range(len(names))]) for lab, own in cells.items()]
    return panels(caption, key, Column(axis, names, is_text=True), groups)


def _shared_out(groups: Sequence[Group], room: int) -> list[list[Group]]:
    """Into as few panels as it takes, and those about equally wide."""
    widths = [group.width for group in groups]

    def filled(most: int) -> list[list[Group]]:
        found, used = list[list[Group]](), most
        for group, width in zip(groups, widths, strict=True):
            if used + width > most:
                found.append([])
                used = 0
            found[-1].append(group)
            used += width
        return found

    best = filled(room)
    for narrower in range(room - 1, 0, -1):
        if len(other := filled(narrower)) > len(best):
            break
        best = other
    return best
