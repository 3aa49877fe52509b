"""The hierarchical Bayesian methods. Each block of trials is a set of chains of its own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from kcrv.methods.dark_uncertainty import descriptions
from kcrv.methods.dark_uncertainty.hierarchical_jumps import Modes, jump, scout
from kcrv.methods.dark_uncertainty.hierarchical_models import (
    GaussGauss,
    LaplaceGauss,
    Priors,
    Results,
    SkewStudent,
)
from kcrv.methods.dark_uncertainty.options import DarkUncertainty
from kcrv.methods.dark_uncertainty.random_effects import errors_against
from kcrv.methods.description import Description
from kcrv.methods.method import Method
from kcrv.methods.sampling.degrees import Conclusion, Draws, SampledDegrees
from kcrv.model.details import Chains, details_of
from kcrv.model.digits import against
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import LARGEST, SMALLEST
from kcrv.model.messages import say
from kcrv.model.options import Number, SampledOptions, Trials, option
from kcrv.montecarlo import chains, intervals
from kcrv.montecarlo.blocks import BLOCK, Partial
from kcrv.montecarlo.distributions import draw_sized, sized_error
from kcrv.montecarlo.streams import PILOT_BLOCK
from kcrv.montecarlo.tails import Sample
from kcrv.statistics import leave_one_out
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.spread import mad, standard_deviation

_FEWEST_SWEEPS = 64
_WORST_R_HAT, _LEAST_ESS, _WORST_U_ERROR = 1.05, 1000, 0.03
# In series, for each laboratory in a fit.
_COST = 10

Scale = Annotated[Number | None, Field(ge=SMALLEST, le=LARGEST)]
Shape = Annotated[Number, Field(ge=0.01, le=1000)]


class HierarchicalOptions(DarkUncertainty, SampledOptions):
    trials: Trials = 2 * BLOCK
    mu_location: Number | None = option(
        None,
        "The centre of the Student prior of μ. The default is the mean of the values.",
        ge=-LARGEST,
        le=LARGEST,
    )
    mu_scale: Scale = option(
        None,
        "The scale of the prior of μ. The default is the standard deviation of the"
        " values, divided by √3.",
    )
    mu_dof: Shape = option(3.0, "The degrees of freedom of the prior of μ.")
    tau_scale: Scale = option(
        None,
        "The scale of the half-Cauchy prior of the dark uncertainty τ. The default is"
        " 1.4826 times the median absolute deviation of the values.",
    )
    sigma_scale: Scale = option(
        None,
        "The scale of the half-Cauchy prior of each laboratory's true standard"
        " deviation σ. The default is the median of the stated uncertainties.",
    )


class SkewOptions(HierarchicalOptions):
    alpha_sd: Shape = option(4.0, "The standard deviation of the Gaussian prior of the skewness α.")
    eta_shape: Shape = option(
        3.0,
        "The shape of the gamma prior of η, which is the skew Student distribution's"
        " degrees of freedom.",
    )
    eta_rate: Shape = option(
        0.25, "The rate of the gamma prior of η. That prior allows no η below 3."
    )


@dataclass(frozen=True)
class _Posterior:
    """Draws, with a column for each. `sigma2` has a row for each member."""

    reference: Floats
    tau: Floats
    shape: Floats
    sigma2: Floats
    #: Each member's covariance with the reference value, w·σ².
    covariance: Floats


class Hierarchical(SampledDegrees):
    def __init__(
        self, name: str, model: type[GaussGauss], measurand: Measurand, options: HierarchicalOptions
    ) -> None:
        self.model, self.options = model, options
        left_out = options.left_out(measurand)
        overhead = max(1, (chains.WARM_UP + _FEWEST_SWEEPS) * chains.CHAINS / options.trials)
        cost = _COST * measurand.n * (1 + len(left_out)) * overhead
        super().__init__(name, measurand, options, left_out, cost)
        fits: list[tuple[int | None, list[int]]] = [(None, measurand.members), *left_out.items()]
        self.priors = {j: self._priors(members) for j, members in fits}
        self._modes: dict[int | None, Modes | None] = {}
        for j in measurand.members:  # the posterior of σ has two powers more than Student's t
            self.tail_indices[j] = (measurand.rows[j].dof or math.inf) + 2
        for j in left_out:
            self.tail_indices[j] = sized_error(measurand.rows[j]).tail_index

    def _priors(self, members: list[int]) -> Priors:
        """Unrounded: at four digits, the prior of values like 1000.123(1) would miss them."""
        measurand, options = self.measurand, self.options
        x = measurand.x[members]
        defaults = {
            "mu_scale": standard_deviation(x) / math.sqrt(3),
            "tau_scale": mad(x),
            "sigma_scale": float(np.median(measurand.u_lab[members])),
        }
        given = options.model_dump(include=set(Priors.__dataclass_fields__), exclude_none=True)
        for name, default in defaults.items():
            if not given.setdefault(name, default):
                raise InputError(say("zero-prior-scale", measurand=measurand.name), option=name)
        location = (
            total(x) / x.size
            if options.mu_location is None
            else options.mu_location - measurand.offset
        )
        return Priors(**given | {"mu_location": location})

    def _chains(self, block: int, without: int | None) -> GaussGauss:
        measurand = self.measurand
        members = measurand.members if without is None else self.left_out[without]
        rows = [measurand.rows[i] for i in members]
        results = Results(
            measurand.x[members],
            measurand.u[members],
            measurand.u_lab[members],
            np.array([row.u_transfer for row in rows], dtype=float),
            np.array([row.dof or math.inf for row in rows]),
        )
        generator = self.stream(block, "chains", "" if without is None else measurand.labs[without])
        return self.model(results, self.priors[without], generator)

    def _sample(self, block: int, without: int | None) -> _Posterior:
        if without not in self._modes:
            self._modes[without] = scout(self._chains(PILOT_BLOCK, without))
        model, modes = self._chains(block, without), self._modes[without]
        states, sigma2, covariance = [], [], np.zeros(len(model.x))
        sweeps = max(
            _FEWEST_SWEEPS, -(-self.workload.trials_in(range(block, block + 1)) // chains.CHAINS)
        )
        for sweep in range(-chains.WARM_UP, sweeps):
            if modes and sweep % model.sweeps_to_a_jump == 0:
                jump(model, modes)
            model.sweep(adapt=sweep < 0)
            if sweep < 0:
                continue
            states.append(model.state())
            sigma2.append(model.sigma2.copy())
            if not self.options.recognises:
                precisions = 1 / (model.tau**2 * model.s + model.sigma2)
                covariance += (precisions / precisions.sum(axis=0) * model.sigma2).mean(
                    axis=1
                ) / sweeps
        drawn = np.hstack(states)
        return _Posterior(drawn[0], drawn[1], drawn[2:], np.hstack(sigma2), covariance)

    def draw(self, block: int) -> Iterator[Draws]:
        measurand, size = self.measurand, self.workload.trials_in(range(block, block + 1))
        full = self._sample(block, None)
        means = np.full(len(measurand.rows), full.reference[:size].mean())
        deviations, own = [], []
        for j, lab in enumerate(measurand.labs):
            generator = self.stream(block, "own", lab)
            if j in self.left_out:
                theirs = self._sample(block, j)
                means[j] = theirs.reference[:size].mean()
                error = self._error_left_out(j, theirs, generator)
                deviation = error - theirs.reference
            else:
                error, deviation = self._errors(j, full, generator)
            own.append(error[:size])
            deviations.append(measurand.x[j] + deviation[:size])
        kept = self._for_diagnostics(full, deviations, size) | {"means": np.array([[size, *means]])}
        yield Draws(full.reference[:size], deviations, own, kept)

    def _for_diagnostics(self, full: _Posterior, deviations: list[Floats], size: int) -> Partial:
        series = (full.reference[:size], *deviations)
        return {
            "tau": full.tau[:size],
            "jumps": np.array([self._modes[None] is not None]),
            "clustering": np.array([[chains.clustering(each, self.coverage) for each in series]]),
            "reference chains": chains.half_moments(full.reference.reshape(-1, chains.CHAINS)),
            "tau chains": chains.half_moments(np.log(full.tau).reshape(-1, chains.CHAINS)),
        }

    def _error_left_out(self, j: int, theirs: _Posterior, generator: Generator) -> Floats:
        error = draw_sized(self.measurand.rows[j], 0.0, generator, theirs.tau.size)
        effects = self.model.effects(theirs.shape, generator)
        return np.asarray(error + self.options.recognises * theirs.tau * effects)

    def _errors(self, j: int, full: _Posterior, generator: Generator) -> tuple[Floats, Floats]:
        """A result's own error, and that less the reference value."""
        members = self.measurand.members
        sigma2 = full.sigma2[members.index(j)] if j in members else self.measurand.u[j] ** 2
        error = np.sqrt(sigma2) * generator.standard_normal(full.tau.size)
        if self.options.recognises:  # the effect follows the model's own distribution
            error += full.tau * self.model.effects(full.shape, generator)
        if self.options.recognises or j not in members:
            return error, error - full.reference
        # Without τ, the result's share in the reference value matters: give them that covariance.
        covariance = full.covariance[members.index(j)]
        centred = full.reference - full.reference.mean()
        rho = min(1.0, covariance / math.sqrt(np.mean(sigma2) * centred.var()))
        shared = rho * math.sqrt(np.mean(sigma2)) * centred / centred.std()
        return error, shared + math.sqrt(1 - rho**2) * error - full.reference

    def correlations_left_out(self, found: Conclusion) -> Floats:
        measurand, tau2, errors = self.measurand, (found.tau or 0) ** 2, []
        for j in range(len(measurand.rows)):
            members = self.left_out.get(j, measurand.members)
            errors.append(errors_against(measurand, j, members, tau2, self.options.recognises))
        return leave_one_out.correlations(np.array(errors))

    def conclude(self, reference: Sample, kept: Partial) -> Conclusion:
        measurand, (sizes, *means) = self.measurand, kept["means"].T
        against = [
            total(sizes * each) / self.trials if j in self.left_out else reference.mean
            for j, each in enumerate(means)
        ]
        details = self._details(kept)
        by_chains, independent = kept["clustering"].sum(axis=0).T
        u_error = chains.spread_error(kept["reference chains"])
        return Conclusion(
            Estimate.symmetric(
                reference.mean,
                reference.sd,
                intervals.about(reference, reference.mean, self.coverage),
            ),
            measurand.x - against,
            float(np.median(kept["tau"])),
            value_error=reference.sd / math.sqrt(details.ess),
            inflation=np.sqrt(np.maximum(1, by_chains / np.maximum(independent, 1))),
            details=details_of(details),
            warnings=list(self._warnings(details, reference.sd, u_error)),
        )

    def _details(self, kept: Partial) -> Chains:
        found = {
            name: chains.diagnostics(kept[f"{name} chains"], self.trials)
            for name in ("reference", "tau")
        }
        priors = {
            name: value
            for name, value in asdict(self.priors[None]).items()
            if name in type(self.options).model_fields
        }
        priors["mu_location"] += self.measurand.offset
        return Chains(
            r_hat=max(each["r_hat"] for each in found.values()),
            ess=found["reference"]["ess"],
            ess_tau=found["tau"]["ess"],
            jumps=bool(kept["jumps"].any()),
            priors=priors,
        )

    def _warnings(self, details: Chains, u: float, u_error: float) -> Iterator[str]:
        if details.r_hat > _WORST_R_HAT or details.ess < _LEAST_ESS:
            yield say(
                "poor-mixing",
                r_hat=against(details.r_hat, _WORST_R_HAT, 3, "f"),
                ess=int(details.ess),
            )
        if u_error > _WORST_U_ERROR:
            yield say("unconverged-reference", percent=100 * u_error)
        if u < 0.9 * total(self.measurand.u[self.measurand.included] ** -2) ** -0.5:
            yield say("narrow-prior")


