"""The local runner: a plan's shards on the threads of this process."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import nullcontext
from itertools import count
from typing import Annotated, Any

from pydantic import BaseModel, Field

from kcrv.evaluation.plan import Plan
from kcrv.methods.parts import ClosedForm, Outcome, Sampled
from kcrv.model.limits import Environment
from kcrv.model.options import NotBool, parse_options
from kcrv.model.result import Result
from kcrv.montecarlo import threads as pool
from kcrv.montecarlo.blocks import NarrowTailsError, Partial, Shard
from kcrv.statistics.blas import one_thread

Threads = Annotated[int, Field(ge=1, le=1024), NotBool]
# Parts that are in hand at once may hold this much together.
_BYTES_AT_ONCE = 256_000_000


class _Setting(Environment):
    threads: Threads | None = None


class _Option(BaseModel):
    threads: Threads | None


def thread_count(asked: Any = None) -> int:
    """What was asked for, else KCRV_THREADS, else one for each core."""
    chosen = parse_options(_Option, "the runner", {"threads": asked}).threads
    return chosen or _Setting().threads or pool.cores()


def run(
    plan: Plan,
    blocks_per_shard: int | None = None,
    advance: Callable[[int], None] = lambda blocks: None,
    threads: int = 1,
) -> Result:
    """The result has the same bits for any size of shard and any number of threads."""
    plan.check()
    sizes = [part.workload.partial_bytes for part in plan.sampled.values()]
    threads = threads if sizes else 1
    by_part = len(sizes) >= 2 * threads and threads * max(sizes) <= _BYTES_AT_ONCE
    runner = _Runner(plan, blocks_per_shard, advance, 1 if by_part else threads)
    # BLAS's limit holds for the whole process, so threads must not set and restore it in turn.
    with one_thread() if threads > 1 else nullcontext(), pool.using(threads):
        try:
            outcomes = list((pool.each if by_part else map)(runner.outcome, range(plan.size)))
        finally:
            runner.has_stopped = True
    return plan.result(outcomes, plan.sampled)


def outcome_of(plan: Plan, number: int) -> Outcome:
    """One part's, computed here."""
    return _Runner(plan, None, lambda blocks: None, 1).outcome(number)


class _Runner:
    def __init__(
        self, plan: Plan, blocks_per_shard: int | None, advance: Callable[[int], None], threads: int
    ) -> None:
        self._threads = threads
        self._plan, self._size, self._advance = plan, blocks_per_shard, advance
        self._advancing = threading.Lock()
        #: So that after Ctrl-C or a refusal, the other threads end with their current shards.
        self.has_stopped = False

    def outcome(self, number: int) -> Outcome:
        part = self._plan.part(number)
        found = part.evaluate() if isinstance(part, ClosedForm) else self._sample(part)
        return self._plan.completed(number, found)

    def _sample(self, part: Sampled) -> Outcome:
        def draw(shard: Shard) -> Partial:
            if self.has_stopped:
                raise CancelledError
            partial = part.run(shard)
            self._count(len(shard.blocks))
            return partial

        for widening in count():
            work, size = part.workload, self._size
            shards = (
                work.shards(size, widening)
                if size
                else work.tapered_shards(self._threads, widening)
            )
            partials = list(pool.each(draw, shards))
            try:
                return part.reduce(partials)
            except NarrowTailsError:
                self._count(-part.workload.blocks)
        raise AssertionError("tails that are widened often enough hold the whole sample")

    def _count(self, blocks: int) -> None:
        with self._advancing:
            self._advance(blocks)
