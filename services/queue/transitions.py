"""How tasks begin, fail and end. All but enqueueing and admitting need the evaluation's lock."""

import time
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, case, delete, func, insert, select, update
from sqlalchemy.orm import Session

from kcrv.model.errors import Fault
from kcrv.montecarlo.blocks import split
from services.base.database import note_queued_work
from services.base.logs import log
from services.base.messages import stored_faults
from services.base.settings import Settings
from services.queue import counters
from services.record import importing
from services.tables import (
    BatchItem,
    Comparison,
    Evaluation,
    Input,
    Kind,
    State,
    Status,
    StoredMeasurand,
    StoredReport,
    Task,
    clock,
    now,
)

# A user's few evaluations go ahead of the same user's batch of many.
FEW = 20
_BEHIND = 2**60
# Before Redis is taken to be too small. With the default pauses they take two minutes.
_MOST_SETBACKS = 7


def enqueue(
    session: Session, evaluations: Sequence[Evaluation], not_before: datetime | None, among: int = 0
) -> None:
    """`among` counts the whole of a batch that comes in pieces."""
    note_queued_work(session)
    first = time.time_ns() // 1000 + (_BEHIND if max(among, len(evaluations)) > FEW else 0)
    held = not_before is not None and not_before > now()
    its_inputs = Input.id.in_({evaluation.input_id for evaluation in evaluations})
    unread = set(session.scalars(select(Input.id).where(its_inputs, Input.upload.is_not(None))))
    session.execute(
        insert(Task),
        [
            {
                "evaluation_id": each.id,
                "owner_id": each.owner_id,
                "rank": rank,
                "kind": Kind.READ if each.input_id in unread else Kind.START,
                # A file is read at once, so that its sender learns of a fault before the night.
                "state": State.HELD if held and each.input_id not in unread else State.PENDING,
                "due_at": not_before if held else now(),
            }
            for rank, each in enumerate(evaluations, first)
        ],
    )


def was_read(session: Session, task: Task, steps: int) -> None:
    evaluation_of(session, task).total = steps
    task.kind, task.lease, task.failures = Kind.START, None, 0
    task.state = case((Task.due_at > clock(), State.HELD.value), else_=State.PENDING.value)


def drop_unread(session: Session, task: Task) -> None:
    """As if it had been refused in its request: only its batch's item stays."""
    session.flush()
    listed = update(BatchItem).filter_by(evaluation_id=task.evaluation_id)
    session.execute(listed.values(evaluation_id=None))
    session.delete(session.get_one(Comparison, evaluation_of(session, task).comparison_id))


def _enqueue_alone(session: Session, user_id: str, kind: Kind, **about: Any) -> None:
    """Somebody is waiting for it, so it goes ahead of their evaluations."""
    note_queued_work(session)
    state = State.SPARE if kind == Kind.PUBLIC_REPORT else State.PENDING
    session.add(Task(owner_id=user_id, rank=0, due_at=now(), kind=kind, state=state, **about))


def enqueue_report(
    session: Session, evaluation_id: str, user_id: str, report_id: str, is_for_visitor: bool
) -> None:
    kind = Kind.PUBLIC_REPORT if is_for_visitor else Kind.REPORT
    _enqueue_alone(session, user_id, kind, evaluation_id=evaluation_id, report_id=report_id)


def enqueue_import(session: Session, user_id: str, import_id: str, rest: float) -> None:
    resting_until = clock(rest) if rest else None
    _enqueue_alone(session, user_id, Kind.IMPORT, import_id=import_id, resting_until=resting_until)


def report_done(
    session: Session, task: Task, content: bytes | None, error: str | None = None
) -> None:
    done = update(StoredReport).where(StoredReport.id == task.report_id)
    session.execute(done.values(content=content, error=error))
    session.delete(task)


def follower(task: Task, kind: Kind, state: State, **columns: Any) -> Task:
    inherited = {
        name: getattr(task, name)
        for name in ("evaluation_id", "owner_id", "rank", "due_at", "versions")
    }
    return Task(kind=kind, state=state, **inherited | columns)


def evaluation_of(session: Session, task: Task) -> Evaluation:
    return session.get_one(Evaluation, task.evaluation_id)


