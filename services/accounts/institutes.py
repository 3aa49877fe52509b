"""The institutes that users belong to and that take part in comparisons."""

from collections.abc import Iterable

from pydantic import Field
from sqlalchemy import exists, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line, Record, Request
from services.storage.idempotency import Once
from services.tables import Institute, Member, User
from services.workflow.phases import Role


class InstituteDetails(Request):
    name: Line = Field(title="Full name")
    country: Line = Field(description="Or the economy, or the international organization.")
    ror: str | None = Field(
        None,
        pattern=r"^0[a-hj-km-np-tv-z0-9]{6}[0-9]{2}$",
        title="ROR id",
        description="Optional: the nine characters after ror.org/.",
    )
    is_signatory: bool = Field(
        title="It has signed the CIPM MRA",
        description="Otherwise a key comparison's public tables and graphs leave it out.",
    )


class _Named(Request):
    acronym: Line = Field(
        description="Its label in comparisons, such as PTB. It cannot be changed."
    )


class NewInstitute(InstituteDetails, _Named):
    pass


class InstituteRecord(Record):
    """One that is known only by its acronym has nulls, until an administrator completes it."""

    acronym: str
    name: str | None
    country: str | None
    ror: str | None
    is_signatory: bool | None


class Institutes(Record):
    items: list[InstituteRecord]


def note_acronyms(session: Session, acronyms: Iterable[str | None]) -> None:
    """One that is not known yet becomes an institute to be completed."""
    dialect = sqlite if session.get_bind().dialect.name == "sqlite" else postgresql
    if rows := [{"acronym": each} for each in sorted(filter(None, acronyms))]:
        session.execute(dialect.insert(Institute).on_conflict_do_nothing(), rows)


def list_all(backend: Backend) -> Institutes:
    """For any user."""
    with backend.database.read() as session:
        found = session.scalars(select(Institute).order_by(func.lower(Institute.acronym)))
        return Institutes(items=list(map(InstituteRecord.model_validate, found)))


def _institute(session: Session, actor: Actor, acronym: str) -> Institute:
    access.require_admin(actor)
    if acronym.isprintable() and (found := session.get(Institute, acronym)):
        return found
    raise NotFoundError("institute")


def get(backend: Backend, actor: Actor, acronym: str) -> InstituteRecord:
    with backend.database.read() as session:
        return InstituteRecord.model_validate(_institute(session, actor, acronym))


def add(
    backend: Backend, actor: Actor, new: NewInstitute, key: str | None = None
) -> InstituteRecord:
    access.require_admin(actor)

    def create(session: Session) -> InstituteRecord:
        alike = select(Institute.acronym).where(
            func.lower(Institute.acronym) == func.lower(new.acronym)
        )
        if known := session.scalar(alike):
            raise ConflictError(say("institute-exists", acronym=known))
        session.add(institute := Institute(**new.model_dump()))
        return InstituteRecord.model_validate(institute)

    return Once(backend, actor, key, dict(new), InstituteRecord).run(create, "users")


def change(
    backend: Backend, actor: Actor, acronym: str, details: InstituteDetails
) -> InstituteRecord:
    with backend.database.write("users") as session:
        institute = _institute(session, actor, acronym)
        for name, value in details:
            setattr(institute, name, value)
        return InstituteRecord.model_validate(institute)


def delete(backend: Backend, actor: Actor, acronym: str) -> None:
    """For one that was mistyped."""
    with backend.database.write("users") as session:
        institute = _institute(session, actor, acronym)
        takes_part = exists().where(Member.role == Role.PARTICIPANT, Member.name == acronym)
        if session.scalar(select(takes_part | exists().where(User.lab == acronym))):
            raise ConflictError(say("institute-in-use", acronym=acronym))
        session.delete(institute)
