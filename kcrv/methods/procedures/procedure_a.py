"""Procedure A: the weighted mean (Bich, Cox, Estler, Nielsen and Wöger 2002, section 5)."""

from dataclasses import replace
from functools import partial

from kcrv.methods.method import Method, closed_form, require_complex_for_coverage
from kcrv.methods.procedures import descriptions
from kcrv.model.details import Discrepant, details_of
from kcrv.model.measurand import Measurand
from kcrv.model.options import ClosedFormOptions, ComplexOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.bivariate import Plane
from kcrv.statistics.inflation import Inflation, inflated
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import failed_check, inverse_variance_weights, propagate

NAME = "procedure-a"
SOURCE = (
    "Bich, Cox, Estler, Nielsen and Wöger, Proposed guidelines for the evaluation of key "
    "comparison data (2002)"
)


class ProcedureAOptions(Inflation, ComplexOptions):
    pass


def _of_real_results(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    variances = measurand.u**2
    weights = inverse_variance_weights(variances, measurand.included)  # equation 1
    # Equations 2 and 5; for an excluded result, u²(d) = u²(x) + u²(x_ref).
    u_ref, u_d = propagate(weights, variances)
    return linear_result(NAME, measurand, options, weights, u_ref, u_d)


def _of_complex_results(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    assert isinstance(options, ComplexOptions)
    plane = Plane(measurand)
    z_ref, w = plane.weighted_mean()
    return plane.result(NAME, options, z_ref, w, plane.less_the_weighted_mean(w))


def evaluate(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    result = (_of_complex_results if measurand.is_complex else _of_real_results)(measurand, options)
    discrepant = [row.lab for row in result.unilateral if row.fails]  # step 5
    warnings: list[str] = []
    if result.consistency and not result.consistency.consistent:
        warnings.append(failed_check(result.consistency, discrepant))
    return replace(result, details=details_of(Discrepant(discrepant)), warnings=warnings)


def _with_inflation(measurand: Measurand, options: ProcedureAOptions) -> MeasurandResult:
    return inflated(partial(evaluate, options=options), measurand, options.inflate)


METHOD = Method(
    name=NAME,
    summary="It takes the weighted mean, and checks the results' consistency with chi-squared.",
    source=f"{SOURCE}, section 5",
    description=descriptions.procedure_a,
    options=ProcedureAOptions,
    plan=closed_form(_with_inflation),
    across=require_complex_for_coverage,
    takes_complex=True,
    has_fixed_weights=True,
)
