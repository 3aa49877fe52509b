"""The steps from a recipe to its measurements."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice

from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.measurement import GROUPING_MARK, Measurement, of_measurand
from kcrv.readers.applying import locating
from kcrv.readers.applying.columns import what_is_lacking
from kcrv.readers.applying.joining import join
from kcrv.readers.applying.measurements import Context, measurements_of
from kcrv.readers.applying.rows import Results, results_of, stray_cells
from kcrv.readers.grid import Grid, Stored, shown
from kcrv.readers.names import Section
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe, wrong
from kcrv.readers.roles import NUMERIC
from kcrv.readers.table import Table
from kcrv.readers.values import dates
from kcrv.readers.values.numbers import MARK_NAMES, Numbers

_MOST_STRAY_LINES = 20


@dataclass
class Applied:
    """The faults of single cells are in the reading. Such a cell stands in as 1."""

    results: list[Results]
    by_section: dict[Section, list[Measurement]]
    rows: list[Measurement]
    #: Of the results together.
    faults: list[Fault]


def apply(grids: Sequence[Grid], recipe: Recipe, reading: Reading) -> Applied:
    results = sorted_rows(grids, recipe, reading)
    valued = [each for each in results if each.table.column("value")]
    sections = [section for each in valued for section in each.sections]
    further = [s for each in results if not each.table.column("value") for s in each.sections]
    check_size(sections, reading)
    reading.faults += join(sections, further)
    refuse(dict.fromkeys(_lacking(valued)))
    context = _context([section.table for section in sections], recipe, reading)
    by_section, rows = {}, []
    for _, of_range in groupby(valued, lambda each: each.located.number):
        own: list[Measurement] = []
        for each in of_range:
            for section in each.sections:
                by_section[section] = measurements_of(section, each.located.range, context)
                own += by_section[section]
        if each.table.lab:
            own.sort(key=lambda row: row.row or 0)
        rows += own
    if context.numbers.has_grouping_points:
        rows = list(map(_with_grouping_mark, rows))
    if grouped := context.numbers.grouped:
        reading.warn(
            f"{grouped} is read as thousands, since other cells show the decimal mark.",
            changes_figures=True,
        )
    if recipe.unit and not context.is_unit_used:
        reading.warn(f"The unit {shown(recipe.unit)} is not used: every value has its own.")
    return Applied(
        results, by_section, rows, [*_nameless(rows, context), *_unitless(rows, context)]
    )


def sorted_rows(grids: Sequence[Grid], recipe: Recipe, reading: Reading) -> list[Results]:
    reading.limits.check("max_measurands", len(recipe.ranges), "tables")
    located = locating.locate(grids, recipe)
    used = [each for each in located if each.range.columns]
    if not any(rule.role == "value" for each in used for rule in each.range.columns):
        raise InputError(wrong("ranges", "no column has the role value"))
    reading.faults += locating.lacking_notes(grids, recipe)
    for grid, row in islice(locating.stray_lines(grids, recipe, located), _MOST_STRAY_LINES):
        key = f"{grid.sheet}!{row[0]}" if grid.sheet else str(row[0])
        cause = f"the recipe does not account for {locating.line_of(row[1])}"
        remedy = f"if it changes nothing, {reading.advice.row(key, ('unused',))}"
        reading.faults.append(Fault(f"{cause}; {remedy}", row[0], sheet=grid.sheet))
        for each in (each for each in used if each.block.grid is grid):
            each.block.asked[key] = ("unused",)
    results, total = [], 0
    for each in used:
        cells = max(each.block.width, len(each.range.columns)) * len(each.block.body)
        reading.limits.check("max_file_bytes", cells, "cells under the header")
        for own in results_of(each, reading):
            total += len(own.table) if own.table.column("value") else 0
            reading.limits.check("max_rows", total, "rows")
            reading.faults += stray_cells(own, reading.advice)
            results.append(own)
    return results


def check_size(sections: Sequence[Section], reading: Reading) -> None:
    """Before any number is converted."""
    limits = reading.limits
    limits.check(
        "max_measurands", len({m for s in sections for m in set(s.measurands)}), "measurands"
    )
    if len({label for section in sections for label in set(section.labels)}) > limits.max_labs:
        pairs = {
            pair for each in sections for pair in zip(each.measurands, each.labels, strict=True)
        }
        for name, labs in Counter(name for name, _ in pairs).most_common(1):
            limits.check("max_labs", labs, f"laboratories{of_measurand(name)}")


def _lacking(results: Sequence[Results]) -> Iterator[Fault]:
    for each in results:
        for section in each.sections:
            for cause in what_is_lacking(section.table, each.located):
                yield wrong(f"ranges/{each.located.number}", cause)


def marks_of(tables: Sequence[Table]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {m for table in tables for c in table.having(*NUMERIC) for m in table.cells(c).marks}


def date_order_of(tables: Sequence[Table]) -> str | None:
    cells = (table.cells(column) for table in tables for column in table.having("date"))
    return dates.order_in({cell for column in cells for cell in column})


def _context(tables: Sequence[Table], recipe: Recipe, reading: Reading) -> Context:
    marks, stated, is_assumed = marks_of(tables), recipe.decimal, False
    if stated and recipe.by.get("decimal", "chosen") != "chosen":
        if marks - {stated}:
            cause = f"the recipe has a decimal {MARK_NAMES[stated]}, and some cells have the other"
            raise InputError(Fault(f"{cause}; {reading.advice.decimal}", option="decimal"))
        marks, stated, is_assumed = {stated}, None, not marks
    separator = tables[0].block.grid.separator if tables else ""
    numbers = Numbers(stated, marks, separator, reading.advice)
    numbers.is_assumed = is_assumed
    if numbers.mark:
        reading.steps.append(f"Decimal mark: {MARK_NAMES[numbers.mark]}.")
    elif marks:
        reading.warn("Some numbers have a decimal point, and others a decimal comma.")
    return Context(reading, numbers, recipe.date_order or date_order_of(tables), recipe.unit)


def _with_grouping_mark(row: Measurement) -> Measurement:
    """A number that the file stores as one has a decimal point all the same."""
    typed = row.typed or {}
    is_stored = any(isinstance(text, Stored) and "." in text for text in typed.values())
    return row if is_stored else replace(row, typed=typed | {GROUPING_MARK: "."})


def _nameless(rows: Sequence[Measurement], context: Context) -> Iterator[Fault]:
    """Taking them as a measurand of their own would split one."""
    if "" in context.units and len(context.units) > 1:
        for row in rows:
            if not row.measurand:
                yield row.fault("measurand", "the cell is empty; name the measurand in every row")


def _unitless(rows: Sequence[Measurement], context: Context) -> Iterator[Fault]:
    if any(len(stated) > 1 for stated in context.units.values()):
        for row in rows:
            if not row.unit and len(stated := context.units[row.measurand]) > 1:
                others = " and ".join(stated)
                yield row.fault("value", f"the unit is missing, and others are {others}")
