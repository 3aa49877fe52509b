"""Tables that are in Python already: data frames, mappings of columns, and lists of rows."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from kcrv.model.errors import Fault, InputError
from kcrv.readers.grid import MOST_COLUMNS, Grid, Stored, Unreadable, with_all_digits
from kcrv.readers.reading import Reading

Columns = list[tuple[object, Sequence[object]]]

_KINDS = (
    "a path, an open file, a data frame, a mapping of columns such as"
    ' {"lab": [...], "value": [...], "u": [...]}, or a list of Measurements'
)


def object_grid(source: object, reading: Reading) -> Grid:
    """Rows count from 1, whatever a frame's index is."""
    columns = _columns(source)
    if not columns or len(columns) > MOST_COLUMNS:
        raise InputError(f"the table has {len(columns)} columns")
    longest, count = max(((name, len(own)) for name, own in columns), key=lambda each: each[1])
    reading.check_rows(count)
    for name, own in columns:
        if len(own) != count:
            message = f"it has {len(own)} entries, and {longest!r} has {count}"
            raise InputError(Fault(message, column=_cell(name)))
    rows = enumerate(zip(*(map(_cell, own) for _, own in columns), strict=True), 1)
    reading.steps.append(f"Format: a {type(source).__name__} in Python.")
    headers = [str(_cell(name)) for name, _ in columns]
    filled = ((n, list(row)) for n, row in rows if any(row))
    return Grid(with_all_digits([(0, headers), *filled]), keyed=True, has_doubles=True)


def _columns(source: Any) -> Columns:
    if isinstance(source, Mapping):
        return _of_mapping(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(name, list(source[name])) for name in source.dtype.names]
    if isinstance(source, list | tuple | np.ndarray):
        return _of_rows(list(source))
    import narwhals as nw  # slow to import

    if nw.dependencies.is_pandas_dataframe(source):
        return _of_pandas(source)
    frame = nw.from_native(source, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        raise InputError(f"a comparison cannot be read from {type(source).__name__}; give {_KINDS}")
    # NumPy's own scalars print a float32 with the digits that it was given.
    return [
        (each.name, list(each.to_numpy()) if each.dtype == nw.Float32 else each.to_list())
        for each in frame.iter_columns()
    ]


def _of_pandas(frame: Any) -> Columns:
    """Its index may hold the laboratories, and its headers may repeat or have several lines."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [name or ("lab" if frame.index.nlevels == 1 else "") for name in frame.index.names]
        levels = [(n, list(frame.index.get_level_values(i))) for i, n in enumerate(names)]
        index = [(name, own) for name, own in levels if name not in frame.columns]
    else:
        index = []
    return index + [
        (" ".join(map(str, name)).strip() if isinstance(name, tuple) else name, list(own.array))
        for name, own in frame.items()
    ]


def _of_mapping(columns: Mapping[Any, Any]) -> Columns:
    """One text or number holds for every row."""
    if any(isinstance(each, Mapping) for each in columns.values()):
        if all(isinstance(each, Mapping) for each in columns.values()):
            return _of_rows([{"lab": lab, **row} for lab, row in columns.items()])
        raise InputError(f"some columns are mappings, and others are not; give {_KINDS}")
    for name, each in columns.items():
        if isinstance(each, set | frozenset):
            raise InputError(Fault("a set has no order; give a list", column=_cell(name)))
    listed = {name: list(each) for name, each in columns.items() if _is_column(each)}
    count = max(map(len, listed.values()), default=1)
    return [(name, listed.get(name, [each] * count)) for name, each in columns.items()]


def _is_column(entries: object) -> bool:
    is_one = isinstance(entries, str | bytes) or getattr(entries, "ndim", 1) == 0
    return isinstance(entries, Iterable) and not is_one


def _of_rows(rows: list[Any]) -> Columns:
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    if not rows:
        raise InputError("the table has no results")
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(name for row in rows for name in row)
        return [(name, [row.get(name) for row in rows]) for name in names]
    are_rows = all(isinstance(row, list | tuple | np.ndarray) for row in rows)
    if not (are_rows and all(isinstance(name, str) for name in rows[0])):
        raise InputError(f"nothing says what the entries of this list or array are; give {_KINDS}")
    if any(len(row) != len(rows[0]) for row in rows):
        raise InputError("each row needs as many entries as the first has names of columns")
    return [(name, own) for name, *own in zip(*rows, strict=True)]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return str(value).strip()
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real | Decimal):
        text = str(value) if isinstance(value, np.number | int | Decimal) else repr(float(value))
        return (
            ""
            if math.isnan(value)
            else Stored(text.removesuffix(".0"))
            if math.isfinite(value)
            else text
        )
    if value is None or value is np.ma.masked or str(value) in ("<NA>", "NaT"):
        return ""
    if isinstance(value, datetime.date | np.datetime64):
        return re.sub(r"[ T]00:00:00(\.0*)?$", "", str(value))
    return Unreadable(f"a {type(value).__name__} cannot stand here")
