"""Which rows of a range are results, which count, and what they are of."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, count, pairwise

from kcrv.model.errors import Fault, InputError
from kcrv.readers import names
from kcrv.readers.advice import Advice
from kcrv.readers.applying.columns import Columns
from kcrv.readers.applying.locating import Located, line_of
from kcrv.readers.block import Block, Column
from kcrv.readers.grid import at, filled, index_of, letters, shown, trimmed
from kcrv.readers.names import Section
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Cells, RowRule, wrong
from kcrv.readers.table import Table
from kcrv.readers.values import words
from kcrv.readers.values.numbers import CellError, is_figure

#: Comparisons of a row with a kind of rule. A guess needs a few for each row.
_MOST_COMPARISONS = 20_000_000


@dataclass
class Results:
    """Of one table of a range."""

    located: Located
    table: Table
    #: By position in the block's body.
    ruled: dict[int, RowRule]
    notes: set[int]
    sections: list[Section] = field(default_factory=list)
    #: The lines of text among its rows that the recipe does not account for.
    strays: list[int] = field(default_factory=list)


def notes_in(block: Block, notes: Collection[Cells]) -> set[int]:
    """Their positions in its body."""
    if not notes or block.turned:
        return set()
    if len(block.body) < len(notes):
        return {p for p, (_, cells) in enumerate(block.body) if trimmed(cells) in notes}
    last_cells = {note[-1] for note in notes if note}  # quicker, for a long table
    rows = (each for each in enumerate(block.body) if not last_cells.isdisjoint(each[1][1]))
    return {position for position, (_, cells) in rows if trimmed(cells) in notes}


def without_result(table: Table) -> set[int]:
    """The positions of the rows that say so. A cell by itself says nothing: it may be a note."""
    block, cells = table.block, table.block.cells(table.value)
    if cells.plain and "" not in cells:
        return set()
    blanks = {cell for cell in set(cells) if not cell[:1].isdigit() and words.is_absent(cell)}
    found = set()
    for position in compress(count(), map(blanks.__contains__, cells)):
        row = block.body[position][1]
        is_blank = all(words.is_absent(at(row, column.index)) for column in table.statements)
        if is_blank and (len(filled(row)) > 1 or block.grid.keyed):
            found.add(position)
    return found


def ruled_rows(block: Block, rules: Sequence[RowRule]) -> dict[int, RowRule]:
    """The rule that holds for each row, by its position."""
    kinds: dict[Cells, dict[tuple[Cells, int | None], RowRule]] = {}
    for rule in sorted(rules, key=lambda each: each.of is not None):
        columns = tuple(sorted(rule.where))
        kinds.setdefault(columns, {})[tuple(map(rule.where.__getitem__, columns)), rule.row] = rule
    if sum(map(len, kinds)) * len(block.body) > _MOST_COMPARISONS:
        raise InputError(wrong("", "its rules for rows name too many different sets of columns"))
    found, by_number = {}, {}
    for columns in sorted(kinds, key=len):
        own, cells = kinds[columns], [block.cells_at(index_of(each)) for each in columns]
        for position, (number, _) in enumerate(block.body):
            key = tuple(column[position] for column in cells)
            if (key, None) in own:
                found[position] = own[key, None]
            if (key, number) in own:
                by_number[position] = own[key, number]
    return found | by_number


def results_of(located: Located, reading: Reading) -> Iterator[Results]:
    columns, block = Columns(located), located.block
    notes = notes_in(block, located.notes)
    rules: dict[str | None, list[RowRule]] = {}
    for rule in located.range.rows:
        rules.setdefault(rule.of, []).append(rule)
    for name in columns.names:
        table = columns.table(name)
        own = [*rules.get(None, ()), *(rules.get(name, ()) if name is not None else ())]
        results = Results(located, table, ruled_rows(block, own), notes)
        _sort(results)
        reading.check_rows(len(table))
        whole = _whole(results, reading)
        headings = {p: rule.name for p, rule in results.ruled.items() if rule.name}
        headings = {-1: located.range.heading} | dict(sorted(headings.items()))
        for start, end in pairwise([*headings, len(block.body)]):
            section, heading = whole, headings[start]
            if len(headings) > 1:
                section = whole.between(start, end, columns.table(name, heading), heading)
            section.prefixes = [located.range.measurand, heading]
            results.sections += [section] if section.labels else []
        yield results


def _sort(results: Results) -> None:
    """A rule that names no cell is for the results alone, and one with a row's number for any."""
    table, ruled, block = results.table, results.ruled, results.table.block
    absent = without_result(table)
    for position in (absent | results.notes) & ruled.keys():
        rule = ruled[position]
        is_for_results = not rule.where or rule.status in ("included", "excluded")
        if is_for_results and rule.row is None:
            del ruled[position]
    passed = {p for p, rule in ruled.items() if rule.status in ("unused", "measurand")}
    passed |= results.notes - ruled.keys()
    table.absent = sorted(absent - passed - ruled.keys())
    chosen = (p for p, rule in ruled.items() if (rule.status, rule.by) == ("unused", "chosen"))
    table.dropped = [position for position in chosen if len(filled(block.body[position][1])) > 1]
    results.strays = sorted(lone_cells(table) - passed - ruled.keys())
    passed.update(results.strays)
    if left_out := passed.union(table.absent):
        table.kept = [position for position in table.positions if position not in left_out]
    if not block.names:
        block.taken_as = dict.fromkeys(left_out, "unused")
    block.taken_as |= {p: ruled[p].status for p in passed if p in ruled and ruled[p].of is None}


