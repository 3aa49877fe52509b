"""Looking key comparisons up, as their members."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import and_, select, tuple_
from sqlalchemy.orm import Session, undefer

import kcrv
from kcrv.model.measurement import records_of
from kcrv.reports.figures import relative_data_figures
from kcrv.reports.formats import render_figure
from services import access
from services.access import Actor
from services.access.cmcs import changed_verdicts
from services.access.permissions import Permissions
from services.base.backend import Backend
from services.base.errors import ForbiddenError, NotFoundError, say
from services.base.messages import ForPages, Record, as_line
from services.base.paging import Page, Paging, page_of
from services.key_comparisons.store import reads_submissions, rows_in
from services.key_comparisons.views import AttachmentView, KeyComparisonView, tasks_of, view_of
from services.record import editions
from services.storage import inputs
from services.storage.packing import Blob, blob
from services.tables import AttachedFile, Event, KeyComparison, Origin, Submission, now
from services.workflow.contents import Attachment, Secrecy
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Phase
from services.workflow.record import designation_warnings
from services.workflow.remarks import Remark
from services.workflow.step import Action, Outlook, Viewer
from services.workflow.timeline import Milestone


class KeyComparisonSummary(Record):
    id: str
    designation: str
    pilot: str
    phase: Phase
    created_at: datetime


class OpenTask(Record):
    comparison: KeyComparisonSummary
    task: Milestone


class TaskPaging(Paging):
    """Only its dossier tells a comparison's tasks, so a page is of so many comparisons."""

    per_page: int = Field(500, ge=1, le=1000, description="In open comparisons, not in tasks.")


class OpenTasks(Record):
    """Of one page of your open comparisons. It may have none, although a later page has some."""

    items: list[OpenTask]
    open_comparisons: int = Field(description="On all pages together.")
    changed_verdicts: int = Field(0, description="Your institute's CMCs that have a change to see.")
    page: int
    per_page: int
    next_page: int | None


class _TasksOfOne(Record):
    tasks: list[OpenTask]


class SubmissionRecord(Record):
    lab: str
    version: int
    results: list[dict[str, Any]]
    budget: str
    reason: str
    warnings: list[str]
    entered_by: str
    created_at: datetime
    file_name: str | None = Field(None, description="Of the file that the results came in.")
    remarks: ForPages[Sequence[Remark]] = ()


class Budget(Record):
    lab: str
    version: int
    budget: str
    file: AttachmentView | None


class Review(Record):
    """What participants review before Draft A. Relative Data need the pilot's readings."""

    budgets: list[Budget]
    relative_data: list[kcrv.RelativeDatum]
    #: Only a page asks for fewer than all.
    is_cut: bool = Field(False, exclude=True)


class EventRecord(Record):
    """`user` and `lab` are null where the author is withheld."""

    at: datetime
    user: str | None
    lab: str | None
    text: str


def permissions_in(session: Session, actor: Actor, comparison_id: str) -> Permissions:
    stored = access.key_comparison(session, actor, comparison_id)
    dossier = access.dossier_of(stored)
    dossier.full_names = access.reviewers_names(session, [comparison_id])
    return Permissions(actor, dossier)


def _to_own_submissions(session: Session, actor: Actor, comparison_id: str) -> Permissions:
    """Also for an institute that has left."""
    stored = access.joined_or_left(session, actor, comparison_id)
    return Permissions(actor, access.dossier_of(stored))


def get(backend: Backend, actor: Actor, comparison_id: str) -> KeyComparisonView:
    with backend.database.read() as session:
        return view_of(comparison_id, permissions_in(session, actor, comparison_id))


def designation_warnings_of(backend: Backend, designation: str) -> list[str]:
    """Before it is registered."""
    with backend.database.read() as session:
        entry = editions.entry_called(session, as_line(designation))
    taken = [say("designation-taken", designation=designation)] if entry else []
    if entry and entry.origin == Origin.IMPORTED:
        taken.append(say("designation-to-continue"))
    return [*designation_warnings(designation), *taken]


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[KeyComparisonSummary]:
    query = access.key_comparisons(actor).order_by(
        KeyComparison.created_at.desc(), KeyComparison.id
    )
    with backend.database.read() as session:
        return page_of(session, query, paging, KeyComparisonSummary.model_validate)


