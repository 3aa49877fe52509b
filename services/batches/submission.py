"""Taking a batch in, whole or in pieces."""

import hashlib
import json
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, Field
from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from kcrv import InputError
from kcrv.evaluation.plan import choose
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, ForbiddenError, say
from services.base.messages import Line
from services.batches.intake import BatchEntry, Intake, Rows, Upload
from services.batches.progress import BatchRecord, record_of
from services.evaluations import lifecycle
from services.evaluations.lifecycle import NewEvaluation
from services.storage.idempotency import Once
from services.storage.packing import pack
from services.tables import Batch, BatchItem, Evaluation, KeyComparison, new_id

_BYTES_AT_ONCE = 8_000_000


def _in_every_zone(moment: datetime) -> datetime:
    if not 1 < moment.year < 9999:
        raise ValueError(say("year-out-of-range"))
    return moment


#: Those of 1.0.0. Later ones count only if they are set, so that its requests can be repeated.
_FIRST_READ_OPTIONS = {
    "input_k",
    "decimal",
    "date_order",
    "encoding",
    "sheet",
    "columns",
    "participants",
}


NotBefore = Annotated[
    Annotated[AwareDatetime, AfterValidator(_in_every_zone)] | None,
    Field(description="Hold the batch until then."),
]


class BatchSettings(NewEvaluation):
    """`method`, `options` and `cipm_evaluation_id` are the defaults of every entry."""

    name: Line = "Batch"
    not_before: NotBefore = None


class NewBatch(BatchSettings):
    evaluations: list[BatchEntry] = Field(min_length=1)


def submit(
    backend: Backend,
    actor: Actor,
    settings: BatchSettings,
    entries: Sequence[BatchEntry | Upload],
    key: str | None = None,
    batch_id: str | None = None,
    is_watched: bool = False,
) -> BatchRecord:
    """With `batch_id` the entries join that batch, which keeps its name and its time.

    No mail tells of the end of one that `is_watched` by its sender.
    """
    before = size_of_own(backend, actor, batch_id) if batch_id else 0
    backend.settings.check("max_batch_size", len(entries), "evaluations in a batch")
    if all(isinstance(entry, Upload) and not entry.entry for entry in entries):
        choose(settings.chosen_method, settings.options)  # once, not as a fault of every file

    def prepare() -> Callable[[Session], BatchRecord]:
        intake = Intake(backend, actor, settings)
        rows = [intake.take(position, entry) for position, entry in enumerate(entries, before + 1)]
        if not (batch_id or any(each.evaluation for each in rows)):
            raise InputError(intake.faults or "the batch is empty")
        return lambda session: store(backend, session, actor, batch_of(session), rows)

    def batch_of(session: Session) -> Batch:
        own = {"id": new_id(), "name": settings.name, "not_before": settings.not_before}
        batch = own_batch(session, actor, batch_id) if batch_id else Batch(owner_id=actor.id, **own)
        named = (each.entry if isinstance(each, Upload) else each for each in entries)
        is_secret = _names_a_key_comparison(session, settings, list(filter(None, named)))
        batch.is_confidential = bool(batch.is_confidential) or is_secret
        batch.to_announce = bool(backend.settings.smtp_url) and not is_watched
        return batch

    request = (batch_id or "") + _fingerprint(settings, entries)
    return Once(backend, actor, key, request, BatchRecord).run_prepared(prepare)


def _names_a_key_comparison(
    session: Session, settings: BatchSettings, entries: Sequence[BatchEntry]
) -> bool:
    own = {each.comparison_id for each in entries} - {None}
    links = {settings.cipm_evaluation_id, *(each.cipm_evaluation_id for each in entries)} - {None}
    linked = select(Evaluation.comparison_id).where(Evaluation.id.in_(links))
    is_named = KeyComparison.id.in_(own) | KeyComparison.id.in_(linked)
    return bool(own | links) and bool(session.scalar(select(exists().where(is_named))))


def size_of_own(backend: Backend, actor: Actor, batch_id: str) -> int:
    with backend.database.read() as session:
        return _size(session, own_batch(session, actor, batch_id))


def own_batch(session: Session, actor: Actor, batch_id: str) -> Batch:
    batch = access.batch(session, actor, batch_id)
    if batch.owner_id != actor.id:
        raise ForbiddenError(say("not-the-sender"))
    if batch.is_of_record:
        raise ConflictError(say("batch-of-the-record"))
    return batch


def _size(session: Session, batch: Batch) -> int:
    last = select(func.max(BatchItem.position)).filter_by(batch_id=batch.id)
    return session.scalar(last) or 0


def _fingerprint(settings: BatchSettings, entries: Sequence[BatchEntry | Upload]) -> str:
    found = hashlib.sha256(json.dumps(settings.model_dump(mode="json"), sort_keys=True).encode())
    for entry in entries:
        part: object
        if isinstance(entry, Upload):
            content = hashlib.sha256(entry.read()).hexdigest()
            own = [dict(entry.entry)] if entry.entry else []
            reading = entry.reading.model_dump(include=_FIRST_READ_OPTIONS)
            reading |= entry.reading.model_dump(exclude_defaults=True)
            part = [entry.name, content, reading, *own]
        else:
            part = dict(entry)
        found.update(json.dumps(part, sort_keys=True).encode())
    return found.hexdigest()


def store(
    backend: Backend, session: Session, actor: Actor, batch: Batch, rows: Sequence[Rows]
) -> BatchRecord:
    """As the batch's next entries."""
    session.add(batch)
    before = _size(session, batch)
    backend.settings.check("max_batch_size", before + len(rows), "evaluations in a batch")
    queue(backend, session, actor, batch, rows, before + len(rows))
    for position, each in enumerate(rows, before + 1):
        each.item.batch_id, each.item.position = batch.id, position
        session.add(each.item)
    for each in rows:
        if each.refused and len(content := each.refused()) <= backend.settings.max_file_bytes:
            each.item.content = pack(content)
            session.flush()
            session.expire(each.item, ["content"])  # so that the files are not all in memory
    return record_of(session, batch)


def queue(
    backend: Backend, session: Session, actor: Actor, batch: Batch, rows: Sequence[Rows], size: int
) -> None:
    """Stores their tables, and queues their evaluations. `size` is that of the whole batch."""
    session.add_all(each.comparison for each in rows if each.comparison)
    session.flush()
    waiting = 0
    for stored in (each.input() for each in rows if each.input):
        session.add(stored)
        waiting += len(stored.content) + stored.size
        if waiting > _BYTES_AT_ONCE:
            session.flush()  # after which the session lets go of them
            waiting = 0
    session.flush()
    if queued := [each.evaluation for each in rows if each.evaluation]:
        lifecycle.queue(backend, session, actor, queued, batch.not_before, size)
