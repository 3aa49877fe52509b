"""The CIPM evaluation that a link rests on. Its reference value never changes.

That is either a sum Σw·x of independent results, or it is known by its `Figures`.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from kcrv.model.details import CipmResult, Figures, Linked, LinkingLab, details_of
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import TAGS, Measurement
from kcrv.model.messages import in_context, say
from kcrv.model.repeats import told_apart
from kcrv.model.result import Coverage, Coverages, MeasurandResult, Reference, Unilateral, label_of
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import propagate, weighted_sum

# What a link keeps of each CIPM result.
_FIELDS = ("included", "x", "u_lab", "weight", "d", "u", "U", "x_digits", "expired")
# What rounding may leave of an equality, relative to an uncertainty.
_CLOSE = 1e-6


def _measurement(row: Unilateral) -> Measurement:
    own = row.u_lab or row.u_x
    transfer = math.sqrt(max(0.0, (row.u_x - own) * (row.u_x + own)))
    tags: dict[str, Any] = {tag: getattr(row, tag) for tag in TAGS} | {"value_digits": row.x_digits}
    return Measurement(row.lab, row.x, own, include=row.included, u_transfer=transfer, **tags)


def candidates(given: MeasurandResult, lab: str) -> list[str]:
    """The labels of its results that might link: the included ones, or else all."""
    own = [row for row in given.unilateral if row.lab == lab]
    return [label_of(row) for row in [row for row in own if row.included] or own]


class CipmEvaluation:
    """`chosen` names the results that link, of laboratories that have several candidates."""

    def __init__(self, given: MeasurandResult, chosen: Collection[str] = ()) -> None:
        self.given, self._chosen = given, chosen
        self.figures = given.detail(Figures) if given.has(Figures) else None
        self._counts = Counter(row.lab for row in given.unilateral if row.included)
        positions = [n for n, row in enumerate(given.unilateral) if self._is_chosen(row)]
        rows = [
            replace(_measurement(row), include=row.included and self._counts[row.lab] == 1)
            for row in given.unilateral
        ]
        rows = told_apart(rows, positions)
        if self.figures or not any(row.include for row in rows):  # any will do for the offset
            rows = [replace(row, include=True) for row in rows]
        self.results = Measurand(given.name, rows)
        self.weights: Floats = np.array([row.weight or 0.0 for row in given.unilateral])

    def _is_chosen(self, row: Unilateral) -> bool:
        return label_of(row) in self._chosen and self._counts[row.lab] != 1

    @property
    def u(self) -> float:
        """Of the reference value. That of a sum is propagated from the results."""
        if self.figures and self.given.reference:
            return self.given.reference.u or 0.0
        return propagate(self.weights, self.results.u**2)[0]

    @property
    def x_ref(self) -> float:
        """Less the results' offset."""
        given, offset = self.given.reference, self.results.offset
        assert given
        if not self.figures:
            return weighted_sum(self.weights, self.results.x)[0]
        if given.value_digits or self.results.has_long_values:
            return float(given.exact_value - Decimal(offset))
        return given.value - offset

    def has_covariance(self, position: int) -> bool:
        return not self.figures or self.figures.covariances[position] is not None

    def reference(self, k: float) -> Reference:
        given = self.given.reference
        assert given
        found = equivalence.reference(self.results, Estimate.expanded(self.x_ref, given.u or 0, k))
        return replace(found, value=given.value, value_digits=given.value_digits)

    def linked(self, covariance: float, linking: list[LinkingLab]) -> Linked:
        return Linked(
            covariance=covariance,
            linking=linking,
            cipm_method=self.given.method,
            cipm_k=self._coverage_factor(),
            cipm=list(map(self._kept, self.results.labs, self.given.unilateral)),
            cipm_figures=self.figures,
        )

    def _coverage_factor(self) -> float | None:
        if self.figures:
            used = self.given.coverage and self.given.coverage.unilateral
            return used.k if used else None
        return next(float(f"{row.U / row.u:.12g}") for row in self.given.unilateral if row.u)

    def _kept(self, lab: str, row: Unilateral) -> CipmResult:
        names = (*TAGS, "number") if self._is_chosen(row) else ()
        return CipmResult(
            lab=lab,
            tags={name: getattr(row, name) for name in names if getattr(row, name)},
            u_x=row.u_x or None,
            interval=None if row.interval == (row.d - row.U, row.d + row.U) else row.interval,
            **{name: getattr(row, name) for name in _FIELDS},
        )

    def warnings(self, is_correlated: bool) -> Iterator[str]:
        given, figures = self.given, self.figures
        label = "Comparison linked to" if figures and figures.is_link else "CIPM comparison"
        yield from (in_context(label, text) for text in given.warnings)
        if given.reference and not math.isclose(given.reference.u or 0, self.u, rel_tol=_CLOSE):
            yield say("cipm-from-scatter", u=self.u)
        if is_correlated and any(row.u_lab is None for row in given.unilateral):
            yield say("cipm-without-transfer")
        if figures and figures.tau:
            yield say("cipm-dark-uncertainty", tau=figures.tau)
        if figures and figures.has_failed:
            yield say("rests-on-failed-link")


def is_fixed_sum(given: MeasurandResult) -> bool:
    """Whether the reference value is Σw·x, and the results were taken as independent."""
    rows, reference = given.unilateral, given.reference
    if not (rows and reference and reference.u):
        return False
    key, included = CipmEvaluation(given), [row.lab for row in rows if row.included]
    if len(set(included)) < len(included) or abs(total(key.weights) - 1) > _CLOSE:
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
    precision = total(each.u_x**-2 for each in linked.cipm if each.included and each.u_x)
    rows, figures = [], linked.cipm_figures
    for each in linked.cipm:
        fields: dict[str, Any] = {name: getattr(each, name) for name in _FIELDS} | each.tags
        u_x, (low, high) = each.u_x or 0.0, each.ends
        if each.weight is None and not figures:
            fields["weight"] = u_x**-2 / precision if each.included else 0.0
            fields["u"] = each.U * (reference.u or 0) / reference.U
        fields |= {"interval": each.ends, "discrepant": low > 0 or high < 0}
        rows.append(Unilateral(each.lab, u_x=u_x, En=None, **fields))
    used = Coverage(linked.cipm_k, figures.probability if figures else None)
    return replace(
        link,
        method=linked.cipm_method or "procedure-a",
        unilateral=rows,
        link=None,
        details=details_of(figures) if figures else {},
        warnings=[],
        coverage=Coverages(None, used, None),
    )
