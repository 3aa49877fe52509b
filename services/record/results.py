"""Loading the results behind an edition, whoever computed it."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Measurement
from kcrv.evaluation.known_results import Known, KnownMeasurand, from_degrees, from_results
from kcrv.methods import METHODS
from kcrv.model import published
from kcrv.model.comparison import unchecked
from kcrv.model.published import Judged
from services.base.errors import say
from services.record import editions
from services.record.acronyms import Directory
from services.storage import inputs
from services.tables import (
    Edition,
    EditionMeasurand,
    Entry,
    Evaluation,
    Input,
    Notice,
    StoredDegree,
)


def known(
    session: Session,
    entry: Entry,
    edition: Edition,
    notices: Sequence[Notice],
    is_for_public: bool = False,
) -> list[KnownMeasurand]:
    """Of its entry's current edition."""
    query = select(EditionMeasurand).filter_by(edition_id=edition.id)
    stored = session.scalars(query.order_by(EditionMeasurand.position)).all()
    if edition.cipm_evaluation_id:
        return [KnownMeasurand(each.name, lack=say("known-linked")) for each in stored]
    directory = Directory(session)
    degrees: dict[str, list[Judged]] = {each.name: [] for each in stored}
    rows = select(StoredDegree.__table__).where(StoredDegree.edition_id == edition.id)
    for row in session.execute(rows.order_by(StoredDegree.position)):
        degree, verdict = editions.judged(row, notices)
        if not edition.evaluation_id:
            degree = degree._replace(institute=directory.today(degree.institute))
        degrees[row.measurand].append(Judged(degree, verdict))
    if edition.evaluation_id:
        results, notes = _evaluated(session, edition.evaluation_id)
    else:
        results, notes = _submitted(directory, entry), []
    # The report of one of our own editions has all the results.
    hidden = directory.hidden_in(entry.kind) if is_for_public and not edition.evaluation_id else []
    found = []
    for each in stored:
        common = published.Measurand(each.reference, each.u_reference, each.unit)
        shown = [row for row in degrees[each.name] if row.degree.institute not in hidden]
        own = [known for known in results.get(each.name, ()) if known.institute not in hidden]
        if own:
            year = None if edition.evaluation_id else edition.published[:4]
            measurand = from_results(common, shown, own, year)
        else:
            measurand = from_degrees(each.name, common, shown)
        is_cut = len(shown) < len(degrees[each.name]) or len(own) < len(results.get(each.name, ()))
        measurand.notes += [*notes, *([say("known-only-signatories")] if is_cut else [])]
        found.append(measurand)
    return found


def _evaluated(session: Session, evaluation_id: str) -> tuple[dict[str, list[Known]], list[str]]:
    """There are none where a laboratory's readings had to be reduced to one result."""
    evaluation = session.get_one(Evaluation, evaluation_id)
    method, options = METHODS[evaluation.method], evaluation.options
    notes: list[str] = [say("known-correlations")] if options.get("correlation") else []
    if options.get("pilot") or "measured_by" in method.takes(method.options(**options)):
        return {}, notes
    excluded = set(options.get("exclude", ()))

    def of(row: Measurement) -> Known:
        row = replace(row, include=row.include and row.lab not in excluded, notes=())
        if row.kept is not None:
            row = replace(row, kept=None, reference=None, u_reference=None)
        return Known(row, row.lab, row.date)

    table = inputs.table_of(session, session.get_one(Input, evaluation.input_id))
    return {name: list(map(of, rows)) for name, rows in table.measurands.items()}, notes


def _submitted(directory: Directory, entry: Entry) -> dict[str, list[Known]]:
    """Those of the BIPM's file, each labelled as in `PTB 2005`."""
    found: dict[str, list[Known]] = {}
    for row in unchecked(entry.results).rows:
        lab, _, year = row.lab.rpartition(" ")
        if not (lab and year.isdecimal()):
            lab, year = row.lab, ""
        found.setdefault(row.measurand, []).append(Known(row, directory.today(lab), year))
    return found
