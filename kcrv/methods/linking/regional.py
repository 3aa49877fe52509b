"""The regional comparison as one result for each laboratory, whatever its design."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from kcrv.methods.least_squares import effects
from kcrv.methods.linking.linking_labs import LinkOptions
from kcrv.methods.means import given_reference
from kcrv.model.details import Effects
from kcrv.model.digits import digits_to_keep
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.measurement import Measurement
from kcrv.statistics.blas import one_thread

#: The columns that each first stage takes.
COLUMNS: dict[str, tuple[str, ...]] = {
    "as-given": (),
    effects.NAME: effects.COLUMNS,
    given_reference.NAME: ("reference",),
}


@dataclass(frozen=True)
class Regional:
    results: Measurand
    #: Only of results that are not independent.
    covariance: Floats | None = None
    fit: Effects | None = None
    warnings: list[str] = field(default_factory=list)


def regional_of(given: Measurand, options: LinkOptions) -> Regional:
    if options.first_stage == effects.NAME:
        return _fitted(given, options)
    if options.first_stage == given_reference.NAME:
        return _from_own_references(given)
    return Regional(given)


def _from_own_references(given: Measurand) -> Regional:
    """A reference value's error is no part of the laboratory's own."""
    given_reference.require_references(given.rows)
    rows = []
    for row, d in zip(given.rows, given_reference.own_differences(given).tolist(), strict=True):
        transfer = math.hypot(row.u_transfer, row.u_reference or 0)
        rows.append(replace(row, value=d, value_digits="", u_transfer=transfer))
    return Regional(Measurand(given.name, rows, given.cipm))


def _fitted(given: Measurand, options: LinkOptions) -> Regional:
    """Each result is the laboratory's effect, added to the first artefact's value."""
    weights = "equal" if any(row.against for row in given.rows) else "uncertainty"
    settings = {"weights": weights, "drift": options.drift, "exclude": options.exclude}
    model = effects.Model(given, effects.EffectsOptions.model_validate(settings))
    model.require_definite()
    fit = effects.Fit(model)
    record, errors = fit.record(), fit.scale_errors
    with one_thread():
        covariance = errors @ errors.T
    origin = record.references[0].exact_value if record.references else Decimal(0)
    rows = []
    for row, u in zip(fit.unilateral(), np.sqrt(covariance.diagonal()).tolist(), strict=True):
        value, u_lab = origin + Decimal(row.d), min(u, row.u_lab or u)
        own = Measurement(row.lab, float(value), u_lab, include=row.included, unit=given.unit)
        transfer, digits = math.sqrt(u**2 - u_lab**2), digits_to_keep(value, u)
        rows.append(replace(own, u_transfer=transfer, value_digits=digits, expired=row.expired))
    results = Measurand(given.name, rows, given.cipm)
    return Regional(results, covariance, record, list(fit.warnings()))
