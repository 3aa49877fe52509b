"""The weighted mean with a dark uncertainty τ, whichever way τ² is estimated."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from kcrv.methods.dark_uncertainty.options import DarkUncertainty
from kcrv.methods.description import Description
from kcrv.methods.method import Method, closed_form
from kcrv.model.comparison import of_measurand
from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.options import ClosedFormOptions, Coverage
from kcrv.model.result import Bilateral, MeasurandResult, Reference
from kcrv.montecarlo import intervals
from kcrv.montecarlo.distributions import Student
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.leave_one_out import INDEPENDENT_PAIRS
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import (
    inverse_variance_weights,
    sum_of_others,
    weighted_squares,
    weighted_sum,
)

#: From the values and their standard uncertainties, τ².
TauEstimator = Callable[[Floats, Floats], float]


class RandomEffectsOptions(DarkUncertainty, ClosedFormOptions):
    uncertainty: Literal["plain", "knapp-hartung", "modified-knapp-hartung"] = Field(
        "plain", description="How the reference value's uncertainty is found."
    )
    coverage: Annotated[
        Coverage,
        Field(
            description=(
                "The coverage probability of a Knapp-Hartung or a bootstrap interval. With the"
                " plain uncertainty, the coverage factor is used instead."
            )
        ),
    ] = 0.95


class Fit:
    def __init__(self, x: Floats, u: Floats, estimator: TauEstimator, uncertainty: str) -> None:
        self.tau2 = estimator(x, u)
        variances = u**2 + self.tau2
        self.mean, _ = weighted_sum(inverse_variance_weights(variances, variances > 0), x)
        q = weighted_squares(x, variances) / (x.size - 1)
        factor = {"knapp-hartung": q, "modified-knapp-hartung": max(1, q)}.get(uncertainty, 1)
        self.u = math.sqrt(factor / total(1 / variances))


def check(measurand: Measurand, options: RandomEffectsOptions) -> None:
    for members in (measurand.members, *options.left_out(measurand).values()):
        if options.uncertainty == "knapp-hartung" and not np.ptp(measurand.x[members]):
            message = (
                f"with equal values{of_measurand(measurand.name)} it is zero; choose"
                " modified-knapp-hartung"
            )
            raise InputError(Fault(message, option="uncertainty"))


def evaluate(
    name: str, estimator: TauEstimator, measurand: Measurand, options: RandomEffectsOptions
) -> MeasurandResult:
    u, inside = measurand.u, measurand.included
    fit = Fit(measurand.x[inside], u[inside], estimator, options.uncertainty)
    weights = inverse_variance_weights(u**2 + fit.tau2, inside)
    own = u**2 + fit.tau2 if options.recognises else u**2
    result = replace(
        linear_result(name, measurand, options, weights, fit.u, _u_d(measurand, fit, weights, own)),
        tau=math.sqrt(fit.tau2),
        bilateral=equivalence.bilateral(measurand, np.sqrt(own), options),
    )
    if options.uncertainty != "plain":
        result = replace(result, reference=_knapp_hartung(measurand, fit, options.coverage))
    if options.left_out(measurand):
        result = _leaving_one_out(result, estimator, measurand, options, weights)
    return result


def _u_d(measurand: Measurand, fit: Fit, weights: Floats, own: Floats) -> Floats:
    """u² + τ² - 1/Σv, term by term. Ignored, τ leaves a result's `own` variance, not the mean's."""
    variances = measurand.u**2 + fit.tau2
    shares = weights**2 * variances
    included = (
        sum_of_others(weights) ** 2 * own + weights**2 * (variances - own) + sum_of_others(shares)
    )
    return np.sqrt(np.where(measurand.included, included, own + fit.u**2))


def _knapp_hartung(measurand: Measurand, fit: Fit, coverage: float) -> Reference:
    expanded = Student(fit.u, measurand.n - 1).exceeded_by(intervals.tail(coverage))
    return equivalence.reference(measurand, Estimate.symmetric(fit.mean, fit.u, expanded))


def _leaving_one_out(
    result: MeasurandResult,
    estimator: TauEstimator,
    measurand: Measurand,
    options: RandomEffectsOptions,
    weights: Floats,
) -> MeasurandResult:
    x, u = measurand.x, measurand.u
    degrees = [Estimate(row.d, row.u, row.U, row.interval) for row in result.unilateral]
    for j, others in options.left_out(measurand).items():
        theirs = Fit(x[others], u[others], estimator, options.uncertainty)
        u_d = math.sqrt(u[j] ** 2 + options.recognises * theirs.tau2 + theirs.u**2)
        degrees[j] = Estimate.expanded(float(x[j]) - theirs.mean, u_d, options.k)
    pairs = list(_pairs_left_out(measurand, degrees, result.bilateral, options.k))
    return replace(
        result,
        unilateral=equivalence.unilateral(measurand, degrees, weights),
        bilateral=pairs,
        warnings=[INDEPENDENT_PAIRS] * bool(pairs),
    )


def _pairs_left_out(
    measurand: Measurand, degrees: list[Estimate], plain: list[Bilateral], k: float
) -> Iterator[Bilateral]:
    """d_i - d_j. Two excluded results share one reference value, which cancels."""
    for (i, j), row in zip(combinations(range(len(degrees)), 2), plain, strict=False):
        if measurand.included[[i, j]].any():
            u = math.hypot(degrees[i].u or 0, degrees[j].u or 0)
            yield equivalence.pair(
                row.lab, row.other, Estimate.expanded(degrees[i].value - degrees[j].value, u, k)
            )
        else:
            yield row


def method(
    name: str, summary: str, source: str, description: Description, estimator: TauEstimator
) -> Method[RandomEffectsOptions]:
    plan = closed_form(
        lambda measurand, options: evaluate(name, estimator, measurand, options), check
    )
    return Method(
        name=name,
        summary=summary,
        source=source,
        description=description,
        options=RandomEffectsOptions,
        plan=plan,
    )
