"""A reference value that is given: from outside, or by one laboratory."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Self

import numpy as np
from pydantic import model_validator

from kcrv.methods.means import descriptions
from kcrv.methods.method import Method, closed_form
from kcrv.model.digits import is_coarse
from kcrv.model.errors import InputError, nearest
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import LARGEST
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Number, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.linear import linear_result
from kcrv.statistics.weighted_mean import propagate

NAME = "given-reference"


class GivenOptions(ClosedFormOptions):
    value: Number | None = option(
        None, "The reference value. It must be independent of all results.", ge=-LARGEST, le=LARGEST
    )
    u: Number | None = option(None, "The reference value's standard uncertainty.", ge=0, le=LARGEST)
    lab: str | None = option(None, "The laboratory whose result is the reference value.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if not (self.value is None) == (self.u is None) == (self.lab is not None):
            raise ValueError(say("no-given-value", method=NAME))
        return self


def check(measurand: Measurand, options: GivenOptions) -> None:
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
    if options.lab is None and len(measurands) > 1:
        raise InputError(say("one-value-for-several"), option="value")


def evaluate(measurand: Measurand, options: GivenOptions) -> MeasurandResult:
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


METHOD = Method(
    name=NAME,
    summary=(
        "It takes a value from outside the comparison, or one laboratory's result, as"
        " the reference value."
    ),
    source="the law of propagation of uncertainty (JCGM 100:2008, 5.1)",
    description=descriptions.given,
    options=GivenOptions,
    plan=closed_form(evaluate, check),
    has_fixed_weights=True,
    across=check_all,
    fewest=lambda options: 1 if options.lab is None else 2,
    compared=False,
)
