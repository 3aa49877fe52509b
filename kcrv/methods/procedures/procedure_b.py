"""Procedure B: Monte Carlo about the median (Bich et al. 2002, section 6 and Appendix B)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from kcrv.methods.method import Method
from kcrv.methods.parts import Sampled
from kcrv.methods.procedures import descriptions
from kcrv.methods.procedures.procedure_a import SOURCE
from kcrv.methods.sampling.cautions import close_verdicts, unsettled
from kcrv.methods.sampling.copula import Copula
from kcrv.methods.sampling.estimators import Estimator, EstimatorName
from kcrv.methods.sampling.pairs import exact_difference, u_of_difference
from kcrv.methods.sampling.stated_distributions import StatedDistributions, check_keys
from kcrv.model.details import Draws, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import SampledOptions, option
from kcrv.model.result import Bilateral, MeasurandResult
from kcrv.montecarlo import intervals, tails, threads
from kcrv.montecarlo.blocks import PIECE, Partial, Shard, Workload
from kcrv.montecarlo.differences import is_exact
from kcrv.montecarlo.distributions import Gaussian, Symmetric
from kcrv.montecarlo.histogram import PILOT_TRIALS, Bins
from kcrv.montecarlo.scratch import scratch
from kcrv.montecarlo.streams import PILOT_BLOCK, stream
from kcrv.statistics import equivalence
from kcrv.statistics.correlations import Correlations, Stated, check_labels
from kcrv.statistics.equivalence import Estimate

NAME = "procedure-b"


class IndependentOptions(StatedDistributions, SampledOptions):
    estimator: EstimatorName = option("median", "The estimator of the reference value.")
    interval: intervals.Kind = option("shortest", "Which coverage interval to give.")


class ProcedureBOptions(IndependentOptions):
    correlation: Correlations = {}  # noqa: RUF012


class _Series(NamedTuple):
    mean: float
    sd: float
    interval: intervals.SampledInterval

    def estimate(self, value: float, tail_index: float) -> Estimate:
        """Tails as heavy as Student's with ν ≤ 2 leave it no standard uncertainty."""
        return Estimate.sampled(value, self.sd if tail_index > 2 else None, self.interval.ends)


