"""Users. The operator's commands call these as OPERATOR."""

import unicodedata
from datetime import datetime
from functools import partial
from typing import Annotated

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.access.permissions import pilot_institute
from services.accounts import tokens
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line, Record, Request
from services.base.paging import Page, Paging, page_of
from services.base.spellings import Email
from services.notices import access_changes, outbox
from services.record import acronyms, acts
from services.storage.idempotency import Once
from services.tables import MailKind, TokenKind, User

#: Whoever can reach the database from the command line.
OPERATOR = Actor(id="", name="", lab=None, admin=True)

Office = Annotated[
    bool,
    Field(
        title="The registry's office",
        description="It keeps the public record, and sees which comparisons are running.",
    ),
]


class NewUser(Request):
    name: Line = Field(title="User name")
    full_name: Line | None = Field(None, description="Reports name reviewers by it.")
    lab: Line | None = Field(
        None, title="Institute", description="Its label in comparisons, such as PTB."
    )
    email: Email | None = Field(None, title="E-mail address")
    admin: bool = Field(False, title="Administrator")
    office: Office = False


class UserChange(Request):
    """What is left out stays as it is."""

    full_name: Line | None = Field(None, description="Reports name reviewers by it.")
    lab: Line | None = Field(None, title="Institute")
    email: Email | None = Field(None, title="E-mail address")
    admin: bool = Field(False, title="Administrator")
    office: Office = False
    disabled: bool = False


class UserRecord(Actor):
    full_name: str | None
    email: str | None
    disabled: bool
    created_at: datetime


class Invitation(Record):
    path: str = Field(
        description="On the web site; it lets the user set a password, once, within a week."
    )
    mailed: bool = Field(description="Whether such a link also goes to the user by e-mail.")


class Colleague(Record):
    name: str
    full_name: str | None
    lab: str | None


def add(backend: Backend, actor: Actor, new: NewUser, key: str | None = None) -> UserRecord:
    access.require_admin(actor)

    def create(session: Session) -> UserRecord:
        for name in session.scalars(select(User.name)):
            if _folded(name) == _folded(new.name):
                raise ConflictError(say("user-exists", name=name))
        user = User(**new.model_dump())
        session.add(user)
        session.flush()
        acronyms.note_acronyms(session, [user.lab])
        text = f"added the user {user.name}, who can act for {user.lab}"
        access_changes.record(session, backend.settings, actor, text, [user.lab])
        if user.office:
            acts.log(session, actor, say("act-appointed", name=user.name))
        return UserRecord.model_validate(user)

    return Once(backend, actor, key, dict(new), UserRecord).run(create, "users")


def _folded(name: str) -> str:
    """Names that people would take for the same."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def named(session: Session, name: str) -> User | None:
    """Whatever its capitals, unless an earlier release has let two users differ only in those."""
    if not name.isprintable():
        return None
    alike = session.scalars(select(User).where(func.lower(User.name) == func.lower(name))).all()
    return alike[0] if len(alike) == 1 else next((u for u in alike if u.name == name), None)


def find(backend: Backend, name: str) -> Actor:
    with backend.database.read() as session:
        if user := named(session, name):
            return Actor.model_validate(user)
    raise NotFoundError(f"user as {name!r}")


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[UserRecord]:
    access.require_admin(actor)
    with backend.database.read() as session:
        return page_of(session, select(User).order_by(User.name), paging, UserRecord.model_validate)


def _user(session: Session, actor: Actor, user_id: str) -> User:
    access.require_admin(actor)
    if user := session.get(User, user_id):
        return user
    raise NotFoundError("user")


def get(backend: Backend, actor: Actor, user_id: str) -> UserRecord:
    with backend.database.read() as session:
        return UserRecord.model_validate(_user(session, actor, user_id))


def colleagues(backend: Backend, actor: Actor) -> list[Colleague]:
    """For a pilot to pick participants and reviewers from."""
    pilot_institute(actor)
    with backend.database.read() as session:
        found = session.execute(select(User.name, User.full_name, User.lab).where(~User.disabled))
        return sorted(map(Colleague.model_validate, found), key=lambda each: each.name.casefold())


def change(backend: Backend, actor: Actor, user_id: str, wanted: UserChange) -> UserRecord:
    with backend.database.write("users") as session:
        user = _user(session, actor, user_id)
        was = UserRecord.model_validate(user)
        for name, value in wanted.model_dump(exclude_unset=True).items():
            setattr(user, name, value)
        if user.id == actor.id and (user.disabled or not user.admin):
            raise ConflictError(say("locking-out"))
        record = partial(access_changes.record, session, backend.settings, actor)
        if was.lab != user.lab:
            acronyms.note_acronyms(session, [user.lab])
            moved = f"from {was.lab or 'no institute'} to {user.lab or 'no institute'}"
            record(f"moved the user {user.name} {moved}", [was.lab, user.lab], user.name)
        if was.disabled != user.disabled:
            # On enabling too, for a user that an earlier release has disabled.
            tokens.revoke_kinds(session, user.id, TokenKind.SESSION, TokenKind.INVITATION)
            verb = "disabled" if user.disabled else "enabled"
            record(f"{verb} {_described(user)}", [user.lab], user.name)
        if user.office and not was.office:
            acts.log(session, actor, say("act-appointed", name=user.name))
        if was.office and not user.office:
            acts.log(session, actor, say("act-dismissed", name=user.name))
        if was.email != user.email:  # whoever reads that mail can reset the password
            tokens.revoke_kinds(session, user.id, TokenKind.INVITATION)
            record(f"changed the e-mail address of {_described(user)}", [user.lab], user.name)
        return UserRecord.model_validate(user)


def _described(user: User) -> str:
    return f"the user {user.name}" + (f" of {user.lab}" if user.lab else "")


def _record(backend: Backend, session: Session, actor: Actor, user: User, text: str) -> None:
    said = text.format(_described(user))
    access_changes.record(session, backend.settings, actor, said, [user.lab], user.name)


def invite(backend: Backend, actor: Actor, user_id: str, key: str | None = None) -> Invitation:
    """Also for a forgotten password. It voids the invitations before it."""

    def create(session: Session) -> Invitation:
        user = _user(session, actor, user_id)
        if user.disabled:
            raise ConflictError(say("user-is-disabled", name=user.name))
        tokens.revoke_kinds(session, user.id, TokenKind.INVITATION)
        _record(backend, session, actor, user, "made a link that sets the password of {}")
        mailed = outbox.post(
            session,
            backend.settings,
            User.id == user.id,
            "Your account at the registry of key comparisons",
            f"You have an account at the registry of key comparisons, with the user name"
            f" {user.name}. Choose your password with this link. It works once, within a week.",
            kind=MailKind.INVITATION,
        )
        secret = tokens.add(session, user.id, TokenKind.INVITATION).token
        return Invitation(path=f"/welcome/{secret}", mailed=bool(mailed))

    return Once(backend, actor, key, user_id, Invitation).run(create, "users", is_secret=True)


def issue_token(
    backend: Backend, actor: Actor, user_id: str, new: tokens.NewToken | None = None
) -> str:
    """For another user."""
    with backend.database.write("users") as session:
        user = _user(session, actor, user_id)
        _record(backend, session, actor, user, "made an API token for {}")
        return tokens.add_for_programs(session, user.id, new or tokens.NewToken()).token


def revoke_all(backend: Backend, actor: Actor, user_id: str) -> None:
    with backend.database.write("users") as session:
        user = _user(session, actor, user_id)
        tokens.revoke_kinds(session, user.id, *TokenKind)
        _record(backend, session, actor, user, "revoked the tokens and sessions of {}")
