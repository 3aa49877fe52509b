"""Finding the tables in a grid: one or several, down the page, side by side, or turned."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, count, pairwise
from operator import itemgetter, not_
from typing import NamedTuple

from kcrv.readers.block import Block
from kcrv.readers.grid import MOST_COLUMNS, Grid, Row, at, filled, transposed, within
from kcrv.readers.layout import lines
from kcrv.readers.values import remarks
from kcrv.readers.values.numbers import is_figure

#: How far down the first header is looked for.
HEAD_ROWS = 100
_TALLEST_TURNED = 200
_BEGINS_AS_NUMBER = re.compile(r"[-+−]?[.,]?[0-9]")
_FIRST_CHARACTER = itemgetter(slice(1))
_NOTE = re.compile(r"(?:notes?|source|remarks?|nb)\b|[*†‡]", re.IGNORECASE)


class _Head(NamedTuple):
    """Positions among the rows: of its first line, its line of names, and the row after it."""

    start: int
    main: int
    end: int


def blocks_of(grid: Grid, named: Sequence[str] = ()) -> list[Block]:
    """`named` has the headers that the user has given a role."""
    rows = grid.rows
    if grid.keyed:
        return [Block(grid, rows[:1], 0, rows[1:], notes=grid.notes)]
    reach = range(min(HEAD_ROWS, len(rows)))
    for position in reach:
        if lines.is_whole_header(rows, position):
            break
        if turned := _turned(grid, position):
            return turned
        if lines.is_header_of_pairs(rows, position):
            break
    else:
        return _nearest(grid, named)
    return [part for block in _stacked(grid, _head(rows, position, 0)) for part in _beside(block)]


def _head(rows: Sequence[Row], main: int, floor: int) -> _Head:
    end = main + 1
    while end < min(len(rows), main + 5) and lines.continues(rows[main][1], rows, end):
        end += 1
    start = main
    while start > max(floor, main - 3) and lines.precedes(rows[start - 1], rows[start : main + 1]):
        start -= 1
    return _Head(start, main, end)


def _nearest(grid: Grid, named: Sequence[str]) -> list[Block]:
    """With no whole header, the nearest to one, so that the user can be asked about its columns."""
    rows = grid.rows[:HEAD_ROWS]
    candidates = [n for n, (_, cells) in enumerate(rows) if len(filled(cells)) > 1]
    scores = {n: lines.known_headers(rows[n][1], named) for n in candidates}
    first = next((n for n in candidates if lines.has_figures(rows[n][1])), None)
    if scores and max(scores.values()):
        main = max(scores, key=lambda n: (scores[n], n + 1 == first))
    elif first is None:
        return []
    elif lines.names_points(rows[first][1]):
        main = first
    elif first - 1 in scores:
        main = first - 1
    else:
        return [Block(grid, [], rows[first][0], grid.rows[first:], titles=rows[:first])]
    return _stacked(grid, _head(grid.rows, main, 0), is_whole=False)


def _without_figures(rows: Sequence[Row], start: int) -> list[int]:
    """The positions of the rows that may be headers. One column rules out nearly all others."""
    sample = [cells for _, cells in rows[start : start + 50]]
    indices = range(min(50, max(map(len, sample), default=1)))
    probe = max(indices, key=lambda i: sum(is_figure(at(cells, i)) for cells in sample))
    cells = [row[probe] if probe < len(row) else "" for _, row in rows[start:]]
    if set(map(_FIRST_CHARACTER, cells)) <= set("0123456789"):
        return []
    return list(compress(count(start), map(not_, map(_BEGINS_AS_NUMBER.match, cells))))


def _stacked(grid: Grid, first: _Head, is_whole: bool = True) -> list[Block]:
    rows, heads = grid.rows, [first]
    header = rows[first.main][1]
    again = set()
    if not is_whole:  # headers such as 1 mm and 10 mm: only their repetition tells
        names = sorted(header[1:])
        again = {n for n in range(first.end, len(rows)) if sorted(rows[n][1][1:]) == names}
    for position in sorted({*_without_figures(rows, first.end), *again}):
        is_below = position > heads[-1].end
        if is_below and (position in again or lines.is_later_header(rows, position, header)):
            heads.append(_head(rows, position, heads[-1].end))
    tops = [0, *(_top(rows, head.start, above.end) for above, head in pairwise(heads))]
    return [
        Block(
            grid,
            rows[head.start : head.end],
            rows[head.main][0],
            rows[head.end : end],
            titles=rows[top : head.start],
            follows=head is not first,
        )
        for head, top, end in zip(heads, tops, [*tops[1:], len(rows)], strict=True)
    ]


def _top(rows: Sequence[Row], start: int, floor: int) -> int:
    """Where the titles of a later table begin, and the notes of the one above it end."""
    top = start
    while top > floor and lines.is_title(rows[top - 1][1]):
        text = filled(rows[top - 1][1])[0]
        apart = rows[top][0] > rows[top - 1][0] + 1
        belongs_above = rows[top - 1][0] == rows[top - 2][0] + 1
        is_footnote = not belongs_above and text[0].isalnum()
        if _NOTE.match(text) or (apart and (top < start or belongs_above)):
            break
        if any(remarks.footnotes(text)) and not is_footnote:
            break
        top -= 1
    return top


def _beside(block: Block) -> Iterator[Block]:
    """Tables side by side, each with the same header over its own laboratories."""
    names = dict(block.head)[block.header_row]
    starts = [i for i, name in enumerate(names) if lines.is_role(name, "lab")]
    ends = [*starts[1:], MOST_COLUMNS]
    parts = [range(*each) for each in zip([0, *starts[1:]], ends, strict=True)]
    if len(starts) < 2 or not all(len(filled(names[p.start : p.stop])) > 1 for p in parts):
        yield block
        return
    if not all(lines.has_results(names, block.body, part) for part in parts):
        yield block
        return

    above = [*block.titles, *(row for row in block.head if row[0] < block.header_row)]
    shared = [row for row in above if len(filled(row[1])) == 1]
    for part in parts:
        own = within([row for row in above if row not in shared], part)
        head = within([row for row in block.head if row[0] >= block.header_row], part)
        yield Block(
            block.grid,
            [*(row for row in own if not lines.is_title(row[1])), *head],
            block.header_row,
            within(block.body, part),
            titles=[*shared, *(row for row in own if lines.is_title(row[1]))],
            span=part,
        )


def _turned(grid: Grid, position: int) -> list[Block]:
    """With the laboratories across the top, and the headers down the first column."""
    rows, blocks, top = grid.rows, list[Block](), 0
    if len(filled(rows[position][1])) < 2 or not lines.begins_turned(rows, position):
        return []
    wide = [n for n in range(position, len(rows)) if not lines.is_title(rows[n][1])]
    while wide and (block := _turn(grid, run := _run(rows, wide))):
        blocks.append(replace(block, titles=rows[top : run[0]], follows=bool(blocks)))
        top, wide = run[-1] + 1, wide[bisect_left(wide, run[-1] + 1) :]
        blocks[-1].notes = [rows[n] for n in range(run[0], top) if n not in run]
    if blocks:
        blocks[-1].notes += rows[top:]
    return blocks


def _run(rows: Sequence[Row], wide: list[int]) -> list[int]:
    """The rows of one turned table: up to where its laboratories are named again."""
    run = wide[:1]
    for position in wide[1 : _TALLEST_TURNED + 1]:
        cells = rows[position][1]
        apart = rows[position][0] > rows[run[-1]][0] + 1
        if len(run) > 1 and (
            (not lines.has_figures(cells) and cells == rows[run[0]][1])
            or (apart and lines.begins_turned(rows, position, anew=True))
        ):
            break
        run.append(position)
    return run


def _turn(grid: Grid, run: list[int]) -> Block | None:
    own = [grid.rows[position] for position in run]
    if len(own) > _TALLEST_TURNED:
        return None
    rows = transposed(own)
    for main in range(min(3, len(rows) - 2)):
        if lines.is_whole_header(rows, main) or lines.is_header_of_pairs(rows, main):
            head = _head(rows, main, 0)
            return Block(
                grid, rows[: head.end], rows[main][0], rows[head.end :], turned=[n for n, _ in own]
            )
    return None
