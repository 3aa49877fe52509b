"""Generalised least squares: correlated results, several artefacts or loops, and drift."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from kcrv.methods.least_squares import artefacts, descriptions
from kcrv.methods.least_squares.artefacts import Drift
from kcrv.methods.method import Method, require_few_rows
from kcrv.methods.parts import ClosedForm, Part
from kcrv.model.details import Artefacts, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Correlation, option
from kcrv.model.result import Bilateral, MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.correlations import (
    Correlations,
    check_labels,
    correlation_matrix,
    included_first,
    lower_factor,
)
from kcrv.statistics.generalised_fit import GeneralisedFit, norms
from kcrv.statistics.inflation import Inflation, inflated
from kcrv.statistics.weighted_mean import failed_check

NAME = "least-squares"


class LeastSquaresOptions(Inflation, ClosedFormOptions):
    correlation: Correlations = {}  # noqa: RUF012
    within_lab_correlation: Correlation = option(
        0.0, "The correlation between any two results of one laboratory."
    )
    drift: Drift = "none"


class LeastSquares:
    """The parameters: each artefact's value, at the mean of its dates; then each one's slope."""

    def __init__(self, measurand: Measurand, options: LeastSquaresOptions) -> None:
        rows = measurand.rows
        require_few_rows(NAME, measurand)
        if odd := next((row for row in rows if row.point or row.axis or row.measured_by), None):
            raise InputError(odd.fault("lab", say("coordinates-or-lamps", method=NAME)))
        self.measurand, self.options = measurand, options
        self.artefacts = list(
            dict.fromkeys(row.artefact for row in sorted(rows, key=lambda row: not row.include))
        )
        self.own = [self.artefacts.index(row.artefact) for row in rows]
        self.members = np.eye(len(self.artefacts))[self.own]
        self.correlations = correlation_matrix(
            measurand, options.correlation, options.within_lab_correlation
        )
        lower_factor(measurand, self.correlations, included_first(measurand))
        self._require_ties()
        self.design, self.epochs = (
            self._with_drift() if options.drift == "linear" else (self.members, [])
        )

    def _ties(self, tied: Floats) -> Floats:
        inside = self.members * self.measurand.included[:, None]
        return np.asarray(inside.T @ tied @ inside)

    def _require_ties(self) -> None:
        labs = np.array(self.measurand.labs, dtype=object)
        ties = self._ties((labs[:, None] == labs) + abs(self.correlations)) > 0
        reached = np.arange(len(ties)) == 0
        for _ in self.artefacts:
            reached = ties[reached].any(axis=0)
        if not reached.all():
            loose = [
                repr(name) for name, tied in zip(self.artefacts, reached, strict=True) if not tied
            ]
            first, name = self.artefacts[0], self.measurand.name
            raise InputError(say("loose-artefacts", loose=loose, first=first, measurand=name))

    def _with_drift(self) -> tuple[Floats, list[float]]:
        years = np.array(list(map(artefacts.years_of, self.measurand.rows)))
        epochs = []
        for name, members in zip(self.artefacts, self.members.T, strict=True):
            dates = years[self.measurand.included & (members > 0)].tolist()
            if len(set(dates)) < 2:
                message = say("one-date", measurand=self.measurand.name)
                if name:
                    message = say("one-date-of-artefact", artefact=name)
                raise InputError(message, option="drift")
            epochs.append(fmean(dates))
        return np.hstack([self.members, self.members * (years[:, None] - epochs)]), epochs

    def evaluate(self) -> MeasurandResult:
        measurand, k = self.measurand, self.options.k
        offsets = self._offsets()
        fit = GeneralisedFit(
            measurand, measurand.less(offsets[self.own]), self.design, self.correlations
        )
        centred = equivalence.expand(fit.parameters, norms(fit.parameter_errors), k)
        origins = np.pad(offsets, (0, len(self.epochs))).tolist()
        fitted = list(map(artefacts.with_offset, centred, origins))
        degrees = equivalence.expand(fit.residuals, norms(fit.residual_errors), k)
        weights = fit.weights[self.own, range(len(self.own))]
        references = list(artefacts.references(self.artefacts, fitted, self.epochs))
        return MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=NAME,
            reference=fitted[0],
            consistency=fit.consistency,
            unilateral=equivalence.unilateral(measurand, degrees, weights),
            bilateral=list(self._bilateral(fit)) if self.options.bilateral else [],
            details=details_of(Artefacts(references)),
            warnings=list(self._warnings(fit)),
        )

    def _offsets(self) -> Floats:
        """Each artefact is centred on its most precise result."""
        measurand = self.measurand
        inside = included_first(measurand)[: measurand.n]
        by_precision = sorted(inside, key=lambda i: measurand.u[i])
        best = [
            next(i for i in by_precision if self.own[i] == a) for a in range(len(self.artefacts))
        ]
        return np.array([measurand.rows[i].value for i in best], dtype=float)

    def _bilateral(self, fit: GeneralisedFit) -> Iterator[Bilateral]:
        for i, (d, errors) in enumerate(zip(fit.residuals, fit.residual_errors, strict=True)):
            u = norms(errors - fit.residual_errors[i + 1 :])
            degrees = equivalence.expand(d - fit.residuals[i + 1 :], u, self.options.k)
            yield from equivalence.with_those_after(self.measurand, i, degrees)

    def _warnings(self, fit: GeneralisedFit) -> Iterator[str]:
        if fit.consistency and not fit.consistency.consistent:
            yield failed_check(fit.consistency)
        labs = np.array(self.measurand.labs, dtype=object)
        if independent := dict.fromkeys(
            labs[((labs[:, None] == labs) & (self.correlations == 0)).any(axis=1)]
        ):
            yield say("independent-repeats", labs=list(independent))
        if self.options.within_lab_correlation and len(set(labs)) == len(labs):
            yield say("no-repeats")
        if not self.epochs and any(row.date for row in self.measurand.rows):
            yield say("no-drift", method=NAME)


def plan(measurand: Measurand, options: LeastSquaresOptions) -> Part:
    LeastSquares(measurand, options)  # to refuse now; its matrices are too large to keep

    def evaluate(results: Measurand) -> MeasurandResult:
        return LeastSquares(results, options).evaluate()

    return ClosedForm(lambda: inflated(evaluate, measurand, options.inflate))


def _telling_apart(result: MeasurandResult) -> list[str]:
    """A round does no more than tell a laboratory's results apart."""
    return ["round"] if any(row.round for row in result.unilateral) else []


def _kept_apart(options: LeastSquaresOptions) -> list[str]:
    if not options.within_lab_correlation:
        return []
    return [say("measurands-fitted-apart")]


METHOD = Method(
    name=NAME,
    summary=(
        "It handles correlated results, several artefacts or loops, and a standard that drifts."
    ),
    source="the least-squares adjustment that underlies Procedure A, with the full covariance",
    description=descriptions.adjustment,
    options=LeastSquaresOptions,
    plan=plan,
    across=lambda measurands, options: check_labels(measurands, options.correlation),
    repeats=lambda options: True,
    has_fixed_weights=True,
    kept_apart=_kept_apart,
    uses=lambda options, result: ("artefact", "date", *_telling_apart(result)),
)
