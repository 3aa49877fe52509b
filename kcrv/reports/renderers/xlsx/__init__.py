"""A workbook of inputs, intermediate results and results (CCPR guidelines, 5.1 and 5.4).

Everything is unrounded, under headers in words.
"""

import io
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import xlsxwriter

from kcrv.methods import METHODS
from kcrv.model.result import MeasurandResult, label_of
from kcrv.reports.bilateral import leaves_out_zero, pairs_by_label
from kcrv.reports.content.front import front, with_years
from kcrv.reports.content.wording import title_of
from kcrv.reports.kinds import View, views_of
from kcrv.reports.notation import Notation, Scale
from kcrv.reports.renderers.xlsx import live_calculation
from kcrv.reports.renderers.xlsx.headers import has_unit, header, sheet_title
from kcrv.reports.renderers.xlsx.live_calculation import as_text
from kcrv.reports.rounding import unit_in_print
from kcrv.reports.structure import Subject, Table
from kcrv.reports.tables import submitted
from kcrv.reports.tables.flat import FlatTable, Record, record_tables

_ROWS_A_SHEET = 1_000_000
# With more, the pairs are only listed.
_PAIRS_IN_MATRICES = 200_000


def render(subject: Subject) -> bytes:
    out, measurands = io.BytesIO(), subject.result.measurands
    pairs = sum(len(each.bilateral) for each in measurands)
    # Row by row through temporary files, so that a large workbook does not fill the memory.
    with (
        tempfile.TemporaryDirectory() as folder,
        xlsxwriter.Workbook(out, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        sheets = _Sheets(book, subject)
        sheets.add("about", FlatTable({"item": a, "content": b} for a, b in _about(subject) if b))
        rows = subject.comparison.records()
        given = FlatTable(row | {"include": row.get("include", True), "kept": None} for row in rows)
        sheets.add("input", given, {row.measurand: row.unit for row in subject.comparison.rows})
        if not submitted.is_printed(subject.comparison):
            sheets.add_table("As submitted", submitted.table_of(subject.comparison.rows))
        live_calculation.add_sheet(book, subject, sheets.bold)
        if subject.cover.doe_unit and any(each.unilateral for each in measurands):
            sheets.add_degrees(views_of(subject))
        for name, table in record_tables(subject).items():
            sheets.add(name, table, {each.name: each.unit for each in measurands})
            if name == "bilateral" and pairs <= _PAIRS_IN_MATRICES:
                sheets.add_matrices(measurands, subject.cover.doe_unit)
    return out.getvalue()


def _about(subject: Subject) -> Iterator[tuple[str, str]]:
    cover, result, title = subject.cover, subject.result, front(subject.cover, ())
    yield from (("Designation", cover.designation), ("Title", title.title))
    yield "Status", title.mark or title.status
    yield "Authors", ", ".join(name for name, _ in title.authors)
    yield from with_years(cover, subject.comparison).facts
    yield "Date", "" if cover.facts else title.date
    if result.options.get("pilot"):
        yield "Results", "Relative differences from the pilot, as fractions: 0.01 is 1 %"
    yield "Method", title_of(result.method)
    for name, value in result.options.items():
        if name in METHODS[result.method].options.model_fields and name != "cmc":
            yield f"Setting: {name.replace('_', ' ')}", _in_words(value)
    yield "Computed by", f"kcrv {result.provenance.kcrv}, with {result.provenance.libraries}"
    yield "Checksum (SHA-256) of the results as read", result.provenance.input_sha256
    yield "Checksum of the CIPM results", result.provenance.cipm_input_sha256
    yield from (("Correction or decision", text) for text in cover.appendix)


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key or 'all'}: {_in_words(each)}" for key, each in value.items())
    if isinstance(value, list):
        separator = "; " if any(isinstance(each, list) for each in value) else ", "
        more = f", and {len(value) - 500} more" if len(value) > 500 else ""
        return separator.join(map(_in_words, value[:500])) + more
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


class _Sheets:
    def __init__(self, book: Any, subject: Subject) -> None:
        self._book, self._front = book, front(subject.cover, ())
        self.bold = book.add_format({"bold": True})
        self._header = book.add_format({"bold": True, "text_wrap": True, "bottom": 1})
        book.set_properties({"title": self._front.running_title})

    def _new(self, title: str) -> Any:
        sheet = self._book.add_worksheet(title)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header("&C" + self._front.mark[:100].replace("&", "&&"))
        return sheet

    def add(self, name: str, table: FlatTable, units: Mapping[str, str] | None = None) -> None:
        """A unit that all measurands share stands in the headers, and any others in a column."""
        distinct = set(units.values()) if units else {""}
        shared = next(iter(distinct)) if len(distinct) == 1 else ""
        columns = [each for each in table.headers if each in table.filled and each != "unit"]
        if len(distinct) > 1 and any(has_unit(name, each) for each in columns):
            columns.insert(columns.index("measurand") + 1, "unit")
        records = (
            _worded(name, each, units or {})
            for each in table
            if name != "details" or each["value"] is not None
        )
        title = sheet_title(name)
        for part, own in groupby(enumerate(records), lambda each: each[0] // _ROWS_A_SHEET):
            sheet = self._new(f"{title} {part + 1}" if part else title)
            sheet.freeze_panes(1, 0)
            sheet.set_row(0, 45 if units else 15)
            for j, column in enumerate(columns):
                sheet.write_string(0, j, as_text(header(name, column, shared)), self._header)
            _fill(sheet, columns, (record for _, record in own))

    def add_table(self, title: str, table: Table) -> None:
        """As text, which keeps the digits that were typed."""
        sheet = self._new(title)
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(table.headers), 16)
        for i, row in enumerate([list(map(str, table.headers)), *table.rows]):
            for j, cell in enumerate(row):
                sheet.write_string(i, j, as_text(cell), None if i else self._header)

    def add_degrees(self, views: Sequence[View]) -> None:
        """In the unit that was asked for. The other sheets keep the measurand's own."""
        sheet, (first, *_) = self._new("Degrees of equivalence"), views
        symbols = (first.notation.symbol(letter) for letter in ("$D$", "$U$"))
        words = ["Measurand", "Laboratory", *map(str, symbols), "Lower end", "Upper end", "Unit"]
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, words, self._header)
        _fill(sheet, words, (dict(zip(words, line, strict=True)) for line in _degrees(views)))

    def add_matrices(self, measurands: Iterable[MeasurandResult], doe_unit: str) -> None:
        sheet, top = self._new("Matrices"), 2
        sheet.set_column(0, 1000, 13)
        sheet.write_string(0, 0, "D is the row minus the column. Bold: the interval excludes zero.")
        for each in (each for each in measurands if each.bilateral):
            labels, pairs = pairs_by_label(each)
            sheet.write_string(top, 0, as_text(each.name or "Laboratory"), self.bold)
            for j, label in enumerate(labels):
                sheet.write_string(top, 1 + 2 * j, as_text(label), self.bold)
            notation = _of_pairs(each, doe_unit)
            symbols = [as_text(str(notation.plotted.header(notation.symbol(s)))) for s in "DU"]
            for j in range(2 * len(labels)):
                sheet.write_string(top + 1, 1 + j, symbols[j % 2], self._header)
            for i, a in enumerate(labels, top + 2):
                sheet.write_string(i, 0, as_text(a), self.bold)
                for j, (sign, row) in ((j, pairs[a, b]) for j, b in enumerate(labels) if b != a):
                    style = self.bold if leaves_out_zero(row) else None
                    sizes = (notation.shown(each, None, size) for size in (sign * row.d, row.U))
                    sheet.write_row(i, 1 + 2 * j, map(notation.plotted.size, sizes), style)
            top += len(labels) + 3


