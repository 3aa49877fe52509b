"""Every change to a task's state. All but enqueueing need a transaction that holds QUEUE."""

import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, and_, delete, exists, insert, select, update
from sqlalchemy.orm import Session

from kcrv.methods.parts import Sampled
from kcrv.montecarlo.blocks import split
from services.base.database import note_queued_work
from services.base.logs import log
from services.queue import counters
from services.tables import Evaluation, Kind, State, Status, StoredReport, StoredResult, Task, now

#: One lock for the whole queue: simple to reason about, and held for milliseconds.
QUEUE = "queue"

# A user's few evaluations go ahead of the same user's batch of many.
_FEW = 20
_BEHIND = 2**60


def enqueue(
    session: Session, evaluations: Sequence[Evaluation], not_before: datetime | None
) -> None:
    note_queued_work(session)
    first = time.time_ns() // 1000 + (_BEHIND if len(evaluations) > _FEW else 0)
    held = not_before is not None and not_before > now()
    due_at = not_before if held else now()
    session.execute(
        insert(Task),
        [
            {
                "evaluation_id": evaluation.id,
                "owner_id": evaluation.owner_id,
                "rank": rank,
                "kind": Kind.START,
                "state": State.HELD if held else State.PENDING,
                "due_at": due_at,
            }
            for rank, evaluation in enumerate(evaluations, first)
        ],
    )


def enqueue_report(session: Session, evaluation_id: str, user_id: str, report_id: str) -> None:
    """Somebody is waiting for it, so it goes ahead of their evaluations."""
    note_queued_work(session)
    session.add(
        Task(
            evaluation_id=evaluation_id,
            owner_id=user_id,
            report_id=report_id,
            rank=0,
            due_at=now(),
            kind=Kind.REPORT,
            state=State.PENDING,
        )
    )


def report_done(
    session: Session, task: Task, content: bytes | None, error: str | None = None
) -> None:
    done = update(StoredReport).where(StoredReport.id == task.report_id)
    session.execute(done.values(content=content, error=error))
    session.delete(task)


def release_held(session: Session) -> None:
    due = update(Task).where(Task.state == State.HELD, Task.due_at <= now())
    session.execute(due.values(state=State.PENDING))


def _follower(task: Task, kind: Kind, state: State, **columns: Any) -> Task:
    inherited = {
        name: getattr(task, name)
        for name in ("evaluation_id", "owner_id", "rank", "due_at", "versions")
    }
    return Task(kind=kind, state=state, **inherited | columns)


def _shards_of(task: Task) -> ColumnElement[bool]:
    return and_(
        Task.evaluation_id == task.evaluation_id, Task.kind == Kind.SHARD, Task.part == task.part
    )


def shards_of(session: Session, part: Task) -> Sequence[Task]:
    return session.scalars(select(Task).where(_shards_of(part)).order_by(Task.first_block)).all()


def _reducers_of(task: Task) -> ColumnElement[bool]:
    return and_(Task.evaluation_id == task.evaluation_id, Task.kind == Kind.REDUCE)


def _evaluation(session: Session, task: Task) -> Evaluation:
    return session.get_one(Evaluation, task.evaluation_id)


def planned(
    session: Session,
    start: Task,
    parts: Mapping[int, Sampled],
    versions: str,
    blocks_per_shard: int | None,
) -> None:
    session.add_all(
        _follower(
            start,
            Kind.REDUCE,
            State.PENDING,
            versions=versions,
            part=number,
            blocks=part.workload.blocks,
            blocks_per_shard=blocks_per_shard or part.workload.blocks_per_shard,
            tail_bytes=part.workload.partial_bytes,
        )
        for number, part in parts.items()
    )
    session.delete(start)
    _evaluation(session, start).total = sum(part.workload.blocks for part in parts.values()) + 1


def admit(session: Session, part: Task) -> Task:
    """Makes the part's shards, and gives the first."""
    part.state = State.WAITING
    shards = [
        _follower(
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


def shard_done(session: Session, shard: Task) -> None:
    shard.state = State.DONE
    _evaluation(session, shard).done += shard.blocks
    if not session.scalar(select(exists().where(_shards_of(shard), Task.state != State.DONE))):
        part = select(Task).where(
            _reducers_of(shard), Task.state == State.WAITING, Task.part == shard.part
        )
        session.scalars(part).one().state = State.READY


def part_done(session: Session, part: Task, outcome: bytes) -> None:
    part.state, part.outcome, part.lease = State.DONE, outcome, None
    session.execute(delete(Task).where(_shards_of(part)))
    undone = Task.state.in_([state for state in State if state != State.DONE])
    if not session.scalar(select(exists().where(_reducers_of(part), undone))):
        session.add(_follower(part, Kind.FINISH, State.READY))


def redraw_lost(session: Session, part: Task, leases: Sequence[str]) -> None:
    """Redis has lost these shards' partial results. That is no fault of the evaluation's."""
    part.state, part.lease = State.WAITING, None
    for shard in shards_of(session, part):
        if shard.lease in leases:
            shard.state, shard.lease = State.READY, None
            _evaluation(session, part).done -= shard.blocks
            counters.add(session, counters.RETRIES, "partial result lost")


def redraw_wider(session: Session, part: Task) -> None:
    session.execute(delete(Task).where(_shards_of(part)))
    part.state, part.lease = State.PENDING, None
    part.widening += 1
    part.tail_bytes *= 2
    _evaluation(session, part).done -= part.blocks
    counters.add(session, counters.RETRIES, "tails too narrow")


def release(session: Session, task: Task, reason: str) -> None:
    """Back to the queue, for another attempt."""
    task.state, task.lease = State.READY, None
    counters.add(session, counters.RETRIES, reason)
    log.warning(
        "task released",
        extra={"evaluation": task.evaluation_id, "task": task.kind, "cause": reason},
    )


def attempt_failed(
    session: Session, task: Task, reason: str, cause: str, max_attempts: int
) -> None:
    task.failures += 1
    if task.failures < max_attempts:
        release(session, task, reason)
    else:
        fail(
            session,
            task,
            f"a {task.kind} task failed {task.failures} times; the last time, {cause}",
        )


def fail(session: Session, task: Task, error: str) -> None:
    if task.kind == Kind.REPORT:
        report_done(session, task, None, error)
    else:
        end(session, [_evaluation(session, task)], Status.FAILED, error)


def succeed(session: Session, task: Task, document: bytes) -> None:
    evaluation = _evaluation(session, task)
    session.add(StoredResult(evaluation_id=evaluation.id, document=document))
    evaluation.done = evaluation.total
    end(session, [evaluation], Status.SUCCEEDED)


def end(
    session: Session, evaluations: Sequence[Evaluation], status: Status, error: str | None = None
) -> None:
    """Deleting the tasks also voids their leases, so whatever still runs is thrown away."""
    for evaluation in evaluations:
        evaluation.status, evaluation.error, evaluation.finished_at = status, error, now()
        log.info("evaluation ended", extra={"evaluation": evaluation.id, "status": status})
    session.execute(delete(Task).where(Task.evaluation_id.in_([each.id for each in evaluations])))
    counters.add(session, counters.ENDED, status, len(evaluations))


def restart(session: Session, task: Task) -> None:
    """From the beginning, so that shards of two versions are never merged."""
    start = _follower(task, Kind.START, State.PENDING, versions=None)
    _evaluation(session, task).done = 0
    session.execute(delete(Task).where(Task.evaluation_id == task.evaluation_id))
    session.add(start)
    counters.add(session, counters.RETRIES, "no worker of its version")
