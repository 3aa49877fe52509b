"""Mail that has not been sent, for the operator to count, list, resend or cancel."""

import enum
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import case, func, select, update
from sqlalchemy.orm import Session

from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.messages import Record, as_line
from services.tables import Mail, User, clock


class MailState(enum.StrEnum):
    #: No attempt has failed.
    WAITING = "waiting"
    #: It has failed, and will be tried again.
    DEFERRED = "deferred"
    #: It is tried again only if the operator resends it.
    ABANDONED = "abandoned"


class UnsentMail(Record):
    id: str
    state: MailState
    user: str
    address: str | None
    subject: str
    created_at: datetime
    due_at: datetime | None
    attempts: int
    error: str | None


_IS_UNSENT = Mail.due_at.is_not(None) | Mail.error.is_not(None)
_STATE = case(
    (Mail.due_at.is_(None), MailState.ABANDONED.value),
    (Mail.error.is_(None), MailState.WAITING.value),
    else_=MailState.DEFERRED.value,
).label("state")


def counts(session: Session) -> dict[MailState, int]:
    query = select(_STATE, func.count()).where(_IS_UNSENT).group_by("state")
    found = dict(session.execute(query).all())
    return {state: found.get(state, 0) for state in MailState}


def list_all(backend: Backend) -> list[UnsentMail]:
    own = (Mail.id, Mail.subject, Mail.created_at, Mail.due_at, Mail.attempts, Mail.error)
    query = (
        select(*own, _STATE, User.name.label("user"), User.email.label("address"))
        .join_from(Mail, User)
        .where(_IS_UNSENT)
        .order_by(Mail.created_at, Mail.id)
    )
    with backend.database.read() as session:
        return [UnsentMail.model_validate(row) for row in session.execute(query)]


def resend(backend: Backend, ids: Collection[str] | None) -> int:
    """Makes these due now, or with None all unsent mail. It stays deferred until it is sent."""
    return _change(backend, ids, due_at=clock(), attempts=0)


def cancel(backend: Backend, ids: Collection[str]) -> int:
    """The rows stay, or a reminder would be posted again."""
    return _change(backend, ids, due_at=None, error="the operator cancelled it")


def _change(backend: Backend, ids: Collection[str] | None, **values: object) -> int:
    """All of them, or none if one is unknown."""
    change = update(Mail).where(_IS_UNSENT).values(values).returning(Mail.id)
    wanted = [as_line(each) for each in ids or ()]
    if ids is not None:
        change = change.where(Mail.id.in_(wanted))
    with backend.database.write() as session:
        changed = set(session.scalars(change))
        unknown = [each for each in wanted if each not in changed]
        if unknown:
            raise NotFoundError(f"unsent mail as {', '.join(map(repr, unknown))}")
    return len(changed)
