"""All of an institute's CMCs with their verdicts, for its review."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Select, case, func, select
from sqlalchemy.orm import Session

from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Record
from services.base.paging import Page, Paging, page_with
from services.cmcs import following, verdicts
from services.cmcs.loading import Loaded
from services.cmcs.settings import CmcSettings, settings_of
from services.cmcs.views import CmcRecord, record_of, records_of
from services.public_record.finding import find
from services.public_record.search import Words
from services.record.editions import folded
from services.tables import CmcChange, CmcVerdict, StoredCmc, Tie

_CHANGES_LISTED = 100


class CmcFilter(BaseModel):
    q: Words = Field("", description="Words of its code, quantity, category or description.")
    area: Words = Field("", description="Such as M or PR.")

    def conditions(self, lab: str) -> Iterator[ColumnElement[bool]]:
        yield (StoredCmc.lab == lab) & ~StoredCmc.is_retired
        if self.area:
            yield StoredCmc.area == self.area.upper()
        for word in folded(self.q).split()[:10]:
            yield StoredCmc.search_text.contains(word, autoescape=True)


class CmcChoice(CmcFilter):
    lab: Words = Field("", description="For a reviewer: whose. By default your own institute's.")
    verdict: CmcVerdict | None = None
    comparison: Words = Field("", description="Only those that are tied to this comparison.")


class CmcSearch(CmcChoice, Paging):
    per_page: int = Field(50, ge=1, le=200)


class Change(Record):
    cmc_id: str
    code: str
    was: CmcVerdict
    became: CmcVerdict
    cause: str
    at: datetime


class CmcReview(Page[CmcRecord]):
    """Those that need attention come first."""

    advice: str
    lab: str
    counts: dict[CmcVerdict, int] = Field(description="Of all its CMCs, whatever was asked for.")
    since: int = Field(description="The earliest year whose evidence counts.")
    settings: CmcSettings
    last_load: Loaded | None
    changes: list[Change] = Field(description="The earliest that nobody has marked as seen.")
    outdated: int = Field(description="How many ties have yet to follow a change in the record.")


class CmcDetail(CmcRecord):
    advice: str
    since: int
    changes: list[Change]


def matching(session: Session, lab: str, choice: CmcChoice, since: int) -> Select[StoredCmc, str]:
    verdict = verdicts.verdict_since(since)
    query = select(StoredCmc, verdict).where(*choice.conditions(lab))
    if choice.verdict:
        query = query.where(verdict == choice.verdict.value)
    if choice.comparison:
        tied = select(Tie.cmc_id).filter_by(entry_id=find(session, choice.comparison).entry.id)
        query = query.where(StoredCmc.id.in_(tied))
    urgency = case({each.value: n for n, each in enumerate(CmcVerdict)}, value=verdict)
    return query.order_by(urgency, StoredCmc.key)


def up_to_date(backend: Backend, actor: Actor, wanted: str) -> str:
    """The institute's label. A page must not wait for a worker to learn of a new edition."""
    with backend.database.read() as session:
        lab = access.readable_lab(session, actor, wanted)
    following.catch_up(backend, lab)
    return lab


def _changes(session: Session, among: ColumnElement[bool]) -> list[Change]:
    query = select(CmcChange, StoredCmc.content).join(StoredCmc).where(among)
    rows = session.execute(query.order_by(CmcChange.at, CmcChange.id).limit(_CHANGES_LISTED))
    return [Change.of(change, code=content["cmc_id"]) for change, content in rows]


def review(backend: Backend, actor: Actor, search: CmcSearch) -> CmcReview:
    lab = up_to_date(backend, actor, search.lab)
    with backend.database.read() as session:
        own = verdicts.list_of(session, lab)
        since = verdicts.earliest_year(own)
        query = matching(session, lab, search, since)
        total = session.scalar(query.with_only_columns(func.count()).order_by(None)) or 0
        shown = query.limit(search.per_page).offset((search.page - 1) * search.per_page)
        items = records_of(session, session.execute(shown).all(), since)
        every = select(verdicts.verdict_since(since)).where(*CmcFilter().conditions(lab))
        found = session.scalars(every).all()
        return CmcReview.of(
            page_with(items, total, search),
            advice=say("cmc-advice"),
            lab=lab,
            counts={each: found.count(each.value) for each in CmcVerdict},
            since=since,
            settings=settings_of(session, lab),
            last_load=own.last_load,
            changes=_changes(session, access.is_unseen_by(lab)),
            outdated=following.count_outdated(session, lab),
        )


def get(backend: Backend, actor: Actor, cmc_id: str) -> CmcDetail:
    with backend.database.read() as session:
        lab = access.cmc(session, actor, cmc_id).lab
    following.catch_up(backend, lab, cmc_id)
    with backend.database.read() as session:
        return CmcDetail.of(
            record_of(session, access.cmc(session, actor, cmc_id)),
            advice=say("cmc-advice"),
            since=verdicts.earliest_year(verdicts.list_of(session, lab)),
            changes=_changes(session, CmcChange.cmc_id == cmc_id),
        )
