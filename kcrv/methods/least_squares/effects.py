"""One degree of equivalence for each laboratory, however many artefacts and dates it measured.

The CCPR's guidelines allow such a least-squares model in 5.4.1. Its details are our own.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low
from typing import Literal

import numpy as np

from kcrv.methods.ccpr.weighted_mean_cutoff import default_cutoff
from kcrv.methods.least_squares import artefacts, descriptions
from kcrv.methods.least_squares.artefacts import Drift
from kcrv.methods.least_squares.design import Design, measurers, shared_part
from kcrv.methods.method import Method, require_few_rows
from kcrv.methods.parts import ClosedForm, Part
from kcrv.model.details import Effects, Residual, Stability, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, option
from kcrv.model.result import Bilateral, Consistency, MeasurandResult, Reference, Unilateral
from kcrv.statistics import equivalence
from kcrv.statistics.blas import one_thread
from kcrv.statistics.correlations import (
    Correlations,
    check_labels,
    included_first,
    of_totals,
    quick_lower_factor,
)
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.generalised_fit import GeneralisedFit, norms
from kcrv.statistics.weighted_mean import (
    chi_squared_test,
    failed_check,
    figures_of,
    inverse_variance_weights,
)

NAME = "laboratory-effects"


class EffectsOptions(ClosedFormOptions):
    weights: Literal["uncertainty", "cutoff", "equal"] = option(
        "uncertainty",
        "The weights with which the laboratories' effects add up to zero: by their uncertainties,"
        " the same after the CCPR's cut-off, or equal. A table of differences needs equal ones.",
    )
    drift: Drift = "none"
    correlation: Correlations = {}  # noqa: RUF012


class Model:
    """Making it refuses a design that cannot be fitted."""

    def __init__(self, measurand: Measurand, options: EffectsOptions) -> None:
        require_few_rows(NAME, measurand)
        self.options = options
        self.design = design = Design(measurand, options.exclude, options.drift == "linear")
        self.has_differences = not design.is_value.all()
        if self.has_differences and options.weights != "equal":
            raise InputError(say("differences-need-equal-weights"), option="weights")
        self.correlations = design.correlations(options.correlation)

    def require_definite(self) -> None:
        results = self.design.results
        quick_lower_factor(results, of_totals(results, self.correlations), included_first(results))


class Fit:
    """A row of `errors` holds a Δ_l's coefficients on independent errors of unit variance."""

    def __init__(self, model: Model) -> None:
        self.model, self.design, self.k = model, model.design, model.options.k
        design, results = model.design, model.design.results
        with one_thread():
            self._own_means()
            self.weights = self._weights()
            # Σw·Δ = 0 leaves one effect fewer to fit. The heaviest follows from the others.
            self.pivot = int(self.weights.argmax())
            free = np.delete(np.eye(len(design.labs)) - self.weights, self.pivot, axis=1)
            # Each artefact is centred on one of its values, so that its digits cost no precision.
            members = design.of_artefacts[:, : len(design.artefacts)]
            values = np.array([row.value for row in results.rows])
            self.offsets = np.array([median_low(values[own > 0].tolist()) for own in members.T])
            self.fit = fit = GeneralisedFit(
                results,
                results.less(members @ self.offsets),
                np.hstack([design.of_artefacts, design.of_labs @ free]),
                model.correlations,
                quick_lower_factor,
            )
            count = design.of_artefacts.shape[1]
            self.effects: Floats = free @ fit.parameters[count:]
            self.errors: Floats = free @ fit.parameter_errors[count:]
            #: Those of Σw·(a laboratory's mean), which the effects are counted from.
            self.origin_errors: Floats = self.weights @ self.means @ fit.result_errors

    def _own_means(self) -> None:
        """Each laboratory's weights V_l⁻¹1/1ᵀV_l⁻¹1 for its rows, and (1ᵀV_l⁻¹1)^(-1/2)."""
        design, results = self.design, self.design.results
        self.means = np.zeros(design.measured_by.T.shape)
        self.u_mean, self.u_lab = np.ones((2, len(design.labs)))
        for n, is_its in enumerate(() if self.model.has_differences else design.measured_by.T):
            own = np.flatnonzero(is_its * results.included).tolist()
            stated = self.model.correlations[np.ix_(own, own)]
            stated = stated * np.outer(results.u_lab[own], results.u_lab[own])
            transfer = np.diag([results.rows[r].u_transfer ** 2 for r in own])
            solved = np.linalg.solve(stated + transfer, np.ones(len(own)))
            self.means[n, own] = solved / total(solved)
            self.u_mean[n] = total(solved) ** -0.5
            self.u_lab[n] = math.sqrt(self.means[n, own] @ stated @ self.means[n, own])

    def _weights(self) -> Floats:
        sizes, included = self.u_mean, self.design.included
        self.cutoff = None
        if self.model.options.weights == "equal":
            sizes = np.ones_like(sizes)
        elif self.model.options.weights == "cutoff":
            self.cutoff = default_cutoff(sizes[included].tolist())
            sizes = np.maximum(sizes, self.cutoff)
        return inverse_variance_weights(sizes**2, included)

    @property
    def scale_errors(self) -> Floats:
        """Of each laboratory's scale: its effect, with the error of the origin put back."""
        return self.errors + self.origin_errors

    def result(self) -> MeasurandResult:
        results, check, record = self.design.results, self._consistency(), self.record()
        rows = list(self.unilateral())
        is_failed = not check.consistent
        failure = [failed_check(check, [row.lab for row in rows if row.fails])] if is_failed else []
        return MeasurandResult(
            name=results.name,
            unit=results.unit,
            method=NAME,
            reference=next(iter(self._artefacts()), None),
            consistency=check,
            unilateral=rows,
            bilateral=list(self._bilateral()) if self.model.options.bilateral else [],
            details=details_of(record),
            warnings=[*failure, *self.warnings()],
        )

    def _artefacts(self) -> list[Reference]:
        """Their values, and then any slopes."""
        count = self.design.of_artefacts.shape[1]
        sizes = norms(self.fit.parameter_errors[:count])
        centred = equivalence.expand(self.fit.parameters[:count], sizes, self.k)
        origins = np.pad(self.offsets, (0, len(self.design.epochs))).tolist()
        return list(map(artefacts.with_offset, centred, origins))

    def unilateral(self) -> Iterator[Unilateral]:
        degrees = equivalence.expand(self.effects, norms(self.errors), self.k)
        for n, degree in enumerate(degrees):
            weight = float(self.weights[n])
            yield equivalence.unilateral_row(self._as_one_result(n, degree), degree, weight, {})

    def _as_one_result(self, n: int, degree: Estimate) -> Measurement:
        """The laboratory's weighted mean. What the design adds to its u counts as a transfer."""
        design, results = self.design, self.design.results
        own = [results.rows[r] for r in np.flatnonzero(design.measured_by[:, n]).tolist()]
        has_expired = bool(own) and all(row.expired for row in own)
        row = Measurement(design.labs[n], 0, 0, None, bool(design.included[n]), expired=has_expired)
        if self.model.has_differences:  # only that of its difference from the others is known
            return replace(row, value=degree.value, u=(degree.u or 0) / (1 - self.weights[n]))
        u_lab, u = float(self.u_lab[n]), math.sqrt(total(self.scale_errors[n] ** 2))
        centred = total(self.means[n] * results.less(own[0].value))
        mean = equivalence.shifted(Estimate.expanded(centred, u, 1), own[0].value)
        transfer = 0.0 if math.isclose(u, u_lab) else math.sqrt(max(0, u**2 - u_lab**2))
        return replace(
            row, value=mean.value, value_digits=mean.value_digits, u=u_lab, u_transfer=transfer
        )

    def _bilateral(self) -> Iterator[Bilateral]:
        labs = self.design.labs
        for n, lab in enumerate(labs):
            sizes = norms(self.errors[n] - self.errors[n + 1 :])
            degrees = equivalence.expand(self.effects[n] - self.effects[n + 1 :], sizes, self.k)
            for other, degree in zip(labs[n + 1 :], degrees, strict=True):
                yield equivalence.pair(lab, other, degree)

    def _consistency(self) -> Consistency:
        """The generalised χ² of the included effects, which is that of their differences."""
        others = [n for n in np.flatnonzero(self.design.included) if n != self.pivot]
        differences = self.effects[others] - self.effects[self.pivot]
        with one_thread():
            factor = np.linalg.qr((self.errors[others] - self.errors[self.pivot]).T).R
            whitened = np.linalg.solve(factor.T, differences)
        return chi_squared_test(total(whitened**2), len(others))

    def record(self) -> Effects:
        design, check = self.design, self.fit.consistency
        return Effects(
            references=list(
                artefacts.references(design.artefacts, self._artefacts(), design.epochs)
            ),
            fit=Stability(check.chi2, check.dof, check.p) if check else Stability(0.0, 0, None),
            residuals=list(self._residuals()),
            u_origin=math.sqrt(total(self.origin_errors**2)),
            cutoff=self.cutoff,
        )

    def _residuals(self) -> Iterator[Residual]:
        fit, sizes = self.fit, norms(self.fit.residual_errors)
        for row, residual, u in zip(self.design.results.rows, fit.residuals, sizes, strict=True):
            yield Residual(
                lab=row.lab,
                against=row.against,
                artefact=row.artefact,
                round=row.round,
                date=row.date,
                x=row.value,
                u_x=row.u_total,
                residual=float(residual),
                u_residual=float(u),
                fitted=row.include,
                x_digits=row.value_digits,
            )

    def warnings(self) -> Iterator[str]:
        design, check = self.design, self.fit.consistency
        rows = design.results.rows
        if check and not check.consistent:
            yield say("failed-fit", figures=figures_of(check))
        counts = Counter(row.lab for row in rows if row.include)
        repeated = [row for row in rows if counts[row.lab] > 1]
        if of_type_b := _labs(row for row in repeated if row.u_shared is None and row.u_b):
            yield say("shared-is-type-b", labs=of_type_b)
        partners = np.count_nonzero(self.model.correlations * design.is_same_lab, axis=1)
        lone = (row for row, count in zip(rows, partners, strict=True) if count == 1)
        if labs := _labs(row for row in lone if counts[row.lab] > 1 and shared_part(row) is None):
            yield say("nothing-shared", labs=labs)
        if left_out := _labs(row for row in rows if not row.include):
            yield say("left-out-of-the-fit", labs=left_out)
        if not design.epochs and any(row.date for row in rows if not row.against):
            yield say("no-drift", method=NAME)
        yield from _reported_twice(rows)


