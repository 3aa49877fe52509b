"""Linking a regional comparison to a CIPM one (Cox and Shirono, Metrologia 60 (2023) 055014).

Every quantity here is linear in the results. So each is carried as a vector: its value, then
its coefficients on independent errors of unit variance. The norm of those is its standard
uncertainty with every covariance in it, which gives equations 19 to 23 and Appendix B, and holds
as well for a linking laboratory that is outside the CIPM reference value.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kcrv.methods.description import Description
from kcrv.methods.linking import descriptions
from kcrv.methods.linking.cipm import CipmEvaluation
from kcrv.methods.linking.linking_labs import (
    LinkOptions,
    check_labels,
    cipm_of,
    common_labs,
    linking_labs,
    of_totals,
)
from kcrv.methods.method import Method
from kcrv.methods.parts import ClosedForm, Part
from kcrv.model.details import Linked, LinkingLab, details_of
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.messages import say
from kcrv.model.result import Bilateral, Consistency, Link, MeasurandResult, Unilateral
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import (
    chi_squared_test,
    figures_of,
    inverse_variance_weights,
    sum_of_others,
)

SOURCE = "Cox and Shirono, Metrologia 60 (2023) 055014"

DEFAULT_LINK = "cox-shirono"


def _u(quantity: Floats) -> float:
    return math.sqrt(total(quantity[1:] ** 2))


def _combine(weights: Floats, quantities: Floats) -> Floats:
    return np.fromiter(map(total, weights * quantities.T), float)


@dataclass(frozen=True)
class Linkers:
    """The linking laboratories: a row of `x` and of `y`, and a `rho`, for each."""

    x: Floats
    y: Floats
    rho: Floats
    x_ref: Floats


def _precision_weights(variances: Floats) -> Floats:
    """In the limit, one that has no variance takes all the weight."""
    if not variances.all():
        return np.where(variances, 0.0, 1.0)
    return inverse_variance_weights(variances, variances > 0)


def cox_shirono(labs: Linkers) -> tuple[Floats, Floats]:
    """Equation 15, as a mean with weights q_i/Q, since -p_i/q_i = ρ_i·u(y_i)/u(x_i)."""
    u_x, u_y = (np.array([_u(row) for row in rows]) for rows in (labs.x, labs.y))
    each = labs.x_ref - labs.y + (labs.rho * u_y / u_x)[:, None] * (labs.x - labs.x_ref)
    return _precision_weights((1 - labs.rho**2) * u_y**2), each  # equation 16


def decker(labs: Linkers) -> tuple[Floats, Floats]:
    """Section 5.1: the weighted mean of x_i - y_i."""
    each = labs.x - labs.y
    return _precision_weights(np.array([_u(row) ** 2 for row in each])), each


def elster(labs: Linkers) -> tuple[Floats, Floats]:
    """Section 5.1: generalised least squares with Λ, the covariance of d_i - y_i."""
    errors = (labs.x - labs.x_ref - labs.y)[:, 1:]
    solved = np.linalg.solve(np.einsum("ik,jk->ij", errors, errors), np.ones(len(errors)))
    return solved / total(solved), labs.x - labs.y


Invariant = Callable[[Linkers], tuple[Floats, Floats]]


def _vectors(
    cipm: Measurand, regional: Measurand, correlations: dict[str, float]
) -> tuple[Floats, Floats]:
    """The results of both comparisons, each about its own offset."""
    m, n = len(cipm.rows), len(regional.rows)
    x = np.column_stack([cipm.x, np.diag(cipm.u), np.zeros((m, n))])
    y = np.column_stack([regional.x, np.zeros((n, m)), np.diag(regional.u)])
    for j, lab in enumerate(regional.labs):
        if lab in correlations and lab in cipm.labs:
            y[j, 1 + cipm.labs.index(lab)] = correlations[lab] * regional.u[j]
            y[j, 1 + m + j] *= math.sqrt(1 - correlations[lab] ** 2)
    return x, y


class _Link:
    """`linking` has each linking laboratory's stated correlation."""

    def __init__(
        self,
        invariant: Invariant,
        regional: Measurand,
        linking: dict[str, float],
        options: LinkOptions,
    ) -> None:
        self.regional, self.linking, self.options = regional, linking, options
        self.key = CipmEvaluation(cipm_of(regional), options.linking_results)
        self.cipm = cipm = self.key.results
        common = common_labs(regional)
        self.rho = {
            lab: of_totals(r, lab, cipm, regional)
            for lab, r in (options.correlation | linking).items()
            if lab in common
        }
        x, y = _vectors(cipm, regional, self.rho)
        self.x_ref = _combine(self.key.weights, x)  # equations 4 to 6
        in_x, in_y = ([each.labs.index(lab) for lab in linking] for each in (cipm, regional))
        rho = np.array([self.rho[lab] for lab in linking])
        self.weights, self.terms = invariant(Linkers(x[in_x], y[in_y], rho, self.x_ref))
        self.h = _combine(self.weights, self.terms)
        #: The regional results that do not link, and y + h for each.
        self.others = [j for j, lab in enumerate(regional.labs) if lab not in linking]
        self.linked = y[self.others] + self.h
        #: The values of h above lack the two comparisons' offsets.
        self.shift = cipm.offset - regional.offset

    def result(self, name: str) -> MeasurandResult:
        regional, key, check = self.regional, self.key, _consistency(self.terms)
        within, across = self._bilateral() if self.options.bilateral else ([], [])
        return MeasurandResult(
            name=regional.name,
            unit=regional.unit or key.given.unit,
            method=name,
            reference=key.reference(self.options.k),
            consistency=key.given.consistency,
            unilateral=list(self._unilateral()),
            bilateral=within,
            link=Link(float(self.h[0]) + self.shift, _u(self.h), list(self.linking), across, check),
            details=details_of(self._details()),
            warnings=[
                *key.warnings(any(self.rho.values())),
                *_cautions(regional, self.linking, self.options, check),
            ],
        )

    def _unilateral(self) -> Iterator[Unilateral]:
        """Equation 1: d = y + h - x_ref."""
        for j, d in zip(self.others, self.linked - self.x_ref, strict=True):
            degree = Estimate.expanded(float(d[0]), _u(d), self.options.k)
            outside = replace(self.regional.rows[j], include=False)
            yield equivalence.unilateral_row(outside, degree, 0.0, {})

    def _bilateral(self) -> tuple[list[Bilateral], list[Bilateral]]:
        """Within the regional comparison, and across to the CIPM one."""
        regional, others, k = self.regional, self.others, self.options.k
        labs = [regional.labs[j] for j in others]
        within = equivalence.independent_pairs(regional, others, regional.u, k)
        return within, list(_across(labs, self.linked, self.cipm, k))

    def _details(self) -> Linked:
        terms = (self.terms[:, 0] + self.shift).tolist()
        linking = [
            LinkingLab(lab=lab, correlation=self.linking[lab], rho=self.rho[lab], weight=w, h=h)
            for lab, w, h in zip(self.linking, self.weights.tolist(), terms, strict=True)
        ]
        return self.key.linked(total(self.h[1:] * self.x_ref[1:]), linking)


