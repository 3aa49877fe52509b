"""Every degree of equivalence in the record: in pages, or all at once as a published table."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import ConfigDict, Field
from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from kcrv.model.published import FIGURES, NO_UNIT, QUALIFIERS, Degree, Judged, key_of
from kcrv.reports.renderers.csv import inert
from services.base.backend import Backend
from services.base.digests import digest
from services.base.messages import Record
from services.base.paging import Page, Paging, page_with
from services.public_record.search import Words
from services.record import editions
from services.record.acronyms import Directory
from services.tables import Edition, Entry, Origin, Participation, StoredDegree

# Beyond these, a change of zone could overflow.
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)
_ROWS_AT_ONCE = 2000
_EDITIONS_AT_ONCE = 200
_WORDS = QUALIFIERS | {"via": "via", "has_verdict": "has_verdict"}
_HEADERS = (
    *("designation", "edition", "published", "measurand", "lab", "institute"),
    *FIGURES,
    *_WORDS,
    *("caveats", "doi", "title", "pilot", "reason"),
)

Side = Annotated[float | None, Field(exclude_if=lambda side: side is None)]


class DegreeSearch(Paging):
    model_config = ConfigDict(extra="forbid")

    designation: Words = ""
    edition: Words = Field("", description="Its label.")
    institute: Words = Field("", description="Any of its acronyms.")
    area: Words = Field("", description="Such as M or PR.")
    current: bool | None = Field(None, description="Only current editions, or only the others.")
    changed_since: datetime | None = Field(
        None,
        description="Editions that were added or superseded since, or gained a caveat. In UTC.",
    )
    format: Literal["json", "csv"] = Field("json", description="CSV has every match, in no pages.")


class DegreeRecord(Record):
    """A key comparison shows only signatories of the CIPM MRA."""

    designation: str
    edition: str
    current: bool
    origin: Origin
    measurand: str
    lab: str = Field(description="The label as it was printed.")
    institute: str = Field(description="Today's acronym.")
    d: float
    U: float
    U_neg: Side = Field(None, description="From D down to the end of a lopsided interval.")
    U_pos: Side = Field(None, description="From D up to the other end.")
    unit: str
    k: float
    reference: float | None
    u_reference: float | None
    reference_unit: str | None
    u: float | None = Field(description="The laboratory's own, in `reference_unit`.")
    in_kcrv: bool | None
    year: str | None = Field(description="When it was measured.")
    via: str | None = Field(description="The linked comparison that it comes from.")
    discrepant: bool | None = Field(description="Null where a caveat leaves that open.")
    caveats: list[str]
    digits: dict[str, str] = Field(description="The figures as text, with every published digit.")


class _Part(NamedTuple):
    """The matches in one edition."""

    edition_id: str
    size: int
    shows_all: bool


class Matches:
    """Their number comes from the editions' own counts, so no page has to count the rows."""

    def __init__(self, backend: Backend, wanted: DegreeSearch) -> None:
        self._backend, self._wanted = backend, wanted
        with backend.database.read() as session:
            self._directory = directory = Directory(session)
            self._labels = directory.acronyms_of(wanted.institute) if wanted.institute else None
            self._parts = list(self._find_parts(session))
            self._changed = session.scalar(select(func.max(Edition.changed_at)))

    @property
    def version(self) -> str:
        return digest(repr((self._parts, self._labels, self._changed)))

    def _conditions(self) -> Iterator[ColumnElement[bool]]:
        wanted = self._wanted
        if wanted.designation:
            yield Entry.key == key_of(wanted.designation)
        if wanted.edition:
            yield Edition.label == wanted.edition
        if wanted.area:
            yield Entry.area == wanted.area.upper()
        if wanted.current is not None:
            yield Edition.is_current == wanted.current
        if since := wanted.changed_since:
            moment = since.replace(tzinfo=since.tzinfo or UTC)
            yield Edition.changed_at >= max(_EARLIEST, min(moment, _LATEST))

    def _find_parts(self, session: Session) -> Iterator[_Part]:
        def counts(acronyms: Sequence[str]) -> dict[str, int]:
            query = select(Participation.edition_id, func.sum(Participation.degree_count))
            query = query.where(Participation.institute.in_(acronyms))
            found = session.execute(query.group_by(Participation.edition_id)) if acronyms else ()
            return {edition_id: int(count) for edition_id, count in found}

        outsiders, labels = self._directory.outsiders, self._labels
        own = None if labels is None else counts(labels)
        hidden = counts([each for each in outsiders if labels is None or each in labels])
        query = select(Edition.id, Edition.degree_count, Entry.kind).join(Entry)
        query = query.where(*self._conditions()).order_by(Entry.key, Entry.twin, *editions.IN_ORDER)
        for edition_id, size, kind in session.connection().execute(query).all():
            matching = size if own is None else own.get(edition_id, 0)
            left_out = 0 if kind == "S" else hidden.get(edition_id, 0)
            if matching > left_out:
                yield _Part(edition_id, matching - left_out, not left_out)

    def _rows(self, parts: Sequence[_Part], skip: int, most: int) -> list[tuple[Any, Judged]]:
        """Each with its edition."""
        places = {part.edition_id: place for place, part in enumerate(parts)}
        query = select(StoredDegree.__table__).where(StoredDegree.edition_id.in_(places))
        if self._labels is not None:
            query = query.where(StoredDegree.institute.in_(self._labels))
        if cut := [part.edition_id for part in parts if not part.shows_all]:
            is_outsider = StoredDegree.institute.in_(self._directory.outsiders)
            query = query.where(~(StoredDegree.edition_id.in_(cut) & is_outsider))
        if len(parts) > 1:
            query = query.order_by(case(places, value=StoredDegree.edition_id))
        query = query.order_by(StoredDegree.position).offset(skip).limit(most)
        facts = (Edition.label, Edition.published, Edition.is_current, Edition.doi, Edition.title)
        about = select(Edition.id, *facts, Edition.pilot, Edition.reason)
        about = about.add_columns(Edition.evaluation_id, Entry.designation).join(Entry)
        with self._backend.database.read() as session:
            whose = {row.id: row for row in session.execute(about.where(Edition.id.in_(places)))}
            notices = editions.notices_of(session, list(places))
            return [
                (whose[row.edition_id], editions.judged(row, notices[row.edition_id]))
                for row in session.connection().execute(query).all()
            ]

    def page(self) -> Page[DegreeRecord]:
        paging, touched, skip, before = self._wanted, list[_Part](), 0, 0
        start = (paging.page - 1) * paging.per_page
        for part in self._parts:
            if before + part.size > start and before < start + paging.per_page:
                skip = skip if touched else start - before
                touched.append(part)
            before += part.size
        found = self._rows(touched, skip, paging.per_page) if touched else []
        return page_with([self._record(*each) for each in found], before, paging)

    def _record(self, edition: Any, row: Judged) -> DegreeRecord:
        own = row.degree
        digits = {name: getattr(own, field) for name, field in FIGURES.items()}
        digits = {"d": digits.pop("D"), **digits}
        optional = {name: getattr(own, name) or None for name in ("year", "via", "reference_unit")}
        return DegreeRecord.of(
            own,
            designation=edition.designation,
            edition=edition.label,
            current=edition.is_current,
            origin=Origin.REGISTRY if edition.evaluation_id else Origin.IMPORTED,
            institute=self._directory.today(own.institute),
            **{name: text or None for name, text in digits.items()},
            **optional,
            discrepant=row.verdict.discrepant if own.has_verdict else None,
            digits={name: text for name, text in digits.items() if text},
        )

    def _in_pieces(self) -> Iterator[list[tuple[Any, Judged]]]:
        """Each in a short transaction of its own."""
        waiting, size = list[_Part](), 0
        for part in self._parts:
            if waiting and (size + part.size > _ROWS_AT_ONCE or len(waiting) == _EDITIONS_AT_ONCE):
                yield self._rows(waiting, 0, size)
                waiting, size = [], 0
            if part.size > _ROWS_AT_ONCE:
                for skip in range(0, part.size, _ROWS_AT_ONCE):
                    yield self._rows([part], skip, _ROWS_AT_ONCE)
            else:
                waiting.append(part)
                size += part.size
        if waiting:
            yield self._rows(waiting, 0, size)

    def as_csv(self) -> Iterator[bytes]:
        yield _lines([_HEADERS]).encode("utf-8-sig")
        for piece in self._in_pieces():
            yield _lines([self._cells(edition, row.degree) for edition, row in piece]).encode()

    def _cells(self, edition: Any, own: Degree) -> list[object]:
        first = edition.designation, edition.label, edition.published, own.measurand, own.lab
        last = "\n".join(own.caveats), edition.doi, edition.title, edition.pilot, edition.reason
        # Without a unit of its own, D would be read as having that of the reference value.
        words = own._replace(unit=own.unit or (NO_UNIT if own.reference_unit else ""))
        return [
            *map(inert, (*first, self._directory.today(own.institute))),
            *(getattr(own, field) for field in FIGURES.values()),
            *(inert(getattr(words, field)) for field in _WORDS.values()),
            *map(inert, last),
        ]


def _lines(rows: Sequence[Sequence[object]]) -> str:
    """All is quoted, so that a spreadsheet which splits at semicolons leaves a label whole."""
    csv.writer(out := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows)
    return out.getvalue()
