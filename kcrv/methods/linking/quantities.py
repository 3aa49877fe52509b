"""The results of both comparisons, and the reference value, with all their covariances.

Each quantity is a vector: its value, then its coefficients on independent errors of unit variance.
So any linear combination of them has its exact uncertainty.
"""

import math

import numpy as np

from kcrv.methods.linking.cipm import CipmEvaluation
from kcrv.methods.linking.regional import Regional
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, total
from kcrv.model.messages import say
from kcrv.statistics.blas import one_thread

# What rounding may leave of a zero, relative to the largest variance.
_NOUGHT = 1e-9


def combine(weights: Floats, quantities: Floats) -> Floats:
    return np.fromiter(map(total, weights * quantities.T), float)


class Quantities:
    """`x` has a row for each CIPM result, and `y` for each regional one. `rho` is by laboratory.

    Each comparison's values are about its own offset.
    """

    def __init__(self, key: CipmEvaluation, regional: Regional, rho: dict[str, float]) -> None:
        cipm, results = key.results, regional.results
        m, n = len(cipm.rows), len(results.rows)
        # One more for the part of a reference value that is in no result.
        size = 1 + m + n + bool(key.figures)
        self.x, self.y = np.zeros((m, size)), np.zeros((n, size))
        self.x[:, 0], self.x[:, 1 : 1 + m] = cipm.x, np.diag(cipm.u)
        self.y[:, 0], self.y[:, 1 + m : 1 + m + n] = results.x, np.diag(results.u)
        for j, lab in enumerate(results.labs):
            if lab in rho:
                self.y[j, 1 + cipm.labs.index(lab)] = rho[lab] * results.u[j]
                self.y[j, 1 + m + j] *= math.sqrt(1 - rho[lab] ** 2)
        if regional.covariance is not None:
            rest = regional.covariance - np.diag((self.y[:, 1 : 1 + m] ** 2).sum(axis=1))
            self.y[:, 1 + m : 1 + m + n] = _factor(rest, list(rho), results.name)
        #: How each error's square counts.
        self.signs = np.ones(size - 1)
        self.x_ref = self._reference(key)

    def _reference(self, key: CipmEvaluation) -> Floats:
        if not key.figures:
            return combine(key.weights, self.x)  # equations 4 to 6
        found = np.zeros(self.x.shape[1])
        found[0] = key.x_ref
        for i, (c, u) in enumerate(zip(key.figures.covariances, key.results.u, strict=True), 1):
            found[i] = c / u if c else 0.0
        # Rounded figures may leave less than nothing of u²(x_ref). That then counts against it.
        rest = key.u**2 - total(found[1:] ** 2)
        found[-1], self.signs[-1] = math.sqrt(abs(rest)), math.copysign(1, rest)
        return found

    def covariance(self, first: Floats, second: Floats) -> float:
        return total(first[1:] * second[1:] * self.signs)

    def covariances(self, quantities: Floats) -> Floats:
        errors = quantities[:, 1:]
        return np.asarray(np.einsum("ik,jk->ij", errors * self.signs, errors))

    def u(self, quantity: Floats) -> float:
        return math.sqrt(max(0.0, self.covariance(quantity, quantity)))


def _factor(covariance: Floats, correlated: list[str], measurand: str) -> Floats:
    """The effects of a network add up to zero, so this matrix may be singular."""
    with one_thread():
        variances, directions = np.linalg.eigh(covariance)
    if variances[0] < -_NOUGHT * variances[-1]:
        message = say("impossible-link", labs=correlated, measurand=measurand)
        raise InputError(message, option="correlation")
    return np.asarray(directions * np.sqrt(variances.clip(0)))


def logarithms(quantities: Floats, offset: float) -> Floats:
    """Of the values over their offset. The errors become relative ones."""
    found = quantities / (quantities[..., :1] + offset)
    found[..., 0] = np.log1p(quantities[..., 0] / offset)
    return found


def exponentials(quantities: Floats, offset: float) -> Floats:
    """The way back."""
    found = quantities * offset * np.exp(quantities[..., :1])
    found[..., 0] = offset * np.expm1(quantities[..., 0])
    return np.asarray(found)
