"""Trying a refused entry again: with answers to the reader's questions, or with another file."""

import gzip
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from kcrv import InputError
from kcrv.readers.options import ReadOptions
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.batches import submission
from services.batches.intake import Intake, Upload
from services.batches.progress import BatchRecord, record_of
from services.evaluations.lifecycle import NewEvaluation
from services.storage.idempotency import Once
from services.tables import BatchItem, ItemStatus


@dataclass(frozen=True)
class Refused:
    name: str
    cause: str
    #: Empty if it was no file, or too large to keep.
    content: bytes
    reading: ReadOptions
    new: NewEvaluation


def _refused_item(session: Session, actor: Actor, batch_id: str, position: int) -> BatchItem:
    batch = submission.own_batch(session, actor, batch_id)
    item = session.get(BatchItem, (batch.id, position))
    if item is None:
        raise NotFoundError("entry in this batch")
    if item.evaluation_id or item.ending != ItemStatus.FAILED:
        raise ConflictError(say("entry-not-refused", position=position))
    return item


def refused(backend: Backend, actor: Actor, batch_id: str, position: int) -> Refused:
    with backend.database.read() as session:
        item = _refused_item(session, actor, batch_id, position)
        if item.request is None:
            raise ConflictError(say("entry-of-an-earlier-release"))
        request, content = dict(item.request), gzip.decompress(item.content or b"")
    reading = ReadOptions(**request.pop("reading", {}))
    return Refused(item.name, item.refusal or "", content, reading, NewEvaluation(**request))


def _only(new: NewEvaluation, exclude: list[str]) -> NewEvaluation:
    reasons = {k: text for k, text in new.options.get("reasons", {}).items() if k in exclude}
    return new.model_copy(
        update={"options": new.options | {"exclude": exclude, "reasons": reasons}}
    )


def mend(
    backend: Backend,
    actor: Actor,
    batch_id: str,
    position: int,
    file: Upload | None,
    answers: ReadOptions,
    key: str | None = None,
    exclude: list[str] | None = None,
) -> BatchRecord:
    """It keeps its place and its method. The answers add to those that came with it.

    `exclude` has those of the batch's exclusions that are to hold for it, if not all are.
    """

    def prepare() -> Callable[[Session], BatchRecord]:
        entry = refused(backend, actor, batch_id, position)
        if not (file or entry.content):
            raise InputError(say("entry-without-file"), option="file")
        given = answers.model_dump(include=answers.model_fields_set)
        upload = file or Upload(entry.name, lambda: entry.content, answers)
        intake = Intake(backend, actor, entry.new if exclude is None else _only(entry.new, exclude))
        rows = intake.take(
            position, replace(upload, reading=entry.reading.model_copy(update=given))
        )
        if intake.faults:
            raise InputError(intake.faults)

        def store(session: Session) -> BatchRecord:
            session.delete(_refused_item(session, actor, batch_id, position))
            batch = submission.own_batch(session, actor, batch_id)
            batch.to_announce = bool(backend.settings.smtp_url)
            submission.queue(backend, session, actor, batch, [rows], 1)
            rows.item.batch_id, rows.item.position = batch_id, position
            session.add(rows.item)
            return record_of(session, batch)

        return store

    content = hashlib.sha256(file.read()).hexdigest() if file else ""
    request = [batch_id, position, content, answers.model_dump(mode="json")]
    return Once(backend, actor, key, request, BatchRecord).run_prepared(prepare)
