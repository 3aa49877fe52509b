"""The reference cases in `data/`: each names its source and how its figures were obtained."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import kcrv

DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Check:
    """`tolerance` is null for what must match exactly."""

    path: str
    expected: Any
    tolerance: float | None
    obtained: Any

    @property
    def holds(self) -> bool:
        if self.tolerance is None or self.obtained is None:
            return bool(self.obtained == self.expected)
        return bool(abs(self.obtained - self.expected) <= self.tolerance)


@dataclass(frozen=True)
class Case:
    comparison: str
    source: str
    basis: str
    file: str
    method: str
    options: dict[str, Any]
    #: A path such as `unilateral/NRC/U` -> [figure, tolerance], or the exact value.
    expect: dict[str, Any]
    measurand: str = ""
    #: The table that `file` is linked to.
    cipm: str | None = None
    #: What was inferred about the data, and its other caveats.
    note: str = ""

    def run(self) -> list[Check]:
        table = kcrv.read(DATA / self.file)
        if self.cipm:
            result = kcrv.link(table, DATA / self.cipm, self.method, **self.options)
        else:
            result = kcrv.evaluate(table, self.method, **self.options)
        (found,) = [m for m in result.to_dict()["measurands"] if m["name"] == self.measurand]
        checks = []
        for path, wanted in self.expect.items():
            expected, tolerance = wanted if isinstance(wanted, list) else (wanted, None)
            checks.append(Check(path, expected, tolerance, _follow(found, path.split("/"))))
        return checks


def cases() -> Iterator[Case]:
    for path in sorted(DATA.glob("*.json")):
        listed = json.loads(path.read_text(encoding="utf-8"))
        for check in listed["checks"]:
            yield Case(listed["comparison"], listed["source"], note=listed.get("note", ""), **check)


def _follow(node: Any, steps: list[str]) -> Any:
    if not steps or node is None:
        return node
    step, *rest = steps
    if isinstance(node, dict):
        return _follow(node.get(step), rest)
    if not isinstance(node[0], dict):
        return _follow(node[int(step)], rest)
    other = rest.pop(0) if "other" in node[0] else None
    matching = (row for row in node if (row["lab"], row.get("other")) == (step, other))
    return _follow(next(matching, None), rest)
