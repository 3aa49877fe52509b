"""A workbook of inputs, intermediate results and results (CCPR guidelines, 5.1 and 5.4)."""

import io
import json
from typing import Any

import xlsxwriter

from kcrv.reports.content.flat_tables import Record, headers_of, record_tables
from kcrv.reports.renderers import live_calculation
from kcrv.reports.structure import Subject

_ROWS_A_SHEET = 1_000_000


def render(subject: Subject) -> bytes:
    out, result = io.BytesIO(), subject.result
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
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
            *result.to_dict()["provenance"].items(),
            *(("appendix", text) for text in subject.cover.appendix),
        ]
        _sheet(book, "About", [{"item": name, "content": value} for name, value in about], bold)
        rows = subject.comparison.records()
        with_flags = [row | {"include": row.get("include", True)} for row in rows]
        _sheet(book, "Input", with_flags, bold)
        live_calculation.add_sheet(book, subject, bold)
        for name, records in record_tables(subject).items():
            for part, start in enumerate(range(0, len(records), _ROWS_A_SHEET)):
                title = name.replace("_", " ").replace(".", " ").capitalize()[:28]
                _sheet(
                    book,
                    f"{title} {part + 1}" if part else title,
                    records[start : start + _ROWS_A_SHEET],
                    bold,
                )
    return out.getvalue()


def _sheet(book: Any, name: str, records: list[Record], bold: Any) -> None:
    sheet, columns = book.add_worksheet(name), headers_of(records)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    for j, column in enumerate(columns):
        sheet.write_string(0, j, column, bold)
        width = max(len(column), 12)
        for i, record in enumerate(records, 1):
            value = record.get(column)
            if isinstance(value, str):
                # Not `write`, which would take =1+1 for a formula.
                sheet.write_string(i, j, live_calculation.as_text(value))
                width = max(width, len(value))
            elif value is not None:
                sheet.write(i, j, value)
        sheet.set_column(j, j, min(width, 80) + 2)
