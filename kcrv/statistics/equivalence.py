"""Degrees of equivalence, as the rows of a result. Every method builds them here."""

import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple, Self

from kcrv.model.digits import digits_to_keep
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import PAIR_TAGS, Bilateral, Interval, Reference, Unilateral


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
    def sampled(cls, value: float, u: float | None, ends: Interval) -> Self:
        return cls(value, u, (ends[1] - ends[0]) / 2, ends)

    @property
    def normalised_error(self) -> float | None:
        return self.value / self.U if self.U else None


def expand(d: Floats, u: Floats, k: float) -> list[Estimate]:
    return [Estimate.expanded(*each, k) for each in zip(d.tolist(), u.tolist(), strict=True)]


def reference(measurand: Measurand, centred: Estimate) -> Reference:
    """Puts the common offset back."""
    return shifted(centred, measurand.offset)


def shifted(centred: Estimate, offset: float) -> Reference:
    def digits(difference: float) -> str:
        if not math.isfinite(difference):
            return ""
        return digits_to_keep(Decimal(offset) + Decimal(difference), centred.U)

    low, high = centred.interval
    ends = digits(low), digits(high)
    return Reference(
        centred.value + offset,
        centred.u,
        centred.U,
        (low + offset, high + offset),
        value_digits=digits(centred.value),
        interval_digits=ends if any(ends) else None,
    )


def unilateral(
    measurand: Measurand, degrees: Iterable[Estimate], weights: Floats | None
) -> list[Unilateral]:
    shares = repeat(None) if weights is None else weights.tolist()
    return list(map(unilateral_row, measurand.rows, degrees, shares, measurand.tags))


def unilateral_row(
    row: Measurement, degree: Estimate, weight: float | None, tags: Mapping[str, Any]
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
        x_digits=row.value_digits,
        expired=row.expired,
        **tags,
    )


def bilateral(measurand: Measurand, u: Floats, options: ClosedFormOptions) -> list[Bilateral]:
    if not options.bilateral:
        return []
    return independent_pairs(measurand, list(range(len(u))), u, options.k)


def pair(lab: str, other: str, degree: Estimate) -> Bilateral:
    return Bilateral(lab, other, *degree, degree.normalised_error)


def with_those_after(
    measurand: Measurand, i: int, degrees: Iterable[Estimate]
) -> Iterator[Bilateral]:
    """The pairs of result i, with the tags that tell a laboratory's results apart."""
    labs, tags = measurand.labs, measurand.tags
    for j, degree in enumerate(degrees, i + 1):
        ends = (("", tags[i]), ("other_", tags[j]))
        told: dict[str, Any] = {p + t: own[t] for p, own in ends for t in PAIR_TAGS if t in own}
        yield Bilateral(labs[i], labs[j], *degree, degree.normalised_error, **told)


def independent_pairs(
    measurand: Measurand, among: list[int], u: Floats, k: float
) -> list[Bilateral]:
    """d = x_i - x_j with u² = u_i² + u_j²: each pair once, in input order."""
    labs, sizes, pairs = measurand.labs, u.tolist(), []
    for count, i in enumerate(among, 1):
        later = among[count:]
        for j, d in zip(later, measurand.apart(i, later).tolist(), strict=True):
            degree = Estimate.expanded(d, math.hypot(sizes[i], sizes[j]), k)
            pairs.append(pair(labs[i], labs[j], degree))
    return pairs
