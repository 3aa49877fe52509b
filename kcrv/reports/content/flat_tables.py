"""A result as flat, unrounded records, for the workbook and the CSV file."""

from collections.abc import Iterator
from typing import Any

from kcrv.reports.structure import Subject

Record = dict[str, Any]


def record_tables(subject: Subject) -> dict[str, list[Record]]:
    """Each list in the document is a table; the rest of `details` is the table `details`."""
    document = subject.result.to_dict()
    tables: dict[str, list[Record]] = {"reference": [], "unilateral": [], "bilateral": []}
    for measurand in document["measurands"]:
        link = dict(measurand["link"] or {})
        lists = {
            "unilateral": measurand["unilateral"],
            "bilateral": measurand["bilateral"],
            "link": link.pop("bilateral", []),
        }
        about = {key: measurand[key] for key in ("unit", "method", "tau")}
        lists["reference"] = [
            about | (measurand["reference"] or {}) | (measurand["consistency"] or {})
        ]
        lists["details"] = []
        more = {k: v for k, v in (("link", link), ("coverage", measurand["coverage"])) if v}
        for name, found in _leaves(measurand["details"] | more):
            if isinstance(found, list) and found and isinstance(found[0], dict):
                lists[name] = found
            else:
                each = found if isinstance(found, list) else [found]
                lists["details"] += [{"name": name, "value": value} for value in each]
        lists["warnings"] = [{"warning": text} for text in measurand["warnings"]]
        for name, rows in lists.items():
            own = tables.setdefault(name, [])
            own += [{"measurand": measurand["name"], **flat} for row in rows for flat in _flat(row)]
    tables["pooled"] = [document["pooled"]] if document["pooled"] else []
    return {name: rows for name, rows in tables.items() if rows}


def _leaves(details: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in details.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _flat(row: Record) -> list[Record]:
    """A row with a list of rows inside becomes one for each of those."""
    flat: Record = {}
    inner: list[Record] = [{}]
    for name, value in row.items():
        if name == "interval":
            flat["low"], flat["high"] = value
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            inner = value
        else:
            flat[name] = ", ".join(map(str, value)) if isinstance(value, list) else value
    return [flat | each for each in inner]


def headers_of(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))
