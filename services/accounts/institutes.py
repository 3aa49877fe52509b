"""The institutes that users belong to and that take part in comparisons.

Renaming and merging change the public record. Accounts and running comparisons keep their labels,
so neither can give anybody access to another institute's results.
"""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from kcrv import InputError
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line, Record, Request
from services.base.spellings import RorId
from services.record import acronyms, acts
from services.record.acronyms import Directory
from services.storage.idempotency import Once
from services.tables import Institute, Member, Participation, User
from services.workflow.phases import Role

Region = Literal["AFRIMETS", "APMP", "COOMET", "EURAMET", "GULFMET", "SIM"]
# Programs that were written before these existed must not clear them.
_KEPT_IF_LEFT_OUT = {"region", "has_closed", "former_acronyms"}


class InstituteDetails(Request):
    name: Line = Field(title="Full name")
    country: Line = Field(description="Or the economy, or the international organization.")
    ror: RorId | None = Field(
        None, title="ROR id", description="Optional: its address at ror.org, or the end of that."
    )
    is_signatory: bool = Field(
        title="It has signed the CIPM MRA",
        description="Otherwise a key comparison's public tables and graphs leave it out.",
    )
    region: Region | None = Field(None, description="Its regional metrology organization.")
    has_closed: bool = Field(False, title="It no longer exists")
    former_acronyms: list[Line] = Field(
        [], max_length=50, description="Its page gathers the results that have these labels too."
    )


class _Named(Request):
    acronym: Line = Field(description="Its label in comparisons, such as PTB.")


class NewInstitute(InstituteDetails, _Named):
    pass


class NewAcronym(Request):
    acronym: Line = Field(title="New acronym")


class Merger(Request):
    into: Line = Field(title="Merge it into", description="The institute that remains.")


class InstituteRecord(Record):
    """One that is known only by its acronym has nulls, until somebody completes it."""

    acronym: str
    name: str | None
    country: str | None
    ror: str | None
    is_signatory: bool | None
    region: str | None = None
    has_closed: bool = False
    former_acronyms: Sequence[str] = ()
    successor: str | None = Field(None, description="Today's acronym, if this is a former one.")


class Institutes(Record):
    items: list[InstituteRecord]


def record_of(directory: Directory, acronym: str) -> InstituteRecord:
    """A former acronym has the details of today's."""
    today = directory.today(acronym)
    return InstituteRecord.of(
        directory.rows[today],
        acronym=acronym,
        former_acronyms=directory.former(acronym),
        successor=None if today == acronym else today,
    )


def _answer(session: Session, acronym: str) -> InstituteRecord:
    session.flush()
    return record_of(Directory(session), acronym)


def list_all(backend: Backend) -> Institutes:
    """For any user. A former acronym is listed for as long as users act under it."""
    with backend.database.read() as session:
        directory, labs = Directory(session), set(session.scalars(select(User.lab).distinct()))
    listed = (each for each in directory.rows if directory.today(each) == each or each in labs)
    return Institutes(items=[record_of(directory, each) for each in sorted(listed, key=str.lower)])


def _institute(session: Session, actor: Actor, acronym: str) -> Institute:
    access.require_keeper(actor)
    found = session.get(Institute, acronym) if acronym.isprintable() else None
    if found is None:
        raise NotFoundError("institute")
    return found


def _current(session: Session, actor: Actor, acronym: str) -> Institute:
    found = _institute(session, actor, acronym)
    if found.successor:
        raise ConflictError(say("former-acronym", acronym=acronym, today=found.successor))
    return found


def get(backend: Backend, actor: Actor, acronym: str) -> InstituteRecord:
    with backend.database.read() as session:
        return _answer(session, _institute(session, actor, acronym).acronym)


def _alike(session: Session, acronym: str) -> str | None:
    query = select(Institute.acronym).where(func.lower(Institute.acronym) == func.lower(acronym))
    return session.scalar(query)


