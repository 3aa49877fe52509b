"""Users. The operator's commands call these as OPERATOR."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.accounts import tokens
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError
from services.base.messages import Line, Record, Request
from services.base.paging import Page, Paging, page_of
from services.tables import TokenKind, User

#: Whoever can reach the database from the command line.
OPERATOR = Actor(id="", name="", lab=None, admin=True)


class NewUser(Request):
    name: Line
    lab: Line | None = Field(
        None, title="Institute", description="Its label in comparisons, such as PTB."
    )
    admin: bool = Field(False, title="Administrator")


class UserChange(Request):
    """What is left out stays as it is."""

    lab: Line | None = Field(None, title="Institute")
    admin: bool = Field(False, title="Administrator")
    disabled: bool = False


class UserRecord(Actor):
    disabled: bool
    created_at: datetime


class Invitation(Record):
    path: str = Field(
        description="On the web site; it lets the user set a password, once, within a week."
    )


def add(backend: Backend, actor: Actor, new: NewUser) -> UserRecord:
    access.require_admin(actor)
    with backend.database.write("users") as session:
        if named(session, new.name):
            raise ConflictError(f"there is a user called {new.name!r} already")
        user = User(**new.model_dump())
        session.add(user)
        session.flush()
        return UserRecord.model_validate(user)


def named(session: Session, name: str) -> User | None:
    return session.scalar(select(User).where(User.name == name)) if name.isprintable() else None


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


def change(backend: Backend, actor: Actor, user_id: str, wanted: UserChange) -> UserRecord:
    with backend.database.write("users") as session:
        user = _user(session, actor, user_id)
        for name, value in wanted.model_dump(exclude_unset=True).items():
            setattr(user, name, value)
        if user.id == actor.id and (user.disabled or not user.admin):
            raise ConflictError("you would lock yourself out; ask another administrator")
        return UserRecord.model_validate(user)


def invite(backend: Backend, actor: Actor, user_id: str) -> Invitation:
    """Also for a forgotten password. It voids the invitations before it."""
    with backend.database.write() as session:
        user = _user(session, actor, user_id)
        tokens.revoke_kinds(session, user.id, TokenKind.INVITATION)
        return Invitation(
            path=f"/welcome/{tokens.add(session, user.id, TokenKind.INVITATION).token}"
        )
