"""A file's grids -> the tables in it that hold results, and what is passed over."""

import re
from collections.abc import Sequence

from kcrv.model.errors import Fault, InputError
from kcrv.readers.block import Block, Meaning
from kcrv.readers.grid import Grid, filled, shown
from kcrv.readers.guessing import apart
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout import assigning
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.arrangement import Layout, arrange
from kcrv.readers.layout.blocks import blocks_of
from kcrv.readers.layout.captions import is_text, title_in
from kcrv.readers.reading import Reading

_OUTDATED = re.compile(
    r"\b(?:superseded|obsolete|outdated|backup|do not use)\b|^old$|\(old\)", re.I
)
_IN_GROUPS = re.compile(r" -?[1-9][0-9]{0,2} [0-9]{3}\b\S* |[.,][0-9]{3} [0-9]{1,3} ")


def survey(
    grids: Sequence[Grid], answers: Answers, reading: Reading
) -> tuple[list[Layout], list[Block]]:
    """The tables of results, and the blocks that are passed over."""
    blocks: list[Block] = []
    for grid in grids:
        own = blocks_of(grid, answers.headers)
        reading.limits.check("max_measurands", len(own), "tables")
        for block in own:
            # A full table has no more cells than its file has bytes.
            cells = block.width * len(block.body)
            reading.limits.check("max_file_bytes", cells, "cells under the header")
        if grid.rows and not own:
            reading.warn(f"{_where(grid)}no table of results was found, so it is passed over.")
        blocks += own
    found = _layouts(blocks, answers, reading)
    if not found:
        raise InputError(_nothing(grids))
    reading.blocks = [layout.block for layout in found]
    chosen = [layout for layout in found if _is_wanted(layout, found, answers, reading)]
    if not chosen:
        raise InputError(Fault("no table is left to read", option="rows"))
    reading.blocks = [layout.block for layout in chosen]
    prose = [grid for grid in grids if not any(each.block.grid is grid for each in chosen)]
    lines = [(0, cells) for grid in prose for _, cells in grid.rows[:200] if is_text(cells)]
    for layout in chosen:
        layout.block.elsewhere = lines[:500]
    if question := _uncertainties_apart(chosen, reading):
        raise InputError(question)
    best = max((layout.essentials for layout in chosen), default=0)
    for layout in chosen:
        faults = _unsplit(layout.block) or layout.faults or _doubts(layout, best, reading)
        if faults and len(chosen) > 1 and layout.essentials < best:
            faults = [*faults, _or_pass_over(layout.block, chosen, reading)]
        reading.faults += faults
    if len(chosen) > 1 and all(any(f.column == "lab" for f in each.faults) for each in chosen):
        cause = "if each of these tables is one laboratory's"
        reading.faults.append(Fault(f"{cause}, {reading.advice.of_labs()}"))
    return chosen, [layout.block for layout in found if layout not in chosen]


def _layouts(blocks: Sequence[Block], answers: Answers, reading: Reading) -> list[Layout]:
    said = [answers.table(number, block) for number, block in enumerate(blocks, 1)]
    found: list[Layout] = []
    for number, (block, own) in enumerate(zip(blocks, said, strict=True), 1):
        block.number, block.holds = number, _spelled(own)
        following = next(iter(said[number : number + 1]), None)
        is_bare = bool(following and following.role != "lab")
        if not own or own.role == "lab":
            lab = _lab_of(block, blocks) if own else reading.lab or ""
            found.append(arrange(block, answers, reading.advice, lab, is_bare))
            found[-1].is_of_one_lab = bool(own)
        elif not found or found[-1].of_values:
            cause = f"no table of values stands before table {number}"
            raise InputError(Fault(cause, option="tables"))
        else:
            found.append(apart.layout_of(block, found[-1], own, answers))
    return found


def _spelled(said: Meaning | None) -> str:
    return "value" if not said else "U" if "U" in said.traits or said.k else said.role


def _lab_of(block: Block, blocks: Sequence[Block]) -> str:
    """Its sheet's name; or its title, if it shares its sheet."""
    if block.grid.sheet and sum(each.grid is block.grid for each in blocks) == 1:
        return block.grid.sheet
    if not (title := next(filter(None, map(title_in, reversed(block.titles))), "")):
        cause = "neither a title nor a sheet of its own names this table's laboratory"
        raise InputError(block.fault(block.header_row, None, cause, "tables"))
    name, colon, label = title.partition(":")
    return label.strip() if colon and label.strip() and meaning_of(name).role == "lab" else title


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


def _uncertainties_apart(chosen: Sequence[Layout], reading: Reading) -> Fault | None:
    """Where no table can be read, the questions about each would lead away from the cause."""
    if len(chosen) < 2 or reading.options.tables or not all(layout.faults for layout in chosen):
        return None
    if any(column.role == "u" and column.index for column in chosen[0].block.columns):
        return None
    for block in (layout.block for layout in chosen[1:]):
        above = [filled(cells)[0] for _, cells in [*block.titles, *block.head, *block.body[:1]]]
        if any(meaning_of(text).role == "u" for text in [block.grid.sheet or "", *above]):
            return block.fault(
                block.header_row,
                None,
                "this table seems to hold the uncertainties of another; "
                + reading.advice.apart(str(block.number)),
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
    if layout.of_values or not (layout.is_derived or layout.essentials < 2):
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
    return [*assigning.doubts(block, reading.advice)]


def _or_pass_over(block: Block, chosen: Sequence[Layout], reading: Reading) -> Fault:
    key = block.on_sheet(block.row_name(block.header_row))
    block.asked[key] = ("unused",)
    remedy = reading.advice.row(key, ("unused",))
    if sum(layout.block.grid is block.grid for layout in chosen) == 1:
        remedy = f"{reading.advice.sheet}, or {remedy}"
    return block.fault(block.header_row, None, f"if this table holds no results, {remedy}")
