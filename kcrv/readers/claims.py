"""A table of CMC claims. Its headers are few and fixed, and anything else in it is refused."""

import re
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.limits import Limits
from kcrv.model.options import Claim, parse_options
from kcrv.readers import load
from kcrv.readers.advice import Advice
from kcrv.readers.formats import grids_of
from kcrv.readers.formats.objects import object_grid
from kcrv.readers.grid import Grid, at, shown
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from kcrv.readers.values.numbers import CellError, ColumnCells, Numbers, marks_in

_HEADER = re.compile(r"(.*?)(?:\s*\(k\s*=\s*([0-9.]+)\))?(?:\s*/\s*(.+)|\s*[(\[](.+)[)\]])?")
_NAMES = {
    "lab": "lab|laboratory|institute|nmi",
    "U": "(?-i:U)|expanded uncertainty",
    "U_rel": "(?-i:U)[_ ]?rel|relative expanded uncertainty",
    "k": "k|coverage factor",
    "measurand": "measurand|wavelength|frequency",
    "unit": "unit",
    "cmc_id": "cmc[_ ]?id",
}
#: A column's field, and the coverage factor and the unit that its header gives.
Column = tuple[str, str, str]


def read_claims(source: Any, lab: str | None = None) -> list[dict[str, Any]]:
    """From a path, a file's content, a frame or records. `lab` stands in for a missing column.

    >>> read_claims(b"lab;U_rel / %;k\\nPTB;0,25;2")
    [{'lab': 'PTB', 'U_rel': 0.25, 'unit': '%'}]
    """
    if isinstance(source, list | tuple) and not source:
        return []
    reading = Reading(ReadOptions(), Limits(), Advice())
    name = Path(source).name if isinstance(source, str | PathLike) else None
    try:
        content = load(Path(source), reading.limits) if name else source
        if isinstance(content, bytes):
            grids = grids_of(content, name or "", reading)
        else:
            grids = [object_grid(content, reading)]
        if len(grids := [each for each in grids if each.rows]) != 1:
            raise InputError("the claims must be one table, on one sheet")
        return _claims_in(grids[0], lab)
    except InputError as error:
        faults = (Fault(f.message, f.row, f.column, "cmc", file=name) for f in error.faults)
        raise type(error)(faults) from None


def _columns(headers: list[str]) -> Iterator[Column]:
    for header in headers:
        found = _HEADER.fullmatch(header[:200].strip())
        names = (n for n, words in _NAMES.items() if found and re.fullmatch(words, found[1], re.I))
        if found and (field := next(names, "" if not header.strip() else None)) is not None:
            unit = found[3] or found[4] or ""
            yield field, found[2] or "", unit[1:-1] if re.fullmatch(r"\([^()]*\)", unit) else unit
        else:
            cause = f"claims have no such column; they have {', '.join(_NAMES)}"
            raise InputError(Fault(cause, column=header[:60]))


def _claims_in(grid: Grid, lab: str | None) -> list[dict[str, Any]]:
    (_, headers), *rows = grid.rows
    if len(headers) == 1 and grid.separator == ",":  # with one column, a comma separates nothing
        rows = [(number, [",".join(cells)]) for number, cells in rows]
        grid = replace(grid, separator=";")
    columns = list(_columns(headers))
    if len(named := [field for field, _, _ in columns if field]) > len(set(named)):
        raise InputError("the claims have a column twice")
    sizes = [n for n, (field, _, _) in enumerate(columns) if field in ("U", "U_rel", "k")]
    marks = marks_in(ColumnCells(at(cells, n) for _, cells in rows for n in sizes))
    numbers, claims, faults = Numbers(None, marks, grid.separator, Advice()), [], []
    for number, cells in rows:
        try:
            given = ({"lab": lab} if lab else {}) | _fields(columns, cells, numbers)
            claims.append(parse_options(Claim, "a claim", given).model_dump(exclude_defaults=True))
        except CellError as error:
            faults.append(Fault(str(error), number))
        except InputError as error:
            faults += (Fault(each.message, number, each.option) for each in error.faults)
    refuse(faults)
    return claims


def _fields(columns: list[Column], cells: list[str], numbers: Numbers) -> dict[str, Any]:
    found: dict[str, Any] = {}

    def state(field: str, value: Any) -> None:
        if value != "" and found.setdefault(field, value) != value:
            raise CellError(f"{field} is given both as {found[field]} and as {value}")

    for n, cell in enumerate(cells):
        field, k, unit = columns[n] if n < len(columns) else ("", "", "")
        if not (text := cell.strip()):
            continue
        if not field:
            raise CellError(f"{shown(text)} stands under no header")
        if field in ("U", "U_rel", "k"):
            figure = numbers.read(cell)
            if figure.concise or figure.spread:
                raise CellError(f"{shown(text)} is not a single number")
            state(field, float(figure.number))
            state("unit", figure.unit)
            state("unit", unit * (field != "k"))
            state("k", float(k) if re.fullmatch(r"\d+\.?\d*", k) else k)
        else:
            state(field, f"{text} {unit}".strip() if field == "measurand" else text)
    return found
