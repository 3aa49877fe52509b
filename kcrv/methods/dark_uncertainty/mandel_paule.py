"""Mandel and Paule's τ: the one that makes chi-squared equal its degrees of freedom."""

from kcrv.methods.dark_uncertainty import descriptions, random_effects
from kcrv.model.measurand import Floats
from kcrv.statistics.spread import standard_deviation
from kcrv.statistics.weighted_mean import weighted_squares


def mandel_paule(x: Floats, u: Floats) -> float:
    def excess(tau2: float) -> float:
        return weighted_squares(x, u**2 + tau2) - (x.size - 1)

    if excess(0) <= 0:
        return 0.0
    from scipy.optimize import brentq  # slow to import

    # Bracketed: Newton's steps may overshoot below zero. At twice the variance, Q < (N - 1)/2.
    return float(
        brentq(excess, 0, 2 * standard_deviation(x) ** 2, xtol=u.min() ** 2 * 1e-16, maxiter=2000)
    )


METHOD = random_effects.method(
    "mandel-paule",
    "It takes a weighted mean, and adds the dark uncertainty that makes the results"
    " just consistent.",
    "the Mandel-Paule estimator, as in the R package metRology",
    descriptions.MANDEL_PAULE,
    mandel_paule,
)
