"""Which task a free worker gets: reducers first, then each user's in turn.

A message only says that there is work. The choice is made here, when a worker is free, so a
lost, late or doubled message can do no harm.
"""

import platform
import time
from datetime import timedelta

import numpy as np
import scipy
from sqlalchemy import ColumnElement, Select, exists, or_, select, update
from sqlalchemy.orm import Session

from kcrv import __version__
from services.base.backend import Backend
from services.base.settings import Settings
from services.queue import transitions
from services.tables import Evaluation, Kind, State, Status, Task, User, new_id, now

#: A seed promises the same bits only within these versions.
VERSIONS = (
    f"kcrv-{__version__}-numpy-{np.__version__}-scipy-{scipy.__version__}-{platform.machine()}"
)


def _ours(*states: State) -> ColumnElement[bool]:
    return Task.state.in_(states) & or_(Task.versions.is_(None), Task.versions == VERSIONS)


def _first(state: State, *conditions: ColumnElement[bool]) -> Select[Task]:
    return select(Task).where(_ours(state), *conditions).order_by(Task.rank, Task.id).limit(1)


def has_work(backend: Backend) -> bool:
    with backend.database.read() as session:
        return bool(session.scalar(select(exists().where(_ours(State.READY, State.PENDING)))))


def claim(backend: Backend) -> Task | None:
    settings = backend.settings
    with backend.database.write(transitions.QUEUE) as session:
        # Reducers free Redis's memory, and they are what a user is waiting for.
        task = session.scalar(_first(State.READY, Task.kind.in_([Kind.REDUCE, Kind.FINISH])))
        if task := task or _take_turn(session, settings):
            task.state, task.lease = State.RUNNING, new_id()
            task.leased_until = now() + timedelta(seconds=settings.lease_seconds)
            if task.kind == Kind.START:
                _mark_running(session, task)
        return task


def _mark_running(session: Session, start: Task) -> None:
    evaluation = session.get_one(Evaluation, start.evaluation_id)
    evaluation.status, evaluation.started_at = Status.RUNNING, evaluation.started_at or now()


def _take_turn(session: Session, settings: Settings) -> Task | None:
    waiting = exists().where(_ours(State.READY, State.PENDING), Task.owner_id == User.id)
    room = _Room(session, settings.tail_budget_bytes)
    for owner in session.scalars(select(User.id).where(waiting).order_by(User.last_turn)).all():
        task = session.scalar(_first(State.READY, Task.owner_id == owner))
        if task is None:
            task = session.scalar(_first(State.PENDING, Task.owner_id == owner))
            if task and task.kind == Kind.REDUCE:
                task = transitions.admit(session, task) if room.takes(task.tail_bytes) else None
        if task:
            session.execute(update(User).where(User.id == owner).values(last_turn=time.time()))
            return task
    return None


class _Room:
    """Parts share a budget of bytes in Redis. One that exceeds it alone runs beside them."""

    def __init__(self, session: Session, budget: int) -> None:
        self._session, self._budget = session, budget
        self._reserved = False

    def takes(self, size: int) -> bool:
        in_redis = Task.state.in_([State.WAITING, State.READY, State.RUNNING])
        sizes = self._session.scalars(
            select(Task.tail_bytes).where(in_redis, Task.kind == Kind.REDUCE)
        ).all()
        if size > self._budget:
            return all(each <= self._budget for each in sizes)
        # Once a part has to wait, smaller ones may not overtake it, or it might wait for ever.
        self._reserved |= size + sum(each for each in sizes if each <= self._budget) > self._budget
        return not self._reserved
