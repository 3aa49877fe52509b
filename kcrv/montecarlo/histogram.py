"""A sampled distribution on bins that every shard agrees on, for the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kcrv.model.details import Histogram
from kcrv.model.digits import digits_to_keep
from kcrv.model.measurand import Floats

BINS = 80
PILOT_TRIALS = 2048


@dataclass(frozen=True)
class Bins:
    start: float
    width: float

    @classmethod
    def around(cls, pilot: Floats) -> Self:
        """Wide enough for all but the far tails of a trial run."""
        ranked = np.sort(pilot)
        low, high = float(ranked[pilot.size // 100]), float(ranked[-1 - pilot.size // 100])
        spread = (high - low) or abs(low) or 1.0
        return cls(low - spread / 4, 1.5 * spread / BINS)

    def count(self, values: Floats) -> NDArray[np.int64]:
        """The counts below the first bin, in each bin, and above the last."""
        position = values - (self.start - self.width)
        position /= self.width
        np.clip(position, 0, BINS + 1, out=position)
        return np.bincount(position.astype(np.intp), minlength=BINS + 2)

    def describe(self, counts: Sequence[NDArray[np.int64]], offset: float) -> Histogram:
        below, *inside, above = np.sum(counts, axis=0).tolist()
        digits = digits_to_keep(Decimal(self.start) + Decimal(offset), BINS * self.width)
        return Histogram(self.start + offset, self.width, inside, below, above, digits)
