"""The NIST Consensus Builder's .ncb files: lines of key=value, or rows with no header."""

import re

from kcrv.model.errors import Fault, InputError
from kcrv.readers.grid import Grid, Stored
from kcrv.readers.reading import Reading
from kcrv.readers.values.numbers import looks_numeric


def is_ncb(text: str) -> bool:
    return bool(re.search(r"^(?:NICOB version|lablabels|se) ?=", text[:100_000], re.MULTILINE))


def ncb_grid(text: str, reading: Reading) -> Grid:
    lines = [line.partition("=") for line in text.split("\n") if line.strip()]
    reading.check_rows(len(lines))
    keys = {key.strip(): value.strip() for key, equals, value in lines if equals}
    rows = [_listed(line) for line, equals, _ in lines if not equals]
    lists = {key: _listed(keys.get(key, "")) for key in ("lablabels", "mean", "se", "df")}
    if rows and lists["mean"]:
        raise InputError("the file has results both under mean= and as rows")
    labels, values, u, dof = _columns(rows) if rows else lists.values()
    reading.check_rows(len(values))
    for key, given in (("lablabels", labels), ("se", u), ("df", dof)):
        if len(given) != len(values) and (given or key == "se"):
            raise InputError(
                Fault(f"it has {len(given)} entries, and mean has {len(values)}", column=key)
            )
    reading.steps.append(
        "Format: NIST Consensus Builder. Its settings for the methods are not read."
    )
    grid = [(0, ["lab", "value", "u", "dof", "unit", "include"])]
    for i, value in enumerate(values):
        label = labels[i] if labels else f"L{i + 1}"
        numbers = map(Stored, (value, u[i], dof[i] if dof else ""))
        include = "no" if label.startswith("-") else "yes"
        grid.append(
            (i + 1, [label.removeprefix("-").strip(), *numbers, keys.get("units", ""), include])
        )
    return Grid(grid, keyed=True)


def _listed(text: str) -> list[str]:
    return [] if text.strip() in ("", "NA") else [each.strip() for each in text.split(",")]


def _columns(rows: list[list[str]]) -> list[list[str]]:
    """value,u or value,u,dof, each with or without a label in front."""
    if len({len(row) for row in rows}) != 1 or not 2 <= len(rows[0]) <= 4:
        raise InputError("the rows of an .ncb file need the same two to four fields each")
    columns = [list(column) for column in zip(*rows, strict=True)]
    if len(columns) == 2 or (len(columns) == 3 and all(map(looks_numeric, columns[0]))):
        columns.insert(0, [])
    return [*columns, []][:4]
