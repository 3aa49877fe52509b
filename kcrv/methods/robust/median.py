"""The median, with the uncertainty of ISO 13528. It ignores the stated uncertainties."""

from typing import Literal

import numpy as np
from pydantic import Field

from kcrv.methods.method import Method, closed_form
from kcrv.methods.robust import descriptions
from kcrv.methods.robust.algorithm_a import result_of
from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.spread import mad, niqr

NAME = "median"
_SPREADS = {"mad": mad, "niqr": niqr}


class MedianOptions(ClosedFormOptions):
    spread: Literal["mad", "niqr"] = Field(
        "mad",
        description=(
            "Whether the median's uncertainty comes from the median absolute deviation, or"
            " from the interquartile range."
        ),
    )


def _spread(measurand: Measurand, options: MedianOptions) -> float:
    return _SPREADS[options.spread](measurand.x[measurand.included])


def check(measurand: Measurand, options: MedianOptions) -> None:
    if not _spread(measurand, options):
        cause = say("zero-spread", measurand=measurand.name)
        raise InputError(Fault(cause, option="spread"))


def evaluate(measurand: Measurand, options: MedianOptions) -> MeasurandResult:
    median = float(np.median(measurand.x[measurand.included]))
    return result_of(NAME, measurand, options, median, _spread(measurand, options))


METHOD = Method(
    name=NAME,
    summary=("It takes the median of the values, and finds its uncertainty from their spread."),
    source="the robust estimates of ISO 13528",
    description=descriptions.MEDIAN,
    options=MedianOptions,
    plan=closed_form(evaluate, check),
    widens_with_scatter=lambda options, result: True,
)
