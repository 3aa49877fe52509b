"""One measurand's results, as the arrays that the methods work on."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kcrv.model.measurement import TAGS, Measurement
from kcrv.model.result import MeasurandResult

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = int | list[int] | NDArray[np.intp]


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
        self._values: Floats = np.array([row.value for row in rows], dtype=float)
        self.u: Floats = np.array([row.u_total for row in rows], dtype=float)
        #: Without the transfer uncertainty, which `u` includes.
        self.u_lab: Floats = np.array([row.u for row in rows], dtype=float)
        self.n = int(self.included.sum())
        self.offset = sorted(row.value for row in rows if row.include)[(self.n - 1) // 2] + 0.0
        self.has_long_values = any(row.value_digits for row in rows)
        # What each value has beyond its double.
        self._rests: Floats = np.zeros(len(rows))
        if self.has_long_values:
            self._rests[:] = [float(row.exact_value - Decimal(row.value)) for row in rows]
        self.x = self.less(self.offset)

    def less(self, origin: float | Floats) -> Floats:
        """Each value's difference from a double, to which all of its digits contribute."""
        return self._values - origin + self._rests

    def apart(self, first: Positions, second: Positions) -> Floats:
        """The differences of the values at these positions, likewise."""
        values, rests = self._values, self._rests
        return np.asarray(values[first] - values[second] + (rests[first] - rests[second]))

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
