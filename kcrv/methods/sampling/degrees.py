"""Degrees of equivalence as the NIST tools sample them: d ± the half-width that holds the draws."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from kcrv.methods.parts import Sampled
from kcrv.methods.sampling.cautions import close_verdicts, unsettled
from kcrv.methods.sampling.pairs import exact_difference
from kcrv.model import details
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import SampledOptions
from kcrv.model.result import Bilateral, MeasurandResult
from kcrv.montecarlo import intervals, tails
from kcrv.montecarlo.blocks import Partial, Shard, Workload
from kcrv.montecarlo.distributions import Error
from kcrv.montecarlo.histogram import Bins
from kcrv.montecarlo.streams import stream
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import consistency

# The reference value's draws are kept whole: ten times the tails of a series.
_WHOLE = 10


@dataclass
class Draws:
    """Some trials: the reference value, each result's D, and its own error if pairs need that."""

    reference: Floats
    deviations: Sequence[Floats]
    own: Sequence[Floats] = ()
    #: Anything else for `conclude`, which gets each of these joined end to end.
    kept: Partial = field(default_factory=dict)


@dataclass
class Conclusion:
    """`d` has each result's value of its degree of equivalence."""

    reference: Estimate
    d: Floats
    tau: float | None = None
    weights: Floats | None = None
    #: The Monte Carlo standard error of the reference value, unless that is exact.
    value_error: float = 0.0
    #: The reference value's interval, if it is not the half-width about the value.
    interval: intervals.SampledInterval | None = None
    #: How many times the errors of each U exceed those of independent trials: the reference
    #: value's, and then each result's.
    inflation: Floats | None = None
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def inflation_of(self, series: int) -> float:
        return 1.0 if self.inflation is None else float(self.inflation[series])


def _joined(partials: Sequence[Partial]) -> Partial:
    """What the shards kept beside the tails, end to end."""
    return {
        name.removeprefix("kept "): np.concatenate([each[name] for each in partials])
        for name in partials[0]
        if name.startswith("kept ")
    }


