"""A table of CMC claims. Its headers are few and fixed, and anything else in it is refused."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

from kcrv.model.cmc import Cmc
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.options import parse_options
from kcrv.readers.advice import Advice
from kcrv.readers.grid import Grid, Unreadable, at, shown
from kcrv.readers.values.numbers import CellError, ColumnCells, Numbers, marks_in

_HEADER = re.compile(r"(.*?)(?:\s*\(k\s*=\s*([0-9.]+)\))?(?:\s*/\s*(.+)|\s*[(\[](.+)[)\]])?")
_NAMES = {
    "lab": "lab|laboratory|institute|nmi(?: ?code)?",
    "U": "(?-i:U)(?:[_ ]from)?|expanded uncertainty",
    "U_rel": "(?-i:U)[_ ]?rel|relative expanded uncertainty",
    "U_to": "(?-i:U)[_ ]to",
    "form": "form|(?:uncertainty ?)?equation",
    "mode": "(?:uncertainty ?)?mode",
    "k": "k|coverage ?factor",
    "measurand": "measurand|wavelength|frequency",
    "unit": "(?:uncertainty |U[_ ])?unit",
    "cmc_id": r"cmc[_ ]?(?:id|no\.?|number)|(?:kcdb ?|cmc )?code",
    "lower": "lower(?: limit)?|(?:range )?(?:from|min(?:imum)?)",
    "upper": "upper(?: limit)?|(?:range )?(?:to|max(?:imum)?)",
    "range_unit": "range[_ ]unit",
    "quantity": "quantity(?: ?value)?",
    "category": "(?:kcdb ?)?(?:service ?)?category",
    "area": "(?:metrology )?area",
    "subject": "subject|analyte|nuclide",
    "description": "description|instrument|method|parameters|comments?|remarks?",
}
#: The fields that hold a number, each with the field of its unit.
_UNITS = dict.fromkeys(("U", "U_rel", "U_to", "k"), "unit")
_UNITS |= dict.fromkeys(("lower", "upper"), "range_unit")
_ENDS = re.compile(r"(.+?) (?:to|[-–…]) (.+)")
#: What no mistyped number has, so that it may stand in the column of U.
_A_FORM = re.compile(r"Q ?[\[(]|[^eE]\+(?![-/])|√|sqrt|table|matrix", re.IGNORECASE)


class _Column(NamedTuple):
    field: str
    #: What its header gives.
    k: str = ""
    unit: str = ""


def _column(header: str) -> _Column | None:
    found = _HEADER.fullmatch(header[:200].strip())
    names = (n for n, words in _NAMES.items() if found and re.fullmatch(words, found[1], re.I))
    field = next(names, "" if not header.strip() else None)
    if not found or field is None:
        return None
    unit = found[3] or found[4] or ""
    is_bracketed = re.fullmatch(r"\([^()]*\)", unit)
    return _Column(field, found[2] or "", unit[1:-1] if is_bracketed else unit)


def _columns(headers: list[str]) -> list[_Column]:
    known = ", ".join(_NAMES).replace("cmc_id", "code")
    cause = f"claims have no such column; they have {known}"
    refuse(Fault(cause, column=each[:60]) for each in headers if _column(each) is None)
    return [column for column in map(_column, headers) if column is not None]


def cmcs_in(grid: Grid, lab: str | None) -> list[tuple[int, Cmc]]:
    (_, headers), *rows = grid.rows
    if len(headers) == 1 and grid.separator == ",":  # with one column, a comma separates nothing
        rows = [(number, [",".join(cells)]) for number, cells in rows]
        grid = replace(grid, separator=";")
    columns = _columns(headers)
    named = [each.field for each in columns if each.field not in ("", "description")]
    if len(named) > len(set(named)):
        raise InputError("the claims have a column twice")
    places = [n for n, each in enumerate(columns) if each.field in _UNITS]
    figures = (at(cells, n) for _, cells in rows for n in places)
    marks = marks_in(ColumnCells(cell for cell in figures if not _A_FORM.search(cell)))
    numbers, found, faults = Numbers(None, marks, grid.separator, Advice()), [], []
    for number, cells in rows:
        try:
            given = ({"lab": lab} if lab else {}) | _Row(numbers).fields(columns, cells)
            found.append((number, parse_options(Cmc, "a claim", given)))
        except CellError as error:
            faults.append(Fault(str(error), number))
        except InputError as error:
            faults += (Fault(each.message, number, each.option) for each in error.faults)
    refuse(faults)
    return found


class _Row:
    def __init__(self, numbers: Numbers) -> None:
        self._numbers, self._found = numbers, dict[str, Any]()

    def fields(self, columns: list[_Column], cells: list[str]) -> dict[str, Any]:
        descriptions = []
        for n, cell in enumerate(cells):
            column = columns[n] if n < len(columns) else _Column("")
            if not (text := " ".join(cell.split())):
                continue
            if isinstance(cell, Unreadable):
                raise CellError(text)
            if not column.field:
                raise CellError(f"{shown(text)} stands under no header")
            if column.field == "description":
                descriptions.append(text)
            elif column.field in (*_UNITS, "form"):
                self._size(column, cell, text)
            elif column.field == "measurand":
                self._state("measurand", f"{text} {column.unit}".strip())
            else:
                self._state(column.field, text.lower() if column.field == "mode" else text)
        return self._found | {"description": "; ".join(descriptions)}

    def _state(self, field: str, value: Any) -> None:
        if value != "" and self._found.setdefault(field, value) != value:
            raise CellError(f"{field} is given both as {self._found[field]} and as {value}")

    def _size(self, column: _Column, cell: str, text: str) -> None:
        field, is_claim = column.field, column.field in ("U", "U_rel")
        if field == "form" or (is_claim and _A_FORM.search(text)):
            self._state("form", text)
            self._state("mode", "relative" if field == "U_rel" else "")
        elif is_claim and (ends := _ENDS.fullmatch(text)):
            self._number(field, ends[1])
            self._number("U_to", ends[2])
        else:
            self._number(field, cell)
        if field != "k":
            self._state(_UNITS.get(field, "unit"), column.unit)
        self._state("k", float(column.k) if re.fullmatch(r"\d+\.?\d*", column.k) else column.k)

    def _number(self, field: str, cell: str) -> None:
        figure = self._numbers.read(cell)
        if figure.concise or figure.spread or figure.middle is not None:
            raise CellError(f"{shown(cell)} is not a single number")
        self._state(field, float(figure.number))
        self._state(_UNITS[field], figure.unit)
        self._state("k", "" if figure.k is None else float(figure.k))
