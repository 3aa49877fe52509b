"""Getting an evaluation's report. A short one is rendered at once, a long one on a worker."""

import threading
from dataclasses import dataclass, replace

from pydantic import Field
from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from kcrv.model.result import adapter
from kcrv.readers import SUFFIXES
from kcrv.reports import formats, own_sections
from kcrv.reports.about import About
from kcrv.reports.figures import choose_figure
from kcrv.reports.notation import notation_for
from kcrv.reports.structure import Cover, Subject
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.digests import digest
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line
from services.queue import transitions
from services.queue.leases import lock_evaluations
from services.storage import rendering
from services.storage.packing import Blob, blob
from services.storage.rendering import ReportChoice, ReportRequest
from services.tables import (
    Comparison,
    Evaluation,
    IssuedDraft,
    Kind,
    State,
    StoredReport,
    Task,
    now,
)
from services.workflow.covers import next_cover
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Phase

# What takes a few seconds at most.
_SHORT_MEASURANDS = 3
_SHORT_ROWS = 30
_SHORT_FIGURES = 4
_VISITORS = threading.BoundedSemaphore(3)


class CoverChoice(ReportChoice):
    title: Line | None = Field(
        None, description="The designation, in place of the comparison's name."
    )
    draft: Line | None = Field(
        None,
        description="Which draft, by default the last. The pilot previews one as `next`.",
    )
    doe_unit: Line | None = Field(
        None, description="For the degrees of equivalence: another prefix, or `%` or `1e-6`."
    )


@dataclass(frozen=True)
class Source:
    """Access has been granted already. Rendering takes its turn as `user_id`'s work."""

    evaluation: Evaluation
    cover: Cover
    user_id: str
    is_issued: bool = False
    #: Of a draft: whether a later one has been issued.
    is_superseded: bool = False
    #: Then it takes nobody's turn, and waits until no user has work.
    is_for_visitor: bool = False


def cover_of(draft: IssuedDraft) -> Cover:
    cover: Cover = adapter(Cover).validate_python(draft.cover)
    return cover


def source(
    backend: Backend,
    actor: Actor,
    evaluation_id: str,
    choice: CoverChoice,
    about: About | None = None,
) -> Source:
    """Only an issued draft as it was issued is kept for good."""
    doe_unit = choice.doe_unit or ""
    with backend.database.read() as session:
        evaluation = access.evaluation(session, actor, evaluation_id)
        if choice.draft == "next":
            cover = _preview_cover(session, actor, evaluation)
            return Source(evaluation, replace(cover, doe_unit=doe_unit), actor.id)
        drafts = (
            access.drafts(actor)
            .filter_by(evaluation_id=evaluation.id)
            .order_by(IssuedDraft.position.desc())
        )
        if draft := session.scalar(drafts.filter_by(name=choice.draft) if choice.draft else drafts):
            if about:
                raise ConflictError(say("front-matter-fixed", name=draft.name))
            cover = replace(cover_of(draft), doe_unit=doe_unit)
            return Source(evaluation, cover, actor.id, not doe_unit, _is_superseded(session, draft))
        if choice.draft:
            raise NotFoundError("draft")
        name = session.get_one(Comparison, evaluation.comparison_id).name
        if name.lower().endswith(SUFFIXES):  # it is called after its file
            name = name.rpartition(".")[0] or name
        designation = choice.title or (about and about.designation) or name
        return Source(evaluation, Cover(designation, about=about, doe_unit=doe_unit), actor.id)


def _is_superseded(session: Session, draft: IssuedDraft) -> bool:
    later = select(IssuedDraft.name).filter_by(comparison_id=draft.comparison_id)
    later = later.where(IssuedDraft.position > draft.position)
    if draft.phase == Phase.FINAL:  # the drafts of its correction are confidential
        later = later.filter_by(phase=Phase.FINAL)
    return session.scalar(later.limit(1)) is not None


def _preview_cover(session: Session, actor: Actor, evaluation: Evaluation) -> Cover:
    access.comparison(session, actor, evaluation.comparison_id)
    stored = access.key_comparison(session, actor, evaluation.comparison_id)
    if stored.phase not in OPEN:
        raise ConflictError(say("no-next-draft"))
    cover = next_cover(Dossier.model_validate(stored.dossier), "", now())
    return replace(cover, facts=(*cover.facts, ("Preview", "This draft has not been issued.")))


