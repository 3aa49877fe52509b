"""Linking a regional comparison to a CIPM one (Cox and Shirono, Metrologia 60 (2023) 055014).

Every quantity here is linear in the results, and is carried as a vector with all its covariances
(`quantities.py`). That gives equations 19 to 23 and Appendix B. It holds as well for a linking
laboratory that is outside the CIPM reference value, and for any other reference value. A link by a
ratio is the same link between the logarithms.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import msgspec
import numpy as np

from kcrv.methods.description import Description
from kcrv.methods.least_squares import effects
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
from kcrv.methods.linking.quantities import Quantities, combine, exponentials, logarithms
from kcrv.methods.linking.regional import COLUMNS, Regional, regional_of
from kcrv.methods.method import Method
from kcrv.methods.parts import ClosedForm, Part
from kcrv.model.details import Figures, Linked, LinkingLab, Ratio, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import Measurement, labs_of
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


@dataclass(frozen=True)
class Linkers:
    """The linking laboratories: a row of `x` and of `y`, and a `rho`, for each."""

    x: Floats
    y: Floats
    rho: Floats
    x_ref: Floats
    of: Quantities


def _precision_weights(variances: Floats) -> Floats:
    """In the limit, one that has no variance takes all the weight."""
    if not variances.all():
        return np.where(variances, 0.0, 1.0)
    return inverse_variance_weights(variances, variances > 0)


def cox_shirono(labs: Linkers) -> tuple[Floats, Floats]:
    """Equation 15, as a mean with weights q_i/Q, since -p_i/q_i = ρ_i·u(y_i)/u(x_i)."""
    u_x, u_y = (np.array([labs.of.u(row) for row in rows]) for rows in (labs.x, labs.y))
    each = labs.x_ref - labs.y + (labs.rho * u_y / u_x)[:, None] * (labs.x - labs.x_ref)
    return _precision_weights((1 - labs.rho**2) * u_y**2), each  # equation 16


def decker(labs: Linkers) -> tuple[Floats, Floats]:
    """Section 5.1: the weighted mean of x_i - y_i."""
    each = labs.x - labs.y
    return _precision_weights(np.array([labs.of.u(row) ** 2 for row in each])), each


def elster(labs: Linkers) -> tuple[Floats, Floats]:
    """Section 5.1: generalised least squares with Λ, the covariance of d_i - y_i."""
    covariances = labs.of.covariances(labs.x - labs.x_ref - labs.y)
    solved = np.linalg.solve(covariances, np.ones(len(covariances)))
    return solved / total(solved), labs.x - labs.y


Invariant = Callable[[Linkers], tuple[Floats, Floats]]


class _Link:
    """`linking` has each linking laboratory's stated correlation."""

    def __init__(self, invariant: Invariant, regional: Regional, options: LinkOptions) -> None:
        self.stage, self.options = regional, options
        self.regional = results = regional.results
        self.linking = linking = linking_labs(results, options)
        self.key = CipmEvaluation(cipm_of(results), options.linking_results)
        self.cipm = cipm = self.key.results
        self.is_by_ratio = options.invariant == "ratio"
        common = common_labs(results)
        self.rho = {
            lab: of_totals(r, lab, cipm, results)
            for lab, r in (options.correlation | linking).items()
            if lab in common
        }
        self.all = of = Quantities(self.key, regional, self.rho)
        x, y, x_ref = of.x, of.y, of.x_ref
        #: The values of h below lack the two comparisons' offsets.
        self.shift = cipm.offset - results.offset
        if self.is_by_ratio:
            x, x_ref = logarithms(x, cipm.offset), logarithms(x_ref, cipm.offset)
            y, self.shift = logarithms(y, results.offset), math.log(cipm.offset / results.offset)
        in_x, in_y = ([each.labs.index(lab) for lab in linking] for each in (cipm, results))
        rho = np.array([self.rho[lab] for lab in linking])
        self.weights, self.terms = invariant(Linkers(x[in_x], y[in_y], rho, x_ref, of))
        self.h = combine(self.weights, self.terms)
        #: The regional results that do not link, and y + h for each.
        self.others = [j for j, lab in enumerate(results.labs) if lab not in linking]
        self.linked = y[self.others] + self.h
        #: The reference value of a link to this one, and what a result is multiplied by.
        self.carried, self.factor = x_ref - self.h, 1.0
        if self.is_by_ratio:
            self.linked = exponentials(self.linked, cipm.offset)
            self.carried *= cipm.offset + of.x_ref[0]
            self.factor = math.exp(self.h[0] + self.shift)
        if any(of.covariance(d, d) < 0 for d in self.linked - of.x_ref):
            raise InputError(say("impossible-link", labs=list(linking), measurand=results.name))

    def result(self, name: str) -> MeasurandResult:
        regional, key, check = self.regional, self.key, _consistency(self.terms, self.all)
        has_pairs = self.options.bilateral
        across = list(self._across()) if has_pairs else []
        h = float(self.h[0]) + self.shift
        return MeasurandResult(
            name=regional.name,
            unit=key.given.unit if self.is_by_ratio else regional.unit or key.given.unit,
            method=name,
            reference=key.reference(self.options.k),
            consistency=key.given.consistency,
            unilateral=list(self._unilateral()),
            bilateral=self._within() if has_pairs else [],
            link=Link(h, self.all.u(self.h), list(self.linking), across, check),
            details=details_of(self._details()),
            warnings=[
                *key.warnings(any(self.rho.values())),
                *self.stage.warnings,
                *self._cautions(check),
            ],
        )

    def _degree(self, difference: Floats) -> Estimate:
        return Estimate.expanded(float(difference[0]), self.all.u(difference), self.options.k)

    def _row(self, j: int) -> Measurement:
        """In the unit of the degrees of equivalence. None is in the reference value."""
        row, by = replace(self.regional.rows[j], include=False), self.factor
        if not self.is_by_ratio:
            return row
        return replace(
            row, value=by * row.value, u=by * row.u, u_transfer=by * row.u_transfer, value_digits=""
        )

    def _unilateral(self) -> Iterator[Unilateral]:
        """Equation 1: d = y + h - x_ref."""
        for j, d in zip(self.others, self.linked - self.all.x_ref, strict=True):
            yield equivalence.unilateral_row(self._row(j), self._degree(d), 0.0, {})

    def _within(self) -> list[Bilateral]:
        regional = self.regional
        if not self.is_by_ratio and self.stage.covariance is None:
            return equivalence.independent_pairs(regional, self.others, regional.u, self.options.k)
        labelled = zip((regional.labs[j] for j in self.others), self.linked, strict=True)
        return [
            equivalence.pair(lab, other, self._degree(first - second))
            for (lab, first), (other, second) in combinations(labelled, 2)
        ]

    def _across(self) -> Iterator[Bilateral]:
        """Equations 2 and 22: y_j + h - x_l, of whose coefficients x_l changes only one."""
        cipm, m = self.cipm, len(self.cipm.rows)
        for j, quantity in zip(self.others, self.linked, strict=True):
            errors = quantity[1:]
            variances = sum_of_others(errors**2 * self.all.signs)[:m] + (errors[:m] - cipm.u) ** 2
            u = np.sqrt(variances.clip(0))
            for i, degree in enumerate(equivalence.expand(quantity[0] - cipm.x, u, self.options.k)):
                if self.key.has_covariance(i):
                    yield equivalence.pair(self.regional.labs[j], cipm.labs[i], degree)

    def _details(self) -> Linked:
        terms = (self.terms[:, 0] + self.shift).tolist()
        linking = list(map(self._linking_lab, self.linking, self.weights.tolist(), terms))
        found = self.key.linked(self.all.covariance(self.h, self.all.x_ref), linking)
        ratio = Ratio(self.factor, self.regional.unit) if self.is_by_ratio else None
        return msgspec.structs.replace(found, ratio=ratio, regional=self.stage.fit)

    def _linking_lab(self, lab: str, weight: float, h: float) -> LinkingLab:
        j = self.regional.labs.index(lab)
        row = self._row(j)
        return LinkingLab(
            lab=lab,
            correlation=self.linking[lab],
            rho=self.rho[lab],
            weight=weight,
            h=h,
            y=row.value,
            u_y=row.u_total,
            u_lab=row.u,
            covariance_of_y=self.factor * self.all.covariance(self.all.y[j], self.carried),
            y_digits=row.value_digits,
        )

    def _cautions(self, check: Consistency | None) -> Iterator[str]:
        regional, common = self.regional, common_labs(self.regional)
        if check and not check.consistent:
            yield say("failed-link", figures=figures_of(check), labs=list(self.linking))
        excluded = regional.labs_where(~regional.included)
        if idle := [lab for lab in excluded if lab not in common]:
            yield say("excluded-regional", labs=idle)
        for lab in common:
            if lab in excluded:
                yield say("excluded-does-not-link", lab=lab)
            if lab not in self.linking and lab not in self.options.correlation:
                yield say("common-but-not-linking", lab=lab)
        unpaired = [lab for i, lab in enumerate(self.cipm.labs) if not self.key.has_covariance(i)]
        if unpaired and self.options.bilateral:
            yield say("cipm-without-pairs", labs=unpaired)


