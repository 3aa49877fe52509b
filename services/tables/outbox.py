"""Mail that is to be sent. It is stored in the transaction of what it tells of."""

import enum
from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id


class MailKind(enum.StrEnum):
    NOTICE = "notice"
    # The link that sets a password is made when these are sent, so that it is never stored.
    INVITATION = "invitation"
    RESET = "reset"


class Mail(Base):
    __tablename__ = "outbox"

    id: Mapped[Id]
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    kind: Mapped[MailKind]
    #: Of what must be said only once, such as a reminder.
    key: Mapped[str | None] = mapped_column(unique=True)
    subject: Mapped[str]
    text: Mapped[str]
    #: Of the page that it links to.
    path: Mapped[str]
    created_at: Mapped[Created] = mapped_column(index=True)
    #: When it is next tried. None once it has been sent or given up.
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    #: Until then a worker is sending it, and no other may, even if the operator resends it.
    claimed_until: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    #: Why it has not been sent. None before any failure, and once it has been sent.
    error: Mapped[str | None]
