"""Making a table fit a page's width, for the formats that have pages."""

import re

from kcrv.reports.structure import Table

_PAGE_POINTS = 482
_PADDING_POINTS = 8
_EMS_A_CHARACTER = 0.62
_LONGEST_WORD = 24


def breakable(text: str, longest: int = _LONGEST_WORD) -> str:
    """Lets a very long word wrap."""
    return re.sub(rf"(\S{{{longest}}})(?=\S)", "\\1\u200b", text)


def widths(table: Table) -> list[int]:
    """In characters. Words may wrap, and figures may not."""
    found = []
    for j, header in enumerate(table.headers):
        longest = max((len(row[j]) for row in table.rows), default=0)
        word = min(14, max(map(len, header.split()), default=0))
        found.append(
            max(1, word, min(longest, _LONGEST_WORD) if j in table.text_columns else longest)
        )
    return found


def font_size(table: Table) -> float:
    room = _PAGE_POINTS - _PADDING_POINTS * len(table.headers)
    return round(max(3.0, min(8.0, room / (_EMS_A_CHARACTER * sum(widths(table))))), 1)
