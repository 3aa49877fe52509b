"""Extended chi-squared: consistency tested by sampling the claimed distributions.

Decker, Steele and Douglas, Addressing complexity in key comparison analysis.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Literal

import numpy as np
from msgspec.structs import replace as amended

from kcrv.methods.extended_chi2 import chi2_statistics as statistics
from kcrv.methods.extended_chi2 import descriptions
from kcrv.methods.extended_chi2.candidate import COVERAGE, candidate
from kcrv.methods.extended_chi2.invariants import Distances, Invariants, Values
from kcrv.methods.method import Method
from kcrv.methods.parts import Sampled
from kcrv.methods.sampling.copula import Copula
from kcrv.methods.sampling.estimators import Estimator, EstimatorName
from kcrv.methods.sampling.stated_distributions import StatedDistributions, check_keys
from kcrv.model.details import Distance, SampledTest, SampledTests, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Number, Sampling, option
from kcrv.model.result import MeasurandResult, Pooled
from kcrv.montecarlo import tails
from kcrv.montecarlo.blocks import Partial, Shard, Workload
from kcrv.montecarlo.intervals import MARGIN
from kcrv.montecarlo.scratch import scratch
from kcrv.montecarlo.streams import stream
from kcrv.statistics.blas import one_thread
from kcrv.statistics.correlations import Correlations, check_labels
from kcrv.statistics.weighted_mean import SIGNIFICANCE

NAME = "extended-chi2"


class ExtendedOptions(StatedDistributions, Sampling, ClosedFormOptions):
    estimator: EstimatorName = option(
        "weighted-mean",
        "The estimator of the reference value that the classical statistic tests. The"
        " pair statistic does not use it.",
    )
    correlation: Correlations = {}  # noqa: RUF012
    invariants: Literal["values", "distances"] = option(
        "values",
        "Whether to compare the values themselves, or the distances between points"
        " whose coordinates they are.",
    )
    within_lab_correlation: Number = option(
        0.0, "The correlation of a laboratory's errors in any two measurands.", ge=0, le=1
    )


def _tested(statistic: float, exceeded: int, trials: int) -> SampledTest:
    p = exceeded / trials
    # A count of none, or of all, is still uncertain by about one.
    p_error = max(math.sqrt(p * (1 - p) / trials), 1 / trials)
    return SampledTest(statistic=statistic, p=p, p_error=p_error)


class ExtendedChi2(Sampled):
    """Under perfect agreement each result is its error alone; count the trials that do worse."""

    def __init__(self, measurand: Measurand, options: ExtendedOptions) -> None:
        self.measurand, self.options, self.trials = measurand, options, options.trials
        if options.correlation and options.invariants == "distances":
            raise InputError(say("correlated-coordinates"), option="correlation")
        self.copula = Copula(measurand, options.own_errors(measurand), options.correlation)
        self.errors = self.copula.errors
        self.invariants: Invariants
        if options.invariants == "distances":
            self.invariants = Distances(measurand)
        else:
            self.invariants = Values(measurand)
        self.keeps_tails = (options.estimator, options.invariants) == ("median", "values")
        kept = self.keeps_tails * tails.tail_bytes(1 + len(self.errors), self.trials, COVERAGE)
        super().__init__(Workload(self.trials, self.invariants.series, kept))

    @cached_property
    def estimators(self) -> list[Estimator]:
        name, is_tied = self.options.estimator, self.copula.ties_included
        return [Estimator(name, each, is_tied) for each in self.invariants.each]

    @cached_property
    def labs(self) -> Counter[str]:
        """How many invariants each laboratory has measured."""
        return Counter(lab for each in self.invariants.each for lab in each.labs)

    @cached_property
    def observed(self) -> list[float]:
        """The classical and pair statistics, then each laboratory's: means over invariants."""
        classical, pairs = [], []
        own: dict[str, list[float]] = {lab: [] for lab in self.labs}
        for invariant, estimator in zip(self.invariants.each, self.estimators, strict=True):
            classical.append(statistics.observed_classical(invariant, estimator))
            found = statistics.observed_own(invariant, self.copula.matrix)
            pairs.append(fmean(found[invariant.included]))
            for lab, statistic in zip(invariant.labs, found, strict=True):
                own[lab].append(statistic)
        return [fmean(each) for each in (classical, pairs, *own.values())]

    def draw(self, block: int, correlation: float = 0.0) -> Iterator[Floats]:
        """The errors of the table's rows, piece by piece; correlated by a Gaussian copula."""
        seed, rows = self.options.seed, self.measurand.rows
        keys = [(row.lab, row.point, row.axis) for row in rows]
        own = [stream(seed, block, "own", self.measurand.name, *key) for key in keys]
        shared = [stream(seed, block, "shared", *key) for key in keys if correlation]
        room = scratch(len(rows), self.invariants.piece)
        for size in self.workload.pieces(block, self.invariants.piece):
            self.copula.draw(own, room[:, :size], shared, correlation)
            yield room[:, :size]

    @one_thread()
    def run(self, shard: Shard) -> Partial:
        count = len(self.invariants.each)
        thresholds = np.array(self.observed) * [count, count, *self.labs.values()]
        trials = self.workload.trials_in(shard.blocks)
        recorder = tails.Recorder(1 + len(self.errors), trials, COVERAGE, shard.widening)
        exceeded = np.zeros(thresholds.size, dtype=np.int64)
        for drawn in (piece for block in shard.blocks for piece in self.draw(block)):
            sums = self._sampled(drawn, recorder)
            exceeded += [
                np.count_nonzero(row >= limit) for row, limit in zip(sums, thresholds, strict=True)
            ]
        return {"exceeded": exceeded} | (recorder.partial() if self.keeps_tails else {})

    def _sampled(self, drawn: Floats, recorder: tails.Recorder) -> Floats:
        """The statistics of `observed` for each trial, as sums over the invariants."""
        place = {lab: number for number, lab in enumerate(self.labs, 2)}
        sums = np.zeros((2 + len(place), drawn.shape[1]))
        for invariant, estimator, errors in zip(
            self.invariants.each, self.estimators, self.invariants.errors(drawn), strict=True
        ):
            own = statistics.own(invariant, errors, self.copula.matrix)
            sums[1] += statistics.pairs(invariant, own)  # equation 2
            for lab, row in zip(invariant.labs, own, strict=True):
                sums[place[lab]] += row
            estimates = estimator(errors)
            errors -= estimates
            sums[0] += statistics.classical(invariant, errors)  # equation 1
            if self.keeps_tails:
                for series, values in enumerate((estimates, *errors)):
                    recorder.add(series, values)
        return sums

    def reduce(self, partials: Sequence[Partial]) -> MeasurandResult:
        exceeded = np.sum([partial["exceeded"] for partial in partials], axis=0).tolist()
        classical, pairs, *own = (
            _tested(*each, self.trials) for each in zip(self.observed, exceeded, strict=True)
        )
        tests = SampledTests(
            classical=amended(classical, consistent=classical.p >= SIGNIFICANCE),
            pairs=amended(pairs, consistent=pairs.p >= SIGNIFICANCE),
            labs=[amended(test, lab=lab) for lab, test in zip(self.labs, own, strict=True)],
            distances=list(_distances(self.invariants)),
        )
        result = self._candidate(partials)
        warnings = [
            *_verdicts({"classical": classical, "pair": pairs}),
            *self.options.cautions(self.measurand, self.copula.own),
            *result.warnings,
        ]
        return replace(result, details=details_of(tests) | result.details, warnings=warnings)

    def _candidate(self, partials: Sequence[Partial]) -> MeasurandResult:
        measurand = self.measurand
        bare = MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=NAME,
            reference=None,
            consistency=None,
            unilateral=[],
            bilateral=[],
        )
        if self.options.invariants == "distances":
            return bare
        return candidate(bare, measurand, self.options, self.estimators[0], self.copula, partials)


