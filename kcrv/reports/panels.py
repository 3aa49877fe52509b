"""A table that is too wide for a page, in panels that each repeat its first columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from kcrv.model.prose import Text, rich
from kcrv.reports.structure import Table

#: Characters across a page, in the smallest type that tables should have.
PAGE_WIDTH = 128
#: So many fit side by side in a table, and each has a graph of equivalence of its own.
FEW_MEASURANDS = 6
#: Of results or degrees of equivalence. Beyond it they are only in the workbook.
MOST_PRINTED = 20_000
_GAP, _LONGEST_WORD = 2, 14
#: By laboratory and the number of the measurand: two figures, and whether they stand out.
Cells = dict[str, dict[int, tuple[str, str, bool]]]


@dataclass(frozen=True)
class Group:
    """Columns that stay together under one title."""

    title: Text
    headers: list[Text]
    columns: list[list[str]]
    #: The lines to stand out.
    marked: frozenset[int] = field(default_factory=frozenset)

    @property
    def width(self) -> int:
        own = sum(_width(h, c) for h, c in zip(self.headers, self.columns, strict=True))
        return max(own, _width(self.title, []))


def _width(header: Text, cells: Sequence[str]) -> int:
    word = min(_LONGEST_WORD, max(map(len, str(header).replace("_", "").split()), default=0))
    return _GAP + max(word, *map(len, cells), 0)


def panels(
    caption: Text, key: str, headers: list[Text], lines: list[list[str]], groups: Sequence[Group]
) -> Iterator[Table]:
    """`lines` has the first columns, which hold words."""
    first = sum(min(26, _width(h, [line[j] for line in lines])) for j, h in enumerate(headers))
    shares = _shared_out(groups, PAGE_WIDTH - first)
    for n, own in enumerate(shares):
        columns = [(group, column) for group in own for column in group.columns]
        yield Table(
            caption,
            [*headers, *(header for group in own for header in group.headers)],
            [[*line, *(column[i] for _, column in columns)] for i, line in enumerate(lines)],
            tuple(range(len(headers))),
            frozenset(
                (i, j) for j, (group, _) in enumerate(columns, len(headers)) for i in group.marked
            ),
            (("", len(headers)), *((group.title, len(group.columns)) for group in own))
            * any(group.title for group in own),
            is_panel=len(shares) > 1,
            continues=bool(n),
            key=key,
        )


def by_laboratory(
    caption: Text, key: str, axis: str, names: list[str], cells: Cells, symbols: tuple[str, str]
) -> Iterator[Table]:
    """A few measurands have the columns, and more of them have the lines."""

    def group(title: str, own: list[tuple[str, str, bool] | None]) -> Group:
        first, second, marks = zip(*(cell or ("", "", False) for cell in own), strict=True)
        marked = frozenset(i for i, is_marked in enumerate(marks) if is_marked)
        return Group(title, list(map(rich, symbols)), [list(first), list(second)], marked)

    if len(names) <= FEW_MEASURANDS:
        groups = [group(name, [c.get(n) for c in cells.values()]) for n, name in enumerate(names)]
        return panels(caption, key, ["Laboratory"], [[lab] for lab in cells], groups)
    groups = [group(lab, [own.get(n) for n in range(len(names))]) for lab, own in cells.items()]
    return panels(caption, key, [axis], [[name] for name in names], groups)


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
