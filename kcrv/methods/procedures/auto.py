"""Procedure A, and Procedure B where A's conditions fail (Bich et al. 2002, sections 2 and 5)."""

from dataclasses import replace
from functools import partial

from kcrv.methods.method import Method
from kcrv.methods.parts import ClosedForm, Part, amended
from kcrv.methods.procedures import descriptions, procedure_a
from kcrv.methods.procedures.procedure_b import IndependentOptions, ProcedureB
from kcrv.methods.sampling.stated_distributions import check_keys
from kcrv.model.details import BeyondProcedureA, Choice, Record, details_of
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, ComplexOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.weighted_mean import consistency, failed_check


class AutoOptions(IndependentOptions, ClosedFormOptions):
    pass


def _of_complex_results(measurand: Measurand, options: AutoOptions) -> MeasurandResult:
    own = ComplexOptions(coverage=options.coverage, bilateral=options.bilateral)
    result = procedure_a.evaluate(measurand, own)
    assert result.consistency
    if not result.consistency.consistent:
        result = replace(result, warnings=[*result.warnings, say("procedure-a-despite-check")])
    return _explained(result, Choice.because(say("chosen-for-complex")))


def _explained(result: MeasurandResult, *records: Record) -> MeasurandResult:
    return replace(result, details=details_of(*records) | result.details)


def plan(measurand: Measurand, options: AutoOptions) -> Part:
    if measurand.is_complex:
        return ClosedForm(partial(_of_complex_results, measurand, options))
    check, stating = consistency(measurand), options.beyond_procedure_a(measurand)

    def passed(result: MeasurandResult) -> MeasurandResult:
        return _explained(result, Choice.because(say("chosen-by-passed-check", p=check.p)))

    def beyond(result: MeasurandResult) -> MeasurandResult:
        first = procedure_a.evaluate(measurand, ClosedFormOptions(k=options.k, bilateral=False))
        assert first.reference is not None
        cause = say("not-gaussian", labs=stating) if check.consistent else failed_check(check)
        figures = {"value": first.reference.value, "u": first.reference.u, **first.details}
        choice = Choice.because(say("chosen-beyond-procedure-a", cause=cause))
        return _explained(result, choice, BeyondProcedureA(figures))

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
    description=descriptions.auto,
    options=AutoOptions,
    plan=plan,
    across=check_keys,
    takes_complex=True,
    compared=False,
)
