"""Finding a hierarchical posterior's modes, and jumping between them.

A result that lies far out is explained by a large τ, by a large σ of its own, or by the tail of the
effects. Sweeps never cross from one explanation to another, and R-hat cannot see what no chain
visits. So scouts start in all of them. Unless they meet, the chains also make Metropolis-Hastings
jumps, which propose all parameters at once: the common ones from where the scouts are, and each
laboratory's own from three candidates. The scouts only guide; the posterior stays exact.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from kcrv.methods.dark_uncertainty.hierarchical_models import (
    GaussGauss,
    draw_variance,
    half_cauchy,
    log_student,
)
from kcrv.model.measurand import Floats
from kcrv.montecarlo import chains
from kcrv.montecarlo.chains import RandomWalk
from kcrv.statistics.spread import mad

_SETTLING, _WATCHED, _WEIGHINGS = 90, 60, 16
# Scouts are apart if the mean of one lies this many standard deviations from that of all.
_APART = 3.0
# A result is far out beyond this many times its u and the values' spread together.
_FAR = 5
# Of the Student distribution about each scout. With the two or four parameters, an odd number.
_DOF = 5


def _log_sum(terms: Floats) -> Floats:
    """Over the first axis."""
    top = terms.max(axis=0)
    below = terms - top
    np.maximum(below, -600, out=below)  # which adds nothing, and is far quicker than an underflow
    return np.asarray(top + np.log(np.exp(below, out=below).sum(axis=0)))


def _pick(log_weights: Floats, generator: Generator) -> Floats:
    """A mask along the first axis, with one chosen in proportion to its weight."""
    cumulated = np.exp(log_weights - log_weights.max(axis=0)).cumsum(axis=0)
    chosen = (cumulated < generator.random(cumulated.shape[1:]) * cumulated[-1]).sum(axis=0)
    return np.asarray(np.equal.outer(np.arange(len(cumulated)), chosen))


@dataclass(frozen=True)
class Modes:
    """A mixture over the common parameters, which are the rows. Each column is one scout's."""

    centres: Floats
    widths: Floats
    shares: Floats

    def draw(self, generator: Generator) -> Floats:
        which = generator.choice(self.shares.size, chains.CHAINS, p=self.shares)
        z = generator.standard_normal((len(self.centres), chains.CHAINS))
        t = z * np.sqrt(_DOF / generator.chisquare(_DOF, chains.CHAINS))
        return np.asarray(self.centres[:, which] + self.widths[:, which] * t)

    def _distances(self, common: Floats) -> Floats:
        """1 + z²/ν, from each scout to each column."""
        terms = np.ones((self.shares.size, common.shape[1]))
        for row, centres, widths in zip(common, self.centres, self.widths, strict=True):
            z = row - centres[:, None]
            z *= (1 / (widths * math.sqrt(_DOF)))[:, None]
            terms += np.square(z, out=z)
        return terms

    @cached_property
    def _log_peaks(self) -> Floats:
        return np.asarray(np.log(self.shares) - np.log(self.widths).sum(axis=0))

    def log_terms(self, common: Floats) -> Floats:
        """Each scout's term of the density, for each column."""
        power = (_DOF + len(common)) / 2
        return np.asarray(self._log_peaks[:, None] - power * np.log(self._distances(common)))

    def log_density(self, common: Floats) -> Floats:
        """The sum of those terms. Their power is half an odd number, which needs no logarithms."""
        distances, top = self._distances(common), self._log_peaks.max()
        nearest = distances.min(axis=0)
        ratios = np.divide(nearest, distances, out=distances)
        terms = np.sqrt(ratios)
        for _ in range((_DOF + len(common)) // 2):
            terms *= ratios
        summed = np.einsum("i,ij->j", np.exp(self._log_peaks - top), terms)
        return np.asarray(top + np.log(summed) - (_DOF + len(common)) / 2 * np.log(nearest))


class _Candidates:
    """Three pairs of σ and s for each laboratory, given the common parameters.

    The first is from the priors. In the second, σ explains the whole deviation; in the third, s
    does. The mean of their importance weights estimates the likelihood with σ and s integrated out.
    """

    def __init__(self, model: GaussGauss, keeps_current: bool) -> None:
        self._model, generator = model, model.generator
        self._r2 = (model.x - model.mu) ** 2
        self._z2, self._own = self._r2 / model.tau**2, self._r2[model.unsure] / model.u_lab**2
        self.factors = np.array(  # σ²/u²
            [draw_variance(n * self._own, model.dof, n, generator) for n in (0, 1, 0)]
        )
        self.s = np.array([model.draw_factors(self._z2, given) for given in (False, False, True)])
        self._logs = log_student(self._own, model.dof), model.log_effect(self._z2)
        if keeps_current:  # in the place of the candidate that might have been it
            current = np.exp(2 * model.log_sigma.value) / model.u_lab**2
            place = _pick(self._over_priors(current[None], model.s[None])[:, 0], generator)
            self.factors = np.where(place[:, model.unsure], current, self.factors)
            self.s = np.where(place, model.s, self.s)
        sigma2 = np.broadcast_to(model.u**2, self.s.shape).copy()
        sigma2[:, model.unsure] = self.factors * model.u_lab**2 + model.transfer**2
        self._log_sigma = np.log(model.u_lab) + np.log(self.factors) / 2
        self._weights = model.log_likelihood(model.x, model.tau**2 * self.s, sigma2)
        self._weights -= _log_sum(self._over_priors(self.factors, self.s))
        self._weights[:, model.unsure] += half_cauchy(self._log_sigma, model.priors.sigma_scale)

    def _over_priors(self, factors: Floats, s: Floats) -> Floats:
        """The log of each kind of candidate's density over the priors', by Bayes's theorem."""
        ratios = np.zeros((3, *s.shape))
        ratios[1][:, self._model.unsure] = _log_normal(self._own, factors) - self._logs[0]
        if self._model.has_factors:
            ratios[2] = _log_normal(self._z2, s) - self._logs[1]
        return ratios

    @property
    def log_posterior(self) -> Floats:
        return np.asarray(self._model.log_prior() + _log_sum(self._weights).sum(axis=0))

    def chosen(self) -> tuple[Floats, Floats]:
        """ln σ and s."""
        picked = _pick(self._weights, self._model.generator)
        log_sigma = np.where(picked[:, self._model.unsure], self._log_sigma, 0).sum(axis=0)
        return log_sigma, np.where(picked, self.s, 0).sum(axis=0)


def _log_normal(z2: Floats, variance: Floats) -> Floats:
    return np.asarray(-(z2 / variance + np.log(math.tau * variance)) / 2)


@np.errstate(all="ignore")  # a wild proposal gives NaN or -inf, and is turned down
def jump(model: GaussGauss, modes: Modes) -> None:
    current, own = model.common, (model.log_sigma.value, model.s)
    before = _Candidates(model, True).log_posterior - modes.log_density(current)
    model.place(proposed := _tamed(modes.draw(model.generator), current))
    candidates = _Candidates(model, False)
    after = candidates.log_posterior - modes.log_density(proposed)
    accepted = after - before > -model.generator.standard_exponential(chains.CHAINS)
    accepted &= (proposed != current).any(axis=0)
    chosen = candidates.chosen()
    model.place(np.where(accepted, proposed, current))
    model.place_own(*(np.where(accepted, new, old) for new, old in zip(chosen, own, strict=True)))


def _tamed(proposed: Floats, current: Floats) -> Floats:
    """A logarithm that has moved by hundreds would overflow, and has no probability anyway."""
    return np.where((abs(proposed - current)[1::2] < 300).all(axis=0), proposed, current)


def _scatter(model: GaussGauss) -> None:
    """From a τ far below every u to one that spans all values; and from each value in turn."""
    x, start = model.x[:, 0], model.common
    low = math.log(min(model.u.min(), model.priors.tau_scale) / 3)
    high = math.log(max(np.ptp(x), model.u.max(), model.priors.tau_scale))
    start[1] = np.linspace(low, high, chains.CHAINS)
    places = np.append(np.sort(x), model.priors.mu_location)
    start[0] = places[(np.arange(chains.CHAINS) * 0.6180339887 % 1 * places.size).astype(int)]
    model.place(start)
    model.place_own(*_Candidates(model, False).chosen())
    for walk in vars(model).values():
        if isinstance(walk, RandomWalk):
            walk.step_apart()


@np.errstate(all="ignore")
def scout(model: GaussGauss) -> Modes | None:
    """None if the scouts all meet and no result is far out, so that sweeps are enough."""
    _scatter(model)
    path, least = [], np.zeros(chains.CHAINS)
    for sweep in range(_SETTLING + _WATCHED):
        model.sweep(adapt=True)
        if sweep >= _SETTLING:
            path.append(model.common)
            least += (1 / (model.tau**2 * model.s + model.sigma2)).sum(axis=0) ** -0.5 / _WATCHED
    centres, widths = np.mean(path, axis=0), np.std(path, axis=0)
    widths[0] = np.maximum(widths[0], least)
    widths[1:] = np.maximum(widths[1:], np.median(widths[1:], axis=1, keepdims=True) / 2)
    # The skewness and the tails are left to the sweeps, which cover them slowly but wholly.
    away = abs(centres - np.median(centres, axis=1, keepdims=True))
    have_met = (away < _APART * np.median(widths, axis=1, keepdims=True))[:2].all()
    if have_met and not _has_outlier(model):
        return None
    return _weighed(model, Modes(centres, widths, np.full(chains.CHAINS, 1 / chains.CHAINS)))


def _has_outlier(model: GaussGauss) -> bool:
    x, u = model.x[:, 0], model.u[:, 0]
    return bool((abs(x - np.median(x)) > _FAR * np.hypot(u, mad(x))).any())


def _weighed(model: GaussGauss, even: Modes) -> Modes:
    """Most proposals go where the probability is; the rest, to keep every mode in reach."""
    credits = []
    for _ in range(_WEIGHINGS):
        model.place(proposed := _tamed(even.draw(model.generator), even.centres))
        terms = even.log_terms(proposed)
        credits.append(terms + _Candidates(model, False).log_posterior - 2 * _log_sum(terms))
    credit = _log_sum(np.nan_to_num(np.hstack(credits), nan=-np.inf).T)
    shares = np.exp(credit - credit.max())
    return replace(even, shares=0.7 * shares / shares.sum() + 0.3 * even.shares)
