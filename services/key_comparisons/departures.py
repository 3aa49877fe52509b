"""What an institute still sees of a comparison that it has left: why, and what it has sent."""

from datetime import datetime

from sqlalchemy.orm import undefer

from services import access
from services.access import Actor
from services.access.permissions import Permissions
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.key_comparisons.views import AttachmentView
from services.tables import KeyComparison
from services.workflow.phases import OPEN


class DepartureRecord(Record):
    id: str
    designation: str
    pilot: str
    at: datetime | None
    text: str
    budget_files: list[AttachmentView]


def _record(actor: Actor, stored: KeyComparison) -> DepartureRecord:
    dossier = access.dossier_of(stored)
    departure = dossier.departure_of(actor.lab or "")
    files = list(Permissions(actor, dossier).attachments().values())
    return DepartureRecord.of(stored, at=departure.at, text=departure.text, budget_files=files)


def find(backend: Backend, actor: Actor, comparison_id: str) -> DepartureRecord | None:
    with backend.database.read() as session:
        stored = session.scalar(access.left(actor).where(KeyComparison.id == comparison_id))
        return _record(actor, stored) if stored else None


def list_all(
    backend: Backend, actor: Actor, paging: Paging, only_open: bool = False
) -> Page[DepartureRecord]:
    query = access.left(actor).options(undefer(KeyComparison.dossier))
    query = query.where(KeyComparison.phase.in_(OPEN)) if only_open else query
    newest = query.order_by(KeyComparison.created_at.desc(), KeyComparison.id)
    with backend.database.read() as session:
        return page_of(session, newest, paging, lambda stored: _record(actor, stored))