def _consistency(terms: Floats, of: Quantities) -> Consistency | None:
    """The generalised χ² of the separate terms for h, which is that of their differences."""
    if len(terms) < 2:
        return None
    best = int(np.argmin([of.u(term) for term in terms]))
    differences = np.delete(terms, best, axis=0) - terms[best]
    differences /= np.array([of.u(each) for each in differences])[:, None]
    values = differences[:, 0]
    solved = np.linalg.solve(of.covariances(differences), values)
    return chi_squared_test(max(0.0, total(values * solved)), len(values))


def _pairs(regional: Measurand) -> int:
    count = len(labs_of(regional.rows))
    return math.comb(count, 2) + count * len(cipm_of(regional).unilateral)


def _method(
    name: str, summary: str, where: str, invariant: Invariant, description: Description
) -> Method[LinkOptions]:
    def plan(given: Measurand, options: LinkOptions) -> Part:
        is_of_the_paper = options.invariant == "difference" and not cipm_of(given).has(Figures)
        if invariant is elster and not is_of_the_paper:
            raise InputError(say("elster-needs-a-sum"), option="method")
        regional = regional_of(given, options)
        linking_labs(regional.results, options)  # to refuse now
        return ClosedForm(lambda: _Link(invariant, regional, options).result(name))

    return Method(
        name=name,
        summary=summary,
        source=f"{SOURCE}, {where}",
        description=description,
        options=LinkOptions,
        plan=plan,
        across=check_labels,
        pairs=_pairs,
        repeats=lambda options: options.first_stage == effects.NAME,
        takes=lambda options: COLUMNS[options.first_stage],
        uses=lambda options, result: COLUMNS[options.first_stage],
        fewest=lambda options: 1 if options.first_stage == effects.NAME else 2,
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