def _verdicts(tests: dict[str, SampledTest]) -> Iterator[str]:
    for name, test in tests.items():
        if test.p == 0:
            yield say("failed-sampled-test-always", statistic=name)
        elif test.p < SIGNIFICANCE:
            yield say("failed-sampled-test", statistic=name, p=test.p)
        if abs(test.p - SIGNIFICANCE) < MARGIN * test.p_error:
            yield say("close-sampled-test", statistic=name, p=test.p, p_error=test.p_error)


def _distances(invariants: Invariants) -> Iterator[Distance]:
    if not isinstance(invariants, Distances):
        return
    for ends, each in zip(invariants.ends, invariants.each, strict=True):
        statistic = fmean(statistics.observed_own(each)[each.included])
        results = [{"lab": row.lab, "x": row.value, "u": row.u} for row in each.rows]
        yield Distance(list(ends), statistic, results)


class PooledPairs(Sampled):
    """Section 4: the pair statistic averaged over all measurands, which are sampled together."""

    def __init__(self, parts: Sequence[ExtendedChi2], correlation: float) -> None:
        self.parts, self.correlation = parts, correlation
        super().__init__(Workload(parts[0].trials, sum(part.workload.series for part in parts)))

    @cached_property
    def observed(self) -> float:
        return fmean(part.observed[1] for part in self.parts)

    @one_thread()
    def run(self, shard: Shard) -> Partial:
        exceeded = 0
        for block in shard.blocks:
            summed = sum(np.concatenate(list(self._sampled(part, block))) for part in self.parts)
            exceeded += int(np.count_nonzero(summed / len(self.parts) >= self.observed))
        return {"exceeded": np.array([exceeded])}

    def _sampled(self, part: ExtendedChi2, block: int) -> Iterator[Floats]:
        invariants = part.invariants
        for drawn in part.draw(block, self.correlation):
            summed = np.zeros(drawn.shape[1])
            for each, errors in zip(invariants.each, invariants.errors(drawn), strict=True):
                summed += statistics.pairs(each, statistics.own(each, errors, part.copula.matrix))
            yield summed / len(invariants.each)

    def reduce(self, partials: Sequence[Partial]) -> Pooled:
        exceeded = sum(int(partial["exceeded"][0]) for partial in partials)
        test = _tested(self.observed, exceeded, self.workload.trials)
        return Pooled(test.statistic, test.p, test.p_error)


def pool(measurands: Sequence[Measurand], options: ExtendedOptions) -> Sampled | None:
    check_labels(measurands, options.correlation)
    check_keys(measurands, options)
    if len(measurands) > 1:
        parts = [ExtendedChi2(measurand, options) for measurand in measurands]
        return PooledPairs(parts, options.within_lab_correlation)
    if options.within_lab_correlation:
        raise InputError(say("correlation-of-one-measurand"), option="within_lab_correlation")
    return None


METHOD = Method(
    name=NAME,
    summary=(
        "It tests whether the results agree, by sampling the distributions that the"
        " laboratories state."
    ),
    source="Decker, Steele and Douglas, Addressing complexity in key comparison analysis",
    description=descriptions.extended,
    options=ExtendedOptions,
    plan=ExtendedChi2,
    across=pool,
    pairs=lambda each: math.comb(len(set(each.labs)), 2),
    repeats=lambda options: options.invariants == "distances",
    compared=False,
    has_fixed_weights=True,
    uses=lambda options, result: (
        "distribution",
        "dof",
        *(("point", "axis") if options.invariants == "distances" else ()),
    ),
)
