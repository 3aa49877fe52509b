"""Following a batch: one status for all of it, and its items."""

import math
from datetime import datetime, timedelta
from typing import Any

from pydantic import Field
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.evaluations.lifecycle import Progress
from services.tables import Batch, BatchItem, Evaluation, ItemStatus, Status, now

# The estimate goes by the pace of late, since other users come and go.
_LATELY = timedelta(minutes=5)
_STATUS = func.coalesce(Evaluation.status, BatchItem.ending, type_=BatchItem.ending.type)


class Counts(Record):
    total: int
    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = Field(0, description="Refused files too.")
    cancelled: int = 0
    deleted: int = Field(0, description="Entries whose table or evaluation has been deleted.")
    skipped: int = Field(0, description="Published comparisons that cannot be evaluated again.")


class _BatchFields(Record):
    id: str
    name: str
    not_before: datetime | None
    created_at: datetime
    is_of_record: bool = Field(False, description="Whether it evaluates the record again.")


class BatchSummary(_BatchFields):
    other_owner: str | None = Field(description="Who submitted it, if you did not.")


class BatchRecord(_BatchFields):
    status: Status = Field(description="Once ended: cancelled if any is, else failed if any has.")
    counts: Counts
    progress: Progress
    seconds_left: int | None = Field(
        description="An estimate; null until there is a pace to go by."
    )


class ItemRecord(Record):
    position: int
    name: str
    evaluation_id: str | None = Field(description="Null if the file was refused, say.")
    status: Status = Field(description="`cancelled` too if its `state` is deleted or skipped.")
    error: str | None
    warnings: list[str]
    state: ItemStatus = Field(description="Its status, or else that it is deleted or skipped.")


class ItemFilter(Paging):
    status: Status | None = None
    state: ItemStatus | None = None


def _items(batch_id: str, *columns: Any) -> Select[*tuple[Any, ...]]:
    joined = select(*columns).select_from(BatchItem).outerjoin(Evaluation)
    return joined.where(BatchItem.batch_id == batch_id)


def record_of(session: Session, batch: Batch) -> BatchRecord:
    """Whoever may see a batch gets the same counts, also of items that they may not open."""
    sums = (func.coalesce(func.sum(column), 0) for column in (Evaluation.done, Evaluation.total))
    groups = session.execute(_items(batch.id, _STATUS, func.count(), *sums).group_by(_STATUS))
    counts = dict.fromkeys(ItemStatus, 0)
    left = total = 0
    for status, number, done, steps in groups:
        counts[status] += number
        total += steps
        left += steps - done if not status.ended else 0
    status = _overall(counts, begun=left < total)
    return BatchRecord.of(
        batch,
        status=status,
        counts=Counts(total=sum(counts.values()), **{str(k): v for k, v in counts.items()}),
        progress=Progress(done=total - left, total=total),
        seconds_left=0 if status.ended else _seconds_left(session, batch, left),
    )


def _overall(counts: dict[ItemStatus, int], begun: bool) -> Status:
    if counts[ItemStatus.RUNNING] or counts[ItemStatus.QUEUED]:
        return Status.RUNNING if begun or counts[ItemStatus.RUNNING] else Status.QUEUED
    if counts[ItemStatus.CANCELLED]:
        return Status.CANCELLED
    return Status.FAILED if counts[ItemStatus.FAILED] else Status.SUCCEEDED


def _seconds_left(session: Session, batch: Batch, left: int) -> int | None:
    lately = (Evaluation.status == Status.RUNNING) | (Evaluation.finished_at > now() - _LATELY)
    pace = _items(batch.id, func.min(Evaluation.started_at), func.sum(Evaluation.done))
    since, done = session.execute(pace.where(lately)).one()
    return (
        max(0, math.ceil((now() - since).total_seconds() * left / done)) if done and since else None
    )


def get(backend: Backend, actor: Actor, batch_id: str) -> BatchRecord:
    with backend.database.read() as session:
        return record_of(session, access.batch(session, actor, batch_id))


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[BatchSummary]:
    query = access.batches(actor).with_only_columns(
        *(Batch.id, Batch.name, Batch.not_before, Batch.created_at, Batch.is_of_record),
        access.other_owner(actor, Batch.owner_id),
    )
    query = query.order_by(Batch.created_at.desc(), Batch.id)
    with backend.database.read() as session:
        return page_of(session, query, paging, BatchSummary.model_validate)


def items(backend: Backend, actor: Actor, batch_id: str, wanted: ItemFilter) -> Page[ItemRecord]:
    query = _items(
        batch_id,
        *(BatchItem.position, BatchItem.name, BatchItem.evaluation_id, BatchItem.warnings),
        _STATUS.label("state"),
        func.coalesce(BatchItem.refusal, Evaluation.error).label("error"),
    ).where(access.batch_items(actor))
    for state in filter(None, (wanted.status, wanted.state)):
        query = query.where(_STATUS == ItemStatus(state))
    with backend.database.read() as session:
        access.batch(session, actor, batch_id)
        return page_of(session, query.order_by(BatchItem.position), wanted, _item)


def _item(row: Any) -> ItemRecord:
    """Programs of earlier releases know only the statuses of an evaluation."""
    if row.state == ItemStatus.DELETED:
        return ItemRecord.of(row, status=Status.CANCELLED, error=say("entry-deleted"))
    is_skipped = row.state == ItemStatus.SKIPPED
    return ItemRecord.of(row, status=Status.CANCELLED if is_skipped else Status(row.state))


def every_item(backend: Backend, actor: Actor, batch_id: str) -> list[ItemRecord]:
    listed: list[ItemRecord] = []
    page: int | None = 1
    while page:
        found = items(backend, actor, batch_id, ItemFilter(page=page, per_page=1000))
        listed += found.items
        page = found.next_page
    return listed