class ProcedureB(Sampled):
    """The series are the reference value, each x_i less it, then the pairs with no exact answer."""

    def __init__(
        self, measurand: Measurand, options: IndependentOptions, correlation: Stated | None = None
    ) -> None:
        intervals.check_trials(options.trials, options.coverage)
        self.measurand, self.options, self.trials = measurand, options, options.trials
        self.copula = Copula(measurand, options.own_errors(measurand), correlation)  # step 1
        self.errors = self.copula.errors
        is_tied = self.copula.ties_included
        self.estimator = Estimator(options.estimator, measurand, is_tied)  # step 2
        self.tail_index = self.estimator.tail_index(self.errors)
        self._require_expectation()
        self.sampled_pairs = list(self._inexact_pairs()) if options.bilateral else []
        self.count = 1 + len(self.errors) + len(self.sampled_pairs)
        series = self.count * intervals.cost(options.coverage)
        kept = tails.tail_bytes(self.count, self.trials, options.coverage)
        super().__init__(Workload(self.trials, series, kept))

    def _require_expectation(self) -> None:
        if self.tail_index > 1:
            return
        measurand = self.measurand
        worst = min(self.estimator.members, key=lambda i: self.errors[i].tail_index)
        message = say(
            "no-expectation",
            estimator=self.options.estimator,
            measurand=measurand.name,
            lab=measurand.labs[worst],
        )
        raise InputError(measurand.rows[worst].fault("dof", message))

    def _inexact_pairs(self) -> Iterator[tuple[int, int]]:
        errors = self.errors
        if self.copula.tied or not all(isinstance(error, Symmetric) for error in errors):
            for i, j in combinations(range(len(errors)), 2):
                are_gaussian = isinstance(errors[i], Gaussian) and isinstance(errors[j], Gaussian)
                if not (
                    are_gaussian if self.copula.between(i, j) else is_exact(errors[i], errors[j])
                ):
                    yield i, j

    def _draw(
        self, block: int, sizes: Iterable[int], room: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Steps 4 to 6: pieces of the matrix Z, each with its piece of the vector q."""
        measurand = self.measurand
        streams = [stream(self.options.seed, block, measurand.name, lab) for lab in measurand.labs]
        for size in sizes:
            z = room[:, :size]
            self.copula.draw(streams, z)
            z += measurand.x[:, None]
            yield z, self.estimator(z)

    @cached_property
    def bins(self) -> Bins:
        room = scratch(len(self.errors), PILOT_TRIALS)
        ((_, q),) = self._draw(PILOT_BLOCK, [PILOT_TRIALS], room)
        return Bins.around(q)

    def run(self, shard: Shard) -> Partial:
        trials = self.workload.trials_in(shard.blocks)
        recorder = tails.Recorder(self.count, trials, self.options.coverage, shard.widening)
        room = scratch(len(self.errors), PIECE)
        counts = []
        for block in shard.blocks:
            for z, q in self._draw(block, self.workload.pieces(block), room):
                recorder.add(0, q)
                counts.append(self.bins.count(q))
                for series, (i, j) in enumerate(self.sampled_pairs, 1 + len(z)):
                    recorder.add(series, z[i] - z[j])  # step 10b
                recorder.add_rows(1, np.subtract(z, q, out=z))  # step 10a
        return recorder.partial() | {"histogram": np.sum(counts, axis=0)}

    def reduce(self, partials: Sequence[Partial]) -> MeasurandResult:
        measurand, n = self.measurand, len(self.errors)
        q, *others = threads.each(lambda series: self._merged(partials, series), range(self.count))
        reference = self._reference(q)
        degrees = self._unilateral(reference.value, others[:n])
        errors = self._standard_errors(reference.u, [q, *others])
        histogram = self.bins.describe([each["histogram"] for each in partials], measurand.offset)
        return MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=NAME,
            reference=equivalence.reference(measurand, reference),
            consistency=self.copula.consistency(),
            unilateral=equivalence.unilateral(measurand, degrees, self.estimator.weights),
            bilateral=list(self._bilateral(others[n:])) if self.options.bilateral else [],
            details=details_of(Draws(errors, histogram)),
            warnings=list(self._warnings(degrees, others)),
        )

    def _reference(self, q: _Series) -> Estimate:
        """Steps 7 to 9: the mean of q, its standard deviation, and its coverage interval."""
        return q.estimate(q.mean, self.tail_index)

    def _unilateral(self, x_ref: float, deviations: Sequence[_Series]) -> list[Estimate]:
        """Step 10a: d = x - x_ref, with the interval of the row of Z less q."""
        _, *indices = self.estimator.tail_indices(self.errors)
        d = (self.measurand.x - x_ref).tolist()
        return list(map(_Series.estimate, deviations, d, indices))

    def _merged(self, partials: Sequence[Partial], series: int) -> _Series:
        sample = tails.merge(partials, series, self.options.coverage)
        interval = intervals.interval(sample, self.options.coverage, self.options.interval)
        return _Series(sample.mean, sample.sd, interval)

    def _standard_errors(self, u_ref: float | None, found: Sequence[_Series]) -> dict[str, Any]:
        """The Monte Carlo standard errors."""
        labs = self.measurand.labs
        reference, *others = (each.interval.errors for each in found)
        value = None if u_ref is None else u_ref / math.sqrt(self.trials)
        return {
            "reference": {"value": value, **reference},
            "unilateral": [{"lab": lab, **own} for lab, own in zip(labs, others, strict=False)],
            "bilateral": [
                {"lab": labs[i], "other": labs[j], **own}
                for (i, j), own in zip(self.sampled_pairs, others[len(labs) :], strict=True)
            ],
        }

    def _bilateral(self, found: Sequence[_Series]) -> Iterator[Bilateral]:
        """Step 10b. A pair was sampled only if its interval has no exact form."""
        sampled = dict(zip(self.sampled_pairs, found, strict=True))
        rows, coverage = self.measurand.rows, self.options.coverage
        for (i, first), (j, second) in combinations(enumerate(self.errors), 2):
            d, rho = float(self.measurand.apart(i, j)), self.copula.between(i, j)
            if (i, j) in sampled:
                u, (_, sd, interval) = u_of_difference(first, second), sampled[i, j]
                degree = Estimate.sampled(d, sd if u and rho else u, interval.ends)
            elif rho:
                u = math.sqrt(
                    (first.scale - second.scale) ** 2 + 2 * (1 - rho) * first.scale * second.scale
                )
                degree = Estimate.symmetric(d, u, Gaussian(u).exceeded_by((1 - coverage) / 2))
            else:
                degree = exact_difference(d, first, second, coverage)
            yield equivalence.pair(rows[i].lab, rows[j].lab, degree)

    def _warnings(self, degrees: Sequence[Estimate], found: Sequence[_Series]) -> Iterator[str]:
        labs = self.measurand.labs
        if heavy := [lab for lab, e in zip(labs, self.errors, strict=True) if e.tail_index <= 2]:
            also = say("nor-the-reference") if self.tail_index <= 2 else ""
            yield say("no-variance", labs=list(heavy), also=also)
        if tied := [lab for lab, degree in zip(labs, degrees, strict=True) if degree.U == 0]:
            yield say("always-the-median", labs=list(tied))
        yield from self.options.cautions(self.measurand, self.copula.own)
        indices = self.estimator.tail_indices(self.errors)
        yield from unsettled(["the reference value", *labs], indices, self.trials)
        pairs = [f"{labs[i]} against {labs[j]}" for i, j in self.sampled_pairs]
        yield from close_verdicts([*labs, *pairs], [each.interval for each in found])
        yield from intervals.few_trials(self.trials, self.options.coverage)


def check_all(measurands: Sequence[Measurand], options: ProcedureBOptions) -> None:
    check_labels(measurands, options.correlation)
    check_keys(measurands, options)


METHOD = Method(
    name=NAME,
    summary=(
        "It takes the median, and propagates the laboratories' distributions by Monte"
        " Carlo sampling."
    ),
    source=f"{SOURCE}, section 6 and Appendix B",
    description=descriptions.procedure_b,
    options=ProcedureBOptions,
    plan=lambda measurand, options: ProcedureB(measurand, options, options.correlation),
    across=check_all,
    uses=lambda options, result: ("distribution", "dof"),
)
