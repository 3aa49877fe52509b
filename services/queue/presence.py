"""Which workers are alive. The heartbeat that says so also renews the worker's lease."""

import socket
from functools import cache
from typing import NamedTuple

from sqlalchemy import Select, Update, bindparam, delete, func, insert, select, update

from services.base.backend import Backend
from services.base.paging import count
from services.queue.dispatcher import VERSIONS
from services.queue.leases import IS_HELD, lease_of
from services.tables import State, Task, Worker, clock


class Beat(NamedTuple):
    has_lease: bool
    workers: int


_SEEN = update(Worker).where(Worker.id == bindparam("worker")).values(seen_at=clock())


@cache
def _statements(seconds: float) -> tuple[Select[int], Update]:
    alive = select(func.count()).where(Worker.seen_at > clock(-seconds))
    return alive, update(Task).where(IS_HELD).values(leased_until=clock(seconds))


def heartbeat(backend: Backend, worker_id: str, task: Task | None) -> Beat:
    alive, renewal = _statements(backend.settings.lease_seconds)
    with backend.database.each_alone() as connection:
        has_lease = bool(task and connection.execute(renewal, lease_of(task)).rowcount)
        if not connection.execute(_SEEN, {"worker": worker_id}).rowcount:
            about = {"id": worker_id, "host": socket.gethostname(), "versions": VERSIONS}
            connection.execute(insert(Worker).values(**about, seen_at=clock()))
        return Beat(has_lease, connection.execute(alive).scalar_one())


def leave(backend: Backend, worker_id: str) -> None:
    long_dead = Worker.seen_at < clock(-24 * 3600)
    # Not `write`, which would refuse a worker that leaves because the schema has changed.
    with backend.database.each_alone() as connection:
        connection.execute(delete(Worker).where((Worker.id == worker_id) | long_dead))


def live_versions(seconds: float) -> Select[str]:
    return select(Worker.versions).where(Worker.seen_at > clock(-seconds))


def live_workers(backend: Backend, host: str | None = None) -> int:
    live = live_versions(backend.settings.lease_seconds)
    with backend.database.read() as session:
        return count(session, live.where(Worker.host == host) if host else live)


def has_backlog(backend: Backend) -> bool:
    """Whether at least as many tasks wait for their turn as there are workers."""
    workers = max(1, live_workers(backend))
    pending = select(Task.id).filter_by(state=State.PENDING)
    with backend.database.read() as session:
        return count(session, pending.limit(workers)) == workers