def lone_cells(table: Table) -> set[int]:
    """The rows that have one cell, which is no value."""
    block, cells = table.block, table.block.cells(table.value)
    if block.grid.keyed or (cells.plain and "" not in cells):
        return set()
    odd = (position for position, cell in enumerate(cells) if not is_figure(cell[:1]))
    lone = (position for position in odd if len(filled(block.body[position][1])) == 1)
    return {position for position in lone if not is_figure(cells[position])}


def _whole(results: Results, reading: Reading) -> Section:
    table = results.table
    labels = [table.label or results.located.range.lab] * len(table)
    if column := table.column("lab"):
        labels = names.names_in(table, column, reading)
    parts = [names.names_in(table, each, reading) for each in table.having("measurand")]
    include = [True] * len(table)
    for flags in table.having("include", "exclude"):
        include = list(map(bool.__and__, include, _flags(results, flags, reading)))
    for entry, position in enumerate(table.positions if results.ruled else ()):
        if position in results.ruled:
            include[entry] = results.ruled[position].status == "included"
    if not (table.block.names or all(include)):
        excluded = (p for p, counts in zip(table.positions, include, strict=True) if not counts)
        table.block.taken_as |= dict.fromkeys(excluded, "excluded")
    return Section(table, include, labels, names.joined(table, parts))


def _flags(results: Results, column: Column, reading: Reading) -> list[bool]:
    table, cells = results.table, results.table.cells(column)
    meanings, errors = dict.fromkeys(set(cells), True), {}
    for cell in meanings if any(cells) or column.empty_counts is not None else ():
        try:
            meanings[cell] = _flag(cell, column, reading)
        except CellError as error:
            errors[cell] = error
    for entry, position in enumerate(table.positions if errors else ()):
        if cells[entry] in errors and position not in results.ruled:
            cause, option = str(errors[cells[entry]]), errors[cells[entry]].option
            if option:
                reading.faults.append(table.fault(entry, column, cause, option))
            else:
                reading.faults.append(table.question(position, column, cause, reading.advice))
    return list(map(meanings.__getitem__, cells))


def _flag(cell: str, column: Column, reading: Reading) -> bool:
    if cell:
        return words.counts(cell, column.role == "include")
    if column.empty_counts is None:
        message = "the cell is empty (blank) where others say yes, and may mean yes or no"
        raise CellError(f"{message}; {reading.advice.blanks}", "blanks")
    return column.empty_counts


def stray_cells(results: Results, advice: Advice) -> Iterator[Fault]:
    """Its lines of text, and the cells of its results that stand in no column of the recipe."""
    table, block = results.table, results.table.block
    for number, line in map(block.body.__getitem__, results.strays[:100]):
        key = block.on_sheet(block.row_name(number))
        is_above_results = any(
            block.body[position][0] > number for position in table.positions[-1:]
        )
        roles = block.asked[key] = ("unused", "measurand") if is_above_results else ("unused",)
        cause = f"the recipe does not account for {line_of(line)}"
        yield block.fault(number, None, f"{cause}; {advice.row(key, roles)}")
    known = {column.index for column in block.columns}
    for index in (each for each in range(block.width) if each not in known):
        cells = block.cells_at(index)
        if (position := next((p for p in table.positions if cells[p]), None)) is not None:
            number = block.body[position][0]
            cause = f"the recipe does not account for {shown(cells[position])}"
            remedy = f"give the column {letters(index)} a role there, such as unused"
            place = block.place(number, index)
            yield Fault(f"{cause}; {remedy}", place.row, sheet=block.grid.sheet, cell=str(place))
    yield from _overflows(block, table.positions)


def _overflows(block: Block, positions: Sequence[int]) -> Iterator[Fault]:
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
