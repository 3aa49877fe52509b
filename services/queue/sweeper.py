"""Re-issuing what nobody is working on. Safe to run any number of times at once."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import ColumnElement, Executable, Select, delete, select, update
from sqlalchemy.orm import Session

from services.base.backend import Backend
from services.queue import partials, progress, transitions
from services.queue.leases import lock_evaluations
from services.queue.presence import live_versions
from services.tables import Evaluation, Import, State, Status, StoredReport, Task, clock

_SILENT = "its worker died or stalled: it may have run out of memory or of time"


def sweep(backend: Backend) -> None:
    expire_leases(backend)
    release_due(backend)
    restart_orphans(backend)
    expire_reports(backend)
    expire_previews(backend)
    discard_strays(backend)


def expire_leases(backend: Backend) -> None:
    limit = backend.settings.max_attempts
    _each(
        backend,
        (Task.state == State.RUNNING) & (Task.leased_until < clock()),
        lambda session, task: transitions.attempt_failed(
            session, task, "lease expired", _SILENT, limit
        ),
    )


def release_due(backend: Backend) -> None:
    """Batches whose time has come, and reducers whose last shard's worker died in reporting."""
    is_time = (Task.state == State.HELD) & (Task.due_at <= clock())
    for is_due, state in ((is_time, State.PENDING), (progress.IS_DUE, State.READY)):
        due = select(Task.id).where(is_due)
        releasing = update(Task).where(Task.id.in_(due.with_for_update(skip_locked=True)))
        _if_any(backend, due, releasing.values(state=state))


def expire_reports(backend: Backend) -> None:
    """One that is asked for again is made again."""
    age = backend.settings.report_days * 24 * 3600
    is_made = StoredReport.content.is_not(None) | StoredReport.error.is_not(None)
    is_old = StoredReport.created_at < clock(-age)
    due = select(StoredReport.id).where(is_old, ~StoredReport.kept, is_made)
    some = due.limit(100).with_for_update(skip_locked=True)
    _if_any(backend, due, delete(StoredReport).where(StoredReport.id.in_(some)))


def expire_previews(backend: Backend) -> None:
    """The file of a dry run is kept for a day, so that it need not be sent twice."""
    is_old = Import.dry_run & (Import.created_at < clock(-24 * 3600)) & Import.content.is_not(None)
    is_due = is_old & (Import.status == Status.SUCCEEDED)
    _if_any(
        backend, select(Import.id).where(is_due), update(Import).where(is_due).values(content=None)
    )


def restart_orphans(backend: Backend) -> None:
    """Evaluations begun by a version of which no worker is left: after an upgrade, say."""
    versions = live_versions(2 * backend.settings.lease_seconds)
    begun = Task.state.in_([State.READY, State.PENDING]) & Task.versions.is_not(None)
    _each(backend, begun & Task.versions.not_in(versions), transitions.restart)


def _if_any(backend: Backend, due: Select[Any], change: Executable) -> None:
    with backend.database.read() as session:
        if not session.scalar(select(due.exists())):  # as a rule, and then nothing is locked
            return
    with backend.database.write() as session:
        session.connection().execute(change)


def _each(
    backend: Backend, is_due: ColumnElement[bool], change: Callable[[Session, Task], None]
) -> None:
    with backend.database.read() as session:
        ids = session.scalars(select(Task.evaluation_id).where(is_due).distinct()).all()
    for evaluation_id in ids:
        due = select(Task).where(is_due, Task.evaluation_id == evaluation_id)
        with backend.database.write(durable=True) as session:
            lock_evaluations(session, Evaluation.id == evaluation_id)
            # One by one, since a change may delete the evaluation's other tasks.
            while task := session.scalar(due.limit(1).with_for_update()):
                change(session, task)


def discard_strays(backend: Backend) -> None:
    """Partial results of cancelled evaluations, and of workers that died before reporting."""
    # In this order: a lease is in SQL before its partial result is in Redis.
    if found := partials.stored(backend.quick_redis):
        with backend.database.read() as session:
            wanted = select(Task.lease).where(Task.state.in_([State.RUNNING, State.DONE]))
            strays = found - set(session.scalars(wanted))
        partials.discard(backend.quick_redis, strays)
