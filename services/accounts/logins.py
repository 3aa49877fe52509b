"""Passwords and browser sessions."""

import secrets
from functools import cache
from typing import Annotated

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import Field
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from kcrv import InputError
from services.access import Actor
from services.accounts import directory, tokens
from services.base.backend import Backend
from services.base.digests import digest
from services.base.errors import NotFoundError, say
from services.base.messages import Line, Request
from services.base.spellings import Email
from services.notices import outbox
from services.tables import MailKind, Secret, Token, TokenKind, User, now

_HASHER = PasswordHasher()
_ATTEMPTS_A_MINUTE = {"user": 8, "address": 60}

_Password = Annotated[
    str, Field(min_length=1, max_length=200, json_schema_extra={"format": "password"})
]
_NewPassword = Annotated[
    _Password, Field(min_length=12, title="New password", description="At least 12 characters.")
]


class Credentials(Request):
    name: str = Field(min_length=1, max_length=200, title="User name")
    password: _Password


class NewPassword(Request):
    new_password: _NewPassword


class PasswordChange(Request):
    password: _Password = Field(title="Current password")
    new_password: _NewPassword


class EmailChange(Request):
    email: Email | None = Field(
        None, title="E-mail address", description="Leave it empty to get no mail."
    )
    password: _Password = Field(title="Current password")


class Forgotten(Request):
    name: Line = Field(title="User name or e-mail address")


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex())


def _verified(backend: Backend, name: str, password: str) -> User:
    """An unknown name takes as long as a wrong password, and gets the same answer."""
    backend.rates.count("attempts at a password", digest(name.lower()), _ATTEMPTS_A_MINUTE["user"])
    with backend.database.read() as session:
        user = directory.named(session, name)
    try:
        _HASHER.verify((user and user.password_hash) or _decoy(), password)
    except VerificationError:
        user = None
    if user is None or user.disabled:
        raise InputError(say("wrong-password"), option="password")
    return user


def sign_in(backend: Backend, given: Credentials, address: str) -> str:
    """Gives the session's secret."""
    backend.rates.count("sign-ins from this address", address, _ATTEMPTS_A_MINUTE["address"])
    user = _verified(backend, given.name, given.password)
    with backend.database.write() as session:
        session.execute(delete(Token).where(Token.user_id == user.id, Token.expires_at < now()))
        return tokens.add(session, user.id, TokenKind.SESSION).token


def sign_out(backend: Backend, secret: str) -> None:
    with backend.database.write() as session:
        session.execute(delete(Token).filter_by(sha256=digest(secret), kind=TokenKind.SESSION))


def _set_password(session: Session, user_id: str, password_hash: str) -> None:
    session.get_one(User, user_id).password_hash = password_hash
    tokens.revoke_kinds(session, user_id, TokenKind.SESSION, TokenKind.INVITATION)


def invited(backend: Backend, secret: str) -> Actor:
    if user := tokens.authenticate(backend, secret, TokenKind.INVITATION):
        return user
    raise NotFoundError("invitation; it may have been used, or have expired. Sign in, or ask anew")


def accept_invitation(backend: Backend, secret: str, new: NewPassword) -> str:
    """Gives a session's secret."""
    user, password_hash = invited(backend, secret), _HASHER.hash(new.new_password)
    with backend.database.write("users") as session:
        if not session.scalar(tokens.holder(secret, TokenKind.INVITATION)):
            raise NotFoundError("invitation")
        _set_password(session, user.id, password_hash)
        return tokens.add(session, user.id, TokenKind.SESSION).token


def change_password(backend: Backend, actor: Actor, change: PasswordChange) -> None:
    """Ends all of the user's sessions."""
    _verified(backend, actor.name, change.password)
    password_hash = _HASHER.hash(change.new_password)
    with backend.database.write() as session:
        _set_password(session, actor.id, password_hash)


def email_of(backend: Backend, actor: Actor) -> str | None:
    with backend.database.read() as session:
        return session.get_one(User, actor.id).email


def change_email(backend: Backend, actor: Actor, change: EmailChange) -> None:
    _verified(backend, actor.name, change.password)
    with backend.database.write("users") as session:
        session.get_one(User, actor.id).email = change.email
        tokens.revoke_kinds(session, actor.id, TokenKind.INVITATION)


def ask_for_reset(backend: Backend, given: Forgotten, address: str) -> None:
    """The answer is the same whether or not there is such a user."""
    backend.rates.count("sign-ins from this address", address, _ATTEMPTS_A_MINUTE["address"])
    named = func.lower(given.name).in_([func.lower(User.name), func.lower(User.email)])
    with backend.database.write("users") as session:
        for user in session.scalars(select(User).where(named)).all():
            outbox.post(
                session,
                backend.settings,
                User.id == user.id,
                "Choose a new password",
                f"Somebody has asked for a new password for the user {user.name} at the registry"
                " of key comparisons. If that was not you, do nothing. Otherwise use this link"
                " within an hour.",
                kind=MailKind.RESET,
                once=f"reset {now():%Y-%m-%d %H} {now().minute // 10}",  # nobody can be flooded
            )


def cookie_key(backend: Backend) -> str:
    """Made on first use and kept in the database, so that every API process has the same."""
    with backend.database.write("secrets") as session:
        stored = session.get(Secret, "cookies") or Secret(
            name="cookies", value=secrets.token_hex(32)
        )
        session.add(stored)
        return stored.value