def open_tasks(backend: Backend, actor: Actor, paging: TaskPaging) -> OpenTasks:
    """The oldest comparisons come on the first page, since they are the likeliest to be late."""

    def record(stored: KeyComparison) -> _TasksOfOne:
        summary = KeyComparisonSummary.model_validate(stored)
        dossier = access.dossier_of(stored)
        dossier.full_names = full_names
        own = tasks_of(Permissions(actor, dossier))
        return _TasksOfOne(tasks=[OpenTask(comparison=summary, task=task) for task in own])

    query = (
        access.key_comparisons(actor)
        .where(KeyComparison.phase.in_(OPEN) | KeyComparison.has_alerts)
        .order_by(KeyComparison.created_at, KeyComparison.id)
    )
    with backend.database.read() as session:
        full_names = access.reviewers_names(session, query.with_only_columns(KeyComparison.id))
        found = page_of(session, query.options(undefer(KeyComparison.dossier)), paging, record)
        changed = changed_verdicts(session, actor)
    newest_first = [task for each in reversed(found.items) for task in each.tasks]
    soonest_first = sorted(newest_first, key=lambda each: (each.task.due is None, each.task.due))
    counts = {"open_comparisons": found.total, "changed_verdicts": changed}
    return OpenTasks.of(found, items=soonest_first, **counts)


def submissions(
    backend: Backend,
    actor: Actor,
    comparison_id: str,
    paging: Paging,
    most: int | None = None,
    lab: str | None = None,
) -> Page[SubmissionRecord]:
    """Every version that the user may see, the newest first.

    With `most` it is for a page: only its first rows, and with the digits that were typed.
    """

    def record(each: Submission) -> SubmissionRecord:
        remarks = [Remark.from_stored(stored) for stored in each.warnings]
        warnings = [remark.text for remark in remarks]
        results = records_of(rows_in(each)[:most], places=bool(most))
        return SubmissionRecord.of(each, results=results, warnings=warnings, remarks=remarks)

    with backend.database.read() as session:
        visible = _to_own_submissions(session, actor, comparison_id).submissions()
        query = select(Submission).where(Submission.comparison_id == comparison_id, visible)
        query = query.filter_by(lab=as_line(lab)) if lab else query
        newest = query.options(undefer(Submission.content)).order_by(
            Submission.created_at.desc(), Submission.lab
        )
        return page_of(session, newest, paging, record)


@reads_submissions
def submissions_for_a_page(
    backend: Backend, actor: Actor, comparison_id: str, paging: Paging, most: int, lab: str | None
) -> Page[SubmissionRecord]:
    return submissions(backend, actor, comparison_id, paging, most, lab)


def submitted_file(
    backend: Backend, actor: Actor, comparison_id: str, lab: str, version: int
) -> tuple[str, Blob]:
    """Its name and its content, for those who see the submission."""
    is_it = and_(
        Submission.comparison_id == comparison_id,
        Submission.lab == lab,
        Submission.version == version,
    )
    with backend.database.read() as session:
        visible = _to_own_submissions(session, actor, comparison_id).submissions()
        name = session.scalar(select(Submission.file_name).where(is_it, visible))
    if name is None:
        raise NotFoundError("kept file")
    return name, blob(backend, Submission.file, is_it)


def budgets_of(session: Session, comparison_id: str, dossier: Dossier) -> list[Budget]:
    current = tuple_(Submission.lab, Submission.version).in_(
        [(lab, dossier.shown_version(lab)) for lab in dossier.participants]
    )
    query = select(Submission).where(Submission.comparison_id == comparison_id, current)
    budgets = []
    for each in session.scalars(query.order_by(Submission.lab)):
        budgets.append(Budget.of(each, file=dossier.current_file("budget", each.lab)))
    return budgets


