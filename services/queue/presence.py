"""Which workers are alive. The heartbeat that says so also renews the worker's lease."""

import socket
from typing import NamedTuple

from sqlalchemy import Select, delete, insert, select, update

from services.base.backend import Backend
from services.base.paging import count
from services.queue.dispatcher import VERSIONS
from services.queue.leases import is_held
from services.tables import State, Task, Worker, clock


class Beat(NamedTuple):
    has_lease: bool
    workers: int


def heartbeat(backend: Backend, worker_id: str, task: Task | None) -> Beat:
    seconds = backend.settings.lease_seconds
    with backend.database.write() as session:
        execute = session.connection().execute
        if not execute(update(Worker).filter_by(id=worker_id).values(seen_at=clock())).rowcount:
            about = {"id": worker_id, "host": socket.gethostname(), "versions": VERSIONS}
            execute(insert(Worker).values(**about, seen_at=clock()))
        workers = count(session, live_versions(seconds))
        if task is None:
            return Beat(False, workers)
        renewal = update(Task).where(is_held(task)).values(leased_until=clock(seconds))
        return Beat(bool(execute(renewal).rowcount), workers)


def leave(backend: Backend, worker_id: str) -> None:
    long_dead = Worker.seen_at < clock(-24 * 3600)
    with backend.database.write() as session:
        session.execute(delete(Worker).where((Worker.id == worker_id) | long_dead))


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
