"""Users, their tokens, and the requests that they may repeat."""

import enum
from datetime import datetime

from sqlalchemy import ForeignKey, String, false
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id


class User(Base):
    __tablename__ = "users"

    id: Mapped[Id]
    name: Mapped[str] = mapped_column(unique=True)
    lab: Mapped[str | None]
    full_name: Mapped[str | None]
    email: Mapped[str | None]
    admin: Mapped[bool]
    office: Mapped[bool] = mapped_column(default=False, server_default=false())
    disabled: Mapped[bool] = mapped_column(default=False, server_default=false())
    #: Argon2; none until an invitation has been accepted.
    password_hash: Mapped[str | None]
    created_at: Mapped[Created]
    #: Rises each time that a worker takes this user's work: whoever has the lowest is next.
    last_turn: Mapped[float] = mapped_column(default=0.0)


class Institute(Base):
    """Users and editions name it by its acronym. So a row stays when its institute is renamed."""

    __tablename__ = "institutes"

    acronym: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str | None]
    country: Mapped[str | None]
    ror: Mapped[str | None]
    #: Whether it has signed the CIPM MRA. None until somebody has said.
    is_signatory: Mapped[bool | None]
    region: Mapped[str | None]
    has_closed: Mapped[bool] = mapped_column(default=False, server_default=false())
    #: Today's acronym, if this is a former one.
    successor: Mapped[str | None]


class TokenKind(enum.StrEnum):
    API = "api"  # lasts until it is revoked, unless it was given an end
    SESSION = "session"  # in a browser's cookie
    INVITATION = "invitation"  # sets a password, once


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[Id]
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    name: Mapped[str]
    sha256: Mapped[str] = mapped_column(String(64), unique=True)
    created_at: Mapped[Created]
    kind: Mapped[TokenKind] = mapped_column(server_default=TokenKind.API)
    expires_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]
    read_only: Mapped[bool] = mapped_column(default=False, server_default=false())


class IdempotencyKey(Base):
    __tablename__ = "idempotency_keys"

    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"), primary_key=True)
    key_sha256: Mapped[str] = mapped_column(String(64), primary_key=True)
    request_sha256: Mapped[str] = mapped_column(String(64))
    answer: Mapped[str]
    created_at: Mapped[Created] = mapped_column(index=True)


class Secret(Base):
    __tablename__ = "secrets"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]
