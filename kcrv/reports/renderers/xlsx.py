"""A workbook of inputs, intermediate results and results (CCPR guidelines, 5.1 and 5.4)."""

import io
import json
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from itertools import groupby
from typing import Any

import xlsxwriter

from kcrv.reports.content.flat_tables import FlatTable, Record, record_tables
from kcrv.reports.renderers import live_calculation
from kcrv.reports.structure import Subject

_ROWS_A_SHEET = 1_000_000


def render(subject: Subject) -> bytes:
    out, result = io.BytesIO(), subject.result
    # Row by row through temporary files, so that a large workbook does not fill the memory.
    with (
        tempfile.TemporaryDirectory() as folder,
        xlsxwriter.Workbook(out, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        bold = book.add_format({"bold": True})
        about = [
            ("designation", subject.cover.designation),
            *([("status", subject.cover.subtitle)] if subject.cover.subtitle else []),
            *subject.cover.facts,
            ("method", result.method),
            *(
                (name, json.dumps(value, ensure_ascii=False))
                for name, value in result.options.items()
            ),
            *(each for each in asdict(result.provenance).items() if each[1]),
            *(("appendix", text) for text in subject.cover.appendix),
        ]
        _sheets(
            book,
            "About",
            FlatTable({"item": name, "content": value} for name, value in about),
            bold,
        )
        rows = subject.comparison.records()
        with_flags = FlatTable(row | {"include": row.get("include", True)} for row in rows)
        _sheets(book, "Input", with_flags, bold)
        live_calculation.add_sheet(book, subject, bold)
        for name, table in record_tables(subject).items():
            _sheets(book, name.replace("_", " ").replace(".", " ").capitalize()[:28], table, bold)
    return out.getvalue()


def _sheets(book: Any, title: str, table: FlatTable, bold: Any) -> None:
    parts = groupby(enumerate(table), lambda each: each[0] // _ROWS_A_SHEET)
    for part, records in parts:
        sheet = book.add_worksheet(f"{title} {part + 1}" if part else title)
        _fill(sheet, list(table.headers), (record for _, record in records), bold)


def _fill(sheet: Any, columns: list[str], records: Iterable[Record], bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    widths = [max(len(column), 12) for column in columns]
    for j, column in enumerate(columns):
        sheet.write_string(0, j, column, bold)
    for i, record in enumerate(records, 1):
        for j, value in enumerate(map(record.get, columns)):
            if isinstance(value, str):
                # Not `write`, which would take =1+1 for a formula.
                sheet.write_string(i, j, live_calculation.as_text(value))
                widths[j] = max(widths[j], len(value))
            elif value is not None:
                sheet.write(i, j, value)
    for j, width in enumerate(widths):
        sheet.set_column(j, j, min(width, 80) + 2)
