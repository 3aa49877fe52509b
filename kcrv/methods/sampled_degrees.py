"""Degrees of equivalence as the NIST tools sample them: d ± the half-width that holds the draws."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from kcrv.measurand import Floats, Measurand
from kcrv.methods import equivalence
from kcrv.methods.dark_uncertainty import INDEPENDENT_PAIRS
from kcrv.methods.equivalence import Estimate
from kcrv.methods.sampling_cautions import close_verdicts, unsettled
from kcrv.methods.weighted_mean import consistency
from kcrv.montecarlo import intervals, tails
from kcrv.montecarlo.distributions import Error
from kcrv.montecarlo.histogram import Bins
from kcrv.montecarlo.streams import stream
from kcrv.options import SampledOptions
from kcrv.parts import Part, Partial, Shard
from kcrv.result import Bilateral, MeasurandResult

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


class SampledDegrees(Part):
    name: str
    #: Each result's own error, where a pair's difference then needs no sampling.
    exact: Sequence[Error] = ()

    def __init__(
        self,
        measurand: Measurand,
        options: SampledOptions,
        left_out: dict[int, list[int]],
        cost: float = 0,
    ) -> None:
        intervals.check_trials(options.trials, options.coverage)
        self.measurand, self.left_out = measurand, left_out
        self.trials, self.seed, self.coverage, self.bilateral = (
            options.trials,
            options.seed,
            options.coverage,
            options.bilateral,
        )
        n = len(measurand.rows)
        self.samples_pairs = options.bilateral and bool(left_out or not self.exact)
        self.count = n + self.samples_pairs * math.comb(n, 2)
        self.series = _WHOLE + cost + self.count * intervals.cost(options.coverage)
        self.partial_bytes = (
            tails.tail_bytes(self.count, self.trials, self.coverage) + 16 * self.trials
        )
        #: Each result's D has moments below this order.
        self.tail_indices = [math.inf] * n

    def stream(self, block: int, *names: str) -> np.random.Generator:
        return stream(self.seed, block, self.name, self.measurand.name, *names)

    @abstractmethod
    def draw(self, block: int) -> Iterator[Draws]: ...

    @abstractmethod
    def conclude(self, reference: tails.Sample, kept: Partial) -> Conclusion: ...

    def run(self, shard: Shard) -> Partial:
        recorder = tails.Recorder(
            self.count, self.trials_in(shard.blocks), self.coverage, shard.widening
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
        measurand = self.measurand
        kept = {
            name[5:]: np.concatenate([each[name] for each in partials])
            for name in partials[0]
            if name.startswith("kept ")
        }
        draws = kept["reference"]
        sample = tails.whole(draws)
        found = self.conclude(sample, kept)
        inflation = np.ones(1 + found.d.size) if found.inflation is None else found.inflation
        degrees, own = [], []
        for j, d in enumerate(found.d.tolist()):
            merged = tails.merge(partials, j, self.coverage)
            degrees.append(self._degree(merged, d, d, self.tail_indices[j]))
            own.append(self._about(merged, d, found.value_error, float(inflation[1 + j])))
        of_reference = found.interval or self._about(
            sample, found.reference.value, found.value_error, float(inflation[0])
        )
        standard_errors = {
            "reference": {"value": found.value_error, **of_reference.errors},
            "unilateral": [
                {"lab": lab, **each.errors} for lab, each in zip(measurand.labs, own, strict=True)
            ],
        }
        bins = Bins.around(draws)
        return MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=self.name,
            reference=equivalence.reference(measurand, found.reference),
            tau=found.tau,
            consistency=consistency(measurand),
            unilateral=equivalence.unilateral(measurand, degrees, found.weights),
            bilateral=list(self._bilateral(partials, found.d)) if self.bilateral else [],
            details=found.details
            | {
                "standard_errors": standard_errors,
                "histogram": bins.describe([bins.count(draws)], measurand.offset),
            },
            warnings=[
                *found.warnings,
                *intervals.few_trials(self.trials, self.coverage),
                *close_verdicts(measurand.labs, own),
                *unsettled(measurand.labs, self.tail_indices, self.trials),
                *[INDEPENDENT_PAIRS] * bool(self.left_out and self.bilateral),
            ],
        )

    def _degree(self, sample: tails.Sample, d: float, centre: float, tail_index: float) -> Estimate:
        u = sample.sd if tail_index > 2 else None
        return Estimate.symmetric(d, u, intervals.about(sample, centre, self.coverage))

    def _about(
        self, sample: tails.Sample, centre: float, centre_error: float, inflation: float
    ) -> intervals.SampledInterval:
        half = intervals.about(sample, centre, self.coverage)
        error = inflation * intervals.about_error(sample, centre, self.coverage)
        return intervals.SampledInterval.symmetric(centre, half, error, centre_error)

    def _bilateral(self, partials: Sequence[Partial], d: Floats) -> Iterator[Bilateral]:
        labs, values = self.measurand.labs, d if self.left_out else self.measurand.values
        for series, (i, j) in enumerate(combinations(range(len(labs)), 2), len(labs)):
            apart = float(values[i] - values[j])
            if self.samples_pairs:
                degree = self._degree(
                    tails.merge(partials, series, self.coverage),
                    apart,
                    apart if self.left_out else 0.0,
                    min(self.tail_indices[i], self.tail_indices[j]),
                )
            else:
                degree = equivalence.exact_difference(
                    apart, self.exact[i], self.exact[j], self.coverage
                )
            yield equivalence.pair(labs[i], labs[j], degree)
