"""How an evaluation's tasks follow one another. A change needs the evaluation's lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import (
    ColumnElement,
    Connection,
    and_,
    bindparam,
    delete,
    exists,
    func,
    select,
    update,
)
from sqlalchemy.orm import Session, aliased

from kcrv.montecarlo.blocks import Workload
from services.base.settings import Settings
from services.queue import counters, transitions
from services.queue.leases import IS_HELD, lease_of
from services.queue.transitions import evaluation_of, follower
from services.tables import Evaluation, Kind, State, Status, StoredMeasurand, Task, clock


@dataclass(frozen=True)
class Found:
    """What one turn at an evaluation's parts has given. The keys are the parts' numbers."""

    measurands: list[StoredMeasurand]
    #: The parts that are still to be sampled.
    to_draw: Mapping[int, Workload]
    #: The parts that it did not reach, in turns.
    rest: list[range]


def _shards_of(task: Task) -> ColumnElement[bool]:
    return and_(
        Task.evaluation_id == task.evaluation_id, Task.kind == Kind.SHARD, Task.part == task.part
    )


def shards_of(session: Session, part: Task) -> Sequence[Task]:
    return session.scalars(select(Task).where(_shards_of(part)).order_by(Task.first_block)).all()


def turn_taken(
    session: Session, task: Task, found: Found, versions: str, blocks_per_shard: int | None
) -> None:
    task.versions = versions
    session.add_all(found.measurands)
    session.add_all(
        follower(task, Kind.PARTS, State.PENDING, part=some.start, blocks=len(some))
        for some in found.rest
    )
    session.add_all(
        follower(
            task,
            Kind.REDUCE,
            State.PENDING,
            part=number,
            blocks=work.blocks,
            blocks_per_shard=blocks_per_shard or work.blocks_per_shard,
            tail_bytes=work.partial_bytes,
        )
        for number, work in found.to_draw.items()
    )
    _count_steps(evaluation_of(session, task), task, found)
    _finish_if_last(session, task)
    session.delete(task)


def _count_steps(evaluation: Evaluation, task: Task, found: Found) -> None:
    """A step for each block, for each part that was left to a later turn, and for the result."""
    left = sum(map(len, found.rest))
    if task.kind == Kind.START:
        evaluation.status, evaluation.total = Status.RUNNING, 1 + left
        evaluation.started_at = func.coalesce(Evaluation.started_at, clock())
    else:
        evaluation.done += task.blocks - left
    evaluation.total += sum(work.blocks for work in found.to_draw.values())


def _finish_if_last(session: Session, task: Task) -> None:
    undone = Task.state.in_([state for state in State if state != State.DONE])
    others = exists().where(Task.evaluation_id == task.evaluation_id, Task.id != task.id, undone)
    if not session.scalar(select(others)):
        session.add(follower(task, Kind.FINISH, State.READY))


_SHARD = aliased(Task)
#: A reducer whose shards are all in.
IS_DUE = and_(
    Task.state == State.WAITING,
    ~exists().where(
        _SHARD.evaluation_id == Task.evaluation_id,
        _SHARD.kind == Kind.SHARD,
        _SHARD.state.in_([State.READY, State.RUNNING]),
        _SHARD.part == Task.part,
    ),
)
_DONE = update(Task).where(IS_HELD).values(state=State.DONE)
_ADVANCED = (
    update(Evaluation)
    .where(Evaluation.id == bindparam("whose"), Evaluation.status == Status.RUNNING)
    .values(done=Evaluation.done + bindparam("steps"))
)
_RELEASED = (
    update(Task)
    .where(Task.evaluation_id == bindparam("whose"), Task.kind == Kind.REDUCE)
    .where(Task.part == bindparam("number"), IS_DUE)
    .values(state=State.READY)
)


def shard_done(connection: Connection, shard: Task, seconds: float) -> bool:
    """Whether it counts. It takes no evaluation's lock, for which all its workers would queue.

    Each shard is committed before it looks at the others, so the last sees them all. If its worker
    dies in between, the sweeper releases the reducer.
    """
    if not connection.execute(_DONE, lease_of(shard)).rowcount:
        return False
    counters.shard_took(connection, seconds)
    connection.execute(_ADVANCED, {"whose": shard.evaluation_id, "steps": shard.blocks})
    connection.execute(_RELEASED, {"whose": shard.evaluation_id, "number": shard.part})
    return True


def part_done(
    session: Session, part: Task, measurands: list[StoredMeasurand], pooled: bytes | None
) -> None:
    part.state, part.outcome, part.lease = State.DONE, pooled, None
    session.add_all(measurands)
    session.execute(delete(Task).where(_shards_of(part)))
    _finish_if_last(session, part)


def redraw_lost(session: Session, part: Task, leases: Sequence[str], settings: Settings) -> None:
    """Redis has lost these shards' partial results: by a restart, or for want of room."""
    rest = transitions.set_back(session, part, settings)
    if rest is None:
        return
    part.state, part.lease = State.WAITING, None
    for shard in shards_of(session, part):
        if shard.lease in leases:
            shard.state, shard.lease, shard.resting_until = State.READY, None, clock(rest)
            evaluation_of(session, part).done -= shard.blocks
    counters.add(session, counters.RETRIES, "partial result lost", len(leases))


def redraw_wider(session: Session, part: Task) -> None:
    session.execute(delete(Task).where(_shards_of(part)))
    part.state, part.lease = State.PENDING, None
    part.widening += 1
    part.tail_bytes *= 2
    evaluation_of(session, part).done -= part.blocks
    counters.add(session, counters.RETRIES, "tails too narrow")
