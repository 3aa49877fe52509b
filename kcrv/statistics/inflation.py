"""Multiplying every stated uncertainty by one factor, as CODATA does with discrepant results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from kcrv.model.details import Inflated, details_of
from kcrv.model.details import Inflation as Factor
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import code_of, say
from kcrv.model.options import NotBool
from kcrv.model.result import MeasurandResult
from kcrv.statistics.weighted_mean import failed_check

_MOST = 1000


def _one_refusal(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value.lower() if isinstance(value, str) else value)
    except ValidationError:
        raise ValueError(say("bad-inflation", most=_MOST)) from None


class Inflation(BaseModel):
    inflate: Annotated[
        Annotated[float, Field(ge=1, le=_MOST), NotBool] | Literal["birge"] | None,
        WrapValidator(_one_refusal),
    ] = Field(
        None,
        description=(
            "An agreed factor by which every uncertainty is multiplied. If you write birge"
            " in place of a number, the factor is the Birge ratio, but never less than 1."
        ),
        exclude_if=lambda given: given is None,
    )


def _scaled(row: Measurement, by: float) -> Measurement:
    u_imag = row.u_imag and by * row.u_imag
    return replace(row, u=by * row.u, u_transfer=by * row.u_transfer, u_imag=u_imag)


def inflated(
    evaluate: Callable[[Measurand], MeasurandResult],
    measurand: Measurand,
    inflate: float | str | None,
) -> MeasurandResult:
    """The check, and each row's own uncertainty, stay those that were stated."""
    stated = evaluate(measurand)
    if inflate is None:
        return stated
    check = stated.consistency
    by = max(1.0, check.birge_ratio if check else 1.0) if isinstance(inflate, str) else inflate
    found = evaluate(Measurand(measurand.name, [_scaled(row, by) for row in measurand.rows]))
    after = found.consistency
    warnings = [text for text in found.warnings if code_of(text) != "failed-check"]
    if check and not check.consistent:
        warnings.insert(0, failed_check(check))
    if after and not after.consistent:
        warnings.append(say("disagreeing-after-inflation", factor=by))
    return replace(
        found,
        consistency=check,
        unilateral=[
            replace(row, u_x=own.u_x, u_lab=own.u_lab, u_x_imag=own.u_x_imag)
            for row, own in zip(found.unilateral, stated.unilateral, strict=True)
        ],
        details=found.details | details_of(Inflated(Factor(by, after.chi2 if after else None))),
        warnings=warnings,
    )


def factor_of(result: MeasurandResult) -> float:
    return result.detail(Inflated).inflation.factor if result.has(Inflated) else 1.0