def add(
    backend: Backend, actor: Actor, new: NewInstitute, key: str | None = None
) -> InstituteRecord:
    access.require_keeper(actor)

    def create(session: Session) -> InstituteRecord:
        if known := _alike(session, new.acronym):
            raise ConflictError(say("institute-exists", acronym=known))
        session.add(Institute(**new.model_dump(exclude={"former_acronyms"})))
        _set_former(session, new.acronym, new.former_acronyms)
        acts.log(session, actor, say("act-added", acronym=new.acronym))
        return _answer(session, new.acronym)

    return Once(backend, actor, key, dict(new), InstituteRecord).run(create, "users")


def _set_former(session: Session, acronym: str, wanted: list[str]) -> None:
    """One that is dropped is an institute of its own again, which undoes a merger."""
    session.flush()
    directory = Directory(session)
    before = directory.former(acronym)
    for each in set(before) - set(wanted):
        acronyms.make_former(session, each, None)
    for each in (each for each in wanted if each not in before):
        known = directory.rows.get(each)
        if each == acronym:
            raise InputError(say("same-institute", acronym=each), option="former_acronyms")
        if known and (known.name or known.successor):
            raise InputError(say("acronym-in-use", acronym=each), option="former_acronyms")
        acronyms.note_acronyms(session, [each])
        acronyms.make_former(session, each, acronym)


def change(
    backend: Backend, actor: Actor, acronym: str, details: InstituteDetails
) -> InstituteRecord:
    given = details.model_dump(exclude=_KEPT_IF_LEFT_OUT - details.model_fields_set)
    with backend.database.write("users") as session:
        institute = _current(session, actor, acronym)
        if (institute.is_signatory is not False) != details.is_signatory:
            acronyms.note_change(session, acronym)
        if "former_acronyms" in given:
            _set_former(session, acronym, given.pop("former_acronyms"))
        for name, value in given.items():
            setattr(institute, name, value)
        acts.log(session, actor, say("act-described", acronym=acronym))
        return _answer(session, acronym)


def rename(
    backend: Backend, actor: Actor, acronym: str, new: NewAcronym, key: str | None = None
) -> InstituteRecord:
    def carry_out(session: Session) -> InstituteRecord:
        old = _current(session, actor, acronym)
        taken = session.get(Institute, new.acronym)
        if taken is old:
            raise InputError(say("same-institute", acronym=acronym), option="acronym")
        if taken and taken.successor != acronym:  # it may take up a former one again
            raise InputError(say("acronym-in-use", acronym=new.acronym), option="acronym")
        names = InstituteDetails.model_fields.keys() - {"former_acronyms"}
        details: dict[str, Any] = {name: getattr(old, name) for name in names}
        session.merge(Institute(acronym=new.acronym, successor=None, **details))
        session.flush()
        acronyms.make_former(session, acronym, new.acronym)
        acts.log(session, actor, say("act-renamed", was=acronym, acronym=new.acronym))
        return _answer(session, new.acronym)

    return Once(backend, actor, key, [acronym, dict(new)], InstituteRecord).run(carry_out, "users")


def merge(
    backend: Backend, actor: Actor, acronym: str, merger: Merger, key: str | None = None
) -> InstituteRecord:
    def carry_out(session: Session) -> InstituteRecord:
        if _current(session, actor, acronym) is _current(session, actor, merger.into):
            raise InputError(say("same-institute", acronym=acronym), option="into")
        acronyms.make_former(session, acronym, merger.into)
        acts.log(session, actor, say("act-merged", was=acronym, acronym=merger.into))
        return _answer(session, merger.into)

    once = Once(backend, actor, key, [acronym, dict(merger)], InstituteRecord)
    return once.run(carry_out, "users")


def delete(backend: Backend, actor: Actor, acronym: str) -> None:
    """For one that was mistyped."""
    with backend.database.write("users") as session:
        institute = _institute(session, actor, acronym)
        takes_part = exists().where(Member.role == Role.PARTICIPANT, Member.name == acronym)
        if session.scalar(select(takes_part | exists().where(User.lab == acronym))):
            raise ConflictError(say("institute-in-use", acronym=acronym))
        has_results = exists().where(Participation.institute == acronym)
        if session.scalar(select(has_results | exists().where(Institute.successor == acronym))):
            raise ConflictError(say("institute-in-record", acronym=acronym))
        session.delete(institute)
        acts.log(session, actor, say("act-deleted", acronym=acronym))
