"""Which workers are alive. The heartbeat that says so also renews the worker's lease."""

import socket
from datetime import timedelta

from sqlalchemy import Select, delete, select, update

from services.base.backend import Backend
from services.base.paging import count
from services.queue.dispatcher import VERSIONS
from services.tables import State, Task, Worker, now


def heartbeat(backend: Backend, worker_id: str, task: Task | None) -> None:
    with backend.database.write() as session:
        session.merge(
            Worker(id=worker_id, host=socket.gethostname(), versions=VERSIONS, seen_at=now())
        )
        if task:
            session.execute(
                update(Task)
                .where(Task.id == task.id, Task.lease == task.lease, Task.state == State.RUNNING)
                .values(leased_until=now() + timedelta(seconds=backend.settings.lease_seconds))
            )


def leave(backend: Backend, worker_id: str) -> None:
    long_dead = Worker.seen_at < now() - timedelta(days=1)
    with backend.database.write() as session:
        session.execute(delete(Worker).where((Worker.id == worker_id) | long_dead))


def live_versions(within: timedelta) -> Select[str]:
    return select(Worker.versions).where(Worker.seen_at > now() - within)


def live_workers(backend: Backend, host: str | None = None) -> int:
    live = live_versions(timedelta(seconds=backend.settings.lease_seconds))
    with backend.database.read() as session:
        return count(session, live.where(Worker.host == host) if host else live)


def has_backlog(backend: Backend) -> bool:
    """Whether at least as many tasks wait for their turn as there are workers."""
    workers = max(1, live_workers(backend))
    pending = select(Task.id).filter_by(state=State.PENDING)
    with backend.database.read() as session:
        return count(session, pending.limit(workers)) == workers
