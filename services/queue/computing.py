"""The tasks that compute an evaluation, with the same plan, run and reduce as the library."""

import gzip
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from redis import RedisError
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import MeasurandResult, Pooled, Result
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from kcrv.methods.parts import Outcome, Sampled
from kcrv.model.result import adapter
from kcrv.montecarlo.blocks import NarrowTailsError, Shard, Workload
from services.base.backend import Backend
from services.queue import partials, progress, transitions
from services.queue.dispatcher import VERSIONS
from services.queue.leases import settle
from services.queue.plans import plan_of
from services.queue.presence import has_backlog
from services.storage import planning, result_documents
from services.storage.packing import pack
from services.tables import Kind, State, StoredMeasurand, Task

# After this long, a task leaves the remaining measurands to other tasks, and so to other turns.
_TURN_SECONDS = 0.5
# What takes a few seconds, in series x blocks; and what its tails may take in the worker.
_WHOLE_WORK, _WHOLE_BYTES = 1300, 100_000_000


def start(backend: Backend, task: Task) -> None:
    plan = plan_of(backend, task.evaluation_id)
    _take_turn(backend, task, plan, range(plan.size))


def parts(backend: Backend, task: Task) -> None:
    plan = plan_of(backend, task.evaluation_id)
    _take_turn(backend, task, plan, range(task.part, task.part + task.blocks))


def _take_turn(backend: Backend, task: Task, plan: Plan, numbers: range) -> None:
    """Plans these parts until its time is up, and computes those that are closed forms."""
    started, outcomes, sampled = time.monotonic(), dict[int, Outcome](), dict[int, Workload]()
    for number in numbers:
        if isinstance(part := plan.part(number), Sampled):
            planning.check_shards(part.workload)
            sampled[number] = part.workload
        else:
            outcomes[number] = runner.outcome_of(plan, number)
        if time.monotonic() - started > _TURN_SECONDS:
            break
    done = len(outcomes) + len(sampled)
    pace = max(1, int(done * _TURN_SECONDS / (time.monotonic() - started)))
    rest = [numbers[first : first + pace] for first in range(done, len(numbers), pace)]
    if task.kind == Kind.START and not rest and _finishes_alone(backend, task, sampled):
        outcomes |= {number: runner.outcome_of(plan, number) for number in sampled}
        outcomes = dict(sorted(outcomes.items()))
        result = plan.result(list(outcomes.values()), sampled)
        _succeed(backend, task, result, _stored(task, outcomes))
        return
    found = progress.Found(_stored(task, outcomes), sampled, rest)
    size = backend.settings.blocks_per_shard
    settle(backend, task, lambda s, t: progress.turn_taken(s, t, found, VERSIONS, size))


def _finishes_alone(backend: Backend, task: Task, sampled: Mapping[int, Workload]) -> bool:
    """When every worker has other work waiting, sharing out would only send tails through Redis."""
    if not sampled:
        return True
    if task.failures:  # so that a second fault costs only one shard
        return False
    works = sampled.values()
    return (
        not backend.settings.blocks_per_shard
        and sum(each.series * each.blocks for each in works) <= _WHOLE_WORK
        and max(each.partial_bytes for each in works) <= _WHOLE_BYTES
        and has_backlog(backend)
    )


def _succeed(
    backend: Backend, task: Task, result: Result, measurands: Sequence[StoredMeasurand]
) -> None:
    stored = result_documents.stored_result(task.evaluation_id, result, measurands)

    def store(session: Session, held: Task) -> None:
        session.add_all([stored, *measurands])
        transitions.succeed(session, held)

    settle(backend, task, store, durable=True)


def _stored(task: Task, outcomes: Mapping[int, Outcome]) -> list[StoredMeasurand]:
    return [
        result_documents.stored_measurand(task.evaluation_id, number, outcome)
        for number, outcome in outcomes.items()
        if isinstance(outcome, MeasurandResult)
    ]


def _sampled(plan: Plan, task: Task) -> Sampled:
    part = plan.part(task.part)
    assert isinstance(part, Sampled)
    return part


def shard(backend: Backend, task: Task) -> None:
    assert task.lease
    part, started = _sampled(plan_of(backend, task.evaluation_id), task), time.monotonic()
    blocks = range(task.first_block, task.first_block + task.blocks)
    partials.put(backend.redis, task.lease, part.run(Shard(blocks, task.widening)))
    with backend.database.each_alone() as connection:
        counts = progress.shard_done(connection, task, time.monotonic() - started)
    if not counts:
        partials.discard(backend.redis, [task.lease])


def reduce(backend: Backend, task: Task) -> None:
    plan = plan_of(backend, task.evaluation_id)
    with backend.database.read() as session:
        shards = progress.shards_of(session, task)
    if sum(each.blocks for each in shards if each.state == State.DONE) != task.blocks:
        return  # cancelled, or our lease ran out and another reducer has been here
    found = partials.get(backend.redis, [str(each.lease) for each in shards])
    if lost := [lease for lease, partial in found.items() if partial is None]:
        settings = backend.settings
        settle(backend, task, lambda s, t: progress.redraw_lost(s, t, lost, settings), True)
        return
    try:
        outcome = _sampled(plan, task).reduce([partial for partial in found.values() if partial])
    except NarrowTailsError:
        settle(backend, task, progress.redraw_wider)
    else:
        _reduced(backend, task, plan, plan.completed(task.part, outcome))
    with suppress(RedisError), backend.database.read() as session:  # else the sweeper gets them
        wanted = {each.lease for each in progress.shards_of(session, task)}
        partials.discard(backend.redis, found.keys() - wanted)


def _reduced(backend: Backend, task: Task, plan: Plan, outcome: Outcome) -> None:
    stored = _stored(task, {task.part: outcome})
    if len(plan.measurands) == 1 and plan.size == 1:
        _succeed(backend, task, plan.result([outcome], [task.part]), stored)
        return
    pooled = pack(adapter(Pooled).dump_json(outcome)) if isinstance(outcome, Pooled) else None
    settle(backend, task, lambda s, t: progress.part_done(s, t, stored, pooled))


def finish(backend: Backend, task: Task) -> None:
    plan = plan_of(backend, task.evaluation_id)
    reducers = select(Task.part, Task.outcome).filter_by(
        evaluation_id=task.evaluation_id, kind=Kind.REDUCE
    )
    with backend.database.read() as session:
        stored = result_documents.fetch(session, task.evaluation_id, with_pairs=True)
        sampled = dict(session.execute(reducers).all())
        if not session.get(Task, task.id):
            return  # cancelled, or another worker has finished it, while we were reading
    outcomes: list[Outcome] = list(map(result_documents.measurand_of, stored))
    for packed in filter(None, sampled.values()):
        outcomes.append(adapter(Pooled).validate_json(gzip.decompress(packed)))
    assert len(stored) == len(plan.measurands)
    _succeed(backend, task, plan.result(outcomes, sampled), stored)
