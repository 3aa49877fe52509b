"""The exact coverage interval of a difference of two symmetric unimodal errors."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from kcrv.montecarlo.distributions import Error, Gaussian, Symmetric

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEGLIGIBLE = 1e-14


def is_exact(first: Error, second: Error) -> bool:
    """Whether `half_width` takes these two."""
    are_symmetric = isinstance(first, Symmetric) and isinstance(second, Symmetric)
    return are_symmetric or bool(first.mixture and second.mixture)


@lru_cache(maxsize=4096)
def half_width(first: Error, second: Error, coverage: float) -> float:
    """The h with P(|first - second| <= h) = coverage; shortest and central coincide."""
    tail = (1 - coverage) / 2
    if not (isinstance(first, Symmetric) and isinstance(second, Symmetric)):
        return _of_mixtures(first, second, tail)
    if isinstance(first, Gaussian) and isinstance(second, Gaussian):
        return Gaussian(math.hypot(first.scale, second.scale)).exceeded_by(tail)

    from scipy.optimize import brentq  # slow to import

    def excess(h: float) -> float:
        # The sum exceeds h with both terms above h/2, or with just one of them below it.
        just_one = _one_below(first, second, h) + _one_below(second, first, h)
        return _beyond(first, second, h / 2) + just_one - tail

    # Adding an error only widens (Anderson's theorem); the union bound limits by how much.
    low = max(first.exceeded_by(tail), second.exceeded_by(tail))
    high = first.exceeded_by(tail / 2) + second.exceeded_by(tail / 2)
    if excess(low) <= 0:
        return low
    return float(brentq(excess, low, high, xtol=low * 1e-12, maxiter=500))


def _of_mixtures(first: Error, second: Error, tail: float) -> float:
    from scipy.optimize import brentq  # slow to import

    a, b, unit = first.mixture, second.mixture, math.hypot(first.scale, second.scale)
    assert a
    assert b
    sizes, weights = np.hypot.outer(a[0], b[0]) / unit, np.outer(a[1], b[1])

    def excess(log_h: float) -> float:
        return float((weights * special.ndtr(-math.exp(log_h) / sizes)).sum() - tail)

    return unit * math.exp(brentq(excess, -10, 250, xtol=1e-12, maxiter=500))


def _one_below(smaller: Symmetric, larger: Symmetric, h: float) -> float:
    """P(smaller < h/2 and smaller + larger > h), by Gauss-Legendre between the kinks."""
    reach = smaller.scale / 2
    steps = [reach]
    while reach < smaller.bound and (reach < h or _beyond(smaller, larger, reach) > _NEGLIGIBLE):
        reach *= 2
        steps.append(reach)
    edges = np.array([0, h - larger.bound, *steps, *(-step for step in steps)])
    edges = np.unique(np.clip(edges, -min(reach, smaller.bound), min(h / 2, smaller.bound)))
    half = np.diff(edges)[:, None] / 2
    y = edges[:-1, None] + half * (_NODES + 1)
    return float((half * _WEIGHTS * smaller.density(y) * larger.above(h - y)).sum())


def _beyond(first: Symmetric, second: Symmetric, y: float) -> float:
    return float(first.above(np.array(y)) * second.above(np.array(y)))
