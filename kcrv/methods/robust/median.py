"""The median, with the uncertainty of ISO 13528. It ignores the stated uncertainties."""

from typing import Literal

import numpy as np

from kcrv.methods.method import Method, closed_form
from kcrv.methods.robust import descriptions
from kcrv.methods.robust.algorithm_a import result_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics.spread import mad, niqr

NAME = "median"
_SPREADS = {"mad": mad, "niqr": niqr}


class MedianOptions(ClosedFormOptions):
    spread: Literal["mad", "niqr"] = option(
        "mad",
        "Whether the median's uncertainty comes from the median absolute deviation, or"
        " from the interquartile range.",
    )


def _spread(measurand: Measurand, options: MedianOptions) -> float:
    return _SPREADS[options.spread](measurand.x[measurand.included])


def check(measurand: Measurand, options: MedianOptions) -> None:
    if not _spread(measurand, options):
        raise InputError(say("zero-spread", measurand=measurand.name), option="spread")


def evaluate(measurand: Measurand, options: MedianOptions) -> MeasurandResult:
    median = float(np.median(measurand.x[measurand.included]))
    return result_of(NAME, measurand, options, median, _spread(measurand, options))


METHOD = Method(
    name=NAME,
    summary="It takes the median of the values, and finds its uncertainty from their spread.",
    source="the robust estimates of ISO 13528",
    description=descriptions.median,
    options=MedianOptions,
    plan=closed_form(evaluate, check),
    widens_with_scatter=lambda options, result: True,
)
