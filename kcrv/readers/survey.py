"""A file's grids -> the tables in it that hold results, and what is passed over."""

import re
from collections.abc import Iterator, Sequence

from kcrv.model.errors import Fault, InputError
from kcrv.readers.grid import Grid, filled, shown
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout import roles
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.arrangement import Layout, arrange
from kcrv.readers.layout.blocks import blocks_of
from kcrv.readers.layout.lines import is_title
from kcrv.readers.layout.table import Block
from kcrv.readers.reading import Reading
from kcrv.readers.values import remarks

_OUTDATED = re.compile(
    r"\b(?:superseded|obsolete|outdated|backup|do not use)\b|^old$|\(old\)", re.I
)
_IN_GROUPS = re.compile(r" -?[1-9][0-9]{0,2} [0-9]{3}\b\S* |[.,][0-9]{3} [0-9]{1,3} ")


def survey(grids: Sequence[Grid], answers: Answers, reading: Reading, own: bool) -> list[Layout]:
    """`own` tables are one laboratory's, and need no labels."""
    found: list[Layout] = []
    for grid in grids:
        blocks = blocks_of(grid, answers.headers)
        reading.limits.check("max_measurands", len(blocks), "tables")
        for block in blocks:
            # A full table has no more cells than its file has bytes.
            cells = block.width * len(block.body)
            reading.limits.check("max_file_bytes", cells, "cells under the header")
            found.append(arrange(block, answers, reading.advice, needs_labels=not own))
        if grid.rows and not blocks:
            reading.warn(f"{_where(grid)}no table of results was found, so it is passed over.")
    if not found:
        raise InputError(_nothing(grids))
    reading.blocks = [layout.block for layout in found]
    chosen = [layout for layout in found if _is_wanted(layout, found, answers, reading)]
    if not chosen:
        raise InputError(Fault("no table is left to read", option="rows"))
    reading.blocks = [layout.block for layout in chosen]
    prose = [grid for grid in grids if not any(each.block.grid is grid for each in chosen)]
    lines = [(0, cells) for grid in prose for _, cells in grid.rows[:200] if _is_text(cells)]
    for layout in chosen:
        layout.block.elsewhere = lines[:500]
    if apart := _uncertainties_apart(chosen):
        raise InputError(apart)
    best = max((layout.essentials for layout in chosen), default=0)
    for layout in chosen:
        faults = _unsplit(layout.block) or layout.faults or _doubts(layout, best, reading)
        if faults and len(chosen) > 1 and layout.essentials < best:
            faults = [*faults, _or_pass_over(layout.block, chosen, reading)]
        reading.faults += faults
    if len(chosen) > 1 and all(any(f.column == "lab" for f in each.faults) for each in chosen):
        cause = "if each of these tables is one laboratory's"
        reading.faults.append(Fault(f"{cause}, put all their rows in one table, with a column lab"))
    return chosen


def _is_text(cells: list[str]) -> bool:
    """A sheet about the comparison has names with their entries: Note, and what it says."""
    if is_title(cells):
        return True
    if len(own := filled(cells)) != 2:
        return False
    is_of_counting = remarks.speaks_of_reference(own[0]) or any(
        remarks.lets_count(cell) is not remarks.Verdict.YES for cell in own
    )
    return own[1].count(" ") > 2 or (is_of_counting and own[1][0].isalpha())


def _unsplit(block: Block) -> list[Fault]:
    """With no header to count them by, spaces may also stand inside a name or a number."""
    if block.head or block.grid.separator != " " or not block.sampled:
        return []
    rows = [(number, cells) for number, cells in block.body if cells in block.sampled[:50]][:50]
    odd = [number for number, cells in rows if len(cells) != len(rows[0][1])]
    if not odd and not all(_IN_GROUPS.search(" ".join(cells)) for _, cells in rows):
        return []
    cause = "the row has not as many cells as the first" if odd else "its digits may be in groups"
    return [
        block.fault(
            (odd or rows[0])[0],
            None,
            f"no header was recognised, only spaces separate the columns, and {cause}; separate"
            " them with tabs or semicolons, under a line of headers such as lab, value, u",
        )
    ]


