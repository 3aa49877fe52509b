"""An edition of a continuing comparison that keeps the published reference value."""

import math
from collections.abc import Sequence
from decimal import Decimal

from kcrv.model.details import Kept, details_of
from kcrv.model.errors import refuse
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.result import MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate


def is_kept(rows: Sequence[Measurement]) -> bool:
    return any(row.kept is not None for row in rows)


def check(rows: Sequence[Measurement]) -> None:
    common = rows[0].reference, rows[0].u_reference
    refuse(
        row.fault("kept", say("not-a-kept-edition"))
        for row in rows
        if len(row.kept or ()) not in (0, 4) or (row.reference, row.u_reference) != common
    )


def _degree(row: Measurement, k: float) -> Estimate:
    if row.kept:
        d, expanded, low, high = row.kept
        return Estimate(d, expanded / k, expanded, (low, high))
    d = float(row.exact_value - Decimal(repr(row.reference)))
    return Estimate.expanded(d, math.hypot(row.u_total, row.u_reference or 0), k)


def evaluate(method: str, measurand: Measurand, k: float) -> MeasurandResult:
    """A result that counted is not independent, so it has a published degree or none."""
    first = measurand.rows[0]
    unilateral = [
        equivalence.unilateral_row(row, _degree(row, k), None, tags)
        for row, tags in zip(measurand.rows, measurand.tags, strict=True)
        if row.kept or not row.include
    ]
    standing = dict.fromkeys(row.lab for row in measurand.rows if row.kept)
    about_zero = Estimate.expanded(0, first.u_reference or 0, k)
    return MeasurandResult(
        name=measurand.name,
        unit=measurand.unit,
        method=method,
        reference=equivalence.shifted(about_zero, first.reference or 0),
        consistency=None,
        unilateral=unilateral,
        bilateral=[],
        details=details_of(Kept(list(standing))),
    )
