"""Making a table fit a page's width, and lining up its decimal marks. Widths are in ems."""

import re

from kcrv.reports.structure import Table

PAGE_POINTS = 476
# Less a caption and the headers.
_PAGE_HEIGHT_POINTS = 610
PADDING = 0.5
LARGEST_POINTS, _SMALL_POINTS = 9.5, 8.0
_LONGEST_WORD, _LONGEST_CELL = 24, 18.0
_WHOLE = re.compile(r"[^\d\[]{0,3}\d+(?:[ \u00a0\u202f]\d{3})*")
# Those of Times, near enough. Other characters are taken as a digit is.
_WIDTHS = dict.fromkeys(" \u00a0.,ijlt/()[]", 0.27) | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", 0.33) | {"_": 0}


def breakable(text: str, longest: int = _LONGEST_WORD) -> str:
    """Lets a very long word wrap."""
    return re.sub(rf"(\S{{{longest}}})(?=\S)", "\\1\u200b", text)


def width(text: str) -> float:
    return sum(
        _WIDTHS.get(c, 1.0 if c > "\u2e80" or c in "MWm%" else 0.72 if c.isupper() else 0.5)
        for c in text
    )


def tail(cell: str) -> str:
    """What follows a figure's whole part.

    >>> tail("−12.50†"), tail("7060"), tail("< 0.0001"), tail("∞")
    ('.50†', '', '.0001', '')
    """
    found = _WHOLE.match(cell)
    return cell[found.end() :] if found else ""


def tails(table: Table) -> list[str]:
    """The widest of each column."""
    return [
        "" if j in table.text_columns else max(dict.fromkeys(map(tail, column)), key=width)
        for j, column in enumerate(zip(*table.rows, strict=True))
    ] or [""] * len(table.headers)


def widths(table: Table, wrapped: bool = True) -> list[float]:
    """With the padding. Words may wrap, and figures may not."""
    found = []
    for j, (header, widest) in enumerate(zip(table.headers, tails(table), strict=True)):
        cells = {row[j] for row in table.rows}
        if j in table.text_columns:
            own = min(_LONGEST_CELL if wrapped else 99, max(map(width, cells), default=0))
            own += PADDING * bool(j)  # which sets it off from the figures before it
        else:
            own = width(widest) + max((width(c) - width(tail(c)) for c in cells), default=0)
        words = str(header).split(" ") if wrapped else [str(header)]
        found.append(1.05 * max(own, min(12.0, max(map(width, words)))) + 2 * PADDING)
    if table.paired and not wrapped:
        found[1:] = [max(found[1:])] * len(found[1:])
    return found


def font_size(table: Table) -> float:
    """In points, and in Word's steps of a half."""
    largest = _SMALL_POINTS if table.is_panel else LARGEST_POINTS
    return max(3.0, min(largest, int(2 * PAGE_POINTS / sum(widths(table))) / 2))


def is_dense(table: Table) -> bool:
    """In small type, its lines stand closer too."""
    return font_size(table) <= _SMALL_POINTS


def is_short(table: Table) -> bool:
    """Whether it can stay on one page, even if every long cell wraps."""
    words = [[row[j] for j in table.text_columns if j < len(row)] for row in table.rows[:200]]
    lines = sum(1 + int(max(map(width, row), default=0) / _LONGEST_CELL) for row in words)
    leading = 1.2 if table.paired or is_dense(table) else 1.4
    return lines * font_size(table) * leading <= _PAGE_HEIGHT_POINTS


def fitted_widths(table: Table) -> list[float]:
    """Headers wrap only as far as the page needs."""
    least, most = widths(table), widths(table, wrapped=False)
    room = PAGE_POINTS / font_size(table) - sum(least)
    share = min(1.0, room / (sum(most) - sum(least) or 1))
    found = [a + share * (b - a) for a, b in zip(least, most, strict=True)]
    spare = min(1.0, (PAGE_POINTS / font_size(table) - sum(found)) / len(found))
    return [each + spare for each in found]