def _consistency(terms: Floats) -> Consistency | None:
    """The generalised χ² of the separate terms for h, which is that of their differences."""
    if len(terms) < 2:
        return None
    best = int(np.argmin([_u(term) for term in terms]))
    differences = np.delete(terms, best, axis=0) - terms[best]
    differences /= np.array([_u(each) for each in differences])[:, None]
    values, errors = differences[:, 0], differences[:, 1:]
    solved = np.linalg.solve(np.einsum("ik,jk->ij", errors, errors), values)
    return chi_squared_test(max(0.0, total(values * solved)), len(values))


def _across(labs: Sequence[str], linked: Floats, cipm: Measurand, k: float) -> Iterator[Bilateral]:
    """Equations 2 and 22: y_j + h - x_l, of whose coefficients x_l changes only one."""
    m = len(cipm.rows)
    for lab, quantity in zip(labs, linked, strict=True):
        errors = quantity[1:]
        u = np.sqrt(sum_of_others(errors**2)[:m] + (errors[:m] - cipm.u) ** 2)
        for other, degree in zip(
            cipm.labs, equivalence.expand(quantity[0] - cipm.x, u, k), strict=True
        ):
            yield equivalence.pair(lab, other, degree)


def _cautions(
    regional: Measurand, linking: dict[str, float], options: LinkOptions, check: Consistency | None
) -> Iterator[str]:
    if check and not check.consistent:
        yield say("failed-link", figures=figures_of(check), labs=list(linking))
    if excluded := regional.labs_where(~regional.included):
        yield say("excluded-regional", labs=list(excluded))
    for lab in common_labs(regional):
        if lab not in linking and lab not in options.correlation:
            yield say("common-but-not-linking", lab=lab)


def _method(
    name: str, summary: str, where: str, invariant: Invariant, description: Description
) -> Method[LinkOptions]:
    def plan(regional: Measurand, options: LinkOptions) -> Part:
        linking = linking_labs(regional, options)
        return ClosedForm(lambda: _Link(invariant, regional, linking, options).result(name))

    return Method(
        name=name,
        summary=summary,
        source=f"{SOURCE}, {where}",
        description=description,
        options=LinkOptions,
        plan=plan,
        across=check_labels,
        pairs=lambda each: (
            math.comb(len(each.rows), 2) + len(each.rows) * len(cipm_of(each).unilateral)
        ),
        links=True,
        compared=False,
    )


COX_SHIRONO = _method(
    DEFAULT_LINK,
    "It carries a linking laboratory's deviation over to the regional comparison"
    " only as far as its two results are correlated.",
    "equations 15 to 25",
    cox_shirono,
    descriptions.COX_SHIRONO,
)
DECKER = _method(
    "decker",
    "It carries the whole of each linking laboratory's deviation over to the regional comparison.",
    "section 5.1",
    decker,
    descriptions.DECKER,
)
ELSTER = _method(
    "elster",
    "It carries the whole of each linking laboratory's deviation over, with weights"
    " that allow for those laboratories' share in the CIPM reference value.",
    "section 5.1",
    elster,
    descriptions.ELSTER,
)
