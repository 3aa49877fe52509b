"""Finding published comparisons."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import Field
from sqlalchemy import ColumnElement, and_, exists, false, select, true
from sqlalchemy.orm import Session

from services.accounts.institutes import InstituteRecord, record_of
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.record.acronyms import Directory
from services.record.editions import folded
from services.tables import Edition, Entry, Institute, Origin, Participation

Words = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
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
    institutes: list[InstituteRecord]


def _singular(word: str) -> str:
    """So that "gauge blocks" finds a gauge block. An acronym such as METAS stays whole."""
    return word[:-1] if re.fullmatch(r"\w{2,}[a-rt-z]s", word) else word


def _took_part(acronyms: list[str]) -> ColumnElement[bool]:
    if not acronyms:
        return false()
    is_there = exists().where(
        Edition.entry_id == Entry.id,
        Participation.edition_id == Edition.id,
        Participation.institute.in_(acronyms),
    )
    return is_there.correlate(Entry)


def _called(directory: Directory, words: list[str]) -> list[str]:
    """The acronyms of the institutes that have all these words, or words that begin so."""
    starts = [re.compile(rf"(?<!\w){re.escape(word)}") for word in words]
    found = []
    for acronym, row in directory.rows.items():
        own = [acronym, *directory.former(acronym)]
        text = folded(" ".join([*own, row.name or "", row.country or ""]))
        if not row.successor and all(each.search(text) for each in starts):
            found += own
    return found


def _has_words(directory: Directory, typed: str) -> ColumnElement[bool]:
    """Words that name one institute together are not looked for in several."""
    words = [folded(_singular(word)).strip(",;") for word in _RESOLVER.sub("", typed).split()]
    words = list(filter(None, words))

    def of_institute(own: list[str]) -> ColumnElement[bool]:
        acronyms = _called(directory, own)
        return Entry.pilot.in_(acronyms) | _took_part(acronyms) if acronyms else false()

    in_text = [Entry.search_text.contains(word, autoescape=True) for word in words]
    if words and _called(directory, words):
        return and_(*in_text) | of_institute(words)
    return and_(
        true(), *(each | of_institute([word]) for word, each in zip(words, in_text, strict=True))
    )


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
    with backend.database.read() as session:
        query = select(Entry).where(*_conditions(session, wanted))
        newest = query.order_by(Entry.published_at.desc(), Entry.key, Entry.id)
        return page_of(session, newest, wanted, PublishedRecord.model_validate)


def choices(backend: Backend) -> Choices:
    """An institute that is in no edition stays unknown, like the comparisons that it is in."""
    its_edition = select(Edition.id).join(Participation, Participation.edition_id == Edition.id)
    its_edition = its_edition.where(Participation.institute == Institute.acronym).limit(1)
    is_public = its_edition.correlate(Institute).scalar_subquery().is_not(None)
    with backend.database.read() as session:
        directory = Directory(session)
        public = set(
            map(directory.today, session.scalars(select(Institute.acronym).where(is_public)))
        )
        return Choices(
            bodies=sorted(filter(None, session.scalars(select(Entry.body).distinct()))),
            institutes=[record_of(directory, each) for each in sorted(public, key=str.lower)],
        )
