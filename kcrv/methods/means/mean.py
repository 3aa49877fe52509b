"""The arithmetic mean."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from kcrv.methods.means import accounts
from kcrv.methods.method import Method, closed_form
from kcrv.model.comparison import of_measurand
from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Measurand
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.linear import linear_result
from kcrv.statistics.spread import standard_deviation
from kcrv.statistics.weighted_mean import propagate

NAME = "mean"


class MeanOptions(ClosedFormOptions):
    uncertainty: Literal["scatter", "propagated"] = Field(
        "scatter", description="Of the mean: s/√N, or from the stated uncertainties."
    )


def check(measurand: Measurand, options: MeanOptions) -> None:
    if options.uncertainty == "scatter" and not standard_deviation(measurand.x[measurand.included]):
        message = (
            f"the values{of_measurand(measurand.name)} are all equal, so s/√N is zero; choose"
            " propagated"
        )
        raise InputError(Fault(message, option="uncertainty"))


def evaluate(measurand: Measurand, options: MeanOptions) -> MeasurandResult:
    weights = measurand.included / measurand.n
    if options.uncertainty == "scatter":
        u_ref = standard_deviation(measurand.x[measurand.included]) / math.sqrt(measurand.n)
    else:
        u_ref, _ = propagate(weights, measurand.u**2)
    u_d = np.sqrt((1 - 2 * weights) * measurand.u**2 + u_ref**2)
    return linear_result(NAME, measurand, options, weights, u_ref, u_d)


METHOD = Method(
    name=NAME,
    summary="The arithmetic mean.",
    source="the experimental standard deviation of the mean (JCGM 100:2008, 4.2.3)",
    account=accounts.MEAN,
    options=MeanOptions,
    plan=closed_form(evaluate, check),
    has_fixed_weights=True,
)
