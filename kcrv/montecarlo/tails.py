"""What a shard keeps of each sampled series, and how the shards' keepings merge.

A coverage interval depends only on the lowest and highest values of a sample. So a shard
returns those, and the moments of each piece, and the merged result has the full sample's bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kcrv.model.measurand import Floats, total
from kcrv.montecarlo.blocks import NarrowTailsError, Partial

# Standard deviations of a tail's count that a shard keeps beyond its expected share.
MARGIN = 7.0
_ROWS_AT_ONCE = 10  # more would not stay in the cache


def kept(trials: int, coverage: float, widening: int = 0) -> int:
    expected = (1 - coverage) * trials
    return min(trials, max(1, math.ceil(expected + MARGIN * math.sqrt(expected))) << widening)


def tail_bytes(series: int, trials: int, coverage: float) -> int:
    return 16 * series * kept(trials, coverage)


class Recorder:
    """Takes a shard's series piece by piece."""

    def __init__(self, series: int, trials: int, coverage: float, widening: int) -> None:
        self._trials, self._coverage, self._widening = trials, coverage, widening
        self._moments: list[list[tuple[int, float, float]]] = [[] for _ in range(series)]
        self._extremes: list[list[Floats]] = [[] for _ in range(series)]
        self._thresholds: dict[int, tuple[float, float]] = {}

    def add(self, series: int, values: Floats) -> None:
        low, high = self._note(series, values)
        extreme = values <= low
        extreme |= values >= high
        self._extremes[series].append(values.compress(extreme))

    def add_rows(self, first: int, rows: Floats) -> None:
        """As `add` for each, in fewer calls: at every call, threads may wait for each other."""
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            limits = np.array([self._note(*each) for each in enumerate(some, first + start)])
            extreme = some <= limits[:, :1]
            extreme |= some >= limits[:, 1:]
            places = np.flatnonzero(extreme)
            ends = places.searchsorted(np.arange(len(some) + 1) * some.shape[1]).tolist()
            values = some.take(places)
            for series, (begin, end) in enumerate(pairwise(ends), first + start):
                self._extremes[series].append(values[begin:end])

    def _note(self, series: int, values: Floats) -> tuple[float, float]:
        """Keeps the piece's moments, and gives the thresholds beyond which its values are kept."""
        self._moments[series].append(moments_of(values))
        if series not in self._thresholds:
            self._thresholds[series] = self._thresholds_from(values)
        return self._thresholds[series]

    def _thresholds_from(self, values: Floats) -> tuple[float, float]:
        rank = kept(values.size, self._coverage, self._widening)
        if rank == values.size:
            return math.inf, -math.inf
        return np.partition(values, rank - 1)[rank - 1], np.partition(values, -rank)[-rank]

    def partial(self) -> Partial:
        keep = kept(self._trials, self._coverage, self._widening)
        tails = np.zeros((len(self._extremes), 2, keep))
        counts = np.empty((len(self._extremes), 2), dtype=np.int64)
        for series, pieces in enumerate(self._extremes):
            values = np.concatenate(pieces)
            pieces.clear()
            low, high = self._thresholds[series]
            # The upper tail is kept as the lower tail of the negated series.
            for side, threshold in enumerate((low, -high)):
                count = counts[series, side] = min(keep, int(np.count_nonzero(values <= threshold)))
                values.partition(count - 1)
                tails[series, side, :count] = values[:count]
                np.negative(values, out=values)
        return {"tails": tails, "counts": counts, "moments": np.array(self._moments)}


def moments_of(values: Floats) -> tuple[int, float, float]:
    """The count, the mean and the sum of squares about it. No BLAS: its sums vary by machine."""
    mean = float(np.einsum("i->", values)) / values.size
    about_zero = float(np.einsum("i,i->", values, values))
    about_mean = about_zero - values.size * mean * mean
    if not about_mean > about_zero / 1000:  # too much has cancelled
        centred = values - mean
        about_mean = float(np.einsum("i,i->", centred, centred))
    return values.size, mean, about_mean


def merge_moments(moments: Floats) -> tuple[float, float]:
    """The mean and standard deviation of all the pieces together."""
    counts, means, squares = moments.T
    trials = total(counts)
    mean = total(counts * means) / trials
    with np.errstate(over="ignore"):  # only in a series that has no variance
        spread = squares + counts * (means - mean) ** 2
        return mean, math.sqrt(total(spread / (trials - 1)))


@dataclass(frozen=True)
class Sample:
    """A merged series: its moments, and its lowest and highest values in rising order."""

    trials: int
    mean: float
    sd: float
    low: Floats
    high: Floats

    def ranked(self, rank: int) -> float:
        """The value with `rank` others below it, which must lie in a tail."""
        return float(self.low[rank] if rank < self.low.size else self.high[rank - self.trials])


def whole(values: Floats) -> Sample:
    """Of a series that was kept in full."""
    ranked = np.sort(values)
    return Sample(values.size, *merge_moments(np.array([moments_of(values)])), ranked, ranked)


def merge(partials: Sequence[Partial], series: int, coverage: float) -> Sample:
    moments = [partial["moments"][series] for partial in partials]
    sizes = [int(each[:, 0].sum()) for each in moments]
    trials = sum(sizes)
    needed = min(trials, math.ceil((1 - coverage) * trials) + 2)
    low, negated_high = (
        _lowest(
            [p["tails"][series, side, : p["counts"][series, side]] for p in partials], sizes, needed
        )
        for side in (0, 1)
    )
    # Adding zero gives every tie at zero one sign, whichever of them a shard happened to keep.
    low += 0.0
    high = np.subtract(0.0, negated_high, out=negated_high)[::-1]
    return Sample(trials, *merge_moments(np.concatenate(moments)), low, high)


def _lowest(tails: Sequence[Floats], sizes: Sequence[int], needed: int) -> Floats:
    """Right only if it ends inside what every shard kept; a kept tail ends with its largest."""
    merged = np.concatenate(tails)
    merged.sort()
    edges = [tail[-1] for tail, size in zip(tails, sizes, strict=True) if tail.size < size]
    if merged.size < needed or merged[needed - 1] > min(edges, default=math.inf):
        raise NarrowTailsError
    return merged[:needed]