class SampledDegrees(Sampled):
    """`exact` has each result's own error, where a pair's difference then needs no sampling."""

    def __init__(
        self,
        name: str,
        measurand: Measurand,
        options: SampledOptions,
        left_out: dict[int, list[int]],
        cost: float = 0,
        exact: Sequence[Error] = (),
    ) -> None:
        intervals.check_trials(options.trials, options.coverage)
        self.name, self.measurand, self.left_out, self.exact = name, measurand, left_out, exact
        self.trials = options.trials
        self.seed = options.seed
        self.coverage = options.coverage
        self.bilateral = options.bilateral
        n = len(measurand.rows)
        self.samples_pairs = options.bilateral and bool(left_out or not self.exact)
        self.count = n + self.samples_pairs * math.comb(n, 2)
        series = _WHOLE + cost + self.count * intervals.cost(options.coverage)
        kept = tails.tail_bytes(self.count, self.trials, self.coverage) + 16 * self.trials
        super().__init__(Workload(self.trials, series, kept))
        #: Each result's D has moments below this order.
        self.tail_indices = [math.inf] * n

    def stream(self, block: int, *names: str) -> np.random.Generator:
        return stream(self.seed, block, self.name, self.measurand.name, *names)

    @abstractmethod
    def draw(self, block: int) -> Iterator[Draws]: ...

    @abstractmethod
    def conclude(self, reference: tails.Sample, kept: Partial) -> Conclusion: ...

    def correlations_left_out(self, found: Conclusion) -> Floats:
        """Of the degrees of equivalence, by linear propagation. Only leaving one out needs them."""
        raise NotImplementedError

    def run(self, shard: Shard) -> Partial:
        recorder = tails.Recorder(
            self.count, self.workload.trials_in(shard.blocks), self.coverage, shard.widening
        )
        kept: list[Partial] = []
        for draws in (each for block in shard.blocks for each in self.draw(block)):
            kept.append({"reference": draws.reference, **draws.kept})
            for series, values in enumerate(draws.deviations):
                recorder.add(series, values)
            paired = (
                (draws.deviations if self.left_out else draws.own) if self.samples_pairs else ()
            )
            for series, (a, b) in enumerate(combinations(paired, 2), len(draws.deviations)):
                recorder.add(series, a - b)
        return recorder.partial() | {
            f"kept {name}": np.concatenate([each[name] for each in kept]) for name in kept[0]
        }

    def reduce(self, partials: Sequence[Partial]) -> MeasurandResult:
        measurand, kept = self.measurand, _joined(partials)
        sample = tails.whole(kept["reference"])
        found = self.conclude(sample, kept)
        degrees, own = self._unilateral(partials, found)
        errors, bins = self._standard_errors(sample, found, own), Bins.around(kept["reference"])
        histogram = bins.describe([bins.count(kept["reference"])], measurand.offset)
        return MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=self.name,
            reference=equivalence.reference(measurand, found.reference),
            tau=found.tau,
            consistency=consistency(measurand),
            unilateral=equivalence.unilateral(measurand, degrees, found.weights),
            bilateral=list(self._bilateral(partials, found, degrees)) if self.bilateral else [],
            details=found.details | details.details_of(details.Draws(errors, histogram)),
            warnings=[*found.warnings, *self._cautions(own)],
        )

    def _unilateral(
        self, partials: Sequence[Partial], found: Conclusion
    ) -> tuple[list[Estimate], list[intervals.SampledInterval]]:
        """Each degree of equivalence; and its interval again, with the Monte Carlo errors."""
        degrees, own = [], []
        for j, d in enumerate(found.d.tolist()):
            merged = tails.merge(partials, j, self.coverage)
            degrees.append(self._degree(merged, d, d, self.tail_indices[j]))
            own.append(self._about(merged, d, found.value_error, found.inflation_of(1 + j)))
        return degrees, own

    def _standard_errors(
        self, sample: tails.Sample, found: Conclusion, own: Sequence[intervals.SampledInterval]
    ) -> dict[str, Any]:
        of_reference = found.interval or self._about(
            sample, found.reference.value, found.value_error, found.inflation_of(0)
        )
        labs = self.measurand.labs
        return {
            "reference": {"value": found.value_error, **of_reference.errors},
            "unilateral": [
                {"lab": lab, **each.errors} for lab, each in zip(labs, own, strict=True)
            ],
        }

    def _cautions(self, own: Sequence[intervals.SampledInterval]) -> Iterator[str]:
        yield from intervals.few_trials(self.trials, self.coverage)
        yield from close_verdicts(self.measurand.labs, own)
        yield from unsettled(self.measurand.labs, self.tail_indices, self.trials)
        if self.left_out and self.bilateral:
            yield say("approximate-pairs")

    def _degree(self, sample: tails.Sample, d: float, centre: float, tail_index: float) -> Estimate:
        u = sample.sd if tail_index > 2 else None
        return Estimate.symmetric(d, u, intervals.about(sample, centre, self.coverage))

    def _about(
        self, sample: tails.Sample, centre: float, centre_error: float, inflation: float
    ) -> intervals.SampledInterval:
        half = intervals.about(sample, centre, self.coverage)
        error = inflation * intervals.about_error(sample, centre, self.coverage)
        return intervals.SampledInterval.symmetric(centre, half, error, centre_error)

    def _bilateral(
        self, partials: Sequence[Partial], found: Conclusion, degrees: Sequence[Estimate]
    ) -> Iterator[Bilateral]:
        measurand, labs = self.measurand, self.measurand.labs
        correlations = self.correlations_left_out(found) if self.left_out else None
        for series, (i, j) in enumerate(combinations(range(len(labs)), 2), len(labs)):
            apart = float(found.d[i] - found.d[j] if self.left_out else measurand.apart(i, j))
            if self.samples_pairs:
                degree = self._degree(
                    tails.merge(partials, series, self.coverage),
                    apart,
                    apart if self.left_out else 0.0,
                    min(self.tail_indices[i], self.tail_indices[j]),
                )
            else:
                degree = exact_difference(apart, self.exact[i], self.exact[j], self.coverage)
            # Two excluded results are drawn against the same reference value, which cancels.
            if correlations is not None and (i in self.left_out or j in self.left_out):
                degree = _correlated(degree, degrees[i].U, degrees[j].U, correlations[i, j])
            yield equivalence.pair(labs[i], labs[j], degree)


def _correlated(independent: Estimate, first: float, second: float, r: float) -> Estimate:
    """The difference of two quantities of these widths, which were drawn as if r were zero."""
    factor = math.sqrt(max(0.0, 1 - 2 * r / (first / second + second / first)))
    u = None if independent.u is None else factor * independent.u
    return Estimate.symmetric(independent.value, u, factor * independent.U)
