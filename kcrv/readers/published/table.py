"""The published table: a row for each degree of equivalence, under exact headers."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from kcrv.model.errors import LISTED_FAULTS, Fault, InputError, nearest, refuse
from kcrv.model.messages import say
from kcrv.model.published import NO_UNIT, Degree, Edition, Measurand, Publication, key_of
from kcrv.readers.grid import Grid, with_all_digits
from kcrv.readers.published import cells
from kcrv.readers.published.doubts import doubts

_FIGURES: dict[str, Callable[[str], Any]] = {
    "D": cells.number,
    "reference": cells.number,
    "k": cells.factor,
    **dict.fromkeys(("U", "U_neg", "U_pos", "u", "u_reference"), cells.size),
}
_LINES = ("designation", "edition", "measurand", "lab", "institute", "unit", "d_unit", "via")
COLUMNS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys((*_LINES, "pilot"), cells.line),
    **_FIGURES,
    **dict.fromkeys(("published", "year"), cells.day_or_year),
    **dict.fromkeys(("title", "reason"), cells.paragraph),
    **dict.fromkeys(("in_kcrv", "has_verdict"), cells.flag),
    "doi": cells.doi,
    "caveats": cells.sentences,
}
_REQUIRED = ("designation", "lab", "D")
_OF_THE_EDITION = ("published", "doi", "title", "pilot", "reason")

Rows = Iterable[tuple[int, Sequence[str]]]


def from_text(text: str) -> Publication:
    """Where semicolons part the cells, as in a continental spreadsheet, a comma is the point."""
    text = re.sub(r"\Asep=.(?=[\r\n])", "", text)  # a hint for Excel
    header = next(filter(str.strip, _lines(text)), "")
    separator = max(",;\t", key=header.count)
    rows = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    table = _Table(takes_commas=separator == ";")
    try:
        table.read(enumerate(rows, 1))
    except csv.Error as error:
        raise InputError(Fault(say("published-not-csv", cause=str(error)), rows.line_num)) from None
    return table.finished()


def _lines(text: str) -> Iterator[str]:
    """One at a time, since a whole record's export has half a million."""
    return (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text))


def from_sheets(sheets: Sequence[Grid]) -> Publication:
    table = _Table(takes_commas=False)
    for sheet in sheets:
        if sheet.rows and "designation" not in sheet.rows[0][1] and len(sheets) > 1:
            table.found.notes.append(say("published-other-sheet", sheet=sheet.sheet))
        else:
            table.read(with_all_digits(sheet.rows), sheet.sheet)
    return table.finished()


