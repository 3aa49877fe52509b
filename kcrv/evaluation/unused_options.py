"""Naming the options that the user set, and that had no bearing on the result."""

from collections.abc import Iterator, Sequence
from typing import Any

from kcrv.methods import METHODS
from kcrv.methods.method import Method
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import Options
from kcrv.model.result import MeasurandResult


def unused_options(
    method: Method[Any],
    options: Options,
    evaluated: Sequence[tuple[Measurand, MeasurandResult, bool]],
) -> Iterator[str]:
    """`evaluated` has each measurand, its result, and whether that was sampled.

    An option is named only if no measurand heeded it.
    """
    for name, field in type(options).model_fields.items():
        if getattr(options, name) != field.default:
            causes = [_cause(name, method, *each) for each in evaluated]
            if all(causes):
                yield causes[0]


def _cause(
    name: str, method: Method[Any], measurand: Measurand, result: MeasurandResult, sampled: bool
) -> str:
    assert result.coverage
    used = result.coverage
    if name in method.own_options(measurand, result):
        return ""
    if name == "transfer_limit" and not any(row.transfer for row in result.unilateral):
        return say("idle-transfer-limit")
    if name == "k":
        if used.reference and not used.reference.k:
            return say("idle-k-beside-probability", option=name)
        return (
            "" if used.reference or used.unilateral else say("idle-k-without-degrees", option=name)
        )
    if name == "coverage" and used.reference and used.reference.probability:
        return ""
    if name in ("coverage", "trials", "seed") and not sampled:
        return say("idle-without-sampling", option=name, method=result.method)
    if name not in METHODS[result.method].options.model_fields:
        return say("idle-in-chosen-method", option=name, method=method.name, chosen=result.method)
    if name in ("use_dof", "sigma_scale") and not any(row.dof for row in measurand.rows):
        return say("idle-without-dof", option=name)
    return ""
