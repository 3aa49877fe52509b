"""Finding a recipe's ranges in a file, and the lines that it does not account for."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple

from kcrv.model.errors import Fault, InputError
from kcrv.readers.block import Block
from kcrv.readers.grid import Grid, Row, filled, index_of, shown, transposed, trimmed, within
from kcrv.readers.recipe import Cells, Range, Recipe, wrong

#: How many notes may stand between the lines of a header, and above a table.
_MOST_BETWEEN, _MOST_TITLES = 10, 200


class Located(NamedTuple):
    #: Counted from 1.
    number: int
    range: Range
    block: Block
    #: The notes of its sheet.
    notes: frozenset[Cells]


class _Start(NamedTuple):
    """Positions among a grid's rows: of a range's first line, and of the one after its header."""

    first: int
    after: int
    block: Block


def line_of(cells: Sequence[str]) -> str:
    """For a message."""
    return shown(" | ".join(filter(None, cells)), 120)


def sheets_of(grids: Sequence[Grid], recipe: Recipe) -> dict[str | None, Grid]:
    """By their names in the recipe. The only sheet of results may have any name."""
    found = {grid.sheet: grid for grid in grids}
    names = {each.sheet for each in recipe.ranges}
    others = [grid for grid in grids if grid.rows and grid.sheet not in recipe.unused_sheets]
    if len(names) == len(others) == 1 and not any(each.lab for each in recipe.ranges):
        del found[others[0].sheet]
        found[names.pop()] = others[0]
    return found


def notes_on(sheet: str | None, recipe: Recipe) -> frozenset[Cells]:
    return frozenset(trimmed(note.cells) for note in recipe.notes if note.sheet == sheet)


def locate(grids: Sequence[Grid], recipe: Recipe) -> list[Located]:
    """The ranges of a sheet stand in the recipe's order."""
    sheets, found = sheets_of(grids, recipe), list[Located]()
    by_sheet: dict[str | None, list[tuple[int, Range]]] = {}
    for number, each in enumerate(recipe.ranges, 1):
        by_sheet.setdefault(each.sheet, []).append((number, each))
    for sheet, ranges in by_sheet.items():
        if sheet not in sheets:
            cause = f"the file has no sheet {sheet!r}" if sheet else "name its sheet"
            raise InputError(wrong(f"ranges/{ranges[0][0]}", cause))
        found += _on_sheet(sheets[sheet], ranges, notes_on(sheet, recipe))
    return sorted(found, key=itemgetter(0))


def _span(own: Range) -> range | None:
    return range(index_of(own.span[0]), index_of(own.span[1]) + 1) if own.span else None


def _are_beside(one: range | None, other: range | None) -> bool:
    return bool(one and other and (one.stop <= other.start or other.stop <= one.start))


def _on_sheet(
    grid: Grid, ranges: Sequence[tuple[int, Range]], notes: frozenset[Cells]
) -> Iterator[Located]:
    starts: list[_Start] = []
    for number, own in ranges:
        above = (each for each in reversed(starts) if not _are_beside(each.block.span, _span(own)))
        floor = next((each.after for each in above), 0)
        if not (start := _find(grid, own, floor, notes)):
            raise InputError(wrong(f"ranges/{number}", _not_found(grid, own)))
        start.block.titles = grid.rows[floor : start.first] if not floor else []
        lines = grid.rows[max(floor, start.first - _MOST_TITLES) : start.after]
        if span := start.block.span:  # a title by itself may stand above them all
            lines = within(lines, span) + [row for row in lines if len(filled(row[1])) == 1]
        if missing := next((each for each in own.titles if not has_line(lines, each)), None):
            cause = f"its title {line_of(missing)} does not stand above its header"
            raise InputError(wrong(f"ranges/{number}", cause))
        starts.append(start)
    for position, ((number, own), start) in enumerate(zip(ranges, starts, strict=True)):
        block, later = start.block, map(starts.__getitem__, range(position + 1, len(starts)))
        below = (each.first for each in later if not _are_beside(each.block.span, block.span))
        if not block.turned:
            body = grid.rows[start.after : next(below, None)]
            block.body = within(body, block.span) if block.span else body
        yield Located(number, own, block, notes)


def _not_found(grid: Grid, own: Range) -> str:
    where = f"the sheet {grid.sheet!r}" if grid.sheet else "the file"
    if not own.header:
        return f"{where} has no rows for it"
    header = " over ".join(map(line_of, own.header[:3]))
    cause = f"{where} does not have the header {header} there, so it is of another layout"
    wanted = set(filled(list(own.header[own.line - 1])))
    nearest = max(grid.rows[:1000], key=lambda row: len(wanted.intersection(row[1])), default=None)
    if nearest and wanted.intersection(nearest[1]) and not own.turned:
        cause += f"; row {nearest[0]} has {line_of(nearest[1])}"
    return cause


