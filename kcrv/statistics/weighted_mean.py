"""The weighted mean and the chi-squared check about it (Bich et al. 2002, section 5)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from kcrv.model.measurand import Floats, Mask, Measurand, total
from kcrv.model.messages import say
from kcrv.model.result import Consistency

SIGNIFICANCE = 0.05


def inverse_variance_weights(variances: Floats, included: Mask) -> Floats:
    """Equation 6: they sum to one, and an excluded result has none."""
    inverse = np.where(included, 1 / variances, 0.0)
    return inverse / total(inverse)


def weighted_sum(weights: Floats, x: Floats) -> tuple[float, Floats]:
    """y = Σw·x, and each x - y, right to the last digits even where one weight is nearly 1."""
    anchor = float(x[weights == weights.max()].min())
    shift = total(weights * (x - anchor))
    return anchor + shift, x - anchor - shift


def sum_of_others(terms: Floats) -> Floats:
    """Σ over j ≠ i of terms >= 0. Subtracting the largest from the total would cancel."""
    others = total(terms) - terms
    largest = int(terms.argmax())
    if terms[largest] > others[largest]:
        others[largest] = total(np.delete(terms, largest))
    return others


def propagate(weights: Floats, variances: Floats) -> tuple[float, Floats]:
    """u(y) and each u(x_i - y), for y = Σw·x of independent results (Appendix C)."""
    shares = weights**2 * variances
    own = sum_of_others(weights) ** 2 * variances
    return math.sqrt(total(shares)), np.sqrt(own + sum_of_others(shares))


def chi_squared_test(chi2: float, dof: int) -> Consistency:
    p = float(special.chdtrc(dof, chi2))
    return Consistency(chi2, dof, p, math.sqrt(chi2 / dof), p >= SIGNIFICANCE)


def consistency(measurand: Measurand) -> Consistency:
    """Step 3."""
    _, d = weighted_sum(inverse_variance_weights(measurand.u**2, measurand.included), measurand.x)
    return chi_squared_test(total((d / measurand.u)[measurand.included] ** 2), measurand.n - 1)


def failed_check(check: Consistency, discrepant: Sequence[str] = ()) -> str:
    named = say("discrepant-results", labs=list(discrepant)) if discrepant else ""
    return say("failed-check", figures=figures_of(check), discrepant=named)


def figures_of(check: Consistency) -> str:
    return say("figures-of-check", chi2=check.chi2, dof=check.dof, p=check.p)


def weighted_squares(x: Floats, variances: Floats) -> float:
    """Cochran's Q: the chi-squared about the mean that these variances weight."""
    _, d = weighted_sum(inverse_variance_weights(variances, variances > 0), x)
    return total(d**2 / variances)
