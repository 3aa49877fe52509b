"""What the public record is searched by, kept beside the dossier so that no list reads one."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from kcrv.model.details import Lamps
from services.storage import result_documents
from services.tables import Evaluation, KeyComparison, Standing
from services.workflow.dossier import Dossier
from services.workflow.phases import Phase
from services.workflow.record import parts_of

#: Of a laboratory's degrees of equivalence in one comparison, for its institute's page.
_LISTED = 6


def index(session: Session, stored: KeyComparison, dossier: Dossier, now: datetime) -> None:
    given, parts = dossier.particulars, parts_of(dossier.designation)
    if dossier.phase == Phase.FINAL and not stored.published_at:
        stored.published_at = now
        _publish(session, stored, dossier)
    stored.body, stored.area, stored.kind = (
        (parts.body, parts.area, parts.kind) if parts else ("",) * 3
    )
    stored.summary = given.title or dossier.description[:300]
    stored.first_year = given.first_year or (stored.published_at or now).year
    stored.last_year = given.last_year or stored.first_year
    words = [dossier.designation, dossier.description, given.title, given.measurand]
    words += [given.transfer_device, *(each.name for each in given.authors), *dossier.participants]
    stored.search_text = " ".join(filter(None, words)).casefold()


def _publish(session: Session, stored: KeyComparison, dossier: Dossier) -> None:
    evaluation = session.get_one(Evaluation, dossier.drafts[-1].evaluation_id)
    stored.cipm_evaluation_id = evaluation.cipm_evaluation_id
    found: dict[str, list[dict[str, Any]]] = {lab: [] for lab in dossier.reporting}
    for each in result_documents.without_its_pairs(session, evaluation).measurands:
        for row in each.unilateral:
            named = {"measurand": each.name, "unit": each.unit, "d": row.d, "U": row.U}
            named["interval"] = row.interval
            found.setdefault(row.lab, []).append(
                named | {"discrepant": row.discrepant, "is_relative": each.has(Lamps)}
            )
    session.add_all(
        Standing(
            lab=lab,
            comparison_id=stored.id,
            results=len(rows),
            discrepant=sum(row["discrepant"] for row in rows),
            first=rows[:_LISTED],
        )
        for lab, rows in found.items()
    )
