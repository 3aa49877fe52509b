"""Procedure A, and Procedure B where A's conditions fail (Bich et al. 2002, sections 2 and 5)."""

from dataclasses import replace
from functools import partial

from kcrv.methods.method import Method
from kcrv.methods.parts import ClosedForm, Part, amended
from kcrv.methods.procedures import descriptions, procedure_a
from kcrv.methods.procedures.procedure_b import IndependentOptions, ProcedureB
from kcrv.methods.sampling.stated_distributions import check_keys
from kcrv.model.digits import against
from kcrv.model.measurand import Measurand
from kcrv.model.options import ClosedFormOptions, ComplexOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.weighted_mean import SIGNIFICANCE, consistency, failed_check


class AutoOptions(IndependentOptions, ClosedFormOptions):
    pass


def _of_complex_results(measurand: Measurand, options: AutoOptions) -> MeasurandResult:
    own = ComplexOptions(coverage=options.coverage, bilateral=options.bilateral)
    result = procedure_a.evaluate(measurand, own)
    reason = (
        "The results are complex, and Procedure B takes only real ones. So Procedure A is used."
    )
    assert result.consistency
    caution = "Procedure A is used although the check fails, so its uncertainties may be too small."
    return replace(
        result,
        details={"reason": reason, **result.details},
        warnings=result.warnings + [caution] * (not result.consistency.consistent),
    )


def plan(measurand: Measurand, options: AutoOptions) -> Part:
    if measurand.is_complex:
        return ClosedForm(partial(_of_complex_results, measurand, options))
    check, stating = consistency(measurand), options.beyond_procedure_a(measurand)

    def passed(result: MeasurandResult) -> MeasurandResult:
        reason = (
            f"The consistency check passes (p = {against(check.p, SIGNIFICANCE)} ≥"
            f" {SIGNIFICANCE}), so Procedure A is used."
        )
        return replace(result, details={"reason": reason, **result.details})

    def beyond(result: MeasurandResult) -> MeasurandResult:
        first = procedure_a.evaluate(measurand, ClosedFormOptions(k=options.k, bilateral=False))
        assert first.reference is not None
        cause = (
            f"Procedure A takes every result as Gaussian, and that of {', '.join(stating)} is not."
            if check.consistent
            else failed_check(check)
        )
        details = {
            "reason": f"{cause} So Procedure B is used.",
            "procedure_a": {
                "value": first.reference.value,
                "u": first.reference.u,
                **first.details,
            },
        }
        return replace(result, details=details | result.details)

    if check.consistent and not stating:
        return ClosedForm(lambda: passed(procedure_a.evaluate(measurand, options)))
    return amended(ProcedureB(measurand, options), beyond)


METHOD = Method(
    name="auto",
    summary=(
        "It uses Procedure A, but changes to Procedure B if the results are"
        " inconsistent, or if one of them is not Gaussian."
    ),
    source=procedure_a.SOURCE,
    description=descriptions.AUTO,
    options=AutoOptions,
    plan=plan,
    across=check_keys,
    takes_complex=True,
    compared=False,
)