def _find(grid: Grid, own: Range, floor: int, notes: Collection[Cells]) -> _Start | None:
    rows = grid.rows
    usual = max(floor, bisect_left(rows, own.row or 0, key=itemgetter(0))) if own.header else floor
    first_cell = next((cell for line in own.header[:1] for cell in line[:1] if cell), None)
    for position in chain(range(usual, len(rows))[:1], range(floor, len(rows))):
        if first_cell and first_cell not in rows[position][1]:
            continue
        begin = _turned_at if own.turned else _upright_at
        if found := begin(grid, own, position, notes):
            return found
    return None


def _upright_at(grid: Grid, own: Range, first: int, notes: Collection[Cells]) -> _Start | None:
    span, head, after = _span(own), list[Row](), first
    if not own.header and trimmed(grid.rows[first][1]) in notes:
        return None
    for row in grid.rows[first : first + len(own.header) + _MOST_BETWEEN]:
        if len(head) == len(own.header):
            break
        after += 1
        part = next(iter(within([row], span)), (row[0], [])) if span else row
        if trimmed(part[1]) == trimmed(own.header[len(head)]):
            head.append(part)
        elif not head or not (trimmed(row[1]) in notes or (span and len(filled(part[1])) < 2)):
            return None
    if len(head) < len(own.header):
        return None
    header_row = head[own.line - 1][0] if head else grid.rows[first][0]
    return _Start(first, after, Block(grid, head, header_row, [], span=span))


def _turned_at(grid: Grid, own: Range, first: int, notes: Collection[Cells]) -> _Start | None:
    height, rows = max(map(len, own.header)), grid.rows
    reach = range(first, min(len(rows), first + height + _MOST_TITLES))
    if trimmed(rows[first][1]) in notes:
        return None
    index, cell = next((index, cell) for index, cell in enumerate(own.header[0]) if cell)
    run = list(islice((n for n in reach if trimmed(rows[n][1]) not in notes), index + 1))
    if cell not in rows[run[-1]][1]:
        return None
    run = list(islice((n for n in reach if trimmed(rows[n][1]) not in notes), height))
    lines, size = transposed([rows[n] for n in run]), len(own.header)
    if len(run) < height or [trimmed(c) for _, c in lines[:size]] != list(map(trimmed, own.header)):
        return None
    numbers = [rows[n][0] for n in run]
    block = Block(grid, lines[:size], lines[own.line - 1][0], lines[size:], turned=numbers)
    return _Start(first, run[-1] + 1, block)


def has_line(rows: Sequence[Row], line: Cells) -> bool:
    """It may share its row with a table that it stands beside."""
    wanted = set(filter(None, line))
    return any(wanted.issubset(cells) for _, cells in rows)


def stray_lines(
    grids: Sequence[Grid], recipe: Recipe, located: Sequence[Located]
) -> Iterator[tuple[Grid, Row]]:
    """What stands outside every range, and is no note."""
    for sheet, grid in sheets_of(grids, recipe).items():
        blocks = [each.block for each in located if each.block.grid is grid]
        if any(block.is_whole_grid for block in blocks) or (
            not blocks and sheet in recipe.unused_sheets
        ):
            continue
        notes = notes_on(sheet, recipe)
        for number, cells in _outside(grid, blocks):
            if trimmed(cells) not in notes:
                yield grid, (number, cells)


def _outside(grid: Grid, blocks: Sequence[Block]) -> Iterator[Row]:
    whole: set[int] = set()
    spans: dict[int, list[range]] = {}
    for block in blocks:
        numbers = block.turned or map(itemgetter(0), chain(block.head, block.body))
        if block.span:
            for number in numbers:
                spans.setdefault(number, []).append(block.span)
        else:
            whole.update(numbers)
    for number, cells in grid.rows:
        if number not in whole:
            own = spans.get(number, ())
            if any(cell and not any(n in span for span in own) for n, cell in enumerate(cells)):
                yield number, cells


def lacking_notes(grids: Sequence[Grid], recipe: Recipe) -> Iterator[Fault]:
    """A note may share its row with a table, so each of its cells is looked for."""
    needed = {note.sheet for note in recipe.notes if note.needed}
    present = {
        sheet: {cell for _, cells in grid.rows for cell in cells}
        for sheet, grid in sheets_of(grids, recipe).items()
        if sheet in needed
    }
    for number, note in enumerate(recipe.notes, 1):
        if note.needed and not present.get(note.sheet, set()).issuperset(filter(None, note.cells)):
            cause = f"a unit or a coverage factor rests on {line_of(note.cells)}"
            yield wrong(f"notes/{number}", f"{cause}, and the file lacks that line")
