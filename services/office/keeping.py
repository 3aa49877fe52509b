"""Withdrawing an edition, and settling two comparisons of one designation."""

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from kcrv import InputError
from kcrv.model.errors import nearest
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.messages import Line, Record, Request, Text
from services.public_record.finding import find
from services.public_record.search import PublishedRecord
from services.record import acts, editions, links
from services.record.acronyms import Directory
from services.storage.idempotency import Once
from services.tables import (
    Comparison,
    Edition,
    Entry,
    KeyComparison,
    NoticeKind,
    StoredDegree,
    now,
)
from services.workflow.phases import Phase


class Withdrawal(Request):
    edition: Line = Field(description="Its label.")
    notice: Text = Field(title="Public notice", description="Why it is withdrawn.")


class NewDesignation(Request):
    designation: Line = Field(title="New designation")


class Handover(Request):
    pilot: Line = Field(title="Institute", description="The one that may continue it.")


class Twins(Record):
    """Published comparisons that share a designation, as releases up to 1.1.0 allowed."""

    items: list[PublishedRecord]


def withdraw(
    backend: Backend, actor: Actor, comparison: str, withdrawal: Withdrawal, key: str | None = None
) -> PublishedRecord:
    """It stays readable, and its figures carry the notice."""
    access.require_office(actor)

    def carry_out(session: Session) -> PublishedRecord:
        found = find(session, comparison, withdrawal.edition)
        entry, edition = found.entry, found.edition
        if found.is_withdrawn:
            raise ConflictError(say("withdrawn-already"))
        text = say("caveat-withdrawn", day=f"{now():%Y-%m-%d}", notice=withdrawal.notice)
        editions.add_notice(session, edition, NoticeKind.WITHDRAWAL, text)
        if edition.is_current:
            entry.is_withdrawn = True
            links.flag_rows_from(session, [entry], StoredDegree.edition_id.in_(select(Edition.id)))
        links.flag_those_linked_to(session, backend.settings, edition, entry.id)
        done = say("act-withdrew", label=edition.label, designation=entry.designation)
        acts.log(session, actor, done)
        if session.get(KeyComparison, entry.id):
            alert = say("alert-withdrawn", label=edition.label, notice=withdrawal.notice)
            links.alert_pilot(session, backend.settings, entry.id, alert)
        return PublishedRecord.model_validate(entry)

    once = Once(backend, actor, key, [comparison, dict(withdrawal)], PublishedRecord)
    return once.run(carry_out, editions.LOCK)


def hand_over(
    backend: Backend, actor: Actor, comparison: str, handover: Handover, key: str | None = None
) -> PublishedRecord:
    """For an imported comparison that names no pilot, or gets another."""
    access.require_office(actor)

    def carry_out(session: Session) -> PublishedRecord:
        entry, acronyms = find(session, comparison).entry, Directory(session).rows
        if session.get(KeyComparison, entry.id):
            raise ConflictError(say("not-to-hand-over"))
        if (lab := handover.pilot) not in acronyms:
            cause = say("unknown-institute", lab=lab, near=nearest(lab, acronyms))
            raise InputError(cause, option="pilot")
        entry.handed_to = lab
        acts.log(session, actor, say("act-handed-over", pilot=lab, designation=entry.designation))
        return PublishedRecord.model_validate(entry)

    once = Once(backend, actor, key, [comparison, dict(handover)], PublishedRecord)
    return once.run(carry_out, editions.LOCK)


def _twins(session: Session) -> list[Entry]:
    shared = select(Entry.key).group_by(Entry.key).having(func.count() > 1)
    query = select(Entry).where(Entry.key.in_(shared)).order_by(Entry.key, Entry.twin)
    return list(session.scalars(query))


def twins(backend: Backend, actor: Actor) -> Twins:
    access.require_office(actor)
    with backend.database.read() as session:
        return Twins(items=list(map(PublishedRecord.model_validate, _twins(session))))


def settle(
    backend: Backend, actor: Actor, comparison: str, new: NewDesignation, key: str | None = None
) -> PublishedRecord:
    """Gives one of them another designation. Its report keeps the one that it was printed with."""
    access.require_office(actor)

    def carry_out(session: Session) -> PublishedRecord:
        entry = find(session, comparison).entry
        if entry not in _twins(session):
            raise ConflictError(say("no-twin"))
        if editions.entry_called(session, new.designation):
            cause = say("designation-in-record", designation=new.designation)
            raise InputError(cause, option="designation")
        was, every = entry.designation, editions.editions_of(session, entry.id, to_index=True)
        editions.set_designation(entry, new.designation)
        entry.twin = 0
        editions.index(entry, every)
        for edition in every:
            text = say("caveat-other-designation", designation=was)
            editions.add_notice(session, edition, NoticeKind.DESIGNATION, text)
        _rename_its_dossier(session, backend, entry)
        acts.log(session, actor, say("act-settled", was=was, designation=new.designation))
        return PublishedRecord.model_validate(entry)

    once = Once(backend, actor, key, [comparison, dict(new)], PublishedRecord)
    return once.run(carry_out, editions.LOCK)


def _rename_its_dossier(session: Session, backend: Backend, entry: Entry) -> None:
    alert = say("alert-renamed", designation=entry.designation)
    links.alert_pilot(session, backend.settings, entry.id, alert)
    stored = session.get_one(KeyComparison, entry.id)
    stored.designation, stored.key = entry.designation, entry.key
    is_in_draft = stored.phase != Phase.FINAL
    changes = {"designation": entry.designation, "needs_new_draft": is_in_draft}
    stored.dossier = stored.dossier | changes
    session.get_one(Comparison, entry.id).name = entry.designation
