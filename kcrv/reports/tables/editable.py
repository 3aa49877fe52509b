"""Stored results as a table that a user can change and send again."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from kcrv.model.errors import InputError
from kcrv.model.measurement import (
    CORRECTED_CELL,
    MEASURAND_HEADER,
    RELATIVE_PARTS,
    SECOND,
    TAGS,
    Measurement,
)

Cells = list[list[str]]

_WORDS = ("measurand", "lab", "against", *TAGS, "distribution")
_HEADERS = {
    "lab": "Laboratory",
    "measured_by": "Measured by",
    "u": "Standard uncertainty",
    "U": "Expanded uncertainty",
    "u_rel": "Relative standard uncertainty",
    "U_rel": "Relative expanded uncertainty",
    "dof": "Degrees of freedom",
    "u_rel_repro": "Pilot's relative reproducibility",
    "value": "Value",
    "unit of value": "Unit",
}


def as_text(cells: Cells) -> str:
    out = io.StringIO()
    csv.writer(out, delimiter="\t", lineterminator="\n").writerows(cells)
    return out.getvalue()


def cells_of(
    rows: Sequence[Measurement],
    read: Callable[[bytes], Sequence[Measurement]],
    implied: Sequence[str] = (),
) -> Cells:
    """With the digits that were typed, if `read` makes the same results of them again.

    `implied` names the columns that `read` fills in by itself.
    """
    words = [n for n in _WORDS if n not in implied and any(getattr(row, n) for row in rows)]
    columns = {_HEADERS.get(n, n.capitalize()): [getattr(r, n) or "" for r in rows] for n in words}
    if "Measurand" in columns and _axis(rows) in ("Wavelength", "Frequency"):
        columns = {_axis(rows) if k == "Measurand" else k: v for k, v in columns.items()}
    flags = {"Include": ["yes" if row.include else "no" for row in rows]}
    flags = {} if all(row.include for row in rows) else flags
    if any(row.reason for row in rows):
        flags["Reason"] = [row.reason for row in rows]
    if any(row.expired for row in rows):
        flags["Expired"] = ["yes" if row.expired else "no" for row in rows]
    typed = _joined(columns | _as_typed(rows) | flags)
    try:
        if list(read(as_text(typed).encode())) == list(rows):
            return typed
    except InputError:
        pass
    return _joined(columns | _as_read(rows) | flags)


def _axis(rows: Sequence[Measurement]) -> str:
    header = (rows[0].typed or {}).get(MEASURAND_HEADER, "")
    return re.split(r"\W", header)[0].capitalize()


def _joined(columns: dict[str, list[str]]) -> Cells:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _as_typed(rows: Sequence[Measurement]) -> dict[str, list[str]]:
    keys = dict.fromkeys(key for row in rows for key, text in (row.typed or {}).items() if text)
    for note in (MEASURAND_HEADER, CORRECTED_CELL):
        keys.pop(note, None)
    return {_header(key): [(row.typed or {}).get(key, "") for row in rows] for key in keys}


def _header(key: str) -> str:
    if key in _HEADERS:
        return _HEADERS[key]
    quantity, _, unit = key.partition(" in ")
    name, _, k = quantity.partition(" ")
    unit = f"({unit})" if {"/", " "} & set(unit) else unit
    return " ".join(filter(None, (_HEADERS.get(name, name), k, unit and f"/ {unit}")))


def _as_read(rows: Sequence[Measurement]) -> dict[str, list[str]]:
    columns = {
        "Value": [row.value_digits or repr(row.value) for row in rows],
        "Unit": [row.unit for row in rows],
    }
    for name in ("u", "dof", "u_transfer", "u_shared", "u_b", *RELATIVE_PARTS, *SECOND):
        sizes = [getattr(row, name) for row in rows]
        is_empty = (None, 0) if name in ("u_transfer", "r") else (None,)
        columns[_HEADERS.get(name, name)] = ["" if s in is_empty else repr(s) for s in sizes]
    return {header: cells for header, cells in columns.items() if any(cells)}
