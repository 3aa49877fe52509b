"""The weighted mean with a dark uncertainty τ, whichever way τ² is estimated."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from kcrv.methods.dark_uncertainty.options import DarkUncertainty
from kcrv.methods.description import Description
from kcrv.methods.method import Method, closed_form
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Coverage, option
from kcrv.model.result import Bilateral, MeasurandResult, Reference
from kcrv.montecarlo import intervals
from kcrv.montecarlo.distributions import Student
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.generalised_fit import norms
from kcrv.statistics.leave_one_out import errors_of_degree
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
    uncertainty: Literal["plain", "knapp-hartung", "modified-knapp-hartung"] = option(
        "plain", "How the reference value's uncertainty is found."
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
        self.factor = math.sqrt(factor)


def errors_against(
    measurand: Measurand,
    i: int,
    members: list[int],
    tau2: float,
    recognises: bool,
    factor: float = 1,
) -> Floats:
    """Of result i less the weighted mean of these others, as `errors_of_degree` gives them."""
    is_member = np.isin(np.arange(len(measurand.rows)), members)
    weights = inverse_variance_weights(measurand.u**2 + tau2, is_member)
    return errors_of_degree(measurand, i, weights, tau2, tau2 if recognises else 0.0, factor)


def check(measurand: Measurand, options: RandomEffectsOptions) -> None:
    for members in (measurand.members, *options.left_out(measurand).values()):
        if options.uncertainty == "knapp-hartung" and not np.ptp(measurand.x[members]):
            message = say("zero-knapp-hartung", measurand=measurand.name)
            raise InputError(message, option="uncertainty")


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
        result = _leaving_one_out(result, estimator, measurand, options, weights, fit)
    return replace(result, warnings=list(_missed_dark_uncertainty(result)))


def _missed_dark_uncertainty(result: MeasurandResult) -> Iterator[str]:
    """A likelihood can be highest at τ = 0 however badly the results agree."""
    if result.tau or result.consistency is None or result.consistency.consistent:
        return
    remedy = say("use-reml") if result.method == "maximum-likelihood" else say("use-mandel-paule")
    yield say("missed-dark-uncertainty", remedy=remedy)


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
    whole: Fit,
) -> MeasurandResult:
    x, u, left_out = measurand.x, measurand.u, options.left_out(measurand)
    degrees, errors = [], []
    for j, row in enumerate(result.unilateral):
        if j in left_out:
            members = left_out[j]
            fit = Fit(x[members], u[members], estimator, options.uncertainty)
            u_d = math.sqrt(u[j] ** 2 + options.recognises * fit.tau2 + fit.u**2)
            degrees.append(Estimate.expanded(float(x[j]) - fit.mean, u_d, options.k))
        else:
            members, fit = measurand.members, whole
            degrees.append(Estimate(row.d, row.u, row.U, row.interval))
        errors.append(
            errors_against(measurand, j, members, fit.tau2, options.recognises, fit.factor)
        )
    d = np.array([each.value for each in degrees])
    return replace(
        result,
        unilateral=equivalence.unilateral(measurand, degrees, weights),
        bilateral=list(
            _pairs_left_out(measurand, d, np.array(errors), result.bilateral, options.k)
        ),
    )


def _pairs_left_out(
    measurand: Measurand, d: Floats, errors: Floats, plain: list[Bilateral], k: float
) -> Iterator[Bilateral]:
    """d_i - d_j, each of which holds the other's result. Two excluded ones stay as they are."""
    rows = iter(plain)
    for i in range(len(d)) if plain else ():
        sizes = norms(errors[i] - errors[i + 1 :])
        for j, degree in enumerate(equivalence.expand(d[i] - d[i + 1 :], sizes, k), i + 1):
            row = next(rows)
            is_plain = not (measurand.included[i] or measurand.included[j])
            yield row if is_plain else equivalence.pair(row.lab, row.other, degree)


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
