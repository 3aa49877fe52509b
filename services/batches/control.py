"""Cancelling a batch, and trying its failed evaluations again."""

from sqlalchemy import Select

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.batches.progress import BatchRecord, record_of
from services.evaluations import lifecycle
from services.queue import transitions
from services.storage.idempotency import user_lock
from services.tables import BatchItem, Comparison, Evaluation, Status


def _members(actor: Actor, batch_id: str, *statuses: Status) -> Select[Evaluation]:
    managed = access.comparisons(actor).with_only_columns(Comparison.id).correlate(None)
    return (
        access.evaluations(actor)
        .where(Evaluation.comparison_id.in_(managed))
        .join(BatchItem, BatchItem.evaluation_id == Evaluation.id)
        .where(BatchItem.batch_id == batch_id, Evaluation.status.in_(statuses))
        .order_by(BatchItem.position)
    )


def cancel(backend: Backend, actor: Actor, batch_id: str) -> BatchRecord:
    """What has succeeded is kept."""
    with backend.database.write(transitions.QUEUE) as session:
        batch = access.batch(session, actor, batch_id)
        unfinished = session.scalars(_members(actor, batch_id, Status.QUEUED, Status.RUNNING)).all()
        transitions.end(session, unfinished, Status.CANCELLED)
        return record_of(session, actor, batch)


def retry(backend: Backend, actor: Actor, batch_id: str) -> BatchRecord:
    """A refused file has no evaluation to retry: it must be mended and sent again."""
    with backend.database.write(user_lock(actor), transitions.QUEUE) as session:
        batch = access.batch(session, actor, batch_id)
        if failed := session.scalars(_members(actor, batch_id, Status.FAILED)).all():
            for each in failed:
                each.status, each.done = Status.QUEUED, 0
                each.error = each.started_at = each.finished_at = None
            lifecycle.queue(backend, session, actor, failed)
        return record_of(session, actor, batch)
