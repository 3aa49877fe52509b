"""The tasks that read a batch's file, render a report, or import a file into the record."""

import gzip

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import InputError
from kcrv.readers import parse
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.options import ReadOptions
from services.base.backend import Backend
from services.base.isolation import isolated_if
from services.base.messages import as_lines
from services.queue import published, transitions
from services.queue.leases import settle
from services.record import importing, linked_to
from services.storage import inputs, planning, rendering
from services.tables import (
    BatchItem,
    Edition,
    Evaluation,
    Input,
    StoredReport,
    StoredResult,
    Task,
)

#: In degrees of equivalence.
_LARGE_EDITION = 20_000


def read(backend: Backend, task: Task) -> None:
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, task.evaluation_id)
        stored = session.get_one(Input, evaluation.input_id)
        edition_id = (stored.upload or {}).get("edition")
        size = session.get_one(Edition, edition_id).degree_count if edition_id else 0
        content = b"" if edition_id else gzip.decompress(stored.content)
    if edition_id:
        isolated_if(size > _LARGE_EDITION, published.read, backend, task, edition_id)
    else:
        isolated_if(inputs.is_large_file(content), _read, backend, task, content)


def _read(backend: Backend, task: Task, content: bytes) -> None:
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, task.evaluation_id)
        upload = session.get_one(Input, evaluation.input_id).upload or {}
        cipm = linked_to.of(session, evaluation)
    options, advice = ReadOptions(**upload["reading"]), FLAGS if upload["flags"] else Advice()
    try:
        table = parse(content, options, backend.settings, upload["name"], advice)
        checked = planning.check(backend, table, evaluation.method, evaluation.options, cipm)
    except InputError as error:
        refusal = as_lines(str(error))
        settle(backend, task, lambda s, t: _refuse(s, t, refusal), durable=True)
        return

    prepared = inputs.frozen(table)  # it takes seconds for a large table, so before the transaction

    def store(session: Session, held: Task) -> None:
        inputs.replace(session.get_one(Input, evaluation.input_id), prepared)
        for item in session.scalars(select(BatchItem).filter_by(evaluation_id=evaluation.id)):
            item.warnings = [*table.warnings, *filter(None, [table.inferred])]
        transitions.was_read(session, held, checked.steps)

    settle(backend, task, store)


def _refuse(session: Session, task: Task, refusal: str) -> None:
    """Its item keeps the file, so that its sender can answer the reader's questions."""
    evaluation = session.get_one(Evaluation, task.evaluation_id)
    stored = session.get_one(Input, evaluation.input_id)
    request = {
        "method": evaluation.method,
        "options": evaluation.options,
        "cipm_evaluation_id": evaluation.cipm_id,
        "reading": (stored.upload or {})["reading"],
    }
    for item in session.scalars(select(BatchItem).filter_by(evaluation_id=evaluation.id)):
        item.refusal, item.request, item.content = refusal, request, stored.content
    transitions.drop_unread(session, task)


def render(backend: Backend, task: Task) -> None:
    with backend.database.read() as session:
        stored = session.get_one(StoredReport, task.report_id)
        takes_long = session.get_one(StoredResult, task.evaluation_id).takes_long
    request = rendering.ReportRequest.model_validate(stored.request)
    content = isolated_if(takes_long, rendering.render, backend, task.evaluation_id, request)
    settle(backend, task, lambda s, t: transitions.report_done(s, t, content), durable=True)


def take_in(backend: Backend, task: Task) -> None:
    assert task.import_id
    isolated_if(True, importing.run, backend, task.import_id)
    settle(backend, task, lambda session, held: session.delete(held))