def _labs(rows: Iterator[Measurement]) -> list[str]:
    return list(dict.fromkeys(row.lab for row in rows))


def _reported_twice(rows: Sequence[Measurement]) -> Iterator[str]:
    seen = set()
    for row in (each for each in rows if each.against and each.include):
        occasion = row.artefact, row.round, row.date
        if (row.against, row.lab, occasion) in seen:
            yield say("difference-reported-twice", lab=row.lab, other=row.against)
        seen.add((row.lab, row.against, occasion))


def plan(measurand: Measurand, options: EffectsOptions) -> Part:
    # To refuse now. Its matrices are too large to keep.
    Model(measurand, options).require_definite()
    return ClosedForm(lambda: Fit(Model(measurand, options)).result())


def _check_correlated(measurands: Sequence[Measurand], options: EffectsOptions) -> None:
    """A correlation names those who measured."""
    measured = (
        Measurand(each.name, [replace(row, lab=row.measurer) for row in each.rows])
        for each in measurands
    )
    if options.correlation:
        check_labels(list(measured), options.correlation)


#: The columns that it heeds.
COLUMNS = ("artefact", "date", "round", "measured_by", "against", "u_shared")

METHOD = Method(
    name=NAME,
    summary=(
        "It gives each laboratory one degree of equivalence from several artefacts, rounds and"
        " dates, or from differences between pairs of laboratories."
    ),
    source="our own least-squares model, of the kind that the CCPR's guidelines allow in 5.4.1",
    description=descriptions.effects,
    options=EffectsOptions,
    plan=plan,
    across=_check_correlated,
    pairs=lambda measurand: math.comb(len(measurers(measurand)), 2),
    repeats=lambda options: True,
    takes=lambda options: ("measured_by", "against"),
    fewest=lambda options: 1,
    compared=False,
    uses=lambda options, result: COLUMNS,
)
