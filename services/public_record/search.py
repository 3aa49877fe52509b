"""Finding published comparisons."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import Field
from sqlalchemy import ColumnElement, and_, func, select, true
from sqlalchemy.orm import Session

from services.accounts.institutes import InstituteRecord, record_of
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_with
from services.record.acronyms import Directory
from services.record.editions import folded
from services.tables import Edition, Entry, Institute, Origin, Participation

Words = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
_FEW_INSTITUTES = 30
_RESOLVER = re.compile(r"(?i)https?://(?:dx\.)?doi\.org/|\bdoi:")


class Search(Paging):
    q: Words = Field(
        "",
        description=(
            "Words of the designation, the subject, a measurand or a DOI; or an institute's"
            " acronym, name or country. Accents do not count."
        ),
    )
    area: Words = Field("", description="Such as M or PR.")
    body: Words = Field("", description="Such as CCM or EURAMET.")
    kind: Words = Field("", description="K for key comparisons, S for supplementary ones.")
    year: int | None = Field(
        None, ge=1, le=9999, description="Of the measurements, or else of the report."
    )
    institute: Words = Field("", description="Any of a participant's acronyms.")


class PublishedRecord(Record):
    """`body`, `area` and `kind` are empty if the designation has not the usual form."""

    id: str
    designation: str
    pilot: str
    published_at: datetime
    summary: str
    body: str
    area: str
    kind: str
    first_year: int | None
    last_year: int | None
    origin: Origin
    is_withdrawn: bool = Field(description="Whether its current edition has been withdrawn.")


class Choices(Record):
    """What the published comparisons can be filtered by."""

    bodies: list[str]
    institutes: list[str]


def _singular(word: str) -> str:
    """So that "gauge blocks" finds a gauge block. An acronym such as METAS stays whole."""
    return word[:-1] if re.fullmatch(r"\w{2,}[a-rt-z]s", word) else word


def _took_part(acronyms: list[str]) -> ColumnElement[bool]:
    """A few institutes' comparisons are soonest listed. Of many, one is soon found in each."""
    theirs = select(Edition.entry_id).join(Participation, Participation.edition_id == Edition.id)
    theirs = theirs.where(Participation.institute.in_(acronyms))
    if len(acronyms) <= _FEW_INSTITUTES:
        return Entry.id.in_(theirs)
    return theirs.where(Edition.entry_id == Entry.id).correlate(Entry).exists()


def _descriptions(directory: Directory) -> Iterator[tuple[list[str], str]]:
    """Each institute's acronyms, and its words."""
    for acronym, row in directory.rows.items():
        if not row.successor:
            own = [acronym, *directory.former(acronym)]
            yield own, folded(" ".join([*own, row.name or "", row.country or ""]))


def _has_words(directory: Directory, typed: str) -> ColumnElement[bool]:
    """Words that name one institute together are not looked for in several."""
    words = [folded(_singular(word)).strip(",;") for word in _RESOLVER.sub("", typed).split()]
    words = list(filter(None, words))

    institutes = list(_descriptions(directory)) if words else []

    def called(own: list[str]) -> list[str]:
        """The acronyms of those that have all these words, or words that begin so."""
        starts = [re.compile(rf"(?<!\w){re.escape(word)}") for word in own]
        found = (each for each, text in institutes if all(start.search(text) for start in starts))
        return [acronym for each in found for acronym in each]

    def has(own: list[str]) -> ColumnElement[bool]:
        in_text = and_(true(), *(Entry.search_text.contains(w, autoescape=True) for w in own))
        acronyms = called(own)
        return in_text | Entry.pilot.in_(acronyms) | _took_part(acronyms) if acronyms else in_text

    return has(words) if called(words) else and_(true(), *(has([word]) for word in words))


def _conditions(session: Session, wanted: Search) -> Iterator[ColumnElement[bool]]:
    if wanted.q or wanted.institute:
        directory = Directory(session)
        yield _has_words(directory, wanted.q)
        if wanted.institute:
            yield _took_part(directory.acronyms_of(wanted.institute))
    for name, part in wanted.model_dump(include={"area", "body", "kind"}).items():
        if part:
            yield getattr(Entry, name) == part
    if wanted.year:
        yield (Entry.first_year <= wanted.year) & (Entry.last_year >= wanted.year)


def search(backend: Backend, wanted: Search) -> Page[PublishedRecord]:
    """The conditions take the time, so they are tested once, and not again for the count."""
    start = (wanted.page - 1) * wanted.per_page
    with backend.database.read() as session:
        query = select(Entry.id).where(*_conditions(session, wanted))
        newest = query.order_by(Entry.published_at.desc(), Entry.key, Entry.id)
        ids = session.connection().scalars(newest).all()
        shown = ids[start : start + wanted.per_page]
        found = {
            each.id: each for each in session.scalars(select(Entry).where(Entry.id.in_(shown)))
        }
        return page_with(
            [PublishedRecord.model_validate(found[n]) for n in shown], len(ids), wanted
        )


def _in_the_record(session: Session) -> list[str]:
    """An institute that is in no edition stays unknown, like the comparisons that it is in."""
    its_edition = select(Edition.id).join(Participation, Participation.edition_id == Edition.id)
    its_edition = its_edition.where(Participation.institute == Institute.acronym).limit(1)
    is_public = its_edition.correlate(Institute).scalar_subquery().is_not(None)
    query = select(func.coalesce(Institute.successor, Institute.acronym)).where(is_public)
    return sorted(set(session.scalars(query)), key=str.lower)


def choices(backend: Backend) -> Choices:
    with backend.database.read() as session:
        bodies = sorted(filter(None, session.scalars(select(Entry.body).distinct())))
        return Choices(bodies=bodies, institutes=_in_the_record(session))


def institutes(backend: Backend) -> list[InstituteRecord]:
    with backend.database.read() as session:
        acronyms, directory = _in_the_record(session), Directory(session)
    return [record_of(directory, each) for each in acronyms]