def admit(session: Session, part: Task) -> Task:
    """Makes the part's shards, and gives the first."""
    part.state = State.WAITING
    shards = [
        follower(
            part,
            Kind.SHARD,
            State.READY,
            part=part.part,
            widening=part.widening,
            first_block=blocks.start,
            blocks=len(blocks),
        )
        for blocks in split(part.blocks, part.blocks_per_shard)
    ]
    session.add_all(shards)
    return shards[0]


def release(session: Session, task: Task, reason: str) -> None:
    """Back to the queue, for another attempt."""
    task.state = State.SPARE if task.kind == Kind.PUBLIC_REPORT else State.READY
    task.lease = None
    counters.add(session, counters.RETRIES, reason)
    log.warning(
        "task released",
        extra={"evaluation": task.evaluation_id, "task": task.kind, "cause": reason},
    )


def no_room(session: Session, shard: Task, settings: Settings) -> None:
    if (rest := set_back(session, shard, settings)) is not None:
        shard.resting_until = clock(rest)
        release(session, shard, "Redis full")


def wait_for_disk(session: Session, task: Task, settings: Settings) -> None:
    """For as long as it takes: a full disk is no fault of the task's, so it counts no attempt."""
    task.resting_until = clock(settings.lease_seconds)
    release(session, task, "disk full")


def set_back(session: Session, task: Task, settings: Settings) -> float | None:
    """Seconds to rest, twice as many each time; or None once the evaluation has failed for it."""
    task.setbacks += 1
    if task.setbacks < _MOST_SETBACKS:
        return settings.sweep_seconds * 2.0 ** (task.setbacks - 1)
    cause = (
        f"Redis refused or lost this evaluation's partial results {task.setbacks} times, so it is"
        " probably too small; the operator can give it more memory, or lower KCRV_TAIL_BUDGET_BYTES"
    )
    fail(session, task, cause)
    return None


def attempt_failed(
    session: Session, task: Task, reason: str, cause: str, max_attempts: int
) -> None:
    task.failures += 1
    if task.failures < max_attempts:
        release(session, task, reason)
    else:
        times = f"a {task.kind} task failed {task.failures} times"
        fail(session, task, f"{times}; the last time, {cause}")


def fail(session: Session, task: Task, error: str, faults: Sequence[Fault] = ()) -> None:
    if task.report_id:
        report_done(session, task, None, error)
    elif task.import_id:
        importing.fail(session, task.import_id, error, faults)
        session.delete(task)
    else:
        evaluation = evaluation_of(session, task)
        end(session, [evaluation], Status.FAILED, error)
        evaluation.faults = stored_faults(faults)


def succeed(session: Session, task: Task) -> None:
    evaluation = evaluation_of(session, task)
    evaluation.done = evaluation.total
    end(session, [evaluation], Status.SUCCEEDED)


def end(
    session: Session, evaluations: Sequence[Evaluation], status: Status, error: str | None = None
) -> None:
    ids = [each.id for each in evaluations]
    columns: dict[Any, Any] = {"status": status, "error": error, "finished_at": clock()}
    if status != Status.CANCELLED:
        columns["started_at"] = func.coalesce(Evaluation.started_at, clock())
    ending = update(Evaluation).where(Evaluation.id.in_(ids)).values(columns)
    session.execute(ending.execution_options(synchronize_session="fetch"))
    for each in ids:
        log.info("evaluation ended", extra={"evaluation": each, "status": status})
    drop_tasks(session, Task.evaluation_id.in_(ids))
    if status != Status.SUCCEEDED:
        _drop_measurands(session, ids)
    counters.add(session, counters.ENDED, status, len(ids))


def drop_tasks(session: Session, which: ColumnElement[bool]) -> None:
    """That voids their leases, so a worker that has one abandons it."""
    session.flush()
    # Again, for the shards of a part that was admitted while the first deletion waited for it.
    while session.connection().execute(delete(Task).where(which)).rowcount:
        pass


def _drop_measurands(session: Session, ids: Collection[str]) -> None:
    session.execute(delete(StoredMeasurand).where(StoredMeasurand.evaluation_id.in_(ids)))


def restart(session: Session, task: Task) -> None:
    """From the beginning, so that shards of two versions are never merged."""
    start = follower(task, Kind.START, State.PENDING, versions=None)
    evaluation_of(session, task).done = 0
    drop_tasks(session, Task.evaluation_id == task.evaluation_id)
    _drop_measurands(session, [task.evaluation_id])
    session.add(start)
    counters.add(session, counters.RETRIES, "no worker of its version")
