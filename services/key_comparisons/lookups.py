"""Looking key comparisons up, as their members."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session, undefer

import kcrv
from kcrv.model.comparison import records_of
from kcrv.reports.figures import relative_data_figures
from kcrv.reports.formats import render_figure
from services import access
from services.access import Actor
from services.access.permissions import Permissions
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.isolation import isolated_if
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.key_comparisons.store import first_rows, has_large_submissions, rows_in
from services.key_comparisons.views import KeyComparisonView, tasks_of, view_of
from services.storage import inputs
from services.tables import Event, KeyComparison, Submission
from services.workflow.dossier import Dossier, Phase, Secrecy
from services.workflow.timeline import Milestone

_MOST_OPEN = 500


class KeyComparisonSummary(Record):
    id: str
    designation: str
    pilot: str
    phase: Phase
    created_at: datetime


class OpenTask(Record):
    comparison: KeyComparisonSummary
    task: Milestone


class OpenTasks(Record):
    items: list[OpenTask]


class SubmissionRecord(Record):
    lab: str
    version: int
    results: list[dict[str, Any]]
    budget: str
    reason: str
    warnings: list[str]
    entered_by: str
    created_at: datetime


class Budget(Record):
    lab: str
    version: int
    budget: str


class Review(Record):
    """What participants review before Draft A. Relative Data need the pilot's readings."""

    budgets: list[Budget]
    relative_data: list[kcrv.RelativeDatum]


class EventRecord(Record):
    """`user` and `lab` are null where the author is withheld."""

    at: datetime
    user: str | None
    lab: str | None
    text: str


def _permissions(session: Session, actor: Actor, comparison_id: str) -> Permissions:
    stored = access.key_comparison(session, actor, comparison_id)
    return Permissions(actor, Dossier.model_validate(stored.dossier))


def get(backend: Backend, actor: Actor, comparison_id: str) -> KeyComparisonView:
    with backend.database.read() as session:
        return view_of(comparison_id, _permissions(session, actor, comparison_id))


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[KeyComparisonSummary]:
    query = access.key_comparisons(actor).order_by(
        KeyComparison.created_at.desc(), KeyComparison.id
    )
    with backend.database.read() as session:
        return page_of(session, query, paging, KeyComparisonSummary.model_validate)


def open_tasks(backend: Backend, actor: Actor) -> OpenTasks:
    query = (
        access.key_comparisons(actor)
        .where(KeyComparison.phase != Phase.FINAL)
        .options(undefer(KeyComparison.dossier))
    )
    with backend.database.read() as session:
        found = [
            OpenTask(comparison=KeyComparisonSummary.model_validate(stored), task=task)
            for stored in session.scalars(
                query.order_by(KeyComparison.created_at.desc()).limit(_MOST_OPEN)
            )
            for task in tasks_of(Permissions(actor, Dossier.model_validate(stored.dossier)))
        ]
    return OpenTasks(items=sorted(found, key=lambda each: (each.task.due is None, each.task.due)))


def submissions(
    backend: Backend, actor: Actor, comparison_id: str, paging: Paging, most: int | None = None
) -> Page[SubmissionRecord]:
    """Every version that the user may see, the newest first; with `most`, only its first rows."""

    def record(each: Submission) -> SubmissionRecord:
        named = {
            name: getattr(each, name) for name in SubmissionRecord.model_fields if name != "results"
        }
        return SubmissionRecord(
            **named, results=records_of(first_rows(each, most) if most else rows_in(each))
        )

    with backend.database.read() as session:
        visible = _permissions(session, actor, comparison_id).submissions()
        query = select(Submission).where(Submission.comparison_id == comparison_id, visible)
        newest = query.options(undefer(Submission.content)).order_by(
            Submission.created_at.desc(), Submission.lab
        )
        return page_of(session, newest, paging, record)


def review(backend: Backend, actor: Actor, comparison_id: str, most: int | None = None) -> Review:
    """With `most`, a large table gives the Relative Data of only so many measurands."""
    with backend.database.read() as session:
        permissions = _permissions(session, actor, comparison_id)
        permissions.require_review()
        dossier = permissions.dossier
        current = tuple_(Submission.lab, Submission.version).in_(
            [(lab, each.version) for lab, each in dossier.participants.items()]
        )
        query = select(Submission).where(Submission.comparison_id == comparison_id, current)
        budgets = list(map(Budget.model_validate, session.scalars(query.order_by(Submission.lab))))
        stored = inputs.latest(session, comparison_id)
        excerpt = inputs.Excerpt(session, stored, range(most or 0))
    table = excerpt.table()
    try:
        data = kcrv.relative_data(table, dossier.pilot)
    except kcrv.InputError:  # not a comparison of lamps
        data = []
    # Their last bits could betray the readings that they came from.
    return Review(
        budgets=budgets, relative_data=[replace(each, value=round(each.value, 7)) for each in data]
    )


def _is_large(backend: Backend, actor: Actor, comparison_id: str) -> bool:
    with backend.database.read() as session:
        access.key_comparison(session, actor, comparison_id)
        return has_large_submissions(session, comparison_id)


def relative_data_figure(backend: Backend, actor: Actor, comparison_id: str) -> bytes:
    is_large = _is_large(backend, actor, comparison_id)
    return isolated_if(is_large, _figure, backend, actor, comparison_id)


def _figure(backend: Backend, actor: Actor, comparison_id: str) -> bytes:
    for figure in relative_data_figures(review(backend, actor, comparison_id).relative_data, False):
        return render_figure(figure, "svg")
    raise NotFoundError("figure, as the pilot has read no artefacts")


def as_json(
    backend: Backend, lookup: Callable[..., Record], actor: Actor, comparison_id: str, *more: Any
) -> bytes:
    """For `submissions` and `review`, whose answers may hold the whole of a large table."""
    is_large = _is_large(backend, actor, comparison_id)
    return isolated_if(is_large, _json, backend, lookup, actor, comparison_id, *more)


def _json(backend: Backend, lookup: Callable[..., Record], *arguments: Any) -> bytes:
    return lookup(backend, *arguments).model_dump_json().encode()


def log(backend: Backend, actor: Actor, comparison_id: str, paging: Paging) -> Page[EventRecord]:
    with backend.database.read() as session:
        permissions = _permissions(session, actor, comparison_id)

        def record(event: Event) -> EventRecord:
            named = permissions.sees_author(Secrecy(event.secrecy))
            return EventRecord(
                at=event.at,
                text=event.text,
                user=event.user if named else None,
                lab=event.lab if named else None,
            )

        query = select(Event).where(Event.comparison_id == comparison_id, permissions.events())
        return page_of(session, query.order_by(Event.number.desc()), paging, record)
