"""The NIST Decision Tree's three hierarchical models, and their samplers.

    x_j ~ N(λ_j, σ_j² + u_T,j²)      ν_j·u_j²/σ_j² ~ χ²(ν_j)      λ_j = μ + τ·(a laboratory effect)

Each effect is Gaussian, or skew-normal, given a factor s_j on its variance. So λ_j integrates out,
and the chains do not stall when τ is small. A sweep moves one parameter at a time, which explores
one mode; `hierarchical_jumps.py` moves between modes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from kcrv.methods.dark_uncertainty.mandel_paule import mandel_paule
from kcrv.model.measurand import Floats
from kcrv.montecarlo import chains
from kcrv.montecarlo.chains import RandomWalk
from kcrv.statistics.weighted_mean import inverse_variance_weights, weighted_sum


@dataclass(frozen=True)
class Priors:
    mu_location: float
    mu_scale: float
    mu_dof: float
    tau_scale: float
    sigma_scale: float
    alpha_sd: float = 0.0
    eta_shape: float = 0.0
    eta_rate: float = 0.0


@dataclass(frozen=True)
class Results:
    """Those in one fit. `u` has the `transfer` in it, and `u_lab` has not."""

    x: Floats
    u: Floats
    u_lab: Floats
    transfer: Floats
    dof: Floats


def log_student(z2: Floats, dof: Floats) -> Floats:
    """The log density at z = √z2."""
    peak = special.poch(dof / 2, 0.5) / np.sqrt(dof * math.pi)
    return np.asarray(np.log(peak) - (dof + 1) / 2 * np.log1p(z2 / dof))


def draw_variance(z2: Floats, dof: Floats, count: int, generator: Generator) -> Floats:
    """Student's factor on a variance, given `count` deviations whose squares sum to z2."""
    return np.asarray((dof + z2) / np.maximum(generator.chisquare(dof + count, z2.shape), 1e-100))


def half_cauchy(log_size: Floats, scale: float) -> Floats:
    """The log density of its logarithm."""
    return np.asarray(log_size - np.log1p(np.exp(2 * log_size) / scale**2))


