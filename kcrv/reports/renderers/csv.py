"""All tables in one CSV file, unrounded: the first column says which table a row belongs to."""

import csv
import io

from kcrv.reports.structure import Subject
from kcrv.reports.tables.flat import record_tables


def inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; the apostrophe keeps it text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def render(subject: Subject) -> bytes:
    tables, out = record_tables(subject), io.BytesIO()
    headers = dict.fromkeys(["table", *(name for each in tables.values() for name in each.headers)])
    text = io.TextIOWrapper(out, "utf-8-sig", newline="")  # without the mark, Excel garbles accents
    # All text is quoted, so that a spreadsheet which splits at semicolons leaves a label whole.
    writer = csv.DictWriter(text, list(headers), quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    for name, table in tables.items():
        writer.writerows({"table": name} | {k: inert(v) for k, v in row.items()} for row in table)
    text.flush()
    return out.getvalue()
