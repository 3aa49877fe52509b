"""What the office sees of the comparisons that are running: no figure, budget or comment."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import undefer

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.tables import KeyComparison, now
from services.workflow.phases import OPEN, Phase
from services.workflow.timeline import milestones


class RunningPaging(Paging):
    per_page: int = Field(500, ge=1, le=1000)


class Lateness(Record):
    step: str
    due: datetime
    late: list[str] = Field(description="Institutes, or the user names of reviewers.")


class Running(Record):
    id: str
    designation: str
    pilot: str
    participants: list[str]
    phase: Phase
    created_at: datetime
    next_due: datetime | None = Field(description="Of what is awaited, and not yet late.")
    late: list[Lateness]
    is_being_corrected: bool
    must_be_renamed: bool = Field(description="Whether the record has another of its designation.")


def _running(stored: KeyComparison) -> Running:
    dossier = access.dossier_of(stored)
    # Only steps with a date. A query, a comment or a proposal has none, and so stays unknown.
    dated = [each for each in milestones(dossier, now()) if each.due and each.waiting_for]
    return Running.of(
        stored,
        participants=list(dossier.participants),
        next_due=min((each.due for each in dated if each.due and not each.late), default=None),
        late=[Lateness.model_validate(each) for each in dated if each.late],
        is_being_corrected=bool(dossier.correcting_because),
        must_be_renamed=dossier.must_be_renamed,
    )


def running(backend: Backend, actor: Actor, paging: RunningPaging) -> Page[Running]:
    """The oldest come on the first page. Within a page, the longest overdue come first."""
    access.require_office(actor)
    query = (
        select(KeyComparison)
        .where(KeyComparison.phase.in_(OPEN))
        .options(undefer(KeyComparison.dossier))
        .order_by(KeyComparison.created_at, KeyComparison.id)
    )
    with backend.database.read() as session:
        page = page_of(session, query, paging, _running)
    today = now()
    page.items.sort(key=lambda each: min((step.due for step in each.late), default=today))
    return page