def check_priors(measurands: Sequence[Measurand], options: HierarchicalOptions) -> None:
    if len(measurands) > 1 and options.mu_location is not None:
        raise InputError(say("one-location-for-several"), option="mu_location")


def _method(
    name: str,
    effects: str,
    model: type[GaussGauss],
    options: type[HierarchicalOptions],
    description: Description,
) -> Method[Any]:
    return Method(
        name=name,
        summary=(
            f"It fits a Bayesian model in which the laboratories' biases have a {effects}"
            " distribution, and their stated uncertainties are only estimates."
        ),
        source="the NIST Decision Tree",
        description=description,
        options=options,
        plan=lambda measurand, chosen: Hierarchical(name, model, measurand, chosen),
        uses=lambda options, result: ("dof",),
        across=check_priors,
    )


GAUSS_GAUSS = _method(
    "hierarchical-gauss-gauss",
    "Gaussian",
    GaussGauss,
    HierarchicalOptions,
    descriptions.GAUSS_GAUSS,
)
LAPLACE_GAUSS = _method(
    "hierarchical-laplace-gauss",
    "Laplace",
    LaplaceGauss,
    HierarchicalOptions,
    descriptions.LAPLACE_GAUSS,
)
SKEW_STUDENT = _method(
    "hierarchical-skew-student", "skew Student", SkewStudent, SkewOptions, descriptions.SKEW_STUDENT
)
