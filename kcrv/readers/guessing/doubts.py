"""A recipe decides nothing about words that it has not seen. Those that matter are asked about."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

from kcrv.model.errors import Fault
from kcrv.readers.applying import locating
from kcrv.readers.applying.rows import Results
from kcrv.readers.grid import Grid, Row, letters, shown, trimmed
from kcrv.readers.guessing.counting import Counting
from kcrv.readers.guessing.entries import Entries, entries_of
from kcrv.readers.guessing.highlights import Highlights
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout import assigning
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import is_text, may_change_a_number, text_of
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe
from kcrv.readers.table import Table

#: On each side of a header. Those within a table, and at a sheet's foot, are found in any case.
_NOTES_NEAR = 20


def doubts(
    grids: Sequence[Grid], recipe: Recipe, results: Sequence[Results], reading: Reading
) -> Iterator[Fault]:
    blocks = {id(each.table.block): each.table.block for each in results}.values()
    is_own_file = recipe.file is not None and recipe.file == reading.file_sha256
    for block in blocks:
        for column in block.columns:
            column.content = assigning.content_of(block.sample(column))
            column.meaning = column.meaning if column.role else meaning_of(column.header)
        if not is_own_file:  # a column that was empty may say who counts now
            yield from assigning.doubts(block, reading.advice)
            for caution in assigning.cautions(block, reading.advice):
                reading.warn(block.prefix + caution)
    notes: dict[int, list[Row]] = {}
    for each in results:
        grid, known = each.table.block.grid, each.located.notes
        if id(grid) not in notes:
            rows = grid.rows if known else []
            notes[id(grid)] = [row for row in rows if trimmed(row[1]) in known]
        block, own = each.table.block, notes[id(grid)]
        below = bisect(own, (block.turned or [block.header_row])[0], key=itemgetter(0))
        near = own[max(0, below - _NOTES_NEAR) : below + _NOTES_NEAR]
        yield from _about_rows(each, near, is_own_file, reading)
    for sheet, grid in locating.sheets_of(grids, recipe).items():
        rows = [row for block in blocks if block.grid is grid for row in block.beside]
        if sheet in recipe.unused_sheets:
            rows = [row for row in grid.rows[:200] if is_text(row[1])]
        yield from _about_prose(grid, rows, locating.notes_on(sheet, recipe))


def _about_prose(
    grid: Grid, rows: Sequence[Row], known: frozenset[tuple[str, ...]]
) -> Iterator[Fault]:
    for row in rows:
        if trimmed(row[1]) not in known and may_change_a_number(text_of(row)):
            cause = f"{shown(text_of(row), 120)} is not in the recipe, and may change a number"
            remedy = "remove it, or add it to the recipe's notes"
            yield Fault(f"{cause}; {remedy}", row[0], sheet=grid.sheet)


def _about_rows(
    results: Results, lines: list[Row], is_own_file: bool, reading: Reading
) -> Iterator[Fault]:
    """The results that a guess would take otherwise, unless the user has said how to take them."""
    table = results.table
    entries = _guessed(table, lines, reading)
    guessed = dict(zip(entries.table.positions, entries.include, strict=True))
    for section in results.sections:
        for position, counts in zip(section.table.positions, section.include, strict=True):
            rule, cause = results.ruled.get(position), entries.causes.get(position)
            if rule is None and counts != guessed.get(position):
                cause = cause or "its column of yes and no may say otherwise"
            elif rule and rule.by != "chosen" and not (counts or is_own_file):
                cause = "the ground for excluding it has changed" * guessed.get(position, False)
            elif rule:
                is_of_this_value = letters(table.value.index) in rule.where
                is_new = counts and not is_of_this_value and table.is_set_aside(position)
                cause = "it is struck out or hidden" * (is_new and not is_own_file)
            if cause and (counts or rule or guessed.get(position)):
                question = f"the recipe does not say whether this result counts: {cause}"
                column = table.value if table.block.names else table.column("lab")
                yield table.question(position, column, question, reading.advice)
    for name in Highlights([entries]).unexplained:
        reading.name(
            "Set off by a colour or a style of type, and counted like any other: {}.", name
        )


def _guessed(table: Table, notes: list[Row], reading: Reading) -> Entries:
    """How a guess would sort its rows. What it would tell the user is not told."""
    block = replace(table.block, taken_as={}, asked={}, read_as={}, notes=notes)
    columns = [replace(column) for column in table.columns if not column.home]
    for column in columns:
        column.content = assigning.content_of(block.sample(column))
        if column.role in ("include", "exclude"):
            column.meaning = meaning_of(column.header)
    flags = (column.rule for column in table.having("include", "exclude"))
    blanks = next(
        (rule.empty for rule in flags if rule.by.get("empty", "chosen") == "chosen"), None
    )
    options = ReadOptions(participants=reading.options.participants, blanks=blanks)
    scratch = Reading(options, reading.limits, reading.advice)
    entries = entries_of(
        Table(block, columns, table.lab, table.measurand), Answers(options), scratch
    )
    Counting(entries, scratch).decide()
    blank_rows = {fault.row for fault in scratch.faults if fault.option == "blanks"}
    for position in entries.table.positions if blank_rows and not block.turned else ():
        if block.body[position][0] in blank_rows:
            entries.causes.setdefault(position, "its cell in the column of yes and no is empty")
    return entries