def review(backend: Backend, actor: Actor, comparison_id: str, most: int | None = None) -> Review:
    """With `most`, a large table gives the Relative Data of only so many measurands."""
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)
        permissions.require_review()
        dossier = permissions.dossier
        budgets = budgets_of(session, comparison_id, dossier)
        stored = inputs.latest(session, comparison_id)
        if most:
            table = inputs.for_a_request(session, stored, range(most))
        else:
            table = inputs.table_of(session, stored)
    # The ratios of deviations, as a star of weights has, would give a laboratory's effect away.
    has_ratios = dossier.rules.has_relative_data and dossier.takes_ratios
    try:
        data = kcrv.relative_data(table, dossier.pilot) if has_ratios else []
    except kcrv.InputError:  # not a comparison of lamps
        data = []
    # Their last bits could betray the readings that they came from.
    rounded = [replace(each, value=round(each.value, 7)) for each in data]
    return Review(budgets=budgets, relative_data=rounded, is_cut=bool(most and stored.takes_long))


@reads_submissions
def relative_data_figure(backend: Backend, actor: Actor, comparison_id: str) -> bytes:
    data = review(backend, actor, comparison_id).relative_data
    protocol = get(backend, actor, comparison_id).protocol
    for figure in relative_data_figures(data, False, protocol.axis or "Measurand"):
        return render_figure(figure, "svg")
    raise NotFoundError("figure, as the pilot has read no artefacts")


@reads_submissions
def as_json(
    backend: Backend, actor: Actor, comparison_id: str, lookup: Callable[..., Record], *more: Any
) -> bytes:
    """For `submissions` and `review`, whose answers may hold the whole of a large table."""
    return lookup(backend, actor, comparison_id, *more).model_dump_json().encode()


def log(backend: Backend, actor: Actor, comparison_id: str, paging: Paging) -> Page[EventRecord]:
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)

        def record(event: Event) -> EventRecord:
            if permissions.sees_author(Secrecy(event.secrecy)):
                return EventRecord.of(event)
            return EventRecord.of(event, user=None, lab=None)

        query = select(Event).where(Event.comparison_id == comparison_id, permissions.events())
        return page_of(session, query.order_by(Event.number.desc()), paging, record)


def attachment(
    backend: Backend, actor: Actor, comparison_id: str, number: int
) -> tuple[Attachment, Blob]:
    with backend.database.read() as session:
        found = _to_own_submissions(session, actor, comparison_id).attachments().get(number)
    return file_of(backend, comparison_id, found)


def file_of(
    backend: Backend, comparison_id: str, found: Attachment | None
) -> tuple[Attachment, Blob]:
    """Access has been granted already."""
    if found is None:
        raise NotFoundError("file")
    is_it = (AttachedFile.comparison_id == comparison_id) & (AttachedFile.number == found.number)
    return found, blob(backend, AttachedFile.content, is_it)


@reads_submissions
def measured_by(
    backend: Backend, actor: Actor, comparison_id: str, lab: str
) -> tuple[list[str], list[str]]:
    """For the pilot to choose from: an institute's measurands, and its remaining artefacts."""
    with backend.database.read() as session:
        access.comparison(session, actor, comparison_id)
        found = permissions_in(session, actor, comparison_id).dossier.participants.get(lab)
        if not (found and found.version):
            return [], []
        rows = rows_in(session.get_one(Submission, (comparison_id, lab, found.version)))
    gone = ("", *found.removed_artefacts)
    artefacts = (row.artefact for row in rows if row.lab == lab and row.artefact not in gone)
    return list(dict.fromkeys(row.measurand for row in rows)), list(dict.fromkeys(artefacts))


def outlook_of(
    backend: Backend, actor: Actor, comparison_id: str, action: type[Action], number: int = 0
) -> Outlook | None:
    """Of a step that cannot be taken back. `number` is that of the proposal to be decided."""
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)
    dossier = permissions.dossier
    if action not in permissions.actions:
        raise ForbiddenError(say("not-for-your-roles"))
    proposals = {
        each.number: each for each in dossier.open_proposals if permissions.sees_proposal(each)
    }
    return action.outlook(
        Viewer(dossier, actor.name, actor.lab, now(), proposal=proposals.get(number))
    )
