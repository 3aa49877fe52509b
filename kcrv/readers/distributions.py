"""A laboratory's distribution from a text file: a sample, or a table of quantiles."""

import re
from collections.abc import Iterator
from pathlib import Path

from kcrv.model.errors import Fault, InputError
from kcrv.model.limits import Limits
from kcrv.readers import load

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


def read_sample(path: Path) -> list[float]:
    return [value for _, (value,) in _lines(path, 1, "one number")]


def read_quantiles(path: Path) -> dict[float, float]:
    table: dict[float, float] = {}
    for row, (p, value) in _lines(path, 2, "a probability and a value"):
        if table.setdefault(p, value) != value:
            raise InputError(Fault(f"{path.name} gives the probability {p:g} twice", row=row))
    return table


def _lines(path: Path, width: int, what: str) -> Iterator[tuple[int, list[float]]]:
    """The first line may be a header, if it has no digit."""
    text = load(path, Limits()).decode("utf-8-sig", "replace")
    for row, line in enumerate(text.splitlines(), 1):
        cells = [cell for cell in re.split(r"[,;\s]+", line) if cell]
        if not cells or (row == 1 and not re.search("[0-9]", line)):
            continue
        if len(cells) != width or not all(map(_NUMBER.fullmatch, cells)):
            message = f"{path.name} needs {what} on each line, with a decimal point"
            raise InputError(Fault(f"{message}, and has {line[:60]!r}", row=row))
        yield row, list(map(float, cells))
