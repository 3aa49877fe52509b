"""Cancelling or deleting a batch, and trying its evaluations again."""

from collections.abc import Sequence

import sqlalchemy
from pydantic import BaseModel, Field
from sqlalchemy import exists, or_, select
from sqlalchemy.orm import Session, aliased

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.logs import log
from services.batches.progress import BatchRecord, record_of
from services.evaluations import lifecycle
from services.queue import transitions
from services.queue.leases import lock_evaluations
from services.storage.idempotency import Once
from services.tables import (
    Batch,
    BatchItem,
    Comparison,
    Evaluation,
    Input,
    IssuedDraft,
    KeyComparison,
    Status,
    clock,
)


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


class RetryChoice(BaseModel):
    cancelled: bool = Field(False, description="The cancelled ones too.")
    position: int | None = Field(
        None, ge=1, le=10**6, description="Only this entry, whether it failed or was cancelled."
    )


def retry(
    backend: Backend, actor: Actor, batch_id: str, choice: RetryChoice, key: str | None = None
) -> BatchRecord:
    """A refused file has no evaluation to retry: it must be mended."""

    def queue_again(session: Session) -> BatchRecord:
        batch = access.batch(session, actor, batch_id)
        statuses = [Status.FAILED, *[Status.CANCELLED] * bool(choice.cancelled or choice.position)]
        found = _locked(session, actor, batch_id, *statuses)
        if choice.position:
            item = session.get(BatchItem, (batch_id, choice.position))
            found = [each for each in found if item and each.id == item.evaluation_id]
            if not found:
                raise ConflictError(say("entry-not-to-retry", position=choice.position))
        for each in found:
            each.status, each.done = Status.QUEUED, 0
            each.error = each.faults = each.started_at = each.finished_at = None
        if found:
            lifecycle.queue(backend, session, actor, found, batch.not_before)
            batch.to_announce = bool(backend.settings.smtp_url)
        return record_of(session, batch)

    request = ["retry", batch_id, *choice.model_dump(exclude_defaults=True).items()]
    return Once(backend, actor, key, request, BatchRecord).run(queue_again)


def delete(backend: Backend, actor: Actor, batch_id: str) -> None:
    with backend.database.write() as session:
        batch = access.batch(session, actor, batch_id)
        _delete(session, batch, _members(session, actor, batch_id))


def _delete(session: Session, batch: Batch, members: Sequence[str]) -> None:
    """With its evaluations, and the tables that it brought unless they were used or edited."""
    is_member = Evaluation.id.in_(members)
    brought = select(Evaluation.comparison_id).join(BatchItem)
    ids = session.scalars(brought.where(is_member, BatchItem.brought_table)).all()
    lifecycle.delete_all(session, is_member)
    is_used = exists().where(Evaluation.comparison_id == Comparison.id)
    is_edited = exists().where(Input.comparison_id == Comparison.id, Input.version > 1)
    unwanted = Comparison.id.in_(ids), ~is_used, ~is_edited
    session.execute(sqlalchemy.delete(Comparison).where(*unwanted))
    session.delete(batch)


def expire(backend: Backend) -> None:
    """Deletes one batch that ended longer ago than batches are kept, if there is such a one."""
    if not (days := backend.settings.batch_days):
        return
    limit, link = clock(-days * 24 * 3600), aliased(Evaluation)
    is_needed = or_(
        Evaluation.finished_at.is_(None),
        Evaluation.finished_at > limit,
        exists().where(IssuedDraft.evaluation_id == Evaluation.id),
        exists().where(KeyComparison.linked_to == Evaluation.id),
        exists().where(link.cipm_evaluation_id == Evaluation.id),
    )
    own = select(Evaluation.id).join(BatchItem)
    is_kept = own.where(BatchItem.batch_id == Batch.id, is_needed).exists()
    due = select(Batch).where(Batch.created_at < limit, ~is_kept).limit(1)
    with backend.database.read() as session:
        if not session.scalar(due):
            return
    with backend.database.write(durable=True) as session:
        if not (batch := session.scalar(due.with_for_update(skip_locked=True, of=Batch))):
            return
        members = session.scalars(own.where(BatchItem.batch_id == batch.id)).all()
        # Under their locks, since its owner may have queued one again this moment.
        if all(each.status.ended for each in lock_evaluations(session, Evaluation.id.in_(members))):
            _delete(session, batch, members)
            log.info("batch expired", extra={"batch": batch.id, "user": batch.owner_id})
