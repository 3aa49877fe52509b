"""Naming the columns and the options that had no bearing on a result."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from kcrv.methods import METHODS
from kcrv.methods.method import Method
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.options import Options
from kcrv.model.result import MeasurandResult

_OF_LAMPS = ("measured_by", "u_rel_repro", "u_rel_add", "u_rel_scale", "u_rel_round")


def unused_columns(
    method: str, uses: Collection[str], rows: Sequence[Measurement]
) -> Iterator[str]:
    given = [
        column
        for column in ("date", "artefact", "dof", "round", "point", "axis", *_OF_LAMPS)
        if column not in uses and any(getattr(row, column) for row in rows)
    ]
    if all(row.is_of_its_parts for row in rows):
        given = [column for column in given if column not in ("u_rel_scale", "u_rel_round")]
    for column in given:
        if column == "date":
            yield say("unused-dates", method=method)
        elif column == "dof":
            yield say("unused-dof", method=method)
        elif column == "artefact" and len(names := {row.artefact for row in rows}) > 1:
            yield say("unused-artefacts", method=method, count=len(names))
        elif column not in _OF_LAMPS:
            yield say("unused-column", method=method, column=column)
    if "u_shared" not in uses and any(row.u_shared is not None for row in rows):
        yield say("unused-shared-parts", method=method)
    if "reference" not in uses and any(row.reference is not None for row in rows):
        yield say("unused-references", method=method)
    if "response" not in uses and any(row.response is not None for row in rows):
        yield say("unused-responses", method=method)
    if of_lamps := [column for column in given if column in _OF_LAMPS]:
        yield say("unused-lamp-columns", method=method, columns=list(of_lamps))
    yield from _distributions(method, uses, rows)


def _distributions(
    method: str, uses: Collection[str], rows: Sequence[Measurement]
) -> Iterator[str]:
    stated = {row.distribution for row in rows} - {None, "gaussian", "student-t"}
    if "distribution" not in uses and stated:
        remedy = say("procedure-b-uses-them") if rows[0].value_imag is None else ""
        yield say("unused-distributions", method=method, remedy=remedy)
    if bare := [row.lab for row in rows if row.distribution == "student-t" and row.dof is None]:
        yield say("student-without-dof", labs=list(dict.fromkeys(bare)))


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
