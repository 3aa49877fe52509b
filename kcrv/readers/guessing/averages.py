"""The reference values that a table's last rows may hold, by our usual estimators."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, median, stdev

WEIGHTED = "weighted mean"

#: Its name, its value, and an uncertainty that a table may give with it.
Average = tuple[str, float, float]


def averages_of(x: Sequence[float], u: Sequence[float], u_of_row: float) -> Iterator[Average]:
    """Those that take time are left out where `u_of_row` is too large to be theirs."""
    n, mean, middle, s = len(x), fmean(x), median(x), stdev(x)
    weighted, u_weighted = _weighted(x, [each**-2 for each in u])
    chi = math.hypot(*((value - weighted) / size for value, size in zip(x, u, strict=True)))
    mad = 1.483 * median(abs(each - middle) for each in x)
    yield WEIGHTED, weighted, u_weighted
    yield WEIGHTED, weighted, u_weighted * chi / math.sqrt(n - 1)
    yield "mean", mean, s / math.sqrt(n)
    yield "mean", mean, math.hypot(*u) / n
    yield "median", middle, 1.25 * mad / math.sqrt(n)
    yield "median", middle, 1.25 * mad / math.sqrt(n - 1)
    is_tame = 1e-6 * s < min(u) and max(u) < 1e6 * s
    if is_tame and u_of_row < 1.5 * math.hypot(s, median(u)) / math.sqrt(n):
        scaled = _iterated([(each - mean) / s for each in x], [each / s for each in u])
        yield from ((name, mean + value * s, size * s) for name, value, size in scaled)


def _weighted(x: Sequence[float], weights: Sequence[float]) -> tuple[float, float]:
    return fmean(x, weights), math.fsum(weights) ** -0.5


def _iterated(values: Sequence[float], sizes: Sequence[float]) -> Iterator[Average]:
    """Of values with a standard deviation of 1."""
    import numpy as np  # these are slow to import

    from kcrv.methods.dark_uncertainty.dersimonian_laird import dersimonian_laird
    from kcrv.methods.dark_uncertainty.likelihood import most_likely
    from kcrv.methods.dark_uncertainty.mandel_paule import mandel_paule
    from kcrv.methods.robust.algorithm_a import robust_mean

    x, u, n = np.array(values), np.array(sizes), len(values)
    variances = {
        "DerSimonian-Laird mean": u**2 + dersimonian_laird(x, u),
        "Mandel-Paule mean": u**2 + mandel_paule(x, u),
        "REML mean": u**2 + most_likely(x, u, is_restricted=True),
        "maximum-likelihood mean": u**2 + most_likely(x, u, is_restricted=False),
    }
    for name, own in variances.items():
        yield name, *_weighted(values, (1 / own).tolist())
    moderated = variances["Mandel-Paule mean"]
    typical = max(1.0, n / float(np.sum(1 / moderated)))
    weights = (typical / moderated) ** (1 - 1.5 / n) / typical
    yield "power-moderated mean", *_weighted(values, weights.tolist())
    mean, s = robust_mean(x)
    yield "robust mean", mean, 1.25 * s / math.sqrt(n)
