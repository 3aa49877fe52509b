"""The local runner: a plan's shards, one after another, in this process."""

from collections.abc import Callable
from itertools import count

from kcrv.evaluation.plan import Plan
from kcrv.methods.parts import ClosedForm, Outcome, Part
from kcrv.model.result import Result
from kcrv.montecarlo.blocks import NarrowTailsError


def run(
    plan: Plan,
    blocks_per_shard: int | None = None,
    advance: Callable[[int], None] = lambda blocks: None,
) -> Result:
    return plan.result([_outcome(part, blocks_per_shard, advance) for part in plan.parts])


def _outcome(part: Part, blocks_per_shard: int | None, advance: Callable[[int], None]) -> Outcome:
    if isinstance(part, ClosedForm):
        return part.evaluate()
    for widening in count():
        partials = []
        for shard in part.workload.shards(blocks_per_shard, widening):
            partials.append(part.run(shard))
            advance(len(shard.blocks))
        try:
            return part.reduce(partials)
        except NarrowTailsError:
            advance(-part.workload.blocks)
    raise AssertionError("tails that are widened often enough hold the whole sample")
