"""The cells of a published table. Each function gives a cell's text as it is stored, or raises."""

import re
from contextlib import suppress
from datetime import date

from kcrv.model.messages import say

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][-+]?[0-9]{1,3})?")
_DOI = re.compile(r"10\.[0-9]{4,9}/[!-~]{1,200}")
_RESOLVER = re.compile(r"(?i)^(?:https?://(?:dx\.)?doi\.org/|doi:\s*)")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_LINE, _LONGEST_TEXT = 200, 100_000
# Beyond these, a figure could be neither compared nor drawn.
_SMALLEST, _LARGEST = 1e-75, 1e75
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0")


class CellError(ValueError):
    pass


def line(cell: str, longest: int = _LONGEST_LINE) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    if len(cell) > longest:
        raise CellError(say("text-too-long", longest_text=longest))
    if _CONTROL.search(cell):
        raise CellError(say("control-character", text=cell[:_LONGEST_LINE]))
    return re.sub(r"^'(?=\s*[=+@-])", "", cell)


def paragraph(cell: str) -> str:
    return line(" ".join(cell.split()), _LONGEST_TEXT)


def sentences(cell: str) -> tuple[str, ...]:
    """One on each line."""
    return tuple(paragraph(each) for each in cell.splitlines() if each.strip())


def number(cell: str) -> str:
    """
    >>> number("−0.50")
    '-0.50'
    """
    text = cell.replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise CellError(say("published-not-a-number", text=cell[:60]))
    if float(text) and not _SMALLEST <= abs(float(text)) <= _LARGEST:
        raise CellError(say("published-out-of-range", smallest=_SMALLEST, largest=_LARGEST))
    return text


def size(cell: str) -> str:
    """Zero is allowed: a laboratory whose result is the reference value has U = 0."""
    text = number(cell)
    if float(text) < 0:
        raise CellError(say("published-negative", text=text))
    return text


def factor(cell: str) -> str:
    if not float(size(cell)):
        raise CellError(say("published-zero-factor"))
    return size(cell)


def flag(cell: str) -> bool:
    if cell.lower() not in _YES + _NO:
        raise CellError(say("published-not-a-flag", text=cell[:60]))
    return cell.lower() in _YES


def day_or_year(cell: str) -> str:
    """
    >>> day_or_year("2003"), day_or_year("2003-05-31 00:00:00")
    ('2003', '2003-05-31')
    """
    found = re.fullmatch(
        r"((?:1[89]|2[01])[0-9]{2})(-[0-9]{2}-[0-9]{2})?(?:[ T]00:00:00|\.0)?", cell
    )
    if found:
        with suppress(ValueError):
            date.fromisoformat(found[1] + (found[2] or "-01-01"))
            return found[1] + (found[2] or "")
    raise CellError(say("published-not-a-date", text=cell[:60]))


def doi(cell: str) -> str:
    """
    >>> doi("https://doi.org/10.1088/0026-1394/40/1A/06012")
    '10.1088/0026-1394/40/1A/06012'
    """
    bare = _RESOLVER.sub("", cell)
    if not _DOI.fullmatch(bare):
        raise CellError(say("published-not-a-doi", text=cell[:_LONGEST_LINE]))
    return bare
