"""Which task a free worker gets: reducers first, then each user's in turn, then a visitor's.

A message only says that there is work. The choice is made here, when a worker is free, so a
lost, late or doubled message can do no harm. A claim never waits for a lock: it passes over
whatever another transaction holds.
"""

import platform

import numpy as np
import scipy
from sqlalchemy import ColumnElement, Select, bindparam, exists, func, or_, select, update
from sqlalchemy.orm import Session, aliased

from kcrv import __version__
from services.base.backend import Backend
from services.base.database import try_lock
from services.base.settings import Settings
from services.queue import transitions
from services.tables import Evaluation, Kind, State, Status, Task, User, clock, new_id

#: A seed promises the same bits only within these versions.
VERSIONS = (
    f"kcrv-{__version__}-numpy-{np.__version__}-scipy-{scipy.__version__}-{platform.machine()}"
)


def _ours(*states: State) -> ColumnElement[bool]:
    is_rested = or_(Task.resting_until.is_(None), Task.resting_until <= clock())
    return (
        Task.state.in_(states) & or_(Task.versions.is_(None), Task.versions == VERSIONS) & is_rested
    )


def _first(state: State, condition: ColumnElement[bool]) -> Select[Task]:
    query = select(Task).where(_ours(state), condition).order_by(Task.rank, Task.id).limit(1)
    return query.with_for_update(skip_locked=True)


def _has(state: State) -> ColumnElement[bool]:
    """One look into the index for each user. With EXISTS, PostgreSQL may read the whole queue."""
    own = select(Task.id).where(_ours(state), Task.owner_id == User.id).order_by(Task.rank, Task.id)
    return own.limit(1).correlate(User).scalar_subquery().is_not(None)


def _unlocked(table: type[User] | type[Evaluation]) -> ColumnElement[bool]:
    free = select(table.id).where(table.id == bindparam("row"))
    return table.id.in_(free.with_for_update(skip_locked=True, key_share=True))


# Built once, since a worker runs them for every task.
_HAS_WORK = select(exists().where(_ours(State.READY, State.PENDING)))
_HAS_SPARE = select(exists().where(_ours(State.SPARE)))
_OTHER = aliased(Task)
# One at a time, so that the other workers stay free for users.
_SPARE = _first(
    State.SPARE, ~exists().where(_OTHER.state == State.RUNNING, _OTHER.kind == Kind.PUBLIC_REPORT)
)
_REDUCER = _first(State.READY, Task.kind.in_([Kind.REDUCE, Kind.FINISH]))
_READY = _first(State.READY, Task.owner_id == bindparam("owner"))
_PENDING = _first(State.PENDING, Task.owner_id == bindparam("owner"))
_OWNERS = (
    select(User.id, _has(State.READY))
    .where(_has(State.READY) | _has(State.PENDING))
    .order_by(User.last_turn)
)
# Whoever holds the user's row is setting it too.
_TURN_TAKEN = (
    update(User)
    .where(_unlocked(User))
    .values(last_turn=select(func.max(aliased(User).last_turn) + 1).scalar_subquery())
)
_BEGUN = (
    update(Evaluation)
    .where(_unlocked(Evaluation), Evaluation.status == Status.QUEUED)
    .values(status=Status.RUNNING, started_at=clock())
)


def users_have_work(backend: Backend) -> bool:
    with backend.database.read() as session:
        return bool(session.scalar(_HAS_WORK))


def has_work(backend: Backend) -> bool:
    with backend.database.read() as session:
        return bool(session.scalar(_HAS_WORK) or session.scalar(_HAS_SPARE))


def claim(backend: Backend) -> Task | None:
    settings = backend.settings
    with backend.database.write() as session:
        # Reducers free Redis's memory, and they are what a user is waiting for.
        if task := session.scalar(_REDUCER) or _take_turn(session, settings) or _spare(session):
            task.state, task.lease = State.RUNNING, new_id()
            task.leased_until = clock(settings.lease_seconds)
            if task.kind == Kind.START:
                session.connection().execute(_BEGUN, {"row": task.evaluation_id})
        return task


def _spare(session: Session) -> Task | None:
    task = session.scalar(_SPARE)
    return task if task and not session.scalar(_HAS_WORK) else None


def _take_turn(session: Session, settings: Settings) -> Task | None:
    room = _Room(session, settings.tail_budget_bytes)
    for owner, has_ready in session.execute(_OWNERS).all():
        task = session.scalar(_READY, {"owner": owner}) if has_ready else None
        if task is None:
            task = session.scalar(_PENDING, {"owner": owner})
            if task and task.kind == Kind.REDUCE:
                task = transitions.admit(session, task) if room.takes(task.tail_bytes) else None
        if task:
            session.connection().execute(_TURN_TAKEN, {"row": owner})
            return task
    return None


class _Room:
    """Parts share a budget of bytes in Redis. One that exceeds it alone runs beside them.

    Two workers that admit small parts at the same moment may together pass the budget a little.
    """

    def __init__(self, session: Session, budget: int) -> None:
        self._session, self._budget = session, budget
        self._reserved = False

    def takes(self, size: int) -> bool:
        if size > self._budget / 4 and not try_lock(self._session, "admitting a large part"):
            return False
        in_redis = Task.state.in_([State.WAITING, State.READY, State.RUNNING])
        sizes = self._session.scalars(
            select(Task.tail_bytes).where(in_redis, Task.kind == Kind.REDUCE)
        ).all()
        if size > self._budget:
            return all(each <= self._budget for each in sizes)
        # Once a part has to wait, smaller ones may not overtake it, or it might wait for ever.
        self._reserved |= size + sum(each for each in sizes if each <= self._budget) > self._budget
        return not self._reserved
