"""An institute's results across the record, under all its acronyms."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from pydantic import Field
from sqlalchemy import Integer, Select, exists, func, select, true
from sqlalchemy.orm import Session

from kcrv.model.published import Judged
from kcrv.reports import linked
from kcrv.reports.drawing import years
from kcrv.reports.formats import render_figure
from kcrv.reports.notation import Scale, scale_for
from kcrv.reports.structure import Figure
from services.accounts.institutes import InstituteRecord, record_of
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.messages import ForPages, Record
from services.base.paging import Page, Paging, page_with
from services.public_record.files import Kept
from services.public_record.search import PublishedRecord
from services.record import editions
from services.record.acronyms import Directory
from services.tables import (
    Edition,
    EditionMeasurand,
    Entry,
    Notice,
    NoticeKind,
    Origin,
    StoredDegree,
)
from services.tables import Participation as TookPart
from services.workflow.record import AREAS

#: Of an institute's results in one comparison.
_FIRST, _MOST = 6, 100


class Degree(Record):
    measurand: str
    unit: str
    d: float
    U: float
    interval: tuple[float, float] = Field(
        description="The coverage interval, which may be lopsided."
    )
    discrepant: bool = Field(description="Whether that leaves out zero.")
    is_relative: bool = Field(False, description="Whether it is a fraction, as those of lamps are.")
    lab: str = Field(description="The label as it was printed.")
    via: str = Field(description="The linked comparison that it comes from, if any.")
    caveats: list[str]
    has_verdict: bool = Field(description="False where a caveat leaves it open whether it agrees.")
    row: ForPages[Any] = None


class Participation(Record):
    comparison: PublishedRecord
    edition: str = Field(description="The label of the latest in which the institute took part.")
    is_current: bool
    results: int = Field(description="How many degrees of equivalence the record shows.")
    discrepant: int
    first: list[Degree] = Field(description=f"The first {_FIRST}. GET /degrees has all of them.")
    discrepant_degrees: list[Degree] = Field(description=f"Up to {_MOST}.")
    #: The same, and then those that agree.
    degrees: ForPages[Sequence[Degree]] = ()


class InstitutePage(Record):
    institute: InstituteRecord
    comparisons: Page[Participation]
    has_graph: ForPages[bool] = False


class _Institute:
    def __init__(self, session: Session, acronym: str) -> None:
        self._session, directory = session, Directory(session)
        self.labels = directory.acronyms_of(acronym)
        query = select(Edition.entry_id, Edition.id).join(Entry)
        query = query.join(TookPart, TookPart.edition_id == Edition.id)
        query = query.where(TookPart.institute.in_(self.labels))
        query = query.order_by(Entry.published_at.desc(), Entry.key, Entry.id, *editions.IN_ORDER)
        #: Of each comparison, the latest in which it took part. The newest comparison is first.
        self.edition_ids = list(dict(session.connection().execute(query).all()).values())
        if not self.edition_ids:
            raise NotFoundError("institute in the public record")
        self.record = record_of(directory, self.labels[0])
        self.is_shown = self.record.is_signatory is not False

    def page(self, paging: Paging, is_for_page: bool) -> Page[Participation]:
        start = (paging.page - 1) * paging.per_page
        ids = self.edition_ids[start : start + paging.per_page]
        query = select(Entry, Edition).join(Edition).where(Edition.id.in_(ids))
        found = {edition.id: (entry, edition) for entry, edition in self._session.execute(query)}
        # A supplementary comparison gives no equivalence under the CIPM MRA.
        counting = [each for each in ids if self.is_shown and found[each][0].kind != "S"]
        stored, notices = (
            self._stored(counting, is_for_page),
            editions.notices_of(self._session, counting),
        )
        relative = self._relative([e for e in counting if found[e][1].origin == Origin.REGISTRY])
        items = []
        for entry, edition in map(found.__getitem__, ids):
            rows = stored.get(edition.id, [])
            degrees = [
                _degree(editions.judged(row, notices[edition.id]), edition.id in relative)
                for row in rows
            ]
            ranked = sorted(degrees, key=lambda each: not each.discrepant)[:_MOST]
            items.append(
                Participation(
                    comparison=PublishedRecord.of(entry, origin=edition.origin),
                    edition=edition.label,
                    is_current=edition.is_current,
                    results=rows[0].results if rows else 0,
                    discrepant=rows[0].discrepant_results if rows else 0,
                    first=degrees[:_FIRST],
                    discrepant_degrees=[each for each in ranked if each.discrepant],
                    degrees=ranked,
                )
            )
        return page_with(items, len(self.edition_ids), paging)

    def _stored(self, edition_ids: list[str], is_for_page: bool) -> dict[str, list[Any]]:
        """Of each edition: those that a page lists, in their order, with the counts of all."""
        each: Any = {"partition_by": StoredDegree.edition_id}
        worst_first = StoredDegree.discrepant.desc(), StoredDegree.position
        ranked = select(
            StoredDegree.__table__,
            func.row_number().over(**each, order_by=StoredDegree.position).label("place"),
            func.row_number().over(**each, order_by=worst_first).label("urgency"),
            func.count().over(**each).label("results"),
            func.sum(StoredDegree.discrepant.cast(Integer))
            .over(**each)
            .label("discrepant_results"),
        )
        own = ranked.where(
            StoredDegree.institute.in_(self.labels), StoredDegree.edition_id.in_(edition_ids)
        ).subquery()
        is_listed = (own.c.urgency <= _MOST) & (true() if is_for_page else own.c.discrepant)
        query = select(own).where((own.c.place <= _FIRST) | is_listed)
        found: dict[str, list[Any]] = {}
        for row in self._session.connection().execute(query.order_by(own.c.position)):
            found.setdefault(row.edition_id, []).append(row)
        return found

    def _relative(self, edition_ids: list[str]) -> set[str]:
        query = select(EditionMeasurand.edition_id, EditionMeasurand.evaluated).where(
            EditionMeasurand.edition_id.in_(edition_ids), EditionMeasurand.position == 0
        )
        found = self._session.execute(query) if edition_ids else ()
        return {
            edition_id for edition_id, evaluated in found if evaluated and evaluated["is_relative"]
        }

    def _with_a_ratio(self, *columns: Any) -> Select[*tuple[Any, ...]]:
        """Of the results that stand today, with no caveat that leaves their verdict open."""
        has_notice = exists().where(
            Notice.edition_id == Edition.id,
            Notice.kind != NoticeKind.DESIGNATION,
            Notice.institute.in_(["", StoredDegree.institute]),
            Notice.via.in_(["", StoredDegree.via]),
        )
        query = select(*columns).select_from(StoredDegree)
        query = query.join(Edition, Edition.id == StoredDegree.edition_id).join(Entry)
        return query.where(
            StoredDegree.institute.in_(self.labels),
            StoredDegree.has_verdict,
            StoredDegree.high > StoredDegree.low,
            Edition.is_current,
            Entry.kind != "S",
            ~has_notice,
        )

    def has_graph(self) -> bool:
        query = self._with_a_ratio(StoredDegree.position).limit(1)
        return self.is_shown and self._session.scalar(query) is not None

    def spans(self) -> dict[str, list[years.Span]]:
        """By area."""
        # For a symmetric interval this is D/U. For any, its size is above 1 if it leaves out zero.
        ratio = (StoredDegree.high + StoredDegree.low) / (StoredDegree.high - StoredDegree.low)
        groups = Entry.area, Entry.designation, Edition.last_year, StoredDegree.year
        query = self._with_a_ratio(*groups, func.count(), func.min(ratio), func.max(ratio))
        found: dict[str, list[years.Span]] = {}
        for area, name, last, year, count, lowest, highest in self._session.execute(
            query.group_by(*groups).order_by(*groups)
        ):
            span = years.Span(name, int(year[:4] or last), count, lowest, highest)
            found.setdefault(AREAS.get(area, "No area"), []).append(span)
        return found


def _degree(row: Judged, is_relative: bool) -> Degree:
    own, (low, high, discrepant) = row
    return Degree(
        measurand=own.measurand,
        unit=own.unit,
        d=float(own.d),
        U=float(own.expanded),
        interval=(low, high),
        discrepant=discrepant,
        is_relative=is_relative,
        lab=own.lab,
        via=own.via,
        caveats=list(own.caveats),
        has_verdict=own.has_verdict,
        row=row,
    )


def figures_of(degree: Degree, comparison: PublishedRecord) -> tuple[str, str]:
    """D and U in print. Only this registry's own are rounded."""
    scale = scale_for([], [degree.U], degree.unit) if comparison.origin == Origin.REGISTRY else None
    if degree.is_relative and 1e-5 < degree.U < 0.1:
        scale = Scale("%", -2)
    return linked.stated(degree.row, scale)


def page_of(
    backend: Backend, acronym: str, paging: Paging, is_for_page: bool = False
) -> InstitutePage:
    with backend.database.read() as session:
        own = _Institute(session, acronym)
        comparisons, has_graph = own.page(paging, is_for_page), is_for_page and own.has_graph()
        return InstitutePage(institute=own.record, comparisons=comparisons, has_graph=has_graph)


def figure(backend: Backend, acronym: str) -> Kept:
    with backend.database.read() as session:
        own = _Institute(session, acronym)
        if not own.has_graph():
            raise NotFoundError("figure, as there are no degrees of equivalence")
        took_part = select(TookPart.edition_id).where(TookPart.institute.in_(own.labels))
        changes = select(func.count(), func.max(Edition.changed_at)).where(
            Edition.id.in_(took_part)
        )
        sources = repr((own.labels, *session.execute(changes).one()))
    return Kept(backend, f"years {own.labels[0]}", sources, partial(_drawn, backend, acronym))


def _drawn(backend: Backend, acronym: str) -> bytes:
    with backend.database.read() as session:
        spans = _Institute(session, acronym).spans()
    caption = "D/U over the years, by area."
    return render_figure(Figure("years", caption, partial(years.draw, spans)), "svg")
