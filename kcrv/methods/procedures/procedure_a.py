"""Procedure A: the weighted mean (Bich, Cox, Estler, Nielsen and Wöger 2002, section 5)."""

from dataclasses import replace

from kcrv.methods.method import Method, closed_form
from kcrv.methods.procedures import accounts
from kcrv.model.measurand import Measurand
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import failed_check, inverse_variance_weights, propagate

NAME = "procedure-a"
SOURCE = (
    "Bich, Cox, Estler, Nielsen and Wöger, Proposed guidelines for the evaluation of key "
    "comparison data (2002)"
)


def evaluate(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    variances = measurand.u**2
    weights = inverse_variance_weights(variances, measurand.included)  # equation 1
    # Equations 2 and 5; for an excluded result, u²(d) = u²(x) + u²(x_ref).
    u_ref, u_d = propagate(weights, variances)
    result = linear_result(NAME, measurand, options, weights, u_ref, u_d)

    discrepant = [row.lab for row in result.unilateral if row.discrepant]  # step 5
    warnings = []
    if result.consistency and not result.consistency.consistent:
        named = f" Discrepant: {', '.join(discrepant)}." if discrepant else ""
        warnings.append(failed_check(result.consistency) + named)
    return replace(result, details={"discrepant": discrepant}, warnings=warnings)


METHOD = Method(
    name=NAME,
    summary="The weighted mean, with the chi-squared check.",
    source=f"{SOURCE}, section 5",
    account=accounts.PROCEDURE_A,
    options=ClosedFormOptions,
    plan=closed_form(evaluate),
    has_fixed_weights=True,
)
