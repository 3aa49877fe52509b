"""An institute's own results for one measurand of an edition, as evidence for its CMCs."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import MeasurandResult, Measurement
from kcrv.cmc.claimed import Point
from kcrv.cmc.evidence import Published
from kcrv.evaluation import capabilities
from kcrv.evaluation.published import factor_of, giving_its_d, submissions_of, submitted_u
from kcrv.model.comparison import unchecked
from kcrv.model.details import Lamps
from kcrv.model.published import Degree, Judged
from kcrv.reports import rounding
from kcrv.reports.content.wording import in_words
from kcrv.reports.linked import as_published
from kcrv.reports.notation import Scale, notation_for
from services.base.errors import say
from services.public_record import rows
from services.public_record.finding import Found
from services.record import editions, links
from services.storage import result_documents
from services.tables import EditionMeasurand, Evaluation, StoredDegree, Tie


class OwnResult(BaseModel):
    """Without `published` it says why there is nothing to weigh."""

    label: str = ""
    year: int | None = None
    #: D and U, as they are printed.
    degree: str = ""
    published: Published | None = None
    is_expired: bool = False
    #: Why it cannot count, if that is so.
    void: str = ""
    caveats: list[str] = []
    #: The comparison in which to look for it, as a linking laboratory must in the CIPM's.
    instead: str = ""


def point_of(degree: Degree) -> tuple[Point, float]:
    """In the unit of its reference value, if D converts to that; and the factor that does it."""
    factor, u_d = factor_of(degree), float(degree.expanded) / float(degree.k)
    if not factor:
        return Point(degree.measurand, None, degree.unit, u_d), 1
    value = Decimal(degree.reference) + Decimal(degree.d) * factor if degree.reference else None
    number = None if value is None else float(value)
    u = float(degree.u or 0) or u_d * float(factor)
    return Point(degree.measurand, number, degree.reference_unit, u), float(factor)


class OwnResults:
    """Of one institute in one edition."""

    def __init__(self, session: Session, found: Found, acronyms: Sequence[str]) -> None:
        self._session, self.found, self._acronyms = session, found, acronyms
        self._known: dict[str, list[dict[str, Any]]] = {}

    def give_to(self, tie: Tie) -> None:
        if tie.measurand not in self._known:
            own = self._of(tie.measurand)
            self._known[tie.measurand] = [each.model_dump(mode="json") for each in own]
        tie.results = self._known[tie.measurand]
        tie.edition_id = self.found.edition.id
        tie.edition_changed_at = self.found.edition.changed_at

    def _of(self, name: str) -> list[OwnResult]:
        measurand = rows.measurand_of(self._session, self.found.edition.id, name)
        if measurand is None:
            return [
                OwnResult(void=say("evidence-no-measurand"), instead=self.found.entry.designation)
            ]
        query = select(StoredDegree.__table__).where(
            StoredDegree.edition_id == self.found.edition.id,
            StoredDegree.institute.in_(self._acronyms),
            StoredDegree.measurand == name,
        )
        stored = self._session.execute(query.order_by(StoredDegree.position))
        own = [editions.judged(row, self.found.notices) for row in stored]
        if not own:
            return [self._absent(measurand)]
        if self.found.is_imported:
            return list(map(self._imported, own))
        return list(self._evaluated(measurand, own))

    def _absent(self, measurand: EditionMeasurand) -> OwnResult:
        evaluated = rows.evaluated_of(measurand)
        if not (evaluated and set(evaluated.linking_labs) & set(self._acronyms)):
            return OwnResult(void=say("evidence-no-result"))
        beneath = links.edition_of(self._session, self.found.edition.cipm_evaluation_id)
        return OwnResult(
            void=say("evidence-linking-lab"), instead=beneath[0].designation if beneath else ""
        )

    def _common(self, degree: Degree) -> OwnResult:
        edition, caveats = self.found.edition, [*degree.caveats, *self.found.edition.notes]
        year = int(edition.published[:4]) if self.found.is_imported else edition.last_year
        if degree.year:
            year = int(degree.year[:4])
        elif self.found.is_imported or not (edition.dossier or {})["particulars"]["first_year"]:
            caveats.append(say("evidence-year-of-publication"))
        if degree.via:
            caveats.append(say("evidence-via", designation=degree.via))
        if self.found.entry.kind == "P":
            caveats.append(say("evidence-pilot-study"))
        void = "" if degree.has_verdict else say("evidence-void")
        return OwnResult(label=degree.lab, year=year, void=void, caveats=caveats)

    @cached_property
    def _submitted(self) -> Sequence[Measurement]:
        return unchecked(self.found.entry.results).rows

    def _year_submitted(self, degree: Degree) -> str:
        """Of the result that gives its D; or else of the latest that it can be."""
        own = list(giving_its_d(degree, self._submitted))
        if not (own or degree.via):
            own = submissions_of(degree, self._submitted)
        years = (each.lab.rpartition(" ")[2] for each in own)
        published = self.found.edition.published[:4]
        return max((each for each in years if each.isdecimal() and each <= published), default="")

    def _imported(self, row: Judged) -> OwnResult:
        degree = row.degree._replace(year=row.degree.year or self._year_submitted(row.degree))
        found = self._common(degree)
        point, factor = point_of(degree)
        # Both are in the reference value's unit, which D may not convert to.
        given = degree.u or submitted_u(degree, self._submitted), degree.u_reference
        u, u_reference = (float(each) if each and factor_of(degree) else None for each in given)
        found.published = Published(
            point,
            float(degree.d) * factor,
            (row.verdict.low * factor, row.verdict.high * factor),
            float(degree.k),
            u or None,
            u_reference,
            weight=0 if degree.in_kcrv is False or degree.via else None,
        )
        found.degree = _in_print(degree.d, degree.expanded, as_published(degree.unit))
        return found

    def _evaluated(self, measurand: EditionMeasurand, own: list[Judged]) -> Iterator[OwnResult]:
        """The result document has the weight, and u without that of the transfer standard."""
        evaluation = self._session.get_one(Evaluation, self.found.edition.evaluation_id)
        (stored,) = result_documents.fetch(self._session, evaluation.id, [measurand.position])
        result: MeasurandResult = result_documents.measurand_of(stored)
        unit, factor = capabilities.as_measured(result)
        k = capabilities.factor_of_degrees(result, evaluation.options)
        cautions = [
            str(in_words(each)) for each in capabilities.cautions(result, evaluation.options)
        ]
        scale = notation_for([result]).degrees
        by_figures = {(each.lab, each.d): each for each in result.unilateral}
        for degree, _ in own:
            row, found = by_figures[degree.institute, float(degree.d)], self._common(degree)
            found.degree = _in_print(*scale.degree(row.d, row.U), scale)
            if result.is_complex:
                found.void = say("evidence-complex")
            else:
                point = Point(
                    result.name, row.x / factor, unit, row.u_x / factor, result.has(Lamps)
                )
                interval = row.interval[0] / factor, row.interval[1] / factor
                u, weight = (row.u_lab or row.u_x) / factor, capabilities.weight_of(row)
                found.published = Published(point, row.d / factor, interval, k, u, None, weight)
                found.caveats += cautions
            found.is_expired = row.expired and not self.found.is_withdrawn
            yield found


def _in_print(d: str, expanded: str, scale: Scale) -> str:
    return rounding.typeset(f"D = {scale.amount(d)}, U = {scale.amount(expanded)}")
