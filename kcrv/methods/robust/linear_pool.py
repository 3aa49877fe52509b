"""The linear pool: a mixture of the laboratories' own distributions."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from kcrv.methods.method import Method
from kcrv.methods.robust import descriptions
from kcrv.methods.sampling.degrees import Conclusion, Draws, SampledDegrees
from kcrv.model.errors import Fault, nearest, refuse
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.measurement import LARGEST, SMALLEST
from kcrv.model.messages import say
from kcrv.model.options import Number, SampledOptions, Trials, option
from kcrv.montecarlo import intervals
from kcrv.montecarlo.blocks import Partial
from kcrv.montecarlo.distributions import sized_error
from kcrv.montecarlo.tails import Sample
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.leave_one_out import LeaveOneOut, correlations, errors_of_degree

NAME = "linear-pool"


class PoolOptions(LeaveOneOut, SampledOptions):
    trials: Trials = 100_000
    weights: dict[str, Annotated[Number, Field(ge=SMALLEST, le=LARGEST)]] = option(
        {}, "Each laboratory's weight. A laboratory that you do not name has the weight 1."
    )


class LinearPool(SampledDegrees):
    def __init__(self, measurand: Measurand, options: PoolOptions) -> None:
        exact = [sized_error(row) for row in measurand.rows]
        super().__init__(NAME, measurand, options, options.left_out(measurand), measurand.n, exact)
        self.weights = (
            np.array([options.weights.get(lab, 1.0) for lab in measurand.labs]) * measurand.included
        )
        self.heavy = [i for i in measurand.members if self.exact[i].tail_index <= 2]
        heaviest = min(self.exact[i].tail_index for i in measurand.members)
        self.tail_indices = [min(heaviest, each.tail_index) for each in self.exact]

    def _shares(self, members: list[int]) -> Floats:
        weights: Floats = self.weights[members]
        return weights / total(weights)

    def _mean(self, members: list[int]) -> float:
        return total(self._shares(members) * self.measurand.x[members])

    def _result(self, i: int, generator: Generator, size: int) -> Floats:
        self.exact[i].draw(generator, errors := np.empty(size))
        return np.asarray(self.measurand.x[i] + errors)

    def _pool(self, members: list[int], generator: Generator, size: int) -> Floats:
        counts = generator.multinomial(size, self._shares(members))
        drawn = np.concatenate(
            [self._result(i, generator, n) for i, n in zip(members, counts, strict=True)]
        )
        return generator.permutation(drawn)

    def draw(self, block: int) -> Iterator[Draws]:
        shared = self.stream(block)
        streams = [self.stream(block, lab) for lab in self.measurand.labs]
        for size in self.workload.pieces(block):
            pool = self._pool(self.measurand.members, shared, size)
            against = {
                j: self._pool(others, streams[j], size) for j, others in self.left_out.items()
            }
            yield Draws(
                pool,
                [
                    self._result(j, each, size) - against.get(j, pool)
                    for j, each in enumerate(streams)
                ],
            )

    def correlations_left_out(self, found: Conclusion) -> Floats:
        """Which result a pool picks is a further error, and that pool's own."""
        measurand, errors, of_picking = self.measurand, [], []
        for j in range(len(measurand.rows)):
            members, shares = self.left_out.get(j, measurand.members), np.zeros_like(self.weights)
            shares[members] = self._shares(members)
            errors.append(errors_of_degree(measurand, j, shares, 0.0, 0.0))
            spread = (measurand.x - self._mean(members)) ** 2 + (1 - shares) * measurand.u**2
            of_picking.append(total(shares * spread))
        return correlations(np.array(errors), np.array(of_picking))

    def conclude(self, reference: Sample, kept: Partial) -> Conclusion:
        """A mixture's mean and variance are exact; only its interval is sampled."""
        measurand, members = self.measurand, self.measurand.members
        mean = self._mean(members)
        u = math.sqrt(
            total(self._shares(members) * (measurand.u**2 + (measurand.x - mean) ** 2)[members])
        )
        means = [
            self._mean(self.left_out[j]) if j in self.left_out else mean
            for j in range(len(measurand.rows))
        ]
        heavy = [measurand.labs[i] for i in self.heavy]
        central = intervals.central(reference, self.coverage)
        return Conclusion(
            Estimate.sampled(mean, None if heavy else u, central.ends),
            measurand.x - means,
            interval=central,
            weights=self.weights / total(self.weights),
            warnings=[say("pool-without-variance", labs=heavy)] if heavy else [],
        )


def check_labels(measurands: Sequence[Measurand], options: PoolOptions) -> None:
    known = {lab for each in measurands for lab in each.labs}
    refuse(
        Fault(say("unknown-lab", lab=lab, near=nearest(lab, known)), option="weights")
        for lab in options.weights
        if lab not in known
    )


METHOD = Method(
    name=NAME,
    summary=(
        "It mixes the laboratories' distributions, so its uncertainty shows their whole spread."
    ),
    source="the NIST Consensus Builder",
    description=descriptions.linear_pool,
    options=PoolOptions,
    plan=LinearPool,
    uses=lambda options, result: ("dof",),
    across=check_labels,
    widens_with_scatter=lambda options, result: True,
)
