"""What a method plans for each measurand: a closed form, or something to sample."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kcrv.model.result import MeasurandResult, Pooled
from kcrv.montecarlo.blocks import Partial, Shard, Workload

Outcome = MeasurandResult | Pooled
Amendment = Callable[[MeasurandResult], MeasurandResult]


@dataclass(frozen=True)
class ClosedForm:
    evaluate: Callable[[], MeasurandResult]


class Sampled(ABC):
    """Its shards are run in any order and any number of times, and then reduced."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload

    @abstractmethod
    def run(self, shard: Shard) -> Partial: ...

    @abstractmethod
    def reduce(self, partials: Sequence[Partial]) -> Outcome:
        """`partials` come in block order."""


Part = ClosedForm | Sampled


def amended(part: Part, amend: Amendment) -> Part:
    """Another method's part, with something added to its result: why it was chosen, say."""
    if isinstance(part, Sampled):
        return _Amended(part, amend)
    return ClosedForm(lambda: amend(part.evaluate()))


class _Amended(Sampled):
    def __init__(self, part: Sampled, amend: Amendment) -> None:
        super().__init__(part.workload)
        self._part, self._amend = part, amend

    def run(self, shard: Shard) -> Partial:
        return self._part.run(shard)

    def reduce(self, partials: Sequence[Partial]) -> MeasurandResult:
        outcome = self._part.reduce(partials)
        assert isinstance(outcome, MeasurandResult)
        return self._amend(outcome)
