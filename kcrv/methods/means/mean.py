"""The arithmetic mean."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from kcrv.methods.means import descriptions
from kcrv.methods.method import Method, closed_form, require_complex_for_coverage
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import ComplexOptions, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics.bivariate import Plane, summed, variances
from kcrv.statistics.linear import linear_result
from kcrv.statistics.spread import standard_deviation
from kcrv.statistics.weighted_mean import propagate

NAME = "mean"
#: Of the variances across and along a line, below which only rounding takes results off it.
_FLAT = 1e-12


class MeanOptions(ComplexOptions):
    uncertainty: Literal["scatter", "propagated"] = option(
        "scatter",
        "Whether the mean's uncertainty comes from the scatter of the values, or is"
        " propagated from the stated uncertainties.",
    )
    degrees: Literal["same", "propagated"] = option(
        "same",
        "Which uncertainty of the mean the degrees of equivalence use. By default, it"
        " is the same as the reference value's. The BIPM's earlier reports used the one"
        " propagated from the stated uncertainties.",
        exclude_if=lambda chosen: chosen == "same",
    )


def _scatter(plane: Plane) -> tuple[Floats, Floats]:
    """The mean of complex results, and its covariance by a Type A evaluation."""
    z, n = plane.z[plane.inside], plane.measurand.n
    mean = summed(z) / n
    return mean, summed((z - mean)[:, :, None] * (z - mean)[:, None, :]) / (n * (n - 1))


def check(measurand: Measurand, options: MeanOptions) -> None:
    if options.uncertainty != "scatter":
        return
    if measurand.is_complex:
        w = _scatter(Plane(measurand))[1]
        if w.any() and variances(w / w.max())[1] > _FLAT:
            return
        cause = say("complex-on-a-line", measurand=measurand.name)
    elif standard_deviation(measurand.x[measurand.included]):
        return
    else:
        cause = say("no-scatter", measurand=measurand.name)
    raise InputError(cause, option="uncertainty")


def _of_complex_results(measurand: Measurand, options: MeanOptions) -> MeasurandResult:
    plane, weights = Plane(measurand), measurand.included / measurand.n
    mean, scatter = _scatter(plane)
    propagated = summed(plane.v[plane.inside]) / measurand.n**2
    w = scatter if options.uncertainty == "scatter" else propagated
    v_d = (1 - 2 * weights)[:, None, None] * plane.v
    return plane.result(
        NAME, options, mean, w, v_d + (w if options.degrees == "same" else propagated)
    )


def evaluate(measurand: Measurand, options: MeanOptions) -> MeasurandResult:
    if measurand.is_complex:
        return _of_complex_results(measurand, options)
    weights = measurand.included / measurand.n
    scatter = standard_deviation(measurand.x[measurand.included]) / math.sqrt(measurand.n)
    propagated, _ = propagate(weights, measurand.u**2)
    u_ref = scatter if options.uncertainty == "scatter" else propagated
    within = u_ref if options.degrees == "same" else propagated
    u_d = np.sqrt((1 - 2 * weights) * measurand.u**2 + within**2)
    return linear_result(NAME, measurand, options, weights, u_ref, u_d)


def _uses_scatter(options: Mapping[str, Any], result: MeasurandResult) -> bool:
    return "propagated" not in (options.get("uncertainty"), options.get("degrees"))


METHOD = Method(
    name=NAME,
    summary="It gives every included result the same weight.",
    source="the experimental standard deviation of the mean (JCGM 100:2008, 4.2.3)",
    description=descriptions.mean,
    options=MeanOptions,
    plan=closed_form(evaluate, check),
    across=require_complex_for_coverage,
    takes_complex=True,
    has_fixed_weights=True,
    widens_with_scatter=_uses_scatter,
)
