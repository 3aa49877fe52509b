"""One table of unrounded records, as a CSV file or a workbook."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence

from kcrv.reports.renderers.csv import inert

#: Excel takes no longer text in a cell.
_LONGEST_CELL = 32_767


def _cells(records: Sequence[object], names: Sequence[str]) -> Iterator[list[object]]:
    for record in records:
        values = (getattr(record, name) for name in names)
        yield ["; ".join(each) if isinstance(each, list) else each for each in values]


def as_csv(records: Sequence[object], names: Sequence[str]) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(names)
    writer.writerows(map(inert, row) for row in _cells(records, names))
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def as_workbook(records: Sequence[object], headers: Mapping[str, str], title: str) -> bytes:
    """`headers` has the words for each field."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet(title)
        sheet.write_row(0, 0, headers.values(), book.add_format({"bold": True, "text_wrap": True}))
        sheet.set_column(0, len(headers) - 1, 18)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(records), len(headers) - 1)
        for i, row in enumerate(_cells(records, list(headers)), 1):
            for j, value in enumerate(row):
                if isinstance(value, str) and value:
                    # Not `write`, which would take =1+1 for a formula.
                    sheet.write_string(i, j, value[:_LONGEST_CELL])
                elif value not in (None, ""):
                    sheet.write(i, j, value)
    return out.getvalue()
