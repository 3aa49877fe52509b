"""Sending a file to be imported, and asking what became of it."""

import gzip
import hashlib
import io
from collections.abc import Callable
from datetime import datetime

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session, defer

from kcrv import Fault, InputError
from kcrv.model.errors import fault_from
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line, Record, Request, as_line
from services.base.paging import Page, Paging, page_of, page_of_list
from services.queue import transitions
from services.record import importing
from services.record.importing import ImportedEdition, Outcome
from services.storage import inputs
from services.storage.idempotency import Once
from services.storage.packing import pack
from services.tables import Import, Status, Task

_SMALL_BYTES = 500_000
#: Seconds for which a small file is left to the request that brought it.
_HEAD_START = 60


class ImportChoice(Request):
    dry_run: bool = Field(False, description="Only say what it would add.")
    designation: Line | None = Field(
        None, description="Of a PDF: whose report it is, if the file's name does not say so."
    )
    edition: Line | None = Field(None, description="Of a PDF: the edition's label.")


class ImportSummary(Record):
    id: str
    name: str
    dry_run: bool
    status: Status
    created_at: datetime


class ImportRecord(ImportSummary):
    """A file goes in whole or not at all. Ask again until its status is `succeeded` or `failed`."""

    outcome: Outcome | None
    error: str | None
    faults: list[Fault]
    can_be_applied: bool = Field(description="Whether it is a dry run whose file is still kept.")


def _own(session: Session, actor: Actor, import_id: str) -> Import:
    access.require_keeper(actor)
    if found := session.get(Import, import_id):
        return found
    raise NotFoundError("import")


def get(backend: Backend, actor: Actor, import_id: str) -> ImportRecord:
    with backend.database.read() as session:
        stored = _own(session, actor, import_id)
        has_file = session.scalar(select(Import.content.is_not(None)).filter_by(id=import_id))
    return ImportRecord.of(
        stored,
        faults=list(map(fault_from, stored.faults)),
        can_be_applied=has_file and stored.status == Status.SUCCEEDED,
    )


def editions_of(record: ImportRecord, paging: Paging) -> Page[ImportedEdition]:
    """If there are several pages of them, those with notes come first."""
    items = record.outcome.items if record.outcome else []
    if len(items) > paging.per_page:
        items = sorted(items, key=lambda each: not each.notes)
    return page_of_list(items, paging)


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[ImportSummary]:
    access.require_keeper(actor)
    newest = select(Import).options(defer(Import.outcome)).order_by(Import.created_at.desc(), "id")
    with backend.database.read() as session:
        return page_of(session, newest, paging, ImportSummary.model_validate)


def send(
    backend: Backend,
    actor: Actor,
    name: str,
    content: bytes,
    choice: ImportChoice,
    key: str | None = None,
) -> ImportRecord:
    access.require_keeper(actor)
    packed = pack(content)

    def new(session: Session) -> Import:
        whose = {"designation": choice.designation or "", "edition": choice.edition or ""}
        return Import(name=as_line(name), dry_run=choice.dry_run, content=packed, **whose)

    request = [name, hashlib.sha256(content).hexdigest(), dict(choice)]
    return _begin(backend, actor, Once(backend, actor, key, request, ImportSummary), new)


def apply(backend: Backend, actor: Actor, import_id: str, key: str | None = None) -> ImportRecord:
    """Imports the file of a dry run. It is checked again, since the record may have changed."""

    def new(session: Session) -> Import:
        preview = _own(session, actor, import_id)
        if not (preview.dry_run and preview.status == Status.SUCCEEDED and preview.content):
            raise ConflictError(say("import-not-a-preview"))
        same = ("name", "designation", "edition", "content")
        real = Import(dry_run=False, **{each: getattr(preview, each) for each in same})
        preview.content = None
        return real

    return _begin(backend, actor, Once(backend, actor, key, import_id, ImportSummary), new)


def _begin(
    backend: Backend, actor: Actor, once: Once[ImportSummary], new: Callable[[Session], Import]
) -> ImportRecord:
    """A small file is imported at once. Its task is only for the case that this process dies."""
    is_small = False

    def create(session: Session) -> ImportSummary:
        nonlocal is_small
        stored = new(session)
        stored.owner_id = actor.id
        session.add(stored)
        session.flush()
        is_small = _is_small(stored.content or b"")
        transitions.enqueue_import(session, actor.id, stored.id, _HEAD_START if is_small else 0)
        return ImportSummary.model_validate(stored)

    import_id = once.run(create).id
    if is_small:
        _run_here(backend, import_id)
    return get(backend, actor, import_id)


def _is_small(packed: bytes) -> bool:
    with gzip.open(io.BytesIO(packed)) as file:
        start = file.read(_SMALL_BYTES + 1)
    return len(start) <= _SMALL_BYTES and not inputs.is_large_file(start)


def _run_here(backend: Backend, import_id: str) -> None:
    try:
        importing.run(backend, import_id)
    except InputError as error:
        with backend.database.write() as session:
            importing.fail(session, import_id, str(error), error.faults)
    except ConflictError:  # the record has changed meanwhile, so a worker tries again
        return
    with backend.database.write() as session:
        transitions.drop_tasks(session, Task.import_id == import_id)
