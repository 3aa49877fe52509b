"""The extended chi-squared needs no reference value, but a pilot wants to see the one it tried."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from kcrv.methods.extended_chi2.chi2_statistics import pair_variances
from kcrv.methods.sampling.cautions import close_verdicts, unsettled
from kcrv.methods.sampling.copula import Copula
from kcrv.methods.sampling.estimators import Estimator
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import Bilateral, MeasurandResult
from kcrv.montecarlo import intervals, tails
from kcrv.montecarlo.blocks import Partial
from kcrv.statistics import equivalence
from kcrv.statistics.correlations import included_first, lower_factor
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.generalised_fit import norms
from kcrv.statistics.weighted_mean import propagate

# Of the degrees of equivalence about a median, which has no closed form.
COVERAGE = 0.95


def candidate(
    bare: MeasurandResult,
    measurand: Measurand,
    options: ClosedFormOptions,
    estimator: Estimator,
    copula: Copula,
    partials: Sequence[Partial],
) -> MeasurandResult:
    y, d = estimator.observed(measurand)
    values, weights, warnings = np.array([y, *d]), estimator.weights, list[str]()
    if weights is None:
        indices = estimator.tail_indices(copula.errors)
        estimates, warnings = _sampled(measurand, values, indices, partials)
    else:
        u = _propagated(measurand, weights, copula.matrix)
        estimates = equivalence.expand(values, u, options.k)
    return replace(
        bare,
        reference=equivalence.reference(measurand, estimates[0]),
        consistency=copula.consistency(),
        unilateral=equivalence.unilateral(measurand, estimates[1:], weights),
        bilateral=list(_bilateral(measurand, copula.matrix, options)),
        warnings=warnings,
    )


def _propagated(measurand: Measurand, weights: Floats, correlations: Floats | None) -> Floats:
    """u(y), and then each u(x_i - y)."""
    if correlations is None:
        u_ref, u_d = propagate(weights, measurand.u**2)
        return np.array([u_ref, *u_d])
    order, errors = included_first(measurand), np.zeros_like(correlations)
    errors[order] = measurand.u[order, None] * lower_factor(measurand, correlations, order)
    of_mean = np.fromiter(map(total, weights * errors.T), float)
    return norms(np.vstack([of_mean, errors - of_mean]))


def _sampled(
    measurand: Measurand, values: Floats, indices: list[float], partials: Sequence[Partial]
) -> tuple[list[Estimate], list[str]]:
    estimates, found = [], []
    for series, (value, index) in enumerate(zip(values.tolist(), indices, strict=True)):
        sample = tails.merge(partials, series, COVERAGE)
        expanded = intervals.about(sample, 0.0, COVERAGE)
        error = intervals.about_error(sample, 0.0, COVERAGE)
        estimates.append(Estimate.symmetric(value, sample.sd if index > 2 else None, expanded))
        found.append(intervals.SampledInterval.symmetric(value, expanded, error))
    return estimates, [
        *close_verdicts(measurand.labs, found[1:]),
        *unsettled(["the reference value", *measurand.labs], indices, sample.trials),
    ]


def _bilateral(
    measurand: Measurand, correlations: Floats | None, options: ClosedFormOptions
) -> Iterator[Bilateral]:
    if correlations is None or not options.bilateral:
        yield from equivalence.bilateral(measurand, measurand.u, options)
        return
    u = np.sqrt(pair_variances(measurand, correlations))
    for (i, first), (j, second) in combinations(enumerate(measurand.rows), 2):
        degree = Estimate.expanded(float(measurand.apart(i, j)), float(u[i, j]), options.k)
        yield equivalence.pair(first.lab, second.lab, degree)
