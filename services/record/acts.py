"""The log of what has been done to the record."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.tables import OfficeAct


class ActRecord(Record):
    at: datetime
    user: str
    text: str


def log(session: Session, actor: Actor, text: str) -> None:
    session.add(OfficeAct(user=actor.name or "The operator", text=text))


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[ActRecord]:
    access.require_keeper(actor)
    newest = select(OfficeAct).order_by(OfficeAct.at.desc(), OfficeAct.id)
    with backend.database.read() as session:
        return page_of(session, newest, paging, ActRecord.model_validate)
