"""Generalised least squares: x = A·β + e, where e is correlated as stated."""

from collections.abc import Callable, Sequence

import numpy as np

from kcrv.model.measurand import Floats, Measurand, total
from kcrv.statistics.blas import one_thread
from kcrv.statistics.correlations import included_first, lower_factor, of_totals
from kcrv.statistics.weighted_mean import chi_squared_test

Factorise = Callable[[Measurand, Floats, Sequence[int]], Floats]


class GeneralisedFit:
    """Fitted to the included results. A row of a `..._errors` matrix holds a quantity's
    coefficients on independent errors of unit variance, so its norm is the standard uncertainty.
    """

    def __init__(
        self,
        measurand: Measurand,
        x: Floats,
        design: Floats,
        correlations: Floats,
        factorise: Factorise = lower_factor,
    ) -> None:
        from scipy.linalg import solve_triangular  # slow to import

        correlations = of_totals(measurand, correlations)
        order, n = included_first(measurand), measurand.n
        inside, errors = order[:n], np.zeros_like(correlations)
        errors[order] = measurand.u[order, None] * factorise(measurand, correlations, order)
        with one_thread():
            whitening = solve_triangular(errors[inside, :n], np.eye(n), lower=True)
            whitened = whitening @ design[inside]
            # The heaviest rows first, or a far smaller uncertainty would drown the others.
            by_weight = np.argsort(-abs(whitened).max(axis=1), kind="stable")
            q, r = np.linalg.qr(whitened[by_weight])
            solution = solve_triangular(r, q.T @ whitening[by_weight])

            self.weights = np.zeros(design.shape[::-1])
            self.weights[:, inside] = solution
            self.parameters: Floats = solution @ x[inside]
            self.parameter_errors: Floats = solution @ errors[inside, :n]
            self.residuals: Floats = x - design @ self.parameters
            self.result_errors: Floats = errors[:, :n].copy()
            errors[:, :n] -= design @ self.parameter_errors
            self.residual_errors = errors
            # An independent result that alone fixes a parameter has no residual but rounding.
            leverage = (np.linalg.qr(design[inside])[0] ** 2).sum(axis=1)
            uncorrelated = np.count_nonzero(correlations[np.ix_(inside, inside)], axis=1) == 1
            is_exact = (leverage > 1 - 1e-9) & (uncorrelated | (n == design.shape[1]))
            exact = np.array(inside)[is_exact]
            self.residuals[exact] = self.residual_errors[exact] = 0
            chi2 = total((whitening @ self.residuals[inside]) ** 2)
        dof = n - design.shape[1]
        self.consistency = chi_squared_test(chi2, dof) if dof else None


def norms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))
