"""DerSimonian and Laird's τ, from the moments of Cochran's Q; with its parametric bootstrap."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.random import Generator

from kcrv.methods.dark_uncertainty import descriptions, random_effects
from kcrv.methods.dark_uncertainty.random_effects import Fit, RandomEffectsOptions, errors_against
from kcrv.methods.method import Method
from kcrv.methods.parts import Part
from kcrv.methods.sampling.degrees import Conclusion, Draws, SampledDegrees
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.options import SampledOptions, Trials, option
from kcrv.montecarlo import intervals
from kcrv.montecarlo.blocks import Partial
from kcrv.montecarlo.distributions import draw_sized, sized_error, sized_errors
from kcrv.montecarlo.tails import Sample
from kcrv.statistics import leave_one_out
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import inverse_variance_weights, sum_of_others, weighted_squares

NAME = "dersimonian-laird"
_PIECE = 16_384


class DerSimonianLairdOptions(RandomEffectsOptions, SampledOptions):
    uncertainty: Literal["plain", "knapp-hartung", "modified-knapp-hartung", "bootstrap"] = option(  # type: ignore[assignment]
        "plain", "How the reference value's uncertainty is found."
    )
    trials: Trials = 10_000


def _moments(x: Floats, u: Floats) -> tuple[float, float]:
    """Q, and c = S1 - S2/S1."""
    return weighted_squares(x, u**2), total(
        sum_of_others(inverse_variance_weights(u**2, u > 0)) / u**2
    )


def dersimonian_laird(x: Floats, u: Floats) -> float:
    q, c = _moments(x, u)
    return max(0.0, (q - x.size + 1) / c)


def draw_tau2(x: Floats, u: Floats, generator: Generator, size: int) -> Floats:
    """From a gamma distribution with Q's mean and variance, at the untruncated estimate t."""
    (q, c), dof = _moments(x, u), x.size - 1
    t, shares = (q - dof) / c, inverse_variance_weights(u**2, u > 0)
    # (S2 - 2·S3/S1 + S2²/S1²)·t², as a sum of squares.
    curvature = total((t / u**2) ** 2 * (sum_of_others(shares) ** 2 + sum_of_others(shares**2)))
    variance = 2 * dof + 4 * c * t + 2 * curvature
    if q <= 0 or variance <= 0:
        return np.zeros(size)
    return np.maximum(0, (generator.gamma(q * q / variance, variance / q, size) - dof) / c)


def _refit(x: Floats, variances: Floats) -> Floats:
    """The estimate for each column."""
    w = 1 / variances
    running = np.cumsum(w, axis=0)
    q = (w * (x - (w * x).sum(axis=0) / running[-1]) ** 2).sum(axis=0)
    c = 2 * (w[1:] * (running[:-1] / running[-1])).sum(axis=0)
    v = 1 / (variances + np.maximum(0, (q - len(x) + 1) / c))
    return np.asarray((v * x).sum(axis=0) / v.sum(axis=0))


class Bootstrap(SampledDegrees):
    def __init__(self, measurand: Measurand, options: DerSimonianLairdOptions) -> None:
        super().__init__(
            NAME, measurand, options, options.left_out(measurand), cost=2 * measurand.n
        )
        self.recognises = options.recognises
        for j in self.left_out:
            self.tail_indices[j] = min(sized_error(measurand.rows[j]).tail_index, measurand.n - 2)

    def _fit(self, members: list[int], uncertainty: str = "plain") -> Fit:
        return Fit(
            self.measurand.x[members], self.measurand.u[members], dersimonian_laird, uncertainty
        )

    def draw(self, block: int) -> Iterator[Draws]:
        measurand, members = self.measurand, self.measurand.members
        x, u, fit = measurand.x, measurand.u, self._fit(members)
        shared, streams = self.stream(block), [self.stream(block, lab) for lab in measurand.labs]
        for size in self.workload.pieces(block, _PIECE):
            tau = np.sqrt(draw_tau2(x[members], u[members], shared, size))
            z = np.array([each.standard_normal((2, size)) for each in streams])
            errors = u[:, None] * z[:, 0]
            whole = (
                errors + np.where(measurand.included[:, None], tau, math.sqrt(fit.tau2)) * z[:, 1]
            )
            claimed = np.array([self._claimed_variance(i, streams[i], size) for i in members])
            shift = _refit(whole[members], claimed)
            own = whole if self.recognises else errors
            deviations = (x - fit.mean)[:, None] + own - shift
            for j, others in self.left_out.items():
                deviations[j] = self._against(j, others, streams[j], size)
            yield Draws(fit.mean + shift, list(deviations), list(own))

    def _claimed_variance(self, i: int, generator: Generator, size: int) -> Floats:
        row = self.measurand.rows[i]
        if not row.dof:
            return np.full(size, row.u_total**2)
        own = row.u**2 * row.dof / np.maximum(generator.chisquare(row.dof, size), 1e-12)
        return own + row.u_transfer**2

    def _against(self, j: int, others: list[int], generator: Generator, size: int) -> Floats:
        x = self.measurand.x
        u = self.measurand.u
        theirs = self._fit(others, "modified-knapp-hartung")
        tau2 = self.recognises * draw_tau2(x[others], u[others], generator, size)
        own = draw_sized(self.measurand.rows[j], tau2, generator, size)
        return np.asarray(
            x[j] + own - theirs.mean - theirs.u * sized_errors(len(others) - 1, generator, size)
        )

    def correlations_left_out(self, found: Conclusion) -> Floats:
        measurand, errors = self.measurand, []
        for j in range(len(measurand.rows)):
            members = self.left_out.get(j, measurand.members)
            tau2 = self._fit(members).tau2
            errors.append(errors_against(measurand, j, members, tau2, self.recognises))
        return leave_one_out.correlations(np.array(errors))

    def conclude(self, reference: Sample, kept: Partial) -> Conclusion:
        measurand, fit = self.measurand, self._fit(self.measurand.members)
        d = measurand.x - fit.mean
        for j, others in self.left_out.items():
            d[j] = measurand.x[j] - self._fit(others).mean
        return Conclusion(
            Estimate.symmetric(
                fit.mean, reference.sd, intervals.about(reference, fit.mean, self.coverage)
            ),
            d,
            math.sqrt(fit.tau2),
            inverse_variance_weights(measurand.u**2 + fit.tau2, measurand.included),
        )


_CLOSED_FORM = random_effects.method(
    NAME, "", "", descriptions.DERSIMONIAN_LAIRD, dersimonian_laird
)


def plan(measurand: Measurand, options: DerSimonianLairdOptions) -> Part:
    if options.uncertainty == "bootstrap":
        return Bootstrap(measurand, options)
    return _CLOSED_FORM.plan(measurand, options)


METHOD = Method(
    name=NAME,
    summary=(
        "It takes a weighted mean, and adds a dark uncertainty if chi-squared is larger"
        " than expected."
    ),
    source="the DerSimonian-Laird procedure, as in the NIST Consensus Builder",
    description=descriptions.DERSIMONIAN_LAIRD,
    options=DerSimonianLairdOptions,
    plan=plan,
    uses=lambda options, result: ("dof",),
)
