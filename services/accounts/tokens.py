"""Secrets that stand for a user: API tokens, browser sessions and invitations."""

import enum
import secrets
from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import Select, select, update
from sqlalchemy.orm import Session

from services.access import Actor
from services.base.backend import Backend
from services.base.digests import digest
from services.base.errors import ForbiddenError, NotFoundError, say
from services.base.messages import Line, Record, Request
from services.base.paging import Page, Paging, page_of
from services.notices import outbox
from services.storage.idempotency import Once
from services.tables import Token, TokenKind, User, now

_LIFETIMES = {TokenKind.SESSION: timedelta(hours=12), TokenKind.INVITATION: timedelta(days=7)}


class Use(enum.Enum):
    """What a request would do with its token."""

    READING = enum.auto()
    CHANGING = enum.auto()
    MANAGING_ACCOUNTS = enum.auto()


class NewToken(Request):
    name: Line = "API token"
    read_only: bool = Field(
        False, title="Read-only", description="It can fetch all that you can, and change nothing."
    )
    days: float | None = Field(
        None,
        gt=0,
        le=36_500,
        title="Days until it expires",
        description="By default it never does.",
    )


class TokenRecord(Record):
    id: str
    name: str
    created_at: datetime
    revoked_at: datetime | None
    expires_at: datetime | None
    read_only: bool


class IssuedToken(TokenRecord):
    """The one time that the token itself is shown."""

    token: str


def add(
    session: Session,
    user_id: str,
    kind: TokenKind,
    name: str = "",
    lasts: timedelta | None = None,
    read_only: bool = False,
) -> IssuedToken:
    secret = f"kcrv_{secrets.token_urlsafe(32)}"
    lasts = lasts or _LIFETIMES.get(kind)
    token = Token(user_id=user_id, kind=kind, name=name, sha256=digest(secret), read_only=read_only)
    token.expires_at = now() + lasts if lasts else None
    session.add(token)
    session.flush()
    return IssuedToken.of(token, token=secret)


def add_for_programs(session: Session, user_id: str, new: NewToken) -> IssuedToken:
    lasts = max(timedelta(days=new.days), timedelta.resolution) if new.days else None
    return add(session, user_id, TokenKind.API, new.name, lasts, new.read_only)


def holder(secret: str, kind: TokenKind) -> Select[User]:
    live = Token.revoked_at.is_(None) & (Token.expires_at.is_(None) | (Token.expires_at > now()))
    return (
        select(User)
        .join(Token)
        .where(Token.sha256 == digest(secret), Token.kind == kind, live, ~User.disabled)
    )


def authenticate(
    backend: Backend, secret: str, kind: TokenKind = TokenKind.API, use: Use = Use.READING
) -> Actor | None:
    query = holder(secret, kind).add_columns(Token.read_only, Token.expires_at)
    with backend.database.read() as session:
        user, read_only, expires_at = session.execute(query).first() or (None, False, None)
    if read_only and use != Use.READING:
        raise ForbiddenError(say("read-only-token"))
    if expires_at and use == Use.MANAGING_ACCOUNTS:
        raise ForbiddenError(say("expiring-token"))
    return Actor.model_validate(user) if user else None


def issue(backend: Backend, actor: Actor, new: NewToken, key: str | None = None) -> IssuedToken:
    def create(session: Session) -> IssuedToken:
        return add_for_programs(session, actor.id, new)

    request = {"name": new.name} | new.model_dump(exclude_defaults=True)
    return Once(backend, actor, key, request, IssuedToken).run(create, is_secret=True)


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[TokenRecord]:
    query = (
        select(Token)
        .filter_by(user_id=actor.id, kind=TokenKind.API)
        .order_by(Token.created_at.desc())
    )
    with backend.database.read() as session:
        return page_of(session, query, paging, TokenRecord.model_validate)


def revoke(backend: Backend, actor: Actor, token_id: str) -> None:
    with backend.database.write() as session:
        token = session.get(Token, token_id)
        if token is None or token.user_id != actor.id:
            raise NotFoundError("token")
        token.revoked_at = token.revoked_at or now()


def revoke_kinds(session: Session, user_id: str, *kinds: TokenKind) -> None:
    live = update(Token).where(
        Token.user_id == user_id, Token.kind.in_(kinds), Token.revoked_at.is_(None)
    )
    session.execute(live.values(revoked_at=now()))
    if TokenKind.INVITATION in kinds:
        outbox.withdraw_links(session, user_id)
