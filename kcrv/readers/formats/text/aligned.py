"""Text whose columns are lined up with spaces."""

import re

from kcrv.model.errors import Fault, InputError
from kcrv.readers.block import Block
from kcrv.readers.grid import Grid, Row
from kcrv.readers.layout.blocks import blocks_of
from kcrv.readers.values import remarks
from kcrv.readers.values.numbers import is_figure

SEPARATOR = "  "
_CELL = r"\S+(?: \S+)*"

_REMEDY = (
    "separate the columns with tabs or semicolons, under a line of headers such as lab;value;u"
)


def unclear(
    number: int, cause: str = "cells are missing, and the spaces do not show which"
) -> InputError:
    return InputError(Fault(f"{cause}; {_REMEDY}", row=number))


def rows_of(lines: dict[int, str]) -> list[Row]:
    """`lines` are those that are not empty, by number."""
    rows = {number: re.split(r"[ \t]{2,}|\t", line.strip()) for number, line in lines.items()}
    blocks = blocks_of(Grid(list(rows.items()), separator=SEPARATOR))
    is_beside = len({block.header_row for block in blocks}) < len(blocks)
    for block in blocks:
        if not block.turned and not is_beside:
            rows |= _lined_up(block, lines)
    return list(rows.items())


def _spans(line: str, cell: str = _CELL) -> list[tuple[int, int]]:
    return [found.span() for found in re.finditer(cell, line.expandtabs())]


def placed(cells: list[str], line: str, header: str, cell: str = _CELL) -> list[str] | None:
    """Spaces cannot show an empty cell, so a short row's cells go by the headers above them."""
    spans, headers = _spans(line, cell), _spans(header, cell)
    under = [
        [i for i, (a, b) in enumerate(headers) if a < end and start < b] for start, end in spans
    ]
    if len(spans) != len(cells) or any(len(each) != 1 for each in under):
        return None
    found = {each[0]: text for each, text in zip(under, cells, strict=True)}
    return [found.get(i, "") for i in range(len(headers))] if len(found) == len(cells) else None


def _lined_up(block: Block, lines: dict[int, str]) -> dict[int, list[str]]:
    """The rows that have fewer cells than the fullest of the first lines."""
    head = dict([*block.titles[-1:], *block.head])
    fullest, names = max([*block.head, *block.body[:3]], key=lambda row: len(row[1]))
    margin = _spans(lines[fullest])[0][1]
    mended = {}
    for number, cells in [*head.items(), *block.body]:
        is_indented = _spans(lines[number])[0][0] > margin
        if len(cells) >= len(names) or (len(cells) == 1 and not is_indented):
            continue
        found = placed(cells, lines[number], lines[fullest])
        if number in head and number < block.header_row and is_indented:
            found = over_groups(cells, len(names)) or found
        is_result = len(cells) > 1 and is_figure(cells[1]) and not remarks.is_computed(cells[0])
        if not found and (is_result or (number in head and number >= block.header_row)):
            raise unclear(number)
        mended[number] = found or cells
    return mended


def over_groups(names: list[str], width: int, least: int = 2) -> list[str] | None:
    """Names that are centred over equal groups of columns go to the first column of each."""
    size, rest = divmod(width - 1, len(names))
    if len(names) < 2 or size < least or rest:
        return None
    return ["", *(cell for name in names for cell in (name, *[""] * (size - 1)))]
