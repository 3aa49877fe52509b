"""The CIPM evaluation that a link rests on. Its reference value, Σw·x, never changes."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from kcrv.model.details import CipmResult, Linked, LinkingLab
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import TAGS, Measurement
from kcrv.model.messages import in_context, say
from kcrv.model.repeats import told_apart
from kcrv.model.result import MeasurandResult, Reference, Unilateral, label_of
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import propagate, weighted_sum

# What a link keeps of each CIPM result.
_FIELDS = ("included", "x", "u_x", "u_lab", "weight", "d", "u", "U", "x_digits", "expired")
# What rounding may leave of an equality, relative to an uncertainty.
_CLOSE = 1e-6


def _measurement(row: Unilateral) -> Measurement:
    own = row.u_lab or row.u_x
    transfer = math.sqrt(max(0.0, (row.u_x - own) * (row.u_x + own)))
    tags: dict[str, Any] = {tag: getattr(row, tag) for tag in TAGS} | {"value_digits": row.x_digits}
    return Measurement(row.lab, row.x, own, include=row.included, u_transfer=transfer, **tags)


class CipmEvaluation:
    """`chosen` names the results that link, of laboratories whose several are all excluded."""

    def __init__(self, given: MeasurandResult, chosen: Collection[str] = ()) -> None:
        self.given, self._chosen = given, chosen
        rows = list(map(_measurement, given.unilateral))
        positions = [n for n, row in enumerate(given.unilateral) if self._is_chosen(row)]
        self.results = Measurand(given.name, told_apart(rows, positions))
        self.weights: Floats = np.array([row.weight or 0.0 for row in given.unilateral])

    def _is_chosen(self, row: Unilateral) -> bool:
        if label_of(row) not in self._chosen:
            return False
        return not any(each.included for each in self.given.unilateral if each.lab == row.lab)

    @property
    def u(self) -> float:
        """Of the reference value, as propagated from independent results."""
        return propagate(self.weights, self.results.u**2)[0]

    def reference(self, k: float) -> Reference:
        assert self.given.reference
        x_ref, _ = weighted_sum(self.weights, self.results.x)
        estimate = Estimate.expanded(x_ref, self.given.reference.u or 0.0, k)
        found = equivalence.reference(self.results, estimate)
        given = self.given.reference
        return replace(found, value=given.value, value_digits=given.value_digits)

    def linked(self, covariance: float, linking: list[LinkingLab]) -> Linked:
        rows = self.given.unilateral
        return Linked(
            covariance=covariance,
            linking=linking,
            cipm_method=self.given.method,
            cipm_k=next(float(f"{row.U / row.u:.12g}") for row in rows if row.u),
            cipm=list(map(self._kept, self.results.labs, rows)),
        )

    def _kept(self, lab: str, row: Unilateral) -> CipmResult:
        names = (*TAGS, "number") if self._is_chosen(row) else ()
        tags = {name: getattr(row, name) for name in names if getattr(row, name)}
        return CipmResult(lab=lab, tags=tags, **{name: getattr(row, name) for name in _FIELDS})

    def warnings(self, is_correlated: bool) -> Iterator[str]:
        given = self.given
        yield from (in_context("CIPM comparison", text) for text in given.warnings)
        if given.reference and not math.isclose(given.reference.u or 0, self.u, rel_tol=_CLOSE):
            yield say("cipm-from-scatter", u=self.u)
        if is_correlated and any(row.u_lab is None for row in given.unilateral):
            yield say("cipm-without-transfer")


def is_fixed_sum(given: MeasurandResult) -> bool:
    """Whether the reference value is Σw·x, and the results were taken as independent."""
    rows, reference = given.unilateral, given.reference
    if not (rows and reference and reference.u):
        return False
    key = CipmEvaluation(given)
    if len(set(key.results.labs)) < len(rows) or abs(total(key.weights) - 1) > _CLOSE:
        return False
    _, d = weighted_sum(key.weights, key.results.x)
    u_ref, u_d = propagate(key.weights, key.results.u**2)
    is_propagated = np.allclose(
        [reference.u, *(row.u or 0 for row in rows)], [u_ref, *u_d], _CLOSE, _CLOSE * u_ref
    )
    is_sum = np.allclose([row.d for row in rows], d, _CLOSE, _CLOSE * u_ref)
    return is_sum and (is_propagated or given.method == "mean")


def restored(link: MeasurandResult) -> MeasurandResult:
    """The CIPM evaluation, from what a link keeps of it. That of 1.0.0 was always Procedure A."""
    linked, reference = link.detail(Linked), link.reference
    assert reference
    precision = total(each.u_x**-2 for each in linked.cipm if each.included)
    rows = []
    for each in linked.cipm:
        figures: dict[str, Any] = {name: getattr(each, name) for name in _FIELDS} | each.tags
        if each.weight is None:
            figures["weight"] = each.u_x**-2 / precision if each.included else 0.0
            figures["u"] = each.U * (reference.u or 0) / reference.U
        interval, is_apart = (each.d - each.U, each.d + each.U), abs(each.d) > each.U
        rows.append(
            Unilateral(each.lab, interval=interval, En=None, discrepant=is_apart, **figures)
        )
    method = linked.cipm_method or "procedure-a"
    return replace(link, method=method, unilateral=rows, link=None, details={}, warnings=[])
