"""Keeping the ties in step with the record, and telling an institute when a verdict changes.

A tie knows when its edition last changed. So whatever changes an edition needs to know nothing of
CMCs: a new edition, a withdrawal, a declared error and a merger of institutes are all found here.
"""

from collections.abc import Sequence

from pydantic import AwareDatetime, Field
from sqlalchemy import Select, func, select, update
from sqlalchemy.orm import Session

from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Record, Request
from services.cmcs import verdicts
from services.cmcs.results import OwnResults
from services.notices import outbox
from services.public_record.finding import find
from services.record.acronyms import Directory
from services.storage.idempotency import Once
from services.tables import CmcChange, CmcVerdict, Edition, StoredCmc, Tie, User

_CMCS_AT_ONCE = 100


class Seen(Request):
    until: AwareDatetime = Field(description="The moment of the last change that you have seen.")


class Unseen(Record):
    changed_verdicts: int


def _outdated() -> Select[Tie]:
    query = select(Tie).join(Edition, Edition.id == Tie.edition_id).join(StoredCmc)
    return query.where(Edition.changed_at != Tie.edition_changed_at)


def count_outdated(session: Session, lab: str) -> int:
    query = _outdated().with_only_columns(func.count()).where(StoredCmc.lab == lab)
    return session.scalar(query) or 0


def follow_record(backend: Backend) -> None:
    with backend.database.read() as session:
        labs = session.scalars(_outdated().with_only_columns(StoredCmc.lab).distinct()).all()
    for lab in labs:
        while catch_up(backend, lab):
            pass


def catch_up(backend: Backend, lab: str, only: str | None = None) -> bool:
    """With some of an institute's CMCs, or `only` with one. False if there was nothing to do."""
    with backend.database.read() as session:
        if not count_outdated(session, lab):
            return False
    with backend.database.write(verdicts.lock_of(lab)) as session:
        own = _outdated().where(StoredCmc.lab == lab)
        own = own.where(Tie.cmc_id == only) if only else own
        ids = session.scalars(own.with_only_columns(Tie.cmc_id).distinct().limit(_CMCS_AT_ONCE))
        ties = session.scalars(own.where(Tie.cmc_id.in_(ids.all()))).all()
        if _renew(session, lab, ties):
            # One change may take several of these turns, and gets one mail.
            state = session.scalar(select(func.max(Edition.changed_at)))
            subject, text = say("mail-cmcs-subject"), say("mail-cmcs-text")
            once = f"cmcs {state}"
            outbox.post(
                session, backend.settings, User.lab == lab, subject, text, "/cmcs", once=once
            )
    return True


def _renew(session: Session, lab: str, ties: Sequence[Tie]) -> bool:
    """True if a verdict has changed."""
    acronyms = Directory(session).acronyms_of(lab) or [lab]
    verdict = verdicts.verdict_since(verdicts.earliest_year(verdicts.list_of(session, lab)))
    query = select(StoredCmc, verdict).where(StoredCmc.id.in_({tie.cmc_id for tie in ties}))
    before = dict(session.execute(query).all())
    sources = {
        entry_id: OwnResults(session, find(session, entry_id), acronyms)
        for entry_id in {tie.entry_id for tie in ties}
    }
    causes: dict[str, dict[str, None]] = {}
    for tie in ties:
        source, was = sources[tie.entry_id], (tie.edition_id, tie.results)
        source.give_to(tie)
        if was != (tie.edition_id, tie.results):
            causes.setdefault(tie.cmc_id, {})[_cause(source, was[0])] = None
    verdicts.judge(session, list(before))
    changes = [
        CmcChange(
            cmc_id=cmc.id,
            was=CmcVerdict(before[cmc]),
            became=CmcVerdict(after),
            cause=" ".join(causes.get(cmc.id, ())),
        )
        for cmc, after in session.execute(query).all()
        if after != before[cmc] and not cmc.is_retired
    ]
    session.add_all(changes)
    return bool(changes)


def _cause(source: OwnResults, earlier_id: str) -> str:
    found = source.found
    name, label = found.entry.designation, found.edition.label
    if found.is_withdrawn:
        return say("cmc-cause-withdrawn", designation=name, label=label)
    if found.edition.id != earlier_id:
        return say("cmc-cause-new-edition", designation=name, label=label)
    return say("cmc-cause-caveat", designation=name)


def mark_seen(backend: Backend, actor: Actor, seen: Seen, key: str | None = None) -> Unseen:
    """For the whole institute. A change that came after the user looked stays a task."""
    lab = access.own_lab(actor)

    def carry_out(session: Session) -> Unseen:
        shown = access.is_unseen_by(lab) & (CmcChange.at <= seen.until)
        session.execute(update(CmcChange).where(shown).values(is_seen=True))
        return Unseen(changed_verdicts=access.changed_verdicts(session, actor))

    return Once(backend, actor, key, dict(seen), Unseen).run(carry_out, verdicts.lock_of(lab))
