"""All tables in one CSV file, unrounded: the first column says which table a row belongs to."""

import csv
import io

from kcrv.reports.content.flat_tables import headers_of, record_tables
from kcrv.reports.structure import Subject


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; the apostrophe keeps it text."""
    if isinstance(value, bool):
        return str(value).lower()
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        else value
    )


def render(subject: Subject) -> bytes:
    records = [
        {"table": name, **row} for name, rows in record_tables(subject).items() for row in rows
    ]
    out = io.StringIO()
    # All text is quoted, so that a spreadsheet which splits at semicolons leaves a label whole.
    writer = csv.DictWriter(out, headers_of(records), quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in record.items()} for record in records)
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents
