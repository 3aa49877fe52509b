"""A result as flat, unrounded records, for the workbook and the CSV file."""

import json
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from kcrv.model.details import ReferenceFunction
from kcrv.model.result import Bilateral, MeasurandResult, adapter, without_pairs
from kcrv.reports.kinds import View
from kcrv.reports.structure import Subject

Record = dict[str, Any]


_AT_ONCE = 2000
_IN_MEMORY_BYTES = 1_000_000


class FlatTable:
    """Its records wait in a temporary file, since a million of them would fill the memory."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.headers: dict[str, None] = {}
        #: The headers of the columns that are not empty.
        self.filled: set[str] = set()
        self.extend(records)

    def extend(self, records: Iterable[Record]) -> None:
        source = iter(records)
        while some := list(islice(source, _AT_ONCE)):
            self.headers |= dict.fromkeys(name for record in some for name in record)
            for name in self.headers.keys() - self.filled:
                if any(record.get(name) not in (None, "") for record in some):
                    self.filled.add(name)
            self._file.write(json.dumps(some).encode() + b"\n")

    def __iter__(self) -> Iterator[Record]:
        self._file.seek(0)
        for line in self._file:
            yield from json.loads(line)


def record_tables(subject: Subject) -> dict[str, FlatTable]:
    """Each list in the document is a table; the rest of `details` is the table `details`."""
    tables = defaultdict[str, FlatTable](FlatTable)
    for measurand in subject.result.measurands:
        own = {"measurand": measurand.name}
        for name, rows in _lists(measurand).items():
            tables[name].extend(own | flat for row in rows for flat in _flat(row))
    if pooled := subject.result.pooled:
        tables["pooled"] = FlatTable([asdict(pooled)])
    tables["cmc"] = FlatTable(map(asdict, subject.result.cmc))
    return {name: table for name, table in tables.items() if table.headers}


def records_in(measurand: MeasurandResult, table: str) -> Iterator[Record]:
    own = {"measurand": measurand.name}
    return (own | flat for row in _lists(measurand)[table] for flat in _flat(row))


def _lists(result: MeasurandResult) -> dict[str, Iterable[Record]]:
    measurand = json.loads(adapter(MeasurandResult).dump_json(without_pairs(result)))
    link = {name: each for name, each in (measurand["link"] or {}).items() if name != "bilateral"}
    about = {key: measurand[key] for key in ("unit", "method", "tau")}
    check = measurand["consistency"] or {}
    # Beside a method's name, `consistent` would pass for that method's own verdict.
    what = View(result, {}).scope().in_workbook
    if check and what:
        check["check_of"] = what
    details: list[Record] = []
    lists: dict[str, Iterable[Record]] = {
        "reference": [about | (measurand["reference"] or {}) | check],
        "unilateral": measurand["unilateral"],
        "bilateral": _pairs(result.bilateral),
        "link": _pairs(result.link.bilateral if result.link else []),
        "details": details,
    }
    more = {k: v for k, v in (("link", link), ("coverage", measurand["coverage"])) if v}
    measurand["details"].pop("reason_code", None)  # as with warnings, the sentence is shown
    for name, found in _leaves(measurand["details"] | more):
        if isinstance(found, list) and found and isinstance(found[0], dict):
            lists[name] = found
        else:
            each = found if isinstance(found, list) else [found]
            details += [{"name": name, "value": value} for value in each]
    return lists | {"warnings": [{"warning": text} for text in measurand["warnings"]]}


def _pairs(rows: list[Bilateral]) -> Iterator[Record]:
    for start in range(0, len(rows), _AT_ONCE):
        yield from json.loads(adapter(list[Bilateral]).dump_json(rows[start : start + _AT_ONCE]))


def _leaves(details: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in details.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        elif name in ReferenceFunction.__struct_fields__ and isinstance(value, list):
            # By the coefficients' numbers.
            for index, each in np.ndenumerate(value):
                yield ".".join((prefix + name, *(f"b{j}" for j in index))), float(each)
        else:
            yield prefix + name, value


def _flat(row: Record) -> list[Record]:
    """A row with a list of rows inside becomes one for each of those."""
    flat: Record = {}
    inner: list[Record] = [{}]
    for name, value in row.items():
        if name == "interval":
            flat["low"], flat["high"] = value
        elif name == "covariance":
            (flat["variance_real"], flat["covariance"]), (_, flat["variance_imag"]) = value
        elif name in ("cmc", "transfer", "ellipse") and isinstance(value, dict):
            flat |= dict(_leaves(value, f"{name}."))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            inner = value
        else:
            flat[name] = ", ".join(map(str, value)) if isinstance(value, list) else value
    return [flat | each for each in inner]
