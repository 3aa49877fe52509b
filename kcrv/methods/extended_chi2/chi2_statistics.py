"""The two statistics of Decker, Steele and Douglas: as observed, and for each sampled trial."""

import numpy as np

from kcrv.methods.sampling.estimators import Estimator
from kcrv.model.measurand import Floats, Measurand, total


def classical(invariant: Measurand, deviations: Floats) -> Floats:
    """Equation 1, for each column of deviations from the candidate reference value."""
    weights = invariant.included / invariant.u**2 / (invariant.n - 1)
    return np.asarray(np.einsum("i,it,it->t", weights, deviations, deviations))


def observed_classical(invariant: Measurand, estimator: Estimator) -> float:
    _, d = estimator.observed(invariant)
    return total((d / invariant.u)[invariant.included] ** 2) / (invariant.n - 1)


def pair_variances(invariant: Measurand, correlations: Floats | None) -> Floats:
    """u²(x_i - x_j). Its diagonal is not used."""
    u = invariant.u
    if correlations is None:
        return np.asarray(u[:, None] ** 2 + u**2)
    variances: Floats = (u[:, None] - u) ** 2 + 2 * (1 - correlations) * np.outer(u, u)
    np.fill_diagonal(variances, u**2)
    return variances


def _pair_weights(invariant: Measurand, correlations: Floats | None) -> Floats:
    """Row i averages over the included results other than i."""
    others = invariant.included & ~np.eye(len(invariant.rows), dtype=bool)
    variances = pair_variances(invariant, correlations)
    return np.asarray(others / variances / others.sum(axis=1, keepdims=True))


def observed_own(invariant: Measurand, correlations: Floats | None = None) -> Floats:
    """Each laboratory's mean square of normalised differences; their mean is equation 2."""
    every = np.arange(len(invariant.rows))
    terms = _pair_weights(invariant, correlations) * invariant.apart(every[:, None], every) ** 2
    return np.array([total(row) for row in terms])


def own(invariant: Measurand, errors: Floats, correlations: Floats | None = None) -> Floats:
    """`observed_own` for each trial, with the square multiplied out into two matrix products.

    BLAS may round differently on another machine, but only counts of these reach the result.
    """
    weights = _pair_weights(invariant, correlations)
    statistics = (np.diag(weights.sum(axis=1)) - 2 * weights) @ errors
    statistics *= errors
    statistics += weights @ (errors * errors)
    return np.asarray(statistics)


def pairs(invariant: Measurand, own_statistics: Floats) -> Floats:
    """Equation 2."""
    return np.asarray((invariant.included / invariant.n) @ own_statistics)
