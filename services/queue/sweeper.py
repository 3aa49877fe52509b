"""Re-issuing what nobody is working on. Safe to run any number of times at once."""

from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from services.base.backend import Backend
from services.queue import partials, transitions
from services.queue.presence import live_versions
from services.tables import State, Task, now

_SILENT = "its worker died or stalled: it may have run out of memory or of time"


def expire_leases(backend: Backend) -> None:
    limit = backend.settings.max_attempts
    _each(
        backend,
        lambda: select(Task).where(Task.state == State.RUNNING, Task.leased_until < now()),
        lambda session, task: transitions.attempt_failed(
            session, task, "lease expired", _SILENT, limit
        ),
    )


def release_due(backend: Backend) -> None:
    _each(
        backend,
        lambda: select(Task).where(Task.state == State.HELD, Task.due_at <= now()),
        lambda session, task: transitions.release_held(session),
    )


def restart_orphans(backend: Backend) -> None:
    """Evaluations begun by a version of which no worker is left: after an upgrade, say."""
    patience = timedelta(seconds=2 * backend.settings.lease_seconds)
    begun = Task.state.in_([State.READY, State.PENDING]) & Task.versions.is_not(None)
    _each(
        backend,
        lambda: select(Task).where(begun, Task.versions.not_in(live_versions(patience))),
        transitions.restart,
    )


def _each(
    backend: Backend, due: Callable[[], Select[Task]], change: Callable[[Session, Task], None]
) -> None:
    with backend.database.read() as session:
        if not session.scalar(due().limit(1)):  # as a rule, and then the lock is not needed
            return
    with backend.database.write(transitions.QUEUE) as session:
        # One by one, since a change may delete its evaluation's other tasks.
        while task := session.scalar(due().limit(1)):
            change(session, task)


def discard_strays(backend: Backend) -> None:
    """Partial results of cancelled evaluations, and of workers that died before reporting."""
    # In this order: a lease is in SQL before its partial result is in Redis.
    if found := partials.stored(backend.quick_redis):
        with backend.database.read() as session:
            wanted = select(Task.lease).where(Task.state.in_([State.RUNNING, State.DONE]))
            strays = found - set(session.scalars(wanted))
        partials.discard(backend.quick_redis, strays)
