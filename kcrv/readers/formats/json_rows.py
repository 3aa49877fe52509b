"""JSON: by rows, by columns or by laboratories; by itself, or as {"results": that}."""

import json
import re
from typing import Any, TypeGuard

from kcrv.model.errors import Fault, InputError
from kcrv.readers.grid import Grid, Stored, Unreadable, shown, with_all_digits
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.reading import Reading
from kcrv.readers.roles import NUMERIC

_MOST_KEYS = 100
_SHAPE = (
    'JSON input is {"results": [{"lab": ..., "value": ..., "u": ...}, ...]}; with several'
    ' measurands, each result also has a "measurand"'
)


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*["}]|\[\s*[\[\]{"0-9])', text))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = Unreadable("the key is given twice") if key in found else value
    return found


def json_grid(text: str, reading: Reading) -> Grid:
    try:
        # Numbers stay text, so that they are read as exactly as a CSV file's.
        document = json.loads(
            text,
            parse_float=Stored,
            parse_int=Stored,
            parse_constant=str,
            object_pairs_hook=_object,
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is not valid JSON: {error}") from None
    about = dict(document) if isinstance(document, dict) else {"results": document}
    rows = [inner for row in _rows(about, reading) for inner in _unnested(row)]
    reading.check_rows(len(rows))
    rows = _with_exclusions(rows, about)
    rows = [_flat(row) if any(map(_has_numbers, row.values())) else row for row in rows]
    title = _cell(about.pop("name", None) or about.pop("title", None))
    shared = {key: about.pop(key) for key in list(about) if _is_shared(key, about[key])}
    headers = list(dict.fromkeys([*(key for row in rows for key in row), *shared]))
    if len(headers) > _MOST_KEYS:
        raise InputError(f"the rows have {len(headers)} different keys; {_SHAPE}")
    for key in about:
        reading.name("Keys not used: {}.", shown(key))
    reading.steps.append("Format: JSON.")
    cells = ([_cell(row.get(key, shared.get(key))) for key in headers] for row in rows)
    printable = [header.encode(errors="replace").decode() for header in headers]
    numbered = ((n, row) for n, row in enumerate(cells, 1) if any(row))
    return Grid(
        with_all_digits([(0, printable), *numbered]),
        title=title,
        notes=[(0, [key, text]) for key, text in about.items() if type(text) is str and text],
        keyed=True,
    )


def _is_shared(key: str, value: object) -> bool:
    """A unit, a measurand or a coverage factor may be given once for all rows."""
    meaning = meaning_of(key)
    is_one = not isinstance(value, list | dict)
    return is_one and (key == "measurand" or meaning.role == "unit" or (meaning.role == "k"))


def _has_numbers(keys: object) -> bool:
    return isinstance(keys, dict) and any(meaning_of(key).role in NUMERIC for key in keys)


def _is_by_name(inner: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(inner, dict) and bool(inner) and all(map(_has_numbers, inner.values()))


def _as_rows(key: str, inner: object, named: set[str]) -> object:
    """An object of results by name. `named` has the roles that stand beside it."""
    if not _is_by_name(inner):
        return inner
    role, unnamed = meaning_of(key).role, {"lab", "measurand"} - named
    if role != "lab" and not (role == "value" and len(unnamed) == 1):
        return inner
    name = "lab" if role == "lab" else unnamed.pop()
    return [_object([(name, label), *row.items()]) for label, row in inner.items()]


def _unnested(row: dict[str, Any]) -> list[dict[str, Any]]:
    """{"name": "Pb", "unit": "mg/kg", "results": [...]} holds for each of those results."""
    if any(isinstance(inner, dict) for inner in row.values()):
        roles = {meaning_of(key).role for key, inner in row.items() if isinstance(inner, str)}
        row = {key: _as_rows(key, inner, roles) for key, inner in row.items()}
    lists = [k for k, v in row.items() if isinstance(v, list) and v and all(map(_has_numbers, v))]
    if len(lists) != 1:
        return [row]
    (held,), shared = lists, dict(row)
    has_labs = any(meaning_of(key).role == "lab" for key in shared[held][0])
    named = "measurand" if has_labs else "lab"
    if "name" in shared and named not in shared:
        shared[named] = shared.pop("name")
    inner = _with_exclusions(shared.pop(held), shared)
    return [_object([*shared.items(), *each.items()]) for each in inner]


def _with_exclusions(rows: list[dict[str, Any]], about: dict[str, Any]) -> list[dict[str, Any]]:
    """A list such as "excluded": ["NPL"] beside the rows goes into each of them."""
    for key in [key for key in about if meaning_of(key).role == "exclude"]:
        if isinstance(about[key], list):
            labels = [
                next((_cell(v) for k, v in row.items() if meaning_of(k).role == "lab"), "")
                for row in rows
            ]
            out = set(map(_cell, about.pop(key)))
            for unknown in sorted(out.difference(labels))[:1]:
                raise InputError(f"{shown(key)} names {shown(unknown)}, which has no result")
            rows = [
                row | {"exclude": True} if label in out else {"exclude": False} | row
                for row, label in zip(rows, labels, strict=True)
            ]
    return rows


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """{"result": {"value": 1, "u": 2}} has a value and a u; {"Pb": {...}} has those of Pb."""
    pairs: list[tuple[str, Any]] = []
    for key, inner in row.items():
        prefix = "" if meaning_of(key).role == "value" else f"{key} "
        is_nested = _has_numbers(inner)
        pairs += (
            [(prefix + name, each) for name, each in inner.items()] if is_nested else [(key, inner)]
        )
    return _object(pairs)


def _rows(about: dict[str, Any], reading: Reading) -> list[dict[str, Any]]:
    """Takes the results out of the document, and leaves what is said about them."""
    holders = [key for key in ("results", "rows") if about.get(key)] or [
        key
        for key, value in about.items()
        if (isinstance(value, list) and value and isinstance(value[0], dict | list))
        or _has_numbers(value)
        or _is_by_name(value)
    ]
    is_flat = any(
        isinstance(value, list) and not isinstance(next(iter(value), None), dict | list)
        for key, value in about.items()
        if key in holders
    )
    if len(holders) > 1 and not {"results", "rows"} & {*holders}:
        holders = [key for key in holders if isinstance(about[key], list)] or holders
    if is_flat or len(holders) != 1:
        held = {key: about.pop(key) for key in list(about) if isinstance(about[key], list | dict)}
    else:
        held = about.pop(holders[0])
    if isinstance(held, list) and held and all(isinstance(row, list) for row in held):
        names, *held = (
            [about.pop("columns"), *held] if isinstance(about.get("columns"), list) else held
        )
        if any(len(row) != len(names) for row in held):
            raise InputError("each row needs as many entries as there are names of columns")
        return [dict(zip(map(_cell, names), row, strict=True)) for row in held]
    if isinstance(held, list) and all(isinstance(row, dict) for row in held):
        return _with_names(held, meaning_of(holders[0]).role)
    if _is_by_name(held):
        return [{"lab": lab} | row for lab, row in held.items()]
    if isinstance(held, dict) and _has_numbers(held):
        about |= {
            key: held.pop(key) for key in list(held) if not isinstance(held[key], list | dict)
        }
        return _by_columns(held, reading)
    raise InputError(_SHAPE)


def _with_names(rows: list[dict[str, Any]], role: str) -> list[dict[str, Any]]:
    """In a list called "measurands", each group's "name" is that of a measurand."""
    if role != "measurand" or not all(any(map(_is_by_name, row.values())) for row in rows):
        return rows
    if any(meaning_of(key).role in ("lab", role) for row in rows for key in row):
        return rows
    return [{role if key == "name" else key: inner for key, inner in row.items()} for row in rows]


def _by_columns(columns: dict[str, Any], reading: Reading) -> list[dict[str, Any]]:
    """Lists of one length; or, as pandas writes them, objects with the rows' names as keys."""
    keyed = {
        name: each if isinstance(each, dict) else dict(enumerate(each))
        for name, each in columns.items()
    }
    if not keyed:
        raise InputError(_SHAPE)
    longest = max(keyed, key=lambda name: len(keyed[name]))
    reading.check_rows(len(keyed[longest]))
    for name, each in keyed.items():
        if each.keys() != keyed[longest].keys() or len(keyed) > _MOST_KEYS:
            message = f"it has {len(each)} entries, and {shown(longest)} has {len(keyed[longest])}"
            raise InputError(Fault(message, column=ascii(name).strip("'")[:60]))
    is_labelled = any(isinstance(key, str) and not key.isdigit() for key in keyed[longest])
    return [
        ({"lab": key} if is_labelled else {}) | {name: each[key] for name, each in keyed.items()}
        for key in keyed[longest]
    ]


def _cell(value: object) -> str:
    if isinstance(value, Stored | Unreadable):
        return value
    if isinstance(value, list | dict):
        return Unreadable("a list or an object cannot stand here")
    return "" if value is None else str(value).strip()