def _request(found: Source, choice: ReportChoice) -> tuple[str, ReportRequest]:
    """And the id of its stored report."""
    own = {"format", "figure", "measurand"} if choice.format in formats.PICTURES else {"format"}
    request = ReportRequest(**choice.model_dump(include=own), cover=found.cover)
    return digest(found.evaluation.id + request.model_dump_json()), request


def version(found: Source, choice: ReportChoice) -> str:
    """An issued report is kept, so this stands for the same bytes for good."""
    return _request(found, choice)[0]


def content(backend: Backend, found: Source, choice: ReportChoice) -> Blob | None:
    """None while a worker is at it."""
    report_id, request = _request(found, choice)
    is_it = StoredReport.id == report_id
    state = select(StoredReport.content.is_not(None), StoredReport.error).where(is_it)
    with backend.database.read() as session:
        stored = session.execute(state).one_or_none()
    if stored and not any(stored) and not found.is_for_visitor:
        _hurry(backend, report_id, found.user_id)
    make = _make_for_visitor if found.is_for_visitor else _make
    is_made, error = stored or (make(backend, found, report_id, request), None)
    if error:
        with backend.database.write() as session:  # so that the next request tries afresh
            session.execute(delete(StoredReport).where(is_it))
        raise ConflictError(say("report-failed", cause=error))
    return blob(backend, StoredReport.content, is_it) if is_made else None


def _hurry(backend: Backend, report_id: str, user_id: str) -> None:
    """It becomes this user's work, if a visitor asked for it first."""
    is_spare = (Task.state == State.SPARE) & (Task.report_id == report_id)
    with backend.database.read() as session:
        if not session.scalar(select(Task.id).where(is_spare)):
            return
    own = {"kind": Kind.REPORT, "state": State.PENDING, "owner_id": user_id}
    with backend.database.write() as session:
        session.execute(update(Task).where(is_spare).values(own))


def _make_for_visitor(
    backend: Backend, found: Source, report_id: str, request: ReportRequest
) -> bool:
    """One too many is told to ask again, so that visitors cannot hold all the threads."""
    if not _VISITORS.acquire(blocking=False):
        return False
    try:
        return _make(backend, found, report_id, request)
    finally:
        _VISITORS.release()


def _make(backend: Backend, found: Source, report_id: str, request: ReportRequest) -> bool:
    """Renders a short one, and queues a long one."""
    evaluation = found.evaluation
    about = rendering.shown(backend, evaluation, found.cover, request.measurand)
    # Checked first, so that only what can be made is ever stored or queued.
    if not found.cover.figure_files:  # the workflow has checked those of a key comparison
        own_sections.with_figures(found.cover.about)
    for each in about.subject.result.measurands:
        notation_for([each], found.cover.doe_unit)
    if request.format in formats.PICTURES:
        choose_figure(about.subject, request.figure, request.measurand)
    rendered = None
    if not about.takes_long and _is_short(about.subject, request):
        subject = rendering.subject_of(backend, evaluation, request)
        rendered = formats.render(subject, request.format, request.figure, request.measurand)
    with backend.database.write(f"report {report_id}") as session:
        if session.get(StoredReport, report_id):  # another request was quicker
            return session.get_one(StoredReport, report_id).content is not None
        session.add(
            StoredReport(
                id=report_id,
                evaluation_id=evaluation.id,
                request=request.model_dump(mode="json"),
                content=rendered,
                kept=found.is_issued,
            )
        )
        if rendered is None:
            session.flush()
            transitions.enqueue_report(
                session, evaluation.id, found.user_id, report_id, found.is_for_visitor
            )
    return rendered is not None


def cancel(backend: Backend, found: Source, choice: ReportChoice) -> None:
    """Stops the rendering that this user's request began. Whoever asks again begins it anew."""
    report_id, _ = _request(found, choice)
    with backend.database.write(f"report {report_id}") as session:
        lock_evaluations(session, Evaluation.id == found.evaluation.id)
        own = delete(Task).filter_by(report_id=report_id, owner_id=found.user_id)
        if not session.connection().execute(own).rowcount:
            raise ConflictError(say("no-report-in-hand"))
        session.execute(delete(StoredReport).filter_by(id=report_id))


def _is_short(about: Subject, request: ReportRequest) -> bool:
    if request.format not in formats.DOCUMENTS:
        return len({row.lab for row in about.comparison.rows}) <= 2 * _SHORT_ROWS
    measurands = about.result.measurands
    return (
        len(measurands) <= _SHORT_MEASURANDS
        and len(request.cover.figure_files) <= _SHORT_FIGURES
        and sum(len(m.unilateral) for m in measurands) <= _SHORT_ROWS
    )
