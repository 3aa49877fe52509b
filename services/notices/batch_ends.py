"""Telling a batch's owner that it has ended."""

from sqlalchemy import exists, func, select

from services.base.backend import Backend
from services.notices import outbox
from services.tables import Batch, BatchItem, Evaluation, Status, User, clock

_AT_ONCE = 100


def announce(backend: Backend) -> None:
    """Only after a pause, in which the next piece of a batch that is sent in pieces would come."""
    unfinished = Evaluation.status.in_([Status.QUEUED, Status.RUNNING])
    is_busy = exists().where(
        BatchItem.batch_id == Batch.id,
        BatchItem.evaluation_id == Evaluation.id,
        unfinished | (Evaluation.finished_at > clock(-backend.settings.lease_seconds)),
    )
    ended = select(Batch).where(Batch.to_announce, ~is_busy).limit(_AT_ONCE)
    with backend.database.read() as session:
        if not session.scalar(ended):
            return
    with backend.database.write() as session:
        for batch in session.scalars(ended.with_for_update(skip_locked=True, of=Batch)).all():
            batch.to_announce = False
            counts = select(func.count(), func.count().filter(Evaluation.status == "succeeded"))
            items = counts.select_from(BatchItem).outerjoin(Evaluation)
            total, good = session.execute(items.where(BatchItem.batch_id == batch.id)).one()
            outbox.post(
                session,
                backend.settings,
                User.id == batch.owner_id,
                "Your batch has ended",
                f"The batch that you sent on {batch.created_at:%Y-%m-%d} has ended."
                f" Evaluations that succeeded: {good} of {total}.",
                f"/batches/{batch.id}",
            )
