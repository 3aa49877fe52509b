"""Loading what a link rests on: an evaluation, or an imported edition."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Result
from kcrv.evaluation.published import as_result
from kcrv.model import published
from kcrv.model.comparison import unchecked
from services.base.errors import say
from services.base.paging import count
from services.record import editions, links
from services.record.acronyms import Directory
from services.storage.result_documents import Document
from services.tables import Edition, EditionMeasurand, Entry, Evaluation, StoredDegree

#: So many are loaded in about a tenth of a second, which a request can spare.
_QUICK_DEGREES = 3000


def is_imported(session: Session, cipm_id: str) -> bool:
    query = select(Edition.id).filter_by(id=cipm_id, evaluation_id=None)
    return session.scalar(query) is not None


class LinkedTo:
    """Whether the user may see it has been checked. Its `size` counts its measurands."""

    def __init__(self, session: Session, cipm_id: str) -> None:
        self.id, self.is_imported = cipm_id, is_imported(session, cipm_id)
        self._document = None
        if self.is_imported:
            self.takes_long = session.get_one(Edition, cipm_id).degree_count > _QUICK_DEGREES
            self.size = count(session, select(EditionMeasurand.name).filter_by(edition_id=cipm_id))
        else:
            self._document = Document(session, session.get_one(Evaluation, cipm_id))
            self.takes_long, self.size = self._document.takes_long, len(self._document.names)

    def without_pairs(self, session: Session, positions: range | None = None) -> Result:
        """With the caveats that the record has for it, among its warnings."""
        found = links.edition_of(session, self.id)
        caveats = []
        if found and not found[1].is_current:
            caveats.append(str(say("edition-superseded", label=found[1].label)))
        if self._document:
            result = self._document.without_pairs(session, positions)
            notices = editions.notices_of(session, [found[1].id])[found[1].id] if found else []
            caveats += (each.text for each in notices)
        else:
            assert found
            result = _imported(session, *found, positions)
        if not caveats:
            return result
        own = [replace(each, warnings=[*each.warnings, *caveats]) for each in result.measurands]
        return replace(result, measurands=own)

    def labs(self, session: Session) -> list[str]:
        """Of a large one, those of its first measurand."""
        result = self.without_pairs(session, range(1) if self.takes_long else None)
        found = [row.lab for each in result.measurands for row in each.unilateral]
        found += (lab for each in result.measurands if each.link for lab in each.link.linking_labs)
        return list(dict.fromkeys(found))


def of(session: Session, evaluation: Evaluation) -> LinkedTo | None:
    return LinkedTo(session, evaluation.cipm_id) if evaluation.cipm_id else None


def _imported(session: Session, entry: Entry, edition: Edition, positions: range | None) -> Result:
    """What the public sees of it, with each laboratory under today's acronym."""
    directory, notices = Directory(session), editions.notices_of(session, [edition.id])[edition.id]
    hidden = directory.hidden_in(entry.kind)
    found = published.Edition(entry.designation, edition.label, edition.published)
    query = select(EditionMeasurand).filter_by(edition_id=edition.id)
    rows = select(StoredDegree.__table__).where(StoredDegree.edition_id == edition.id)
    if positions:
        query = query.where(EditionMeasurand.position.in_(positions))
        rows = rows.where(
            StoredDegree.measurand.in_(query.with_only_columns(EditionMeasurand.name))
        )
    for each in session.scalars(query.order_by(EditionMeasurand.position)):
        found.measurands[each.name] = published.Measurand(
            each.reference, each.u_reference, each.unit
        )
    for row in session.execute(rows.order_by(StoredDegree.position)):
        if row.institute not in hidden:
            degree = editions.judged(row, notices).degree
            found.degrees.append(degree._replace(institute=directory.today(row.institute)))
    return as_result(found, unchecked(entry.results).rows)
