"""Cancelling or deleting a batch, and trying its failed evaluations again."""

import sqlalchemy
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.batches.progress import BatchRecord, record_of
from services.evaluations import lifecycle
from services.queue import transitions
from services.queue.leases import lock_evaluations
from services.storage.idempotency import Once
from services.tables import BatchItem, Comparison, Evaluation, Input, Status


def _members(session: Session, actor: Actor, batch_id: str) -> list[str]:
    """The ids of those that the user may change, in the batch's order."""
    managed = access.comparisons(actor).with_only_columns(Comparison.id).correlate(None)
    query = (
        access.evaluations(actor)
        .with_only_columns(Evaluation.id)
        .where(Evaluation.comparison_id.in_(managed))
        .join(BatchItem, BatchItem.evaluation_id == Evaluation.id)
        .where(BatchItem.batch_id == batch_id)
    )
    return list(session.scalars(query.order_by(BatchItem.position)))


def _locked(session: Session, actor: Actor, batch_id: str, *statuses: Status) -> list[Evaluation]:
    ids = _members(session, actor, batch_id)
    which = Evaluation.id.in_(ids) & Evaluation.status.in_(statuses)
    found = {each.id: each for each in lock_evaluations(session, which)}
    return [found[each] for each in ids if each in found]


def cancel(backend: Backend, actor: Actor, batch_id: str) -> BatchRecord:
    """What has succeeded is kept."""
    with backend.database.write() as session:
        batch = access.batch(session, actor, batch_id)
        unfinished = _locked(session, actor, batch_id, Status.QUEUED, Status.RUNNING)
        transitions.end(session, unfinished, Status.CANCELLED)
        return record_of(session, batch)


def retry(backend: Backend, actor: Actor, batch_id: str, key: str | None = None) -> BatchRecord:
    """A refused file has no evaluation to retry: it must be mended and sent again."""

    def queue_again(session: Session) -> BatchRecord:
        batch = access.batch(session, actor, batch_id)
        if failed := _locked(session, actor, batch_id, Status.FAILED):
            for each in failed:
                each.status, each.done = Status.QUEUED, 0
                each.error = each.faults = each.started_at = each.finished_at = None
            lifecycle.queue(backend, session, actor, failed)
            batch.to_announce = bool(backend.settings.smtp_url)
        return record_of(session, batch)

    return Once(backend, actor, key, ["retry", batch_id], BatchRecord).run(queue_again)


def delete(backend: Backend, actor: Actor, batch_id: str) -> None:
    """With its evaluations, and the tables that it brought unless they were used or edited."""
    with backend.database.write() as session:
        batch = access.batch(session, actor, batch_id)
        is_member = Evaluation.id.in_(_members(session, actor, batch_id))
        brought = select(Evaluation.comparison_id).join(BatchItem)
        ids = session.scalars(brought.where(is_member, BatchItem.brought_table)).all()
        lifecycle.delete_all(session, is_member)
        is_used = exists().where(Evaluation.comparison_id == Comparison.id)
        is_edited = exists().where(Input.comparison_id == Comparison.id, Input.version > 1)
        unwanted = Comparison.id.in_(ids), ~is_used, ~is_edited
        session.execute(sqlalchemy.delete(Comparison).where(*unwanted))
        session.delete(batch)
