"""The difference of two independent results, from their distributions and with no trials."""

import math

from kcrv.montecarlo.differences import half_width
from kcrv.montecarlo.distributions import Error
from kcrv.statistics.equivalence import Estimate


def u_of_difference(first: Error, second: Error) -> float | None:
    variance = first.variance + second.variance
    return math.sqrt(variance) if math.isfinite(variance) else None


def exact_difference(d: float, first: Error, second: Error, coverage: float) -> Estimate:
    """Of two independent results, where `differences.is_exact`."""
    return Estimate.symmetric(
        d, u_of_difference(first, second), half_width(first, second, coverage)
    )
