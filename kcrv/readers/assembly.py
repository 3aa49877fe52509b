"""A file's grids -> one comparison, or all of its faults and questions."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.measurement import GROUPING_MARK, Measurement, of_measurand
from kcrv.readers.grid import Grid, Stored, shown
from kcrv.readers.headers import vocabulary
from kcrv.readers.layout import roles
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.arrangement import Layout
from kcrv.readers.layout.captions import missed_unit, text_of
from kcrv.readers.layout.table import Block, Table
from kcrv.readers.measurements import lookalikes, notes
from kcrv.readers.measurements.counting import Counting
from kcrv.readers.measurements.coverage import Coverage
from kcrv.readers.measurements.entries import Entries, entries_of
from kcrv.readers.measurements.measurands import Divider, Section
from kcrv.readers.measurements.sections import Context, measurements_of
from kcrv.readers.reading import Reading
from kcrv.readers.stacked import name_tables
from kcrv.readers.survey import overflows, survey
from kcrv.readers.values import dates
from kcrv.readers.values.numbers import MARK_NAMES, Numbers, marks_in

T = TypeVar("T")

#: More rows of summaries than any table has.
_SUMMARIES = 100
_NO_UNIT = "The values have no unit. This stands above them, and was not taken as one: {}. "
_NAMESAKES = "These seem to be of one laboratory, and each counts in the reference value: {}."


@dataclass
class _Part:
    """A block, from its layout to its sections."""

    layout: Layout
    entries: list[Entries]
    counting: list[Counting]
    sections: list[Section]


def assemble(
    grids: Sequence[Grid],
    reading: Reading,
    check: Callable[[list[Measurement], str], T],
    lab: str | None = None,
) -> T:
    """`check` gets the rows and the title. `lab` stands in for a missing column of labels."""
    answers = Answers(reading.options)
    layouts = survey(grids, answers, reading, own=lab is not None)
    refuse([*reading.faults, *answers.unmatched()])
    parts = _parts(layouts, answers, reading, lab)
    sections = [section for part in parts for section in part.sections]
    _check_size(sections, reading)
    told = len(reading.faults)
    coverages = notes.settle([(p.entries, p.counting, p.sections) for p in parts], answers, reading)
    for layout in layouts:
        _describe(layout, reading)
    if len(reading.faults) > told:
        _refuse(reading.faults)

    context = _context([section.table for section in sections], reading)
    rows = [row for part in parts for row in _rows(part, coverages, context)]
    if context.numbers.has_grouping_points:
        rows = list(map(_with_grouping_mark, rows))
    if grouped := context.numbers.grouped:
        reading.warn(
            f"{grouped} is read as thousands, since other cells show the decimal mark.",
            changes_figures=True,
        )
    if reading.options.unit and not context.is_unit_used:
        reading.warn(
            f"The unit {shown(reading.options.unit)} is not used: every value has its own."
        )
    if (k := reading.options.input_k) and not reading.has_needed_k:
        reading.warn(
            f"k = {k:g} is not used: every uncertainty is a standard one, or has its own k."
        )
    faults = [*reading.faults, *answers.unheeded()]
    whole = [*_nameless(rows, context), *_unitless(rows, context)]
    try:
        checked = check(rows, _title(layouts))
    except InputError as error:
        whole += error.faults
    _refuse([*faults, *_placed(whole, sections)])
    return checked


def _with_grouping_mark(row: Measurement) -> Measurement:
    """A number that the file stores as one has a decimal point all the same."""
    typed = row.typed or {}
    is_stored = any(isinstance(text, Stored) and "." in text for text in typed.values())
    return row if is_stored else replace(row, typed=typed | {GROUPING_MARK: "."})


def _refuse(faults: Sequence[Fault]) -> None:
    refuse(sorted(dict.fromkeys(faults), key=lambda fault: (fault.sheet or "", fault.row or 0)))


def _parts(
    layouts: Sequence[Layout], answers: Answers, reading: Reading, lab: str | None
) -> list[_Part]:
    parts, total = [], 0
    for layout in layouts:
        part = _Part(layout, [], [], [])
        for table in layout.tables:
            _check_labels(table, reading)
            entries = entries_of(table, answers, reading)
            total += len(table)
            reading.limits.check("max_rows", total, "rows")
            reading.faults += overflows(table.block, table.positions)
            part.entries.append(entries)
            part.counting.append(Counting(entries, reading))
            part.counting[-1].decide()
            part.sections += (s for s in Divider(entries, reading, lab).sections() if s.labels)
        parts.append(part)
    filled = [part.sections for part in parts if part.sections]
    sheets = [list(own) for _, own in groupby(filled, lambda each: each[0].table.block.grid.sheet)]
    if len(sheets) > 1:
        reading.infer(f"the {len(sheets)} sheets are of different measurands")
    for sheet in sheets:
        name_tables(sheet, reading)
        for section in (each for sections in sheet for each in sections if len(sheets) > 1):
            section.prefixes.insert(0, section.table.block.grid.sheet or "")
    return parts


def _check_labels(table: Table, reading: Reading) -> None:
    """Far too many laboratories show before any label is looked at, if nothing divides them."""
    column, most = table.column("lab"), reading.limits.max_labs
    if (
        column
        and len(table) > most
        and not table.block.spare
        and "" not in table.cells(table.value)
    ):
        labels = table.cells(column)
        if len(set(labels)) > most + _SUMMARIES:
            rows = set(zip(labels, *map(table.cells, table.having("measurand")), strict=True))
            ((name, count),) = Counter(row[1:] for row in rows).most_common(1)
            if count > most + _SUMMARIES and all(name):
                reading.limits.check(
                    "max_labs", count, f"laboratories{of_measurand(': '.join(name))}"
                )


def _check_size(sections: Sequence[Section], reading: Reading) -> None:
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


def _describe(layout: Layout, reading: Reading) -> None:
    block = layout.block
    where = f"Sheet {block.grid.sheet!r}: " if block.grid.sheet else ""
    for inference in layout.inferences:
        reading.infer(inference)
    description = layout.description
    if block.turned and not block.names:
        description = "laboratories across the top"
    elif block.head and not (block.grid.keyed or block.turned):
        description += f", under the header in row {block.header_row}"
    for caution in roles.cautions(block, reading.advice):
        reading.warn(where + caution)
    used = [column for column in block.columns if column.role]
    columns = "; ".join(f"{shown(column.name)} as {column}" for column in used[:40])
    if not reading.is_certificate:
        reading.steps += [f"{where}Layout: {description}.", f"{where}Columns: {columns}."]
    for column in block.columns:
        if not column.role:
            first = next(filter(None, block.cells(column)), "")
            name = shown(column.header) if column.header else f"{column.name} ({shown(first)}, …)"
            reading.name(f"{where}Columns not used: {{}}.", name)
        elif column.index in block.grid.appearance.hidden_columns and not block.turned:
            reading.name(f"{where}Columns that are hidden, but used: {{}}.", shown(column.name))


def _title(layouts: Sequence[Layout]) -> str:
    block = layouts[0].block
    return block.grid.title or (text_of(block.titles[0]) if block.titles else "")


def _context(tables: Sequence[Table], reading: Reading) -> Context:
    options, marks = reading.options, set[str]()
    for table in tables:
        for column in table.having(*vocabulary.NUMERIC):
            marks |= marks_in(table.cells(column))
    separator = tables[0].block.grid.separator if tables else ""
    numbers = Numbers(options.decimal, marks, separator, reading.advice)
    if numbers.mark:
        reading.steps.append(f"Decimal mark: {MARK_NAMES[numbers.mark]}.")
    elif marks:
        reading.warn("Some numbers have a decimal point, and others a decimal comma.")
    days = {cell for table in tables for c in table.having("date") for cell in table.cells(c)}
    return Context(reading, numbers, options.date_order or dates.order_in(days))


def _rows(part: _Part, coverages: dict[Section, Coverage], context: Context) -> list[Measurement]:
    rows: list[Measurement] = []
    for section in part.sections:
        own = measurements_of(section, coverages[section], context)
        if section.table.column("lab") and len(own) <= lookalikes.MOST_ROWS:
            entries = next(
                e for e in part.entries if e.table.value.index == section.table.value.index
            )
            _ask_about_lookalikes(entries, section, own, context.reading)
        rows += own
        if own and not own[0].unit and (unit := missed_unit(section.table)):
            context.reading.name(_NO_UNIT + context.reading.advice.unit, shown(unit))
    if any(section.table.lab for section in part.sections):
        rows.sort(key=lambda row: row.row or 0)
    return rows


def _ask_about_lookalikes(
    entries: Entries, section: Section, rows: list[Measurement], reading: Reading
) -> None:
    table = section.table
    if table.block.grid.keyed or reading.faults:
        return
    numbered = groupby(zip(table.positions, rows, strict=True), lambda each: each[1].measurand)
    for _, run in numbered:
        positions, own = zip(*run, strict=True)
        for label in lookalikes.namesakes(own):
            reading.name(_NAMESAKES, shown(label), changes_figures=True)
        # Empty rows put a row's number further ahead of its position.
        skipped = [table.block.body[position][0] - position for position in positions]
        is_apart = len(set(skipped[:-1])) == 1 and skipped[-1] > skipped[0]
        is_apart |= positions[-1] - 1 in entries.summaries
        for index in (0, -1):
            label = own[index].lab
            is_settled = (
                positions[index] in entries.answered or label in reading.options.participants
            )
            if (
                not is_settled
                and own[index].include
                and (cause := lookalikes.suspicion(own, index, is_apart and bool(index)))
            ):
                cause = f"{shown(label)} {cause}, and may be no participant"
                entries.ask(positions[index], table.column("lab"), cause, reading)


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


def _placed(faults: Sequence[Fault], sections: Sequence[Section]) -> Iterator[Fault]:
    """The comparison's own faults name roles; the user knows headers and cells."""
    tables: dict[tuple[str | None, int | None], list[Table]] = {}
    for table in map(attrgetter("table"), sections if faults else ()):
        for number in () if table.block.turned else table.numbers():
            tables.setdefault((table.block.grid.sheet, number), []).append(table)
    for fault in faults:
        own = tables.get((fault.sheet, fault.row), [])
        if len(own) == 1 and fault.row and (column := own[0].column(fault.column or "")):
            block: Block = own[0].block
            yield block.fault(fault.row, column, fault.message)
        else:
            yield fault