def _degrees(views: Sequence[View]) -> Iterator[list[Any]]:
    for view in views:
        measurand, notation = view.measurand, view.notation
        for row in measurand.unilateral:
            sizes = (notation.shown(measurand, row, size) for size in (row.d, row.U, *row.interval))
            figures = map(notation.plotted.size, sizes)
            yield [measurand.name, label_of(row), *figures, notation.plotted.unit]


def _of_pairs(measurand: MeasurandResult, doe_unit: str) -> Notation:
    """The measurand's own unit, unless another was asked for that pairs can have."""
    view, own = View(measurand, {}, doe_unit), Scale(unit_in_print(measurand.unit))
    is_possible = view.kind.has_relative_pairs() or not view.notation.relative
    return view.notation if doe_unit and is_possible else Notation(own, own)


def _worded(table: str, record: Record, units: Mapping[str, str]) -> Record:
    record.setdefault("unit", units.get(record.get("measurand", ""), ""))
    if table == "details":
        record["name"] = header("", record["name"], record["unit"])
    elif "method" in record:
        record["method"] = title_of(record["method"])
    return record


def _fill(sheet: Any, columns: list[str], records: Iterable[Record]) -> None:
    widths = [15] * len(columns)
    for i, record in enumerate(records, 1):
        for j, value in enumerate(map(record.get, columns)):
            if isinstance(value, str):
                # Not `write`, which would take =1+1 for a formula.
                sheet.write_string(i, j, as_text(value))
                widths[j] = max(widths[j], len(value))
            elif value is not None:
                sheet.write(i, j, value)
    for j, width in enumerate(widths):
        sheet.set_column(j, j, min(width, 80) + 2)
