"""The steps from a file's grids to its recipe."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from kcrv.model.errors import refuse
from kcrv.model.measurement import of_measurand
from kcrv.readers.applying.apply import check_size
from kcrv.readers.grid import Grid, shown
from kcrv.readers.guessing import notes, writing
from kcrv.readers.guessing.counting import Counting
from kcrv.readers.guessing.entries import entries_of
from kcrv.readers.guessing.measurands import Divider
from kcrv.readers.guessing.part import Part
from kcrv.readers.guessing.stacked import name_tables
from kcrv.readers.guessing.survey import survey
from kcrv.readers.layout import assigning
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.arrangement import Layout
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe
from kcrv.readers.table import Table

#: More rows of summaries than any table has.
_SUMMARIES = 100


@dataclass(frozen=True)
class Guess:
    """Its questions are in the reading. Until they are answered, its recipe has stand-ins."""

    recipe: Recipe
    parts: list[Part]


def guess(grids: Sequence[Grid], answers: Answers, reading: Reading) -> Guess:
    layouts, passed_over = survey(grids, answers, reading)
    unmatched = answers.unmatched()
    is_lost = any(fault.column == "lab" or not fault.column for fault in reading.faults)
    if unmatched or is_lost or not all(layout.tables for layout in layouts):
        refuse([*reading.faults, *unmatched])
    parts = [_part(layout, answers, reading) for layout in layouts]
    _name(parts, reading)
    sections = [section for part in parts for section in part.sections]
    if len(sections) > 1:  # each costs time from here on
        check_size(sections, reading)
    notes.settle(parts, answers, reading)
    for layout in layouts:
        _describe(layout, reading)
    return Guess(writing.recipe_of(grids, parts, passed_over, reading), parts)


def _part(layout: Layout, answers: Answers, reading: Reading) -> Part:
    part, total = Part(layout), 0
    for table in layout.tables:
        _check_labels(table, reading)
        entries = entries_of(table, answers, reading)
        total += len(table)
        reading.limits.check("max_rows", total, "rows")
        part.entries.append(entries)
        Counting(entries, reading).decide()
        divider = Divider(entries, reading, layout.lab)
        part.sections += (section for section in divider.sections() if section.labels)
    return part


def _name(parts: Sequence[Part], reading: Reading) -> None:
    """Tables and sheets are of different measurands, unless the user says what else they are."""
    own = (part for part in parts if not (part.layout.is_of_one_lab or part.layout.of_values))
    filled = [part.sections for part in own if part.sections]
    sheets = [list(own) for _, own in groupby(filled, lambda each: each[0].table.block.grid.sheet)]
    if len(sheets) > 1:
        reading.infer(f"the {len(sheets)} sheets are of different measurands")
    for sheet in sheets:
        name_tables(sheet, reading)
        for section in (each for sections in sheet for each in sections if len(sheets) > 1):
            section.prefixes.insert(0, section.table.block.grid.sheet or "")
    for part in (part for part in parts if part.layout.of_values):
        values = next(each for each in parts if each.layout is part.layout.of_values)
        for section in part.sections:
            section.prefixes.insert(0, values.measurand)


def _check_labels(table: Table, reading: Reading) -> None:
    """Far too many laboratories show before any label is looked at, if nothing divides them."""
    column, most = table.column("lab"), reading.limits.max_labs
    if not column or len(table) <= most or table.block.spare or "" in table.cells(table.value):
        return
    labels = table.cells(column)
    if len(set(labels)) > most + _SUMMARIES:
        rows = set(zip(labels, *map(table.cells, table.having("measurand")), strict=True))
        ((name, count),) = Counter(row[1:] for row in rows).most_common(1)
        if count > most + _SUMMARIES and all(name):
            reading.limits.check("max_labs", count, f"laboratories{of_measurand(': '.join(name))}")


def _describe(layout: Layout, reading: Reading) -> None:
    block = layout.block
    for inference in layout.inferences:
        reading.infer(inference)
    description = layout.description
    if block.turned and not block.names:
        description = "laboratories across the top"
    elif block.head and not (block.grid.keyed or block.turned):
        description += f", under the header in row {block.header_row}"
    for caution in assigning.cautions(block, reading.advice):
        reading.warn(block.prefix + caution)
    reading.describe(block, description)
    for column in block.columns:
        if (
            column.role
            and column.index in block.grid.appearance.hidden_columns
            and not block.turned
        ):
            sentence = f"{block.prefix}Columns that are hidden, but used: {{}}."
            reading.name(sentence, shown(column.name))