class GaussGauss:
    """Arrays have a row for each laboratory and a column for each chain."""

    #: Whether the effects have the factors s.
    has_factors = False
    #: About as many as cost the same as a jump.
    sweeps_to_a_jump = 8

    def __init__(self, results: Results, priors: Priors, generator: Generator) -> None:
        x, u = results.x, results.u
        self.x, self.u, self.priors, self.generator = x[:, None], u[:, None], priors, generator
        self.unsure = np.flatnonzero(np.isfinite(results.dof))
        self.dof, self.u_lab, self.transfer = (
            each[self.unsure, None] for each in (results.dof, results.u_lab, results.transfer)
        )
        # The chains start scattered about a classical fit, more widely than the posterior is.
        tau = math.sqrt(mandel_paule(x, u)) or priors.tau_scale
        mean, _ = weighted_sum(inverse_variance_weights(u**2 + tau**2, u > 0), x)
        self.spread = float((1 / (u**2 + tau**2)).sum() ** -0.5)
        self.mu = mean + 2 * self.spread * generator.standard_normal(chains.CHAINS)
        self.log_tau = RandomWalk(math.log(tau) + generator.standard_normal(chains.CHAINS), 1.0)
        self.log_sigma = RandomWalk(
            np.log(self.u_lab) + np.zeros(chains.CHAINS), 1 / np.sqrt(self.dof + 1)
        )
        #: With the transfer's variance.
        self.sigma2 = self.u**2 + np.zeros(chains.CHAINS)
        self.log_s = RandomWalk(np.zeros_like(self.sigma2), 1.0)
        self.s = np.ones_like(self.sigma2)

    @property
    def tau(self) -> Floats:
        return np.asarray(np.exp(self.log_tau.value))

    def log_likelihood(self, x: Floats, dark: Floats, sigma2: Floats) -> Floats:
        """`dark` is τ²·s."""
        variance = dark + sigma2
        return np.asarray(-0.5 * ((x - self.mu) ** 2 / variance + np.log(variance)))

    def sweep(self, adapt: bool) -> None:
        self.update_location(adapt)
        self.log_tau.update(self._tau_density, self.generator, adapt)
        if self.unsure.size:
            self.log_sigma.update(self._sigma_density(), self.generator, adapt)
            self.sigma2[self.unsure] = np.exp(2 * self.log_sigma.value) + self.transfer**2

    def update_location(self, adapt: bool) -> None:
        """Exactly, with its Student prior as a Gaussian whose precision is gamma."""
        priors, nu = self.priors, self.priors.mu_dof
        z2 = ((self.mu - priors.mu_location) / priors.mu_scale) ** 2
        prior = self.generator.chisquare(nu + 1, chains.CHAINS) / (nu + z2) / priors.mu_scale**2
        precisions = 1 / (self.tau**2 * self.s + self.sigma2)
        precision = prior + precisions.sum(axis=0)
        mean = (prior * priors.mu_location + (precisions * self.x).sum(axis=0)) / precision
        self.mu = mean + self.generator.standard_normal(chains.CHAINS) / np.sqrt(precision)

    def _tau_density(self, log_tau: Floats) -> Floats:
        likelihood = self.log_likelihood(self.x, np.exp(2 * log_tau) * self.s, self.sigma2)
        return np.asarray(likelihood.sum(axis=0) + half_cauchy(log_tau, self.priors.tau_scale))

    def _sigma_density(self) -> Callable[[Floats], Floats]:
        rows, log_u, half_dof = self.unsure, np.log(self.u_lab), self.dof / 2
        x, dark, scale = self.x[rows], self.tau**2 * self.s[rows], self.priors.sigma_scale

        def density(log_sigma: Floats) -> Floats:
            log_ratio, variance = 2 * (log_u - log_sigma), np.exp(2 * log_sigma)
            claimed = half_dof * (log_ratio - np.expm1(log_ratio))
            likelihood = self.log_likelihood(x, dark, variance + self.transfer**2)
            return np.asarray(likelihood + claimed + (log_sigma - np.log1p(variance / scale**2)))

        return density

    def update_factors(self, prior: Callable[[Floats, Floats], Floats], adapt: bool) -> None:
        def density(log_s: Floats) -> Floats:
            s = np.exp(log_s)
            return self.log_likelihood(self.x, self.tau**2 * s, self.sigma2) + prior(s, log_s)

        self.log_s.update(density, self.generator, adapt)
        self.s = np.exp(self.log_s.value)

    def state(self) -> Floats:
        """The reference value, τ, and then the shape of the effects."""
        return np.array([self.mu, self.tau])

    @staticmethod
    def effects(shape: Floats, generator: Generator) -> Floats:
        """A new laboratory's, in units of τ and with mean zero, for each column of `shape`."""
        return generator.standard_normal(int(shape.shape[1]))

    @property
    def common(self) -> Floats:
        """The parameters of no one laboratory, each unbounded: the reference value, ln τ, ..."""
        return np.array([self.mu, self.log_tau.value])

    def place(self, common: Floats) -> None:
        self.mu, self.log_tau.value = common[:2]

    def place_own(self, log_sigma: Floats, s: Floats) -> None:
        self.log_sigma.value, self.log_s.value, self.s = log_sigma, np.log(s), s
        self.sigma2[self.unsure] = np.exp(2 * log_sigma) + self.transfer**2

    def log_prior(self) -> Floats:
        """Of `common`."""
        priors = self.priors
        z2 = ((self.mu - priors.mu_location) / priors.mu_scale) ** 2
        of_mu = -(priors.mu_dof + 1) / 2 * np.log1p(z2 / priors.mu_dof)
        return np.asarray(of_mu + half_cauchy(self.log_tau.value, priors.tau_scale))

    def draw_factors(self, z2: Floats, given: bool) -> Floats:
        """From the prior of s; or `given` an effect whose square is z2·τ²."""
        return np.ones_like(z2)

    def log_effect(self, z2: Floats) -> Floats:
        """The log density of such an effect, skewness aside."""
        return np.asarray(-(z2 + math.log(math.tau)) / 2)


class LaplaceGauss(GaussGauss):
    """A Gaussian whose variance is exponential is a Laplace distribution."""

    has_factors, sweeps_to_a_jump = True, 4

    def sweep(self, adapt: bool) -> None:
        super().sweep(adapt)
        self.update_factors(lambda s, log_s: log_s - s, adapt)

    @staticmethod
    def effects(shape: Floats, generator: Generator) -> Floats:
        return generator.laplace(0, math.sqrt(0.5), int(shape.shape[1]))

    def draw_factors(self, z2: Floats, given: bool) -> Floats:
        if not given:
            return self.generator.standard_exponential(z2.shape)
        # 1/s is inverse Gaussian: Michael, Schucany and Haas's two roots, with no cancellation.
        centre, y = np.sqrt(z2 / 2), self.generator.chisquare(1, z2.shape) / 4
        larger = centre + y + np.sqrt(y * (y + 2 * centre))
        takes_larger = self.generator.random(z2.shape) * (larger + centre) <= larger
        return np.asarray(np.where(takes_larger, larger, centre**2 / larger))

    def log_effect(self, z2: Floats) -> Floats:
        return np.asarray(-np.sqrt(2 * z2) - math.log(2) / 2)


def _mean_effect(delta: Floats, eta: Floats) -> Floats:
    """δ·√(2/π) times the mean of G^(-1/2), not of G as the Decision Tree has it."""
    return np.asarray(delta * np.sqrt(eta / math.pi) / special.poch((eta - 1) / 2, 0.5))


