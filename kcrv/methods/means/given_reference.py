"""A reference value that is given: from outside, by one laboratory, or for each result."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Self

import numpy as np
from pydantic import model_validator

from kcrv.methods.means import descriptions, kept_reference
from kcrv.methods.method import Method, closed_form
from kcrv.model.digits import is_coarse
from kcrv.model.errors import InputError, nearest, refuse
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.measurement import LARGEST, Measurement
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Number, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import propagate

NAME = "given-reference"
# The tags only tell a laboratory's results apart.
_OF_EACH = ("reference", "artefact", "date", "round")


class GivenOptions(ClosedFormOptions):
    value: Number | None = option(
        None, "The reference value. It must be independent of all results.", ge=-LARGEST, le=LARGEST
    )
    u: Number | None = option(None, "The reference value's standard uncertainty.", ge=0, le=LARGEST)
    lab: str | None = option(None, "The laboratory whose result is the reference value.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        has_value, has_u = self.value is not None, self.u is not None
        if has_value != has_u or (has_value and self.lab is not None):
            raise ValueError(say("no-given-value", method=NAME))
        return self

    @property
    def is_for_each(self) -> bool:
        """Whether each result has its own reference value, in the table."""
        return self.value is None and self.lab is None


def require_references(rows: Sequence[Measurement]) -> None:
    bare = [row for row in rows if row.reference is None]
    if len(bare) == len(rows):
        raise InputError(say("no-given-value", method=NAME))
    refuse(row.fault("reference", say("no-own-reference", lab=row.lab)) for row in bare)


def check(measurand: Measurand, options: GivenOptions) -> None:
    if options.is_for_each:
        require_references(measurand.rows)
        if kept_reference.is_kept(measurand.rows):
            kept_reference.check(measurand.rows)
    if options.lab is not None and options.lab not in measurand.labs_where(measurand.included):
        others = set(measurand.labs) - {options.lab}
        raise InputError(
            say(
                "reference-lab-not-included",
                lab=options.lab,
                measurand=measurand.name,
                near=nearest(options.lab, others),
            ),
            option="lab",
        )


def check_all(measurands: Sequence[Measurand], options: GivenOptions) -> None:
    if options.value is not None and len(measurands) > 1:
        raise InputError(say("one-value-for-several"), option="value")


def own_differences(measurand: Measurand) -> Floats:
    """Each value less its own reference value."""
    references = [row.reference or 0.0 for row in measurand.rows]
    rests = list(map(_beyond_its_double, references)) if measurand.has_long_values else 0.0
    return measurand.less(np.array(references)) - rests


def _each_with_its_own(measurand: Measurand, options: GivenOptions) -> MeasurandResult:
    """The references' correlation is not known, so there is no check and there are no pairs."""
    u_d = np.hypot(measurand.u, [row.u_reference or 0.0 for row in measurand.rows])
    degrees = equivalence.expand(own_differences(measurand), u_d, options.k)
    rows = zip(equivalence.unilateral(measurand, degrees, None), measurand.rows, strict=True)
    unilateral = [replace(row, x_ref=own.reference, u_ref=own.u_reference) for row, own in rows]
    is_too_coarse = any(is_coarse(row.x_ref or 0, row.u or 0) for row in unilateral)
    return MeasurandResult(
        name=measurand.name,
        unit=measurand.unit,
        method=NAME,
        reference=None,
        consistency=None,
        unilateral=unilateral,
        bilateral=[],
        warnings=[say("coarse-references")] if is_too_coarse else [],
    )


def evaluate(measurand: Measurand, options: GivenOptions) -> MeasurandResult:
    if options.is_for_each and kept_reference.is_kept(measurand.rows):
        return kept_reference.evaluate(NAME, measurand, options.k)
    if options.is_for_each:
        return _each_with_its_own(measurand, options)
    chosen = (
        [lab == options.lab for lab in measurand.labs]
        if options.lab
        else measurand.included / measurand.n
    )
    weights = np.array(chosen, dtype=float)
    result = linear_result(NAME, measurand, options, weights, *propagate(weights, measurand.u**2))
    if options.value is None or options.u is None:
        return result
    rest = _beyond_its_double(options.value) if measurand.has_long_values else 0.0
    d, u_d = measurand.less(options.value) - rest, np.hypot(measurand.u, options.u)
    degrees = equivalence.expand(d, u_d, options.k)
    warnings: list[str] = []
    if is_coarse(options.value, float(u_d.min())):
        warnings.append(say("coarse-reference"))
    return replace(
        result,
        reference=equivalence.shifted(Estimate.expanded(rest, options.u, options.k), options.value),
        unilateral=equivalence.unilateral(measurand, degrees, np.zeros_like(weights)),
        warnings=warnings,
    )


def _beyond_its_double(value: float) -> float:
    """An option arrives as a double, and was most likely typed as the shortest text for it."""
    return float(Decimal(repr(value)) - Decimal(value))


def _fewest(options: GivenOptions) -> int:
    if options.is_for_each:
        return 0
    return 1 if options.lab is None else 2


METHOD = Method(
    name=NAME,
    summary=(
        "It takes a value from outside the comparison, one laboratory's result, or a value that"
        " stands beside each result, as the reference value."
    ),
    source="the law of propagation of uncertainty (JCGM 100:2008, 5.1)",
    description=descriptions.given,
    options=GivenOptions,
    plan=closed_form(evaluate, check),
    has_fixed_weights=True,
    across=check_all,
    fewest=_fewest,
    repeats=lambda options: options.is_for_each,
    takes=lambda options: ("reference",) if options.is_for_each else (),
    uses=lambda options, result: _OF_EACH if options.is_for_each else (),
    compared=False,
)