def _uncertainties_apart(chosen: Sequence[Layout]) -> Fault | None:
    """Where no table can be read, the questions about each would lead away from the cause."""
    if len(chosen) < 2 or not all(layout.faults for layout in chosen):
        return None
    if any(column.role == "u" and column.index for column in chosen[0].block.columns):
        return None
    for block in (layout.block for layout in chosen[1:]):
        above = [filled(cells)[0] for _, cells in [*block.titles, *block.head, *block.body[:1]]]
        if any(meaning_of(text).role == "u" for text in [block.grid.sheet or "", *above]):
            return block.fault(
                block.header_row,
                None,
                "this table seems to hold the uncertainties of another; put them beside their"
                " values in one table, under headers such as PTB and u(PTB), or 1 kg and u(1 kg)",
            )
    return None


def _where(grid: Grid) -> str:
    return f"Sheet {grid.sheet!r}: " if grid.sheet else ""


def _nothing(grids: Sequence[Grid]) -> str:
    if not any(grid.rows for grid in grids):
        return "the file is empty"
    return (
        "no table was found: it needs a header, and under it a laboratory, a value and an"
        " uncertainty in each row"
    )


def _is_wanted(layout: Layout, all_: Sequence[Layout], answers: Answers, reading: Reading) -> bool:
    """A helper is passed over: it has no results, or only what is computed from them."""
    block = layout.block
    place = f"{_where(block.grid)}the table under row {block.place(block.header_row, 0).row}"
    if answers.row(block, block.row_name(block.header_row)) == "unused" and block.head:
        reading.warn(f"{place[0].upper()}{place[1:]} is not used, as you said.")
        return False
    if not (layout.is_derived or layout.essentials < 2):
        return True
    if not any(
        each.essentials > max(1, layout.essentials * (not layout.is_derived))
        and not each.is_derived
        for each in all_
    ):
        return True
    headers = ", ".join(shown(column.name) for column in block.columns[:6])
    reading.warn(
        f"{place[0].upper()}{place[1:]} ({headers}) holds no results, so it is passed over."
    )
    return False


def _doubts(layout: Layout, best: int, reading: Reading) -> list[Fault]:
    block = layout.block
    if layout.essentials < best:
        message = "this table's headers are not those of the other results"
        return [block.fault(block.header_row, None, message)]
    is_old = _OUTDATED.search(block.grid.sheet or "") and len(reading.blocks) > 1
    if is_old and not reading.options.sheet:
        cause = "by its name, this sheet may be out of date"
        return [
            block.fault(block.header_row, None, f"{cause}; rename it, or {reading.advice.sheet}")
        ]
    return [*roles.doubts(block, reading.advice)]


def _or_pass_over(block: Block, chosen: Sequence[Layout], reading: Reading) -> Fault:
    key = block.on_sheet(block.row_name(block.header_row))
    block.asked[key] = ("unused",)
    remedy = reading.advice.row(key, ("unused",))
    if sum(layout.block.grid is block.grid for layout in chosen) == 1:
        remedy = f"{reading.advice.sheet}, or {remedy}"
    return block.fault(block.header_row, None, f"if this table holds no results, {remedy}")


def overflows(block: Block, positions: Sequence[int]) -> Iterator[Fault]:
    """In text, more cells than headers mean that a number or a name was split."""
    separator, shortest = block.grid.separator, min(block.lengths, default=0)
    if not separator or block.turned or max(block.lengths, default=0) <= block.width:
        return
    for number, cells in map(block.body.__getitem__, positions):
        if len(cells) > block.width:
            # A stray decimal comma may push no more than an empty cell over the edge.
            is_split = separator == "," and len(cells) > shortest
            is_split = is_split and bool(re.search(r"(?:^|,)-?[0-9]+,[0-9]+,", ",".join(cells)))
            if is_split or filled(cells[block.width :]):
                cause = "the row has more cells than the header"
                yield block.fault(
                    number, None, f"{cause}; is a separator part of a number or a name?"
                )
