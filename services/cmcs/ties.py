"""Tying a CMC to measurands of the record. Only its institute does that."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from kcrv import Fault, InputError
from kcrv.cmc.amounts import amount_of
from kcrv.model.cmc import Cmc
from kcrv.model.errors import nearest, refuse
from kcrv.model.options import Name
from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Line, Record, Request
from services.cmcs import verdicts
from services.cmcs.loading import key_of
from services.cmcs.results import OwnResults
from services.cmcs.views import CmcRecord, Match, record_of
from services.public_record import rows
from services.public_record.finding import find
from services.record.acronyms import Directory
from services.storage.idempotency import Once
from services.tables import StoredCmc, Tie, new_id

MOST_AT_ONCE, _MOST_OF_A_CMC, _MOST_OF_AN_INSTITUTE = 500, 200, 20_000


def _is_amount(text: str) -> str:
    if text and amount_of(text) is None:
        raise ValueError(say("not-an-amount"))
    return text


def _is_size(text: str) -> str:
    amount = amount_of(_is_amount(text))
    if amount and amount.number <= 0:
        raise ValueError(say("not-above-zero"))
    return text


class TieDetails(Request):
    """An amount is a number and its unit. Without a unit it is in that of the results."""

    match: Match
    note: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$")] = ""
    level: Annotated[Name, AfterValidator(_is_amount)] = Field(
        "", description="How large the quantity is at this measurand, such as 100 mm."
    )
    claimed: Annotated[Name, AfterValidator(_is_size)] = Field(
        "", description="The CMC's expanded uncertainty there, such as 28 nm or 0.02 %."
    )
    reported: Annotated[Name, AfterValidator(_is_size)] = Field(
        "", description="Your standard uncertainty in the comparison, if it was not published."
    )


class NewTie(TieDetails):
    cmc: Line = Field(description="Its id or its code.")
    comparison: Line = Field(description="Its id or its designation.")
    measurand: Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]*$")] = Field(
        "", description="Empty if the comparison has only one, unnamed."
    )


class NewTies(Request):
    ties: list[NewTie] = Field(min_length=1, max_length=MOST_AT_ONCE)


class Tied(Record):
    ids: list[str] = Field(description="Of the new ties, in the order in which they were sent.")


def cmc_called(session: Session, lab: str, name: str) -> StoredCmc:
    is_it = (StoredCmc.id == name) | (StoredCmc.key == key_of(name))
    found = session.scalar(select(StoredCmc).filter_by(lab=lab, is_retired=False).where(is_it))
    if found is None:
        raise NotFoundError(f"CMC {name}")
    return found


def _describe(tie: Tie, cmc: StoredCmc, details: TieDetails) -> None:
    if details.match == "partial" and not details.note.strip():
        raise InputError(say("partial-needs-note"), option="note")
    for name in TieDetails.model_fields:
        setattr(tie, name, getattr(details, name))
    tie.claimed_for = verdicts.digest_of(Cmc.model_validate(cmc.content))
    tie.reported_for = tie.edition_id


def _check_numbers(session: Session, lab: str, cmcs: Sequence[StoredCmc]) -> None:
    query = select(Tie.cmc_id, func.count()).join(StoredCmc).where(StoredCmc.lab == lab)
    counts = dict(session.execute(query.group_by(Tie.cmc_id)).all())
    if sum(counts.values()) > _MOST_OF_AN_INSTITUTE:
        raise InputError(say("too-many-ties", limit=_MOST_OF_AN_INSTITUTE, whose=lab))
    full = (each.content["cmc_id"] for each in cmcs if counts[each.id] > _MOST_OF_A_CMC)
    refuse(Fault(say("too-many-ties", limit=_MOST_OF_A_CMC, whose=code)) for code in full)


def add(backend: Backend, actor: Actor, new: NewTies, key: str | None = None) -> Tied:
    """All of them, or none."""
    lab = access.own_lab(actor)

    def carry_out(session: Session) -> Tied:
        acronyms = Directory(session).acronyms_of(lab) or [lab]
        cmcs = {name: cmc_called(session, lab, name) for name in {each.cmc for each in new.ties}}
        sources = {
            name: OwnResults(session, find(session, name), acronyms)
            for name in {each.comparison for each in new.ties}
        }
        ids = [_add(session, actor, cmcs[e.cmc], sources[e.comparison], e) for e in new.ties]
        _check_numbers(session, lab, list(cmcs.values()))
        verdicts.judge(session, list(set(cmcs.values())))
        return Tied(ids=ids)

    return Once(backend, actor, key, new.model_dump(), Tied).run(carry_out, verdicts.lock_of(lab))


def _add(session: Session, actor: Actor, cmc: StoredCmc, source: OwnResults, new: NewTie) -> str:
    entry, edition, name = source.found.entry, source.found.edition, new.measurand
    if rows.measurand_of(session, edition.id, name) is None:
        names = rows.names_of(session, edition.id)
        near = nearest(name, names) or next(iter(names), "")
        cause = say("tie-unknown-measurand", designation=entry.designation, name=name, near=near)
        raise InputError(cause, option="measurand")
    place = {"cmc_id": cmc.id, "entry_id": entry.id, "measurand": name}
    if session.scalar(select(Tie.id).filter_by(**place)):
        code = cmc.content["cmc_id"]
        raise ConflictError(
            say("tied-already", code=code, designation=entry.designation, name=name)
        )
    tie = Tie(id=new_id(), tied_by=actor.name, **place)
    source.give_to(tie)
    _describe(tie, cmc, new)
    session.add(tie)
    return tie.id


def cmc_of(backend: Backend, actor: Actor, tie_id: str) -> CmcRecord:
    with backend.database.read() as session:
        return record_of(session, access.own_tie(session, actor, tie_id)[1])


def change(backend: Backend, actor: Actor, tie_id: str, details: TieDetails) -> CmcRecord:
    with backend.database.write(verdicts.lock_of(actor.lab or "")) as session:
        tie, cmc = access.own_tie(session, actor, tie_id)
        _describe(tie, cmc, details)
        verdicts.judge(session, [cmc])
        return record_of(session, cmc)


def remove(backend: Backend, actor: Actor, tie_id: str) -> str:
    """Gives the id of its CMC."""
    with backend.database.write(verdicts.lock_of(actor.lab or "")) as session:
        tie, cmc = access.own_tie(session, actor, tie_id)
        session.delete(tie)
        verdicts.judge(session, [cmc])
        return cmc.id
