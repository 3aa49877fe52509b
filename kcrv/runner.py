"""The local runner: a plan's shards, one after another, in this process."""

from collections.abc import Callable
from itertools import count
from typing import Any

from kcrv.parts import NarrowTailsError, Outcome, Part
from kcrv.plan import Plan
from kcrv.readers import Source, as_comparison
from kcrv.result import Result


def evaluate(comparison: Source, method: str = "auto", **options: Any) -> Result:
    """Evaluate a comparison, or the file that holds one. `kcrv methods` lists the options.

    CCM.FF-K4, for which Cox and Shirono (2023, section 5.1) give 5.670 ml and 0.071 ml:

    >>> from kcrv import Comparison, Measurement
    >>> x = [5.60, 5.59, 5.63, 5.04, 5.98, 5.54, 5.96, 5.54]
    >>> u = [0.17, 0.22, 0.36, 0.37, 0.31, 0.20, 0.14, 0.15]
    >>> result = evaluate(Comparison(map(Measurement, "ABCDEFGH", x, u)))
    >>> (volume,) = result.measurands
    >>> print(f"{volume.method}: {volume.reference.value:.3f}, u = {volume.reference.u:.3f}")
    procedure-a: 5.670, u = 0.071
    """
    return run(Plan(as_comparison(comparison), method, options))


def run(
    plan: Plan,
    blocks_per_shard: int | None = None,
    advance: Callable[[int], None] = lambda blocks: None,
) -> Result:
    return plan.result([_outcome(part, blocks_per_shard, advance) for part in plan.parts])


def _outcome(part: Part, blocks_per_shard: int | None, advance: Callable[[int], None]) -> Outcome:
    for widening in count():
        partials = []
        for shard in part.shards(blocks_per_shard, widening):
            partials.append(part.run(shard))
            advance(len(shard.blocks))
        try:
            return part.reduce(partials)
        except NarrowTailsError:
            advance(-part.blocks)
    raise AssertionError("tails that are widened often enough hold the whole sample")
