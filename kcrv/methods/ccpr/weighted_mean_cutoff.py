"""The weighted mean with cut-off (CCPR guidelines 2009, Appendix B, steps 5 to 7)."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

import numpy as np

from kcrv.methods.ccpr import descriptions
from kcrv.methods.ccpr.cutoffs import CutoffOption, agreed_cutoff, size_of
from kcrv.methods.method import Method, closed_form
from kcrv.model.details import Adjusted, CutOff, details_of
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import failed_check, inverse_variance_weights, propagate

NAME = "weighted-mean-cutoff"

# Equal claims come out of the averaging of lamps a few last bits apart, and must still tie.
TIE = 1e-12
# A per cent that is taken for a fraction makes a cut-off 100 times too large.
_SUSPECT = 10


class CutoffOptions(ClosedFormOptions):
    cutoff: CutoffOption = option(
        None,
        "An agreed cut-off to use in place of the computed one. It is in the unit of the values."
        " For lamps it is a percentage, such as 0.3 %, or else a fraction. Give one, or one for"
        " each measurand, as in 400 nm=0.25 %; 500 nm=0.3 %.",
    )


def check_unit(measurand: Measurand, options: CutoffOptions) -> None:
    is_percentage = isinstance(agreed_cutoff(options.cutoff, measurand.name), str)
    if is_percentage and options.pilot is None and measurand.unit != "%":
        raise InputError(say("cutoff-not-relative"), option="cutoff")


def check_names(measurands: Sequence[Measurand], options: CutoffOptions) -> None:
    known = {each.name for each in measurands}
    refuse(
        Fault(
            say("cutoff-of-unknown-measurand", name=name, near=nearest(name, known)),
            option="cutoff",
        )
        for name in (options.cutoff if isinstance(options.cutoff, dict) else ())
        if name not in known
    )


def default_cutoff(uncertainties: list[float]) -> float:
    """Equation 11.

    >>> default_cutoff([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])  # section 5.3.1: the smallest five
    3.0
    """
    middle = median(uncertainties)
    return fmean([u for u in uncertainties if u <= middle * (1 + TIE)])


def evaluate(measurand: Measurand, options: CutoffOptions) -> MeasurandResult:
    reported = np.array([row.u for row in measurand.rows], dtype=float)
    transfer = np.array([row.u_transfer for row in measurand.rows], dtype=float)
    agreed = agreed_cutoff(options.cutoff, measurand.name)
    if agreed is None:
        cutoff = default_cutoff(reported[measurand.included].tolist())
    else:
        cutoff = size_of(agreed, are_lamps=options.pilot is not None)
    adjusted = np.maximum(reported, cutoff)  # equation 12
    variances = adjusted**2 + transfer**2  # equation 14
    weights = inverse_variance_weights(variances, measurand.included)  # equation 15
    # Equations 17, 19 and 20: the cut-off changes the weights, not the uncertainties.
    u_ref, u_d = propagate(weights, measurand.u**2)
    result = linear_result(NAME, measurand, options, weights, u_ref, u_d)

    steps = np.column_stack([reported, adjusted, transfer, np.sqrt(variances)]).tolist()
    table = [Adjusted(lab, *row) for lab, row in zip(measurand.labs, steps, strict=True)]
    check = result.consistency
    warnings = [failed_check(check)] if check and not check.consistent else []
    if cutoff > _SUSPECT * reported.max():
        warnings.append(say("large-cutoff", times=_SUSPECT))
    return replace(result, details=details_of(CutOff(cutoff, table)), warnings=warnings)


METHOD = Method(
    name=NAME,
    summary="It takes a weighted mean, but first raises the smallest uncertainties to a cut-off.",
    source="CCPR, Guidelines for CCPR Comparison Report Preparation, Rev. 2 (2009), Appendix B",
    description=descriptions.cut_off,
    options=CutoffOptions,
    plan=closed_form(evaluate, check_unit),
    across=check_names,
    has_fixed_weights=True,
)
