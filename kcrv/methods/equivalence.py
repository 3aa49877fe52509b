"""Degrees of equivalence, as the rows of a result. Every method builds them here."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, repeat
from typing import NamedTuple, Self

from kcrv.comparison import Measurement
from kcrv.measurand import Floats, Measurand
from kcrv.montecarlo.differences import half_width
from kcrv.montecarlo.distributions import Error
from kcrv.montecarlo.intervals import SampledInterval
from kcrv.options import ClosedFormOptions
from kcrv.result import Bilateral, Interval, Reference, Unilateral


class Estimate(NamedTuple):
    value: float
    u: float | None
    U: float
    interval: Interval

    @classmethod
    def symmetric(cls, value: float, u: float | None, expanded: float) -> Self:
        return cls(value, u, expanded, (value - expanded, value + expanded))

    @classmethod
    def expanded(cls, value: float, u: float, k: float) -> Self:
        return cls.symmetric(value, u, k * u)

    @classmethod
    def sampled(cls, value: float, u: float | None, found: SampledInterval) -> Self:
        return cls(value, u, (found.high - found.low) / 2, (found.low, found.high))

    @property
    def normalised_error(self) -> float | None:
        return self.value / self.U if self.U else None


def expand(d: Floats, u: Floats, k: float) -> list[Estimate]:
    return [Estimate.expanded(*each, k) for each in zip(d.tolist(), u.tolist(), strict=True)]


def reference(measurand: Measurand, centred: Estimate) -> Reference:
    """Puts the common offset back."""
    low, high = centred.interval
    offset = measurand.offset
    return Reference(centred.value + offset, centred.u, centred.U, (low + offset, high + offset))


def unilateral(
    measurand: Measurand, degrees: Iterable[Estimate], weights: Floats | None
) -> list[Unilateral]:
    shares = repeat(None) if weights is None else weights.tolist()
    return list(map(unilateral_row, measurand.rows, degrees, shares, measurand.tags))


def unilateral_row(
    row: Measurement, degree: Estimate, weight: float | None, tags: Mapping[str, str]
) -> Unilateral:
    low, high = degree.interval
    return Unilateral(
        lab=row.lab,
        included=row.include,
        x=row.value,
        u_x=row.u_total,
        weight=weight,
        d=degree.value,
        u=degree.u,
        U=degree.U,
        interval=degree.interval,
        En=degree.normalised_error,
        discrepant=low > 0 or high < 0,
        u_lab=row.u,
        **tags,
    )


def bilateral(measurand: Measurand, u: Floats, options: ClosedFormOptions) -> list[Bilateral]:
    if not options.bilateral:
        return []
    return independent_pairs(measurand.labs, measurand.values, u, options.k)


def pair(lab: str, other: str, degree: Estimate) -> Bilateral:
    return Bilateral(lab, other, *degree, degree.normalised_error)


def u_of_difference(first: Error, second: Error) -> float | None:
    variance = first.variance + second.variance
    return math.sqrt(variance) if math.isfinite(variance) else None


def exact_difference(d: float, first: Error, second: Error, coverage: float) -> Estimate:
    """Of two independent results, where `differences.is_exact`."""
    return Estimate.symmetric(
        d, u_of_difference(first, second), half_width(first, second, coverage)
    )


def independent_pairs(labs: Sequence[str], x: Floats, u: Floats, k: float) -> list[Bilateral]:
    """d = x_i - x_j with u² = u_i² + u_j²: each pair once, in input order."""
    results = zip(labs, x.tolist(), u.tolist(), strict=True)
    return [
        pair(lab, other, Estimate.expanded(x_i - x_j, math.hypot(u_i, u_j), k))
        for (lab, x_i, u_i), (other, x_j, u_j) in combinations(results, 2)
    ]
