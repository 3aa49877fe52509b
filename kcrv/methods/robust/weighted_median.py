"""The weighted median, with its uncertainty by bootstrap."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.random import Generator

from kcrv.methods.method import Method
from kcrv.methods.robust import descriptions
from kcrv.methods.sampling.degrees import Conclusion, Draws, SampledDegrees
from kcrv.model.details import Bootstrap, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import SampledOptions, Trials, option
from kcrv.model.result import MeasurandResult
from kcrv.montecarlo import intervals
from kcrv.montecarlo.blocks import Partial
from kcrv.montecarlo.distributions import Gaussian
from kcrv.montecarlo.tails import Sample
from kcrv.statistics.equivalence import Estimate

NAME = "weighted-median"
_ENOUGH_TO_RESAMPLE = 15
_PIECE = 8192
_TIE = 1e-12


class MedianOptions(SampledOptions):
    trials: Trials = 50_000
    bootstrap: Literal["auto", "parametric", "resampling"] = option(
        "auto",
        "How the bootstrap draws its replicates. By default, it resamples the results if there"
        f" are at least {_ENOUGH_TO_RESAMPLE} different values, and is parametric otherwise.",
    )


def weighted_medians(x: Floats, weights: Floats) -> Floats:
    """Of each row: the first value past half the weight, or the mean of two that meet at half.

    >>> values = np.array([[3.0, 1, 2, 9], [4, 1, 2, 3]])
    >>> weighted_medians(values, np.array([[1.0, 1, 1, 0], [1, 1, 1, 1]]))
    array([2. , 2.5])
    """
    order = np.argsort(x, axis=1)
    ranked = np.take_along_axis(x, order, 1)
    share = np.cumsum(np.take_along_axis(weights, order, 1), axis=1)
    share /= share[:, -1:]
    ends = np.stack([(share < 0.5 - _TIE).sum(axis=1), (share <= 0.5 + _TIE).sum(axis=1)], axis=1)
    return np.asarray(np.take_along_axis(ranked, ends, 1).mean(axis=1))


class WeightedMedian(SampledDegrees):
    def __init__(self, measurand: Measurand, options: MedianOptions) -> None:
        exact = [Gaussian(u) for u in measurand.u.tolist()]
        super().__init__(NAME, measurand, options, {}, cost=3 * measurand.n, exact=exact)
        self.x, self.weights = measurand.x[measurand.members], measurand.u[measurand.members] ** -2
        enough = len(set(self.x)) >= _ENOUGH_TO_RESAMPLE
        self.resamples = options.bootstrap == "resampling" or (
            options.bootstrap == "auto" and enough
        )

    def draw(self, block: int) -> Iterator[Draws]:
        measurand = self.measurand
        shared, streams = self.stream(block), [self.stream(block, lab) for lab in measurand.labs]
        for size in self.workload.pieces(block, _PIECE):
            if self.resamples:
                picked = shared.integers(measurand.n, size=(size, measurand.n))
                medians = weighted_medians(self.x[picked], self.weights[picked])
            else:
                scales = np.column_stack(
                    [self._laplace_scale(i, streams[i], size) for i in measurand.members]
                )
                errors = np.column_stack([streams[i].laplace(size=size) for i in measurand.members])
                medians = weighted_medians(self.x + scales * errors, scales**-2)
            results = (
                x + u * each.standard_normal(size)
                for x, u, each in zip(measurand.x, measurand.u, streams, strict=True)
            )
            yield Draws(medians, [each - medians for each in results])

    def _laplace_scale(self, i: int, generator: Generator, size: int) -> Floats:
        """It tends to u/√2, for a standard deviation of u; the Decision Tree's tends to u/2.

        The degrees of freedom make the laboratory's own part uncertain, and not the transfer.
        """
        row = self.measurand.rows[i]
        dof = row.dof
        ratio = (2 * dof + 2) / generator.chisquare(2 * dof + 2, size) if dof else np.ones(size)
        u = np.hypot(ratio * row.u, row.u_transfer) if dof else ratio * row.u_total
        return np.asarray(u / math.sqrt(2))

    def conclude(self, reference: Sample, kept: Partial) -> Conclusion:
        median = float(weighted_medians(self.x[None], self.weights[None])[0])
        u = intervals.about(reference, median, 0.6827)
        if not u:
            message = say("constant-median", measurand=self.measurand.name, method=NAME)
            raise InputError(message, option="bootstrap")
        central = intervals.central(reference, self.coverage)
        return Conclusion(
            Estimate.sampled(median, u, central.ends),
            self.measurand.x - median,
            interval=central,
            details=details_of(Bootstrap("resampling" if self.resamples else "parametric")),
        )


def _resamples(result: MeasurandResult) -> bool:
    return result.detail(Bootstrap).bootstrap == "resampling"


METHOD = Method(
    name=NAME,
    summary=(
        "It takes the median with the weights 1/u², and finds its uncertainty by a bootstrap."
    ),
    source="the NIST Decision Tree",
    description=descriptions.weighted_median,
    options=MedianOptions,
    plan=WeightedMedian,
    widens_with_scatter=lambda options, result: _resamples(result),
    uses=lambda options, result: () if _resamples(result) else ("dof",),
)
