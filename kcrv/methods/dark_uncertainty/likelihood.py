"""τ by maximum likelihood, restricted or plain."""

import math
from functools import partial

import numpy as np

from kcrv.methods.dark_uncertainty import descriptions, random_effects
from kcrv.model.measurand import Floats, total
from kcrv.statistics.weighted_mean import (
    inverse_variance_weights,
    sum_of_others,
    weighted_squares,
    weighted_sum,
)


def most_likely(x: Floats, u: Floats, is_restricted: bool) -> float:
    """The likelihood may have several maxima, so each is found and the highest is taken."""
    from scipy.optimize import brentq  # slow to import

    def deviance(tau2: float) -> float:
        variances = u**2 + tau2
        return (
            total(np.log(variances))
            + is_restricted * math.log(total(1 / variances))
            + weighted_squares(x, variances)
        )

    def score(tau2: float) -> float:
        variances = u**2 + tau2
        weights = inverse_variance_weights(variances, variances > 0)
        _, d = weighted_sum(weights, x)
        expected = sum_of_others(weights) if is_restricted else 1
        return total((d**2 / variances - expected) / variances)

    low, high = u.min() ** 2 / 100, 100 * max(np.ptp(x), u.max()) ** 2
    grid = [0.0, *np.geomspace(low, high, int(3 * (math.log(high) - math.log(low)))).tolist()]
    scores = list(map(score, grid))
    maxima = [
        float(brentq(score, grid[i], grid[i + 1], xtol=low * 1e-14, maxiter=500))
        for i in range(len(grid) - 1)
        if scores[i] > 0 >= scores[i + 1]
    ]
    return min([0.0, *maxima], key=deviance)


REML = random_effects.method(
    "reml",
    "It takes a weighted mean, and estimates a dark uncertainty by restricted maximum likelihood.",
    "the Gaussian random-effects model, as in the R package metafor",
    descriptions.REML,
    partial(most_likely, is_restricted=True),
)
MAXIMUM_LIKELIHOOD = random_effects.method(
    "maximum-likelihood",
    "It takes a weighted mean, and estimates a dark uncertainty by maximum likelihood.",
    "the Gaussian random-effects model, as in the R package metafor",
    descriptions.MAXIMUM_LIKELIHOOD,
    partial(most_likely, is_restricted=False),
)
