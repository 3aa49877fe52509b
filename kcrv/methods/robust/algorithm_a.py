"""Algorithm A: Huber's robust mean and standard deviation. It ignores the stated uncertainties."""

import math

import numpy as np

from kcrv.methods.method import Method, closed_form
from kcrv.methods.robust import descriptions
from kcrv.model.details import Spread, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.spread import mad, standard_deviation
from kcrv.statistics.weighted_mean import consistency

NAME = "algorithm-a"

_CLIP = 1.5
_INSIDE = math.erf(_CLIP / math.sqrt(2))
# 1.13339; ISO 13528 prints 1.134.
_GAMMA = (
    _INSIDE + (1 - _INSIDE) * _CLIP**2 - 2 * _CLIP * math.exp(-(_CLIP**2) / 2) / math.sqrt(math.tau)
) ** -0.5
_MOST_STEPS = 100_000


def robust_mean(x: Floats) -> tuple[float, float]:
    mean, s = float(np.median(x)), mad(x)
    for _ in range(_MOST_STEPS):
        clipped = np.clip(x, mean - _CLIP * s, mean + _CLIP * s)
        was_mean, was_s = mean, s
        mean, s = total(clipped) / x.size, _GAMMA * standard_deviation(clipped)
        if max(abs(mean - was_mean), abs(s - was_s)) <= 1e-13 * s:  # both, not s alone
            return mean, s
    raise InputError(say("algorithm-a-does-not-converge"))


def check(measurand: Measurand, options: ClosedFormOptions) -> None:
    if not mad(measurand.x[measurand.included]):
        raise InputError(say("no-robust-scale", measurand=measurand.name))


def evaluate(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    return result_of(NAME, measurand, options, *robust_mean(measurand.x[measurand.included]))


def result_of(
    method: str, measurand: Measurand, options: ClosedFormOptions, mean: float, s: float
) -> MeasurandResult:
    """From a robust mean and a robust standard deviation."""
    u_ref = 1.25 * s / math.sqrt(measurand.n)
    degrees = equivalence.expand(measurand.x - mean, np.hypot(measurand.u, u_ref), options.k)
    return MeasurandResult(
        name=measurand.name,
        unit=measurand.unit,
        method=method,
        reference=equivalence.reference(measurand, Estimate.expanded(mean, u_ref, options.k)),
        consistency=consistency(measurand),
        unilateral=equivalence.unilateral(measurand, degrees, None),
        bilateral=equivalence.bilateral(measurand, measurand.u, options),
        details=details_of(Spread(s)),
    )


METHOD = Method(
    name=NAME,
    summary="It takes a mean that outliers hardly move, and ignores the stated uncertainties.",
    source="Algorithm A of ISO 13528, as in the R package metRology",
    description=descriptions.algorithm_a,
    options=ClosedFormOptions,
    plan=closed_form(evaluate, check),
    widens_with_scatter=lambda options, result: True,
)