class _Table:
    def __init__(self, takes_commas: bool) -> None:
        self.found, self._faults = Publication(), list[Fault]()
        self._editions: dict[tuple[str, str], Edition] = {}
        self._takes_commas, self._marks = takes_commas, set[str]()
        # Most cells repeat, and so can share their memory.
        self._cell = lru_cache(maxsize=100_000)(self._read_cell)

    def _read_cell(self, column: str, text: str) -> Any:
        if self._takes_commas and column in _FIGURES:
            self._marks |= {",", "."} & set(text)
            if len(self._marks) > 1:
                raise cells.CellError(say("published-two-marks"))
            text = text.replace(",", ".")
        return COLUMNS[column](text)

    def read(self, rows: Rows, sheet: str | None = None) -> None:
        headers: list[str] = []
        for number, row in rows:
            texts = [str(cell).strip() for cell in row]
            if not any(texts):
                continue
            if headers:
                faults = list(self._add(headers, texts))
            else:
                headers, faults = texts, list(_header_faults(texts))
            self._faults += (Fault(cause, number, column, sheet=sheet) for column, cause in faults)
            if (faults and headers is texts) or len(self._faults) > LISTED_FAULTS:
                refuse(self._faults)

    def _add(self, headers: list[str], texts: list[str]) -> Iterator[tuple[str | None, str]]:
        """Gives the column and the cause of each fault."""
        given: dict[str, Any] = {}
        if any(texts[len(headers) :]):
            yield None, say("published-extra-cells")
            return
        for column, text in zip(headers, texts, strict=False):
            try:
                if text and not column:
                    raise cells.CellError(say("published-extra-cells"))
                if text:
                    given[column] = self._cell(column, text)
            except cells.CellError as error:
                yield column or None, error.args[0]
                return
        if missing := _missing(given):
            yield missing, say("published-empty-cell")
        else:
            yield from self._add_to_its_edition(given)

    def _add_to_its_edition(self, given: dict[str, Any]) -> Iterator[tuple[str, str]]:
        label = given.get("edition") or given.get("published", "")[:4]
        key = key_of(given["designation"]), label
        if key not in self._editions:
            self._editions[key] = Edition(given["designation"], label, "")
        edition, row = self._editions[key], _degree(given)
        for name in _OF_THE_EDITION:
            earlier = getattr(edition, name)
            if earlier and given.get(name, earlier) != earlier:
                yield name, say("published-two-facts", label=label, earlier=earlier)
            setattr(edition, name, earlier or given.get(name, ""))
        edition.degrees.append(row)

    def finished(self) -> Publication:
        refuse(self._faults)
        if not self._editions:
            raise InputError(say("published-no-rows"))
        for edition in self._editions.values():
            edition.measurands = _measurands(edition.degrees)
            edition.notes += doubts(edition)
        self.found.editions = list(self._editions.values())
        return self.found


def _header_faults(headers: list[str]) -> Iterator[tuple[str | None, str]]:
    if not {"designation", "D"} & set(headers):
        yield None, say("published-other-table", required=[*_REQUIRED, "U", "published"])
        return
    for place, header in enumerate(headers):
        if header and header not in COLUMNS:
            near = nearest(header, COLUMNS)
            yield header[:60], say("published-unknown-column", near=near, known=list(COLUMNS))
        elif header and header in headers[:place]:
            yield header, say("published-column-twice")
    if missing := _missing(dict.fromkeys(headers)):
        yield missing, say("published-missing-column")


def _missing(given: dict[str, Any]) -> str | None:
    has_a_side = "U_neg" in given or "U_pos" in given
    needed = [*_REQUIRED, *(("U_neg", "U_pos") if has_a_side else ("U",))]
    return next((column for column in needed if column not in given), None)


def _degree(given: dict[str, Any]) -> Degree:
    below, above = given.get("U_neg", ""), given.get("U_pos", "")
    expanded = given.get("U") or str((Decimal(below) + Decimal(above)) / 2)
    if below and float(below) == float(above) == float(expanded):
        below = above = ""
    institute, unit = given.get("institute", ""), given.get("d_unit") or given.get("unit", "")
    return Degree(
        measurand=given.get("measurand", ""),
        lab=given["lab"],
        d=given["D"],
        expanded=expanded,
        below=below,
        above=above,
        k=given.get("k", "2"),
        unit="" if unit == NO_UNIT else unit,
        reference=given.get("reference", ""),
        u_reference=given.get("u_reference", ""),
        reference_unit=given.get("unit", ""),
        u=given.get("u", ""),
        in_kcrv=given.get("in_kcrv"),
        year=given.get("year", ""),
        via=given.get("via", ""),
        institute="" if institute == given["lab"] else institute,
        caveats=given.get("caveats", ()),
        has_verdict=given.get("has_verdict", True),
    )


def _measurands(rows: list[Degree]) -> dict[str, Measurand]:
    stated: dict[str, set[Measurand]] = {}
    for row in rows:
        own = Measurand(row.reference, row.u_reference, row.reference_unit)
        stated.setdefault(row.measurand, set()).add(own)
    return {name: own.pop() if len(own) == 1 else Measurand() for name, own in stated.items()}
