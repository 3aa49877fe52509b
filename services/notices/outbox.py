"""Putting mail into the outbox. Without a mail server in the settings, nothing is put there."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.orm import Session

from services.base.settings import Settings
from services.tables import Mail, MailKind, User, clock
from services.workflow.phases import Role


def post(
    session: Session,
    settings: Settings,
    to: ColumnElement[bool],
    subject: str,
    text: str,
    path: str = "",
    *,
    kind: MailKind = MailKind.NOTICE,
    once: str | None = None,
) -> int:
    """To each of these users who has an address, and never twice with the same `once`.

    Mail is not confidential. It must hold no figure, and none of a user's comments or reasons.
    """
    if not settings.smtp_url:
        return 0
    users = session.scalars(select(User.id).where(to, User.email.is_not(None), ~User.disabled))
    keys = {user: once and f"{once} {user}" for user in users}
    told = set(session.scalars(select(Mail.key).where(Mail.key.in_(keys.values()))))
    own = {"kind": kind, "subject": subject, "text": text, "path": path, "due_at": clock()}
    new = [Mail(user_id=user, key=key, **own) for user, key in keys.items() if key not in told]
    session.add_all(new)
    return len(new)


def holders(role: Role, names: Iterable[str]) -> ColumnElement[bool]:
    """The users who act under these names."""
    return (User.lab if role in (Role.PILOT, Role.PARTICIPANT) else User.name).in_(list(names))


def withdraw_links(session: Session, user_id: str) -> None:
    """Invitations and resets that have not been sent yet."""
    session.execute(delete(Mail).where(Mail.user_id == user_id, Mail.kind != MailKind.NOTICE))
