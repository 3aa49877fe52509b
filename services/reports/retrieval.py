"""Getting an evaluation's report. A short one is rendered at once, a long one on a worker."""

from dataclasses import dataclass

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from kcrv.model.result import adapter
from kcrv.reports import formats
from kcrv.reports.figures import choose_figure
from kcrv.reports.structure import Cover, Subject
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.digests import digest
from services.base.errors import ConflictError, NotFoundError
from services.base.messages import Line
from services.queue import transitions
from services.storage import result_documents
from services.storage.rendering import ReportChoice, ReportRequest, subject_of
from services.tables import Comparison, Evaluation, Input, IssuedDraft, StoredReport

# What takes a few seconds at most. The bytes are gzipped ones, known before anything is unpacked.
_SHORT_BYTES = 150_000
_SHORT_MEASURANDS = 3
_SHORT_ROWS = 30


class CoverChoice(ReportChoice):
    title: Line | None = Field(
        None, description="The designation, in place of the comparison's name."
    )
    draft: Line | None = Field(
        None, description="Of a key comparison: which draft; by default the last."
    )


@dataclass(frozen=True)
class Source:
    """Access has been granted already. Rendering takes its turn as `user_id`'s work."""

    evaluation: Evaluation
    cover: Cover
    user_id: str


def cover_of(draft: IssuedDraft) -> Cover:
    cover: Cover = adapter(Cover).validate_python(draft.cover)
    return cover


def source(backend: Backend, actor: Actor, evaluation_id: str, choice: CoverChoice) -> Source:
    with backend.database.read() as session:
        evaluation = access.evaluation(session, actor, evaluation_id)
        drafts = (
            access.drafts(actor)
            .filter_by(evaluation_id=evaluation.id)
            .order_by(IssuedDraft.position.desc())
        )
        if draft := session.scalar(drafts.filter_by(name=choice.draft) if choice.draft else drafts):
            return Source(evaluation, cover_of(draft), actor.id)
        if choice.draft:
            raise NotFoundError("draft")
        name = session.get_one(Comparison, evaluation.comparison_id).name
        return Source(evaluation, Cover(choice.title or name), actor.id)


def subject(backend: Backend, found: Source) -> Subject:
    with backend.database.read() as session:
        return subject_of(session, found.evaluation, found.cover)


def packed_result(backend: Backend, found: Source) -> bytes:
    with backend.database.read() as session:
        return result_documents.packed(session, found.evaluation)


def content(backend: Backend, found: Source, choice: ReportChoice) -> bytes | None:
    """None while a worker is at it."""
    evaluation, is_picture = found.evaluation, choice.format in formats.PICTURES
    wanted = choice.model_dump(
        include={"format", "figure", "measurand"} if is_picture else {"format"}
    )
    request = ReportRequest(**wanted, cover=found.cover)
    report_id = digest(evaluation.id + request.model_dump_json())
    with backend.database.read() as session:
        stored = session.get(StoredReport, report_id)
        is_small = stored is None and _stored_bytes(session, evaluation) <= _SHORT_BYTES
    if stored:
        return _stored_content(backend, stored)

    about = subject(backend, found) if is_small or is_picture else None
    if about and is_picture:  # so that only what exists is ever stored or queued
        choose_figure(about, request.figure, request.measurand)
    rendered = request.render(about) if about and is_small and _is_short(about, request) else None
    with backend.database.write(f"report {report_id}") as session:
        if stored := session.get(StoredReport, report_id):  # another request was quicker
            return stored.content
        session.add(
            StoredReport(
                id=report_id,
                evaluation_id=evaluation.id,
                request=request.model_dump(mode="json"),
                content=rendered,
            )
        )
        if rendered is None:
            session.flush()
            transitions.enqueue_report(session, evaluation.id, found.user_id, report_id)
    return rendered


def _stored_content(backend: Backend, stored: StoredReport) -> bytes | None:
    if stored.error:
        with backend.database.write() as session:  # so that the next request tries afresh
            if failed := session.get(StoredReport, stored.id):
                session.delete(failed)
        raise ConflictError(f"the report could not be made: {stored.error}")
    return stored.content


def _stored_bytes(session: Session, evaluation: Evaluation) -> int:
    table = select(func.length(Input.content)).where(Input.id == evaluation.input_id)
    return len(result_documents.packed(session, evaluation)) + int(session.scalars(table).one())


def _is_short(about: Subject, request: ReportRequest) -> bool:
    if request.format not in formats.DOCUMENTS:
        return len({row.lab for row in about.comparison.rows}) <= 2 * _SHORT_ROWS
    measurands = about.result.measurands
    return (
        len(measurands) <= _SHORT_MEASURANDS
        and sum(len(m.unilateral) for m in measurands) <= _SHORT_ROWS
    )