class SkewStudent(GaussGauss):
    """Here μ and τ are a location and a scale, and s = 1/G. The reference value is the mean."""

    has_factors, sweeps_to_a_jump = True, 2

    def __init__(self, results: Results, priors: Priors, generator: Generator) -> None:
        super().__init__(results, priors, generator)
        self.alpha = RandomWalk(
            priors.alpha_sd * generator.standard_normal(chains.CHAINS), priors.alpha_sd
        )
        self.log_excess = RandomWalk(
            2 + generator.standard_normal(chains.CHAINS), 1.0
        )  # of η over 3
        self.delta = self.alpha.value / np.hypot(1, self.alpha.value)
        self.location = RandomWalk(
            self.mu - self.tau * _mean_effect(self.delta, self.eta), self.spread
        )
        self.mu = self.location.value

    @property
    def eta(self) -> Floats:
        return np.asarray(3 + np.exp(self.log_excess.value))

    def log_likelihood(self, x: Floats, dark: Floats, sigma2: Floats) -> Floats:
        return self._skewed(x - self.mu, dark, sigma2, self.delta)

    @staticmethod
    def _skewed(residual: Floats, dark: Floats, sigma2: Floats, delta: Floats) -> Floats:
        """A skew-normal effect plus a Gaussian error is skew-normal."""
        variance = dark + sigma2
        z = residual / np.sqrt(variance)
        slant = delta * np.sqrt(dark / (variance - delta**2 * dark))
        return np.asarray(special.log_ndtr(slant * z) - 0.5 * (z**2 + np.log(variance)))

    def _joint(self, mu: Floats, delta: Floats) -> Floats:
        priors = self.priors
        prior = (
            -(priors.mu_dof + 1)
            / 2
            * np.log1p(((mu - priors.mu_location) / priors.mu_scale) ** 2 / priors.mu_dof)
        )
        return np.asarray(
            prior + self._skewed(self.x - mu, self.tau**2 * self.s, self.sigma2, delta).sum(axis=0)
        )

    def update_location(self, adapt: bool) -> None:
        self.location.update(lambda mu: self._joint(mu, self.delta), self.generator, adapt)
        # The data fix the mean far better than μ or α, so α moves with the mean held.
        reach = self.tau * _mean_effect(np.ones(chains.CHAINS), self.eta)
        mean = self.location.value + reach * self.delta

        def density(alpha: Floats) -> Floats:
            delta = alpha / np.hypot(1, alpha)
            return (
                self._joint(mean - reach * delta, delta) - (alpha / self.priors.alpha_sd) ** 2 / 2
            )

        self.alpha.update(density, self.generator, adapt)
        self.delta = self.alpha.value / np.hypot(1, self.alpha.value)
        self.mu = self.location.value = mean - reach * self.delta

    def sweep(self, adapt: bool) -> None:
        super().sweep(adapt)
        half = self.eta / 2
        self.update_factors(lambda s, log_s: -half * (log_s + 1 / s), adapt)
        summed, priors = (self.log_s.value + 1 / self.s).sum(axis=0), self.priors

        def density(log_excess: Floats) -> Floats:
            eta = 3 + np.exp(log_excess)
            prior = (priors.eta_shape - 1) * np.log(eta) - priors.eta_rate * eta + log_excess
            return np.asarray(
                prior
                + len(self.x) * (eta / 2 * np.log(eta / 2) - special.gammaln(eta / 2))
                - eta / 2 * summed
            )

        self.log_excess.update(density, self.generator, adapt)

    def state(self) -> Floats:
        return np.array(
            [
                self.mu + self.tau * _mean_effect(self.delta, self.eta),
                self.tau,
                self.delta,
                self.eta,
            ]
        )

    @staticmethod
    def effects(shape: Floats, generator: Generator) -> Floats:
        (delta, eta), (z, other) = shape, generator.standard_normal((2, shape.shape[1]))
        skewed = delta * abs(z) + np.sqrt(1 - delta**2) * other
        return np.asarray(
            skewed / np.sqrt(generator.chisquare(eta) / eta) - _mean_effect(delta, eta)
        )

    @property
    def common(self) -> Floats:
        mean = self.mu + self.tau * _mean_effect(self.delta, self.eta)
        return np.array([mean, self.log_tau.value, self.alpha.value, self.log_excess.value])

    def place(self, common: Floats) -> None:
        mean, self.log_tau.value, self.alpha.value, self.log_excess.value = common
        self.delta = self.alpha.value / np.hypot(1, self.alpha.value)
        self.mu = self.location.value = mean - self.tau * _mean_effect(self.delta, self.eta)

    def log_prior(self) -> Floats:
        priors, eta = self.priors, self.eta
        of_eta = (priors.eta_shape - 1) * np.log(eta) - priors.eta_rate * eta
        of_alpha = -((self.alpha.value / priors.alpha_sd) ** 2) / 2
        return np.asarray(super().log_prior() + of_alpha + of_eta + self.log_excess.value)

    def draw_factors(self, z2: Floats, given: bool) -> Floats:
        return draw_variance(given * z2, self.eta, given, self.generator)

    def log_effect(self, z2: Floats) -> Floats:
        return log_student(z2, self.eta)
