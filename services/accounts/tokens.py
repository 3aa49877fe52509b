"""Secrets that stand for a user: API tokens, browser sessions and invitations."""

import secrets
from datetime import datetime, timedelta

from sqlalchemy import Select, select, update
from sqlalchemy.orm import Session

from services.access import Actor
from services.base.backend import Backend
from services.base.digests import digest
from services.base.errors import NotFoundError
from services.base.messages import Line, Record, Request
from services.base.paging import Page, Paging, page_of
from services.notices import outbox
from services.storage.idempotency import Once
from services.tables import Token, TokenKind, User, now

_LIFETIMES = {TokenKind.SESSION: timedelta(hours=12), TokenKind.INVITATION: timedelta(days=7)}


class NewToken(Request):
    name: Line = "API token"


class TokenRecord(Record):
    id: str
    name: str
    created_at: datetime
    revoked_at: datetime | None


class IssuedToken(TokenRecord):
    """The one time that the token itself is shown."""

    token: str


def add(
    session: Session, user_id: str, kind: TokenKind, name: str = "", lasts: timedelta | None = None
) -> IssuedToken:
    secret = f"kcrv_{secrets.token_urlsafe(32)}"
    expires_at = now() + (lasts or _LIFETIMES[kind]) if kind in _LIFETIMES else None
    token = Token(
        user_id=user_id, kind=kind, name=name, sha256=digest(secret), expires_at=expires_at
    )
    session.add(token)
    session.flush()
    return IssuedToken.of(token, token=secret)


def holder(secret: str, kind: TokenKind) -> Select[User]:
    live = Token.revoked_at.is_(None) & (Token.expires_at.is_(None) | (Token.expires_at > now()))
    return (
        select(User)
        .join(Token)
        .where(Token.sha256 == digest(secret), Token.kind == kind, live, ~User.disabled)
    )


def authenticate(backend: Backend, secret: str, kind: TokenKind = TokenKind.API) -> Actor | None:
    with backend.database.read() as session:
        user = session.scalar(holder(secret, kind))
        return Actor.model_validate(user) if user else None


def issue(backend: Backend, actor: Actor, new: NewToken, key: str | None = None) -> IssuedToken:
    def create(session: Session) -> IssuedToken:
        return add(session, actor.id, TokenKind.API, new.name)

    return Once(backend, actor, key, dict(new), IssuedToken).run(create, is_secret=True)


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
