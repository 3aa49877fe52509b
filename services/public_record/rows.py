"""An edition's measurands and degrees of equivalence, from their rows."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.model.published import Judged
from kcrv.reports.notation import Scale
from services.public_record.finding import Found
from services.record import editions
from services.record.evaluated import Evaluated
from services.tables import EditionMeasurand, StoredDegree


def names_of(session: Session, edition_id: str) -> list[str]:
    query = select(EditionMeasurand.name).filter_by(edition_id=edition_id)
    return list(session.scalars(query.order_by(EditionMeasurand.position)))


def measurand_of(session: Session, edition_id: str, name: str) -> EditionMeasurand | None:
    return session.scalar(select(EditionMeasurand).filter_by(edition_id=edition_id, name=name))


def evaluated_of(measurand: EditionMeasurand) -> Evaluated | None:
    """None if it was imported."""
    return Evaluated.model_validate(measurand.evaluated) if measurand.evaluated else None


def scale_of(measurand: EditionMeasurand) -> Scale | None:
    """Of its degrees of equivalence, if this registry rounds them."""
    evaluated = evaluated_of(measurand)
    return evaluated.scale.without_offset if evaluated else None


def degrees_of(session: Session, found: Found, measurand: EditionMeasurand) -> list[Judged]:
    last = measurand.first + measurand.degree_count - 1
    query = select(StoredDegree.__table__).where(
        StoredDegree.edition_id == found.edition.id,
        StoredDegree.position.between(measurand.first, last),
    )
    stored = session.execute(query.order_by(StoredDegree.position))
    return [editions.judged(row, found.notices) for row in stored]


def shown(rows: list[Judged], hidden: list[str]) -> list[Judged]:
    return [row for row in rows if row.degree.institute not in hidden]
