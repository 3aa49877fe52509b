"""The reference values that a table's last rows may hold, by our usual estimators.

Every table is tried, so the methods' own code, which is slow to import, is called only for a row
that already fits a mean with some dark uncertainty.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean, median, stdev
from typing import NamedTuple

WEIGHTED = "weighted mean"
_HALVINGS = 40

#: Its name, its value, and an uncertainty that a table may give with it.
Average = tuple[str, float, float]


class Printed(NamedTuple):
    """A row's figures, and how far their rounding may have moved each."""

    value: float
    u: float
    of_value: float
    of_u: float


def estimator_of(row: Printed, x: Sequence[float], u: Sequence[float]) -> str:
    """The one that gives the row's value and uncertainty from the others, if any does."""
    mean, s = fmean(x), stdev(x)
    if not 1e-9 * s < min(u) <= max(u) < 1e9 * s:
        return ""
    # With a mean of 0 and a standard deviation of 1, no power of an uncertainty overflows.
    row = Printed((row.value - mean) / s, row.u / s, row.of_value / s, row.of_u / s)
    for name, value, size in _averages(
        row, [(each - mean) / s for each in x], [each / s for each in u]
    ):
        if abs(row.value - value) <= row.of_value < size and abs(row.u - size) <= row.of_u:
            return name
    return ""


def _weighted(x: Sequence[float], u: Sequence[float], tau2: float) -> tuple[float, float]:
    weights = [1 / (each**2 + tau2) for each in u]
    return fmean(x, weights), math.fsum(weights) ** -0.5


def _chi2(x: Sequence[float], u: Sequence[float], tau2: float) -> float:
    mean, _ = _weighted(x, u, tau2)
    return math.fsum(
        (value - mean) ** 2 / (size**2 + tau2) for value, size in zip(x, u, strict=True)
    )


def _least(is_enough: Callable[[float], bool], high: float) -> float:
    """The least τ² that is."""
    low = 0.0
    for _ in range(0 if is_enough(low) else _HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return low


def _averages(row: Printed, x: Sequence[float], u: Sequence[float]) -> Iterator[Average]:
    n, middle = len(x), median(x)
    weighted, u_weighted = _weighted(x, u, 0)
    mad = 1.483 * median(abs(each - middle) for each in x)
    yield WEIGHTED, weighted, u_weighted
    yield WEIGHTED, weighted, u_weighted * math.sqrt(_chi2(x, u, 0) / (n - 1))
    yield "mean", 0, 1 / math.sqrt(n)
    yield "mean", 0, math.hypot(*u) / n
    yield "median", middle, 1.25 * mad / math.sqrt(n)
    yield "median", middle, 1.25 * mad / math.sqrt(n - 1)
    if row.u > 1.5 * math.hypot(1, median(u)) / math.sqrt(n):
        return  # no mean of so many is that uncertain
    tau2 = _least(lambda each: _chi2(x, u, each) <= n - 1, 2)
    yield "Mandel-Paule mean", *_weighted(x, u, tau2)
    typical = max(1, n * _weighted(x, u, tau2)[1] ** 2)
    weights = [(typical / (each**2 + tau2)) ** (1 - 1.5 / n) / typical for each in u]
    yield "power-moderated mean", fmean(x, weights), math.fsum(weights) ** -0.5
    if _fits_a_dark_uncertainty(row, x, u):
        yield from _of_dark_uncertainties(x, u)
    if mad and abs(row.value - middle) <= abs(middle) + row.of_value + mad / 2:
        yield _robust(x)


def _fits_a_dark_uncertainty(row: Printed, x: Sequence[float], u: Sequence[float]) -> bool:
    def mean_with(size: float) -> float:
        tau2 = _least(lambda each: _weighted(x, u, each)[1] >= size, len(x) * size**2)
        return _weighted(x, u, tau2)[0]

    low, high = sorted((mean_with(row.u - row.of_u), mean_with(row.u + row.of_u)))
    return low - 2 * row.of_value <= row.value <= high + 2 * row.of_value


def _of_dark_uncertainties(x: Sequence[float], u: Sequence[float]) -> Iterator[Average]:
    import numpy as np

    from kcrv.methods.dark_uncertainty.dersimonian_laird import dersimonian_laird
    from kcrv.methods.dark_uncertainty.likelihood import most_likely

    results = np.array(x), np.array(u)
    yield "DerSimonian-Laird mean", *_weighted(x, u, dersimonian_laird(*results))
    yield "REML mean", *_weighted(x, u, most_likely(*results, is_restricted=True))
    yield "maximum-likelihood mean", *_weighted(x, u, most_likely(*results, is_restricted=False))


def _robust(x: Sequence[float]) -> Average:
    import numpy as np

    from kcrv.methods.robust.algorithm_a import robust_mean

    mean, s = robust_mean(np.array(x))
    return "robust mean", mean, 1.25 * s / math.sqrt(len(x))
