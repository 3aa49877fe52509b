"""Doing a claimed task: the same plan, run and reduce that the library calls."""

import gzip
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

from redis import RedisError
from sqlalchemy import select
from sqlalchemy.exc import NoResultFound
from sqlalchemy.orm import Session

from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from kcrv.methods.parts import ClosedForm, Outcome
from kcrv.model.errors import InputError
from kcrv.model.result import Result, adapter
from kcrv.montecarlo.blocks import NarrowTailsError, Shard
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.logs import log
from services.base.messages import as_line
from services.queue import counters, partials, transitions
from services.queue.dispatcher import VERSIONS
from services.queue.presence import has_backlog
from services.storage import inputs, result_documents
from services.storage.rendering import ReportRequest, subject_of
from services.tables import Evaluation, Input, Kind, State, StoredReport, Task

_SMALL = 2  # shards


def perform(backend: Backend, task: Task) -> None:
    """Raises only if the database is away; the task's lease then runs out, and it is retried."""
    about = {"evaluation": task.evaluation_id, "task": task.kind, "part": task.part}
    started = time.monotonic()
    try:
        if task.kind == Kind.REPORT:
            _render(backend, task)
        else:
            _STEPS[task.kind](backend, task, _plan(backend, task.evaluation_id))
    except OUTAGES:
        raise
    except RedisError:
        _settle(backend, task, lambda s, t: transitions.release(s, t, "Redis unavailable"))
    except InputError as error:
        refusal = str(error)
        _settle(backend, task, lambda s, t: transitions.fail(s, t, refusal))
    except Exception as error:
        if not isinstance(error, NoResultFound):  # deleted under us
            log.exception("task crashed", extra=about)
        cause = f"it raised {type(error).__name__}: {as_line(str(error))}"
        limit = backend.settings.max_attempts
        _settle(backend, task, lambda s, t: transitions.attempt_failed(s, t, "crash", cause, limit))
    else:
        log.info("task done", extra=about | {"seconds": round(time.monotonic() - started, 3)})


def _settle(backend: Backend, task: Task, change: Callable[[Session, Task], None]) -> bool:
    """Applies the change only if the lease is still this attempt's."""
    with backend.database.write(transitions.QUEUE) as session:
        held = session.get(Task, task.id)
        if held is None or held.lease != task.lease or held.state != State.RUNNING:
            return False
        change(session, held)
        return True


@lru_cache(maxsize=8)
def _plan(backend: Backend, evaluation_id: str) -> Plan:
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, evaluation_id)
        table = inputs.table_of(session.get_one(Input, evaluation.input_id))
        linked_to = evaluation.cipm_evaluation_id
        cipm = (
            result_documents.load(session, session.get_one(Evaluation, linked_to))
            if linked_to
            else None
        )
    return Plan(table, evaluation.method, evaluation.options, backend.settings, cipm)


def _start(backend: Backend, task: Task, plan: Plan) -> None:
    size = backend.settings.blocks_per_shard
    shards = sum(len(part.workload.shards()) for part in plan.sampled.values())
    # When every worker has an evaluation to begin, sharing out a small one gains nothing.
    if not shards or (shards <= _SMALL and not size and has_backlog(backend)):
        _succeed(backend, task, runner.run(plan))
    else:
        _settle(backend, task, lambda s, t: transitions.planned(s, t, plan.sampled, VERSIONS, size))


def _shard(backend: Backend, task: Task, plan: Plan) -> None:
    assert task.lease
    started = time.monotonic()
    shard = Shard(range(task.first_block, task.first_block + task.blocks), task.widening)
    partials.put(backend.redis, task.lease, plan.sampled[task.part].run(shard))

    def done(session: Session, held: Task) -> None:
        transitions.shard_done(session, held)
        counters.shard_took(session, time.monotonic() - started)

    if not _settle(backend, task, done):
        partials.discard(backend.redis, [task.lease])


def _reduce(backend: Backend, task: Task, plan: Plan) -> None:
    with backend.database.read() as session:
        shards = transitions.shards_of(session, task)
    if sum(shard.blocks for shard in shards if shard.state == State.DONE) != task.blocks:
        return  # cancelled, or our lease ran out and another reducer has been here
    found = {str(shard.lease): partials.get(backend.redis, str(shard.lease)) for shard in shards}
    if lost := [lease for lease, partial in found.items() if partial is None]:
        _settle(backend, task, lambda s, t: transitions.redraw_lost(s, t, lost))
        return
    try:
        outcome = plan.sampled[task.part].reduce([partial for partial in found.values() if partial])
    except NarrowTailsError:
        settled = _settle(backend, task, transitions.redraw_wider)
    else:
        settled = _reduced(backend, task, plan, outcome)
    if settled:
        with suppress(RedisError):  # the sweeper gets what we cannot
            partials.discard(backend.redis, found)


def _reduced(backend: Backend, task: Task, plan: Plan, outcome: Outcome) -> bool:
    if len(plan.sampled) == 1:  # there is no other part to wait for
        return _succeed(backend, task, _result(plan, {task.part: outcome}))
    packed = inputs.pack(adapter(Outcome).dump_json(outcome))
    return _settle(backend, task, lambda s, t: transitions.part_done(s, t, packed))


def _finish(backend: Backend, task: Task, plan: Plan) -> None:
    reduced = select(Task.part, Task.outcome).where(
        Task.evaluation_id == task.evaluation_id, Task.kind == Kind.REDUCE, Task.state == State.DONE
    )
    with backend.database.read() as session:
        stored = {part: outcome for part, outcome in session.execute(reduced) if outcome}
    if len(stored) != len(plan.sampled):
        return  # cancelled, or another worker has finished it
    read = adapter(Outcome).validate_json
    _succeed(
        backend,
        task,
        _result(plan, {n: read(gzip.decompress(each)) for n, each in stored.items()}),
    )


def _result(plan: Plan, sampled: dict[int, Outcome]) -> Result:
    return plan.result(
        [
            part.evaluate() if isinstance(part, ClosedForm) else sampled[n]
            for n, part in enumerate(plan.parts)
        ]
    )


def _succeed(backend: Backend, task: Task, result: Result) -> bool:
    document = inputs.pack(result.to_json())
    return _settle(backend, task, lambda s, t: transitions.succeed(s, t, document))


def _render(backend: Backend, task: Task) -> None:
    with backend.database.read() as session:
        request = ReportRequest.model_validate(
            session.get_one(StoredReport, task.report_id).request
        )
        subject = subject_of(
            session, session.get_one(Evaluation, task.evaluation_id), request.cover
        )
    content = request.render(subject)
    _settle(backend, task, lambda s, t: transitions.report_done(s, t, content))


_STEPS = {Kind.START: _start, Kind.SHARD: _shard, Kind.REDUCE: _reduce, Kind.FINISH: _finish}
