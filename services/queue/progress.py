"""How an evaluation's tasks follow one another. Each change needs the evaluation's lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, delete, exists, func, select, update
from sqlalchemy.orm import Session, aliased

from kcrv.montecarlo.blocks import Workload
from services.base.settings import Settings
from services.queue import counters, transitions
from services.queue.leases import is_held
from services.queue.transitions import evaluation_of, follower
from services.tables import Evaluation, Kind, State, Status, StoredMeasurand, Task, clock


@dataclass(frozen=True)
class Found:
    """What one turn at an evaluation's parts has given. The keys are the parts' numbers."""

    measurands: list[StoredMeasurand]
    pooled: Mapping[int, bytes]
    #: The parts that were sampled in this turn, and those that are still to be.
    drawn: Mapping[int, Workload]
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
        follower(task, Kind.REDUCE, State.DONE, part=number, outcome=found.pooled.get(number))
        for number in found.drawn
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


def shard_done(session: Session, shard: Task, seconds: float) -> bool:
    """Whether it counts. All workers on an evaluation take this lock, so it is held briefly."""
    execute = session.connection().execute
    counters.shard_took(session, seconds)
    its_evaluation = update(Evaluation).where(Evaluation.id == shard.evaluation_id)
    execute(its_evaluation.values(done=Evaluation.done + shard.blocks))
    if not execute(update(Task).where(is_held(shard)).values(state=State.DONE)).rowcount:
        session.rollback()
        return False
    own, other = {"evaluation_id": shard.evaluation_id, "part": shard.part}, aliased(Task)
    undone = select(other.id).filter_by(**own, kind=Kind.SHARD).where(other.state != State.DONE)
    reducer = update(Task).filter_by(**own, kind=Kind.REDUCE, state=State.WAITING)
    execute(reducer.where(~undone.exists()).values(state=State.READY))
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
