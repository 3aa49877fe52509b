"""One measurand's results, as the arrays that the methods work on."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kcrv.model.comparison import TAGS, Measurement
from kcrv.model.result import MeasurandResult

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def total(terms: Floats | Iterable[float]) -> float:
    """The correctly rounded sum: the same for any order of rows and on any processor."""
    return math.fsum(terms.tolist() if isinstance(terms, np.ndarray) else terms)


def tags_of(rows: Sequence[Measurement]) -> list[dict[str, str]]:
    """For each row, what tells it from its laboratory's other results: its columns, or a number."""
    if len({row.lab for row in rows}) == len(rows):
        return [{}] * len(rows)
    twins, seen = Counter(row.identity for row in rows), Counter[tuple[str, ...]]()
    found = []
    for row in rows:
        seen[row.identity] += 1
        number = {"number": str(seen[row.identity])} if twins[row.identity] > 1 else {}
        found.append({tag: getattr(row, tag) for tag in TAGS if getattr(row, tag)} | number)
    return found


class Measurand:
    """The arrays have an entry for each result; `n` counts those that are `included`.

    `x` holds the values less `offset`, so that their common digits cost no precision.
    `cipm` is the evaluation that a regional comparison's measurand is to be linked to.
    """

    def __init__(
        self, name: str, rows: Sequence[Measurement], cipm: MeasurandResult | None = None
    ) -> None:
        self.cipm = cipm
        self.name = name
        self.rows = rows
        self.unit = next((row.unit for row in rows if row.unit), "")
        self.labs = [row.lab for row in rows]
        self.included: Mask = np.array([row.include for row in rows], dtype=bool)
        self.values: Floats = np.array([row.value for row in rows], dtype=float)
        self.u: Floats = np.array([row.u_total for row in rows], dtype=float)
        #: Without the transfer uncertainty, which `u` includes.
        self.u_lab: Floats = np.array([row.u for row in rows], dtype=float)
        self.n = int(self.included.sum())
        self.offset = sorted(row.value for row in rows if row.include)[(self.n - 1) // 2] + 0.0
        self.x: Floats = self.values - self.offset

    @property
    def is_complex(self) -> bool:
        """The arrays then hold the real parts."""
        return self.rows[0].value_imag is not None

    @cached_property
    def tags(self) -> list[dict[str, str]]:
        return tags_of(self.rows)

    @cached_property
    def members(self) -> list[int]:
        """The included results by label: an order that the order of rows cannot change."""
        return sorted(np.flatnonzero(self.included).tolist(), key=self.labs.__getitem__)

    def labs_where(self, mask: Mask) -> list[str]:
        return [lab for lab, chosen in zip(self.labs, mask, strict=True) if chosen]
