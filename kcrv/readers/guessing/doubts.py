"""A recipe decides nothing about words that it has not seen. Those that matter are asked about."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.errors import Fault
from kcrv.readers.applying import locating
from kcrv.readers.applying.rows import Results
from kcrv.readers.grid import Grid, Row, shown, trimmed
from kcrv.readers.guessing.counting import Counting
from kcrv.readers.guessing.entries import entries_of
from kcrv.readers.guessing.highlights import Highlights
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.assigning import content_of
from kcrv.readers.layout.captions import is_text, may_change_a_number, text_of
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe
from kcrv.readers.table import Table


def doubts(
    grids: Sequence[Grid], recipe: Recipe, results: Sequence[Results], reading: Reading
) -> Iterator[Fault]:
    blocks = {id(each.table.block): each.table.block for each in results}.values()
    for block in blocks:
        for column in block.columns:
            column.content = content_of(block.sample(column))
            column.meaning = column.meaning if column.role else meaning_of(column.header)
    for each in results:
        yield from _about_rows(each, reading)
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
            cause = (
                f"{shown(text_of(row), 120)} may change a number, and the recipe does not know it"
            )
            remedy = "remove it, or add it to the recipe's notes"
            yield Fault(f"{cause}; {remedy}", row[0], sheet=grid.sheet)


def _about_rows(results: Results, reading: Reading) -> Iterator[Fault]:
    """The results that have no rule, and that a guess would not simply count."""
    table, own = results.table, results.table.block
    block = replace(own, taken_as={}, asked={}, notes=list(own.notes))
    block.notes += [(0, list(cells)) for cells in results.located.notes if any(cells)]
    columns = [column for column in table.columns if not column.home]
    for column in columns:
        column.content = content_of(block.sample(column))
    trial = Table(block, columns, table.lab, table.measurand)
    options = ReadOptions(participants=reading.options.participants, blanks="included")
    scratch = Reading(options, reading.limits, reading.advice)
    entries = entries_of(trial, Answers(options), scratch)
    Counting(entries, scratch).decide()
    counted = {
        position
        for section in results.sections
        for position, counts in zip(section.table.positions, section.include, strict=True)
        if counts
    }
    for position in sorted(counted - results.ruled.keys()):
        if cause := entries.causes.get(position):
            question = f"the recipe does not say whether this result counts: {cause}"
            column = table.column("lab") or table.value
            yield table.question(position, column, question, reading.advice)
    for name in Highlights([entries]).unexplained:
        reading.name(
            "Set off by a colour or a style of type, and counted like any other: {}.", name
        )
