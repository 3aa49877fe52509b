"""Keeping the record in step with the key comparisons that this registry runs."""

from collections.abc import Iterator

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from kcrv.model import published
from kcrv.model.published import key_of
from services.base.database import lock
from services.base.errors import ConflictError, say
from services.base.settings import Settings
from services.record import editions, evaluated, links
from services.record.linked_to import LinkedTo
from services.storage import inputs, result_documents
from services.tables import (
    Edition,
    Entry,
    Evaluation,
    Input,
    KeyComparison,
    NoticeKind,
    Origin,
    Sequel,
    StoredResult,
    new_id,
    now,
)
from services.workflow.context import ActionContext
from services.workflow.covers import edition_labels
from services.workflow.dossier import Dossier


def follow(
    session: Session, settings: Settings, stored: KeyComparison, context: ActionContext
) -> None:
    """After each action."""
    dossier = context.dossier
    if not dossier.has_editions:
        return
    lock(session, editions.LOCK)
    entry = session.get(Entry, stored.id, populate_existing=True)
    if entry is None:
        if editions.entry_called(session, dossier.designation):  # published a moment ago
            raise ConflictError(say("designation-in-record", designation=dossier.designation))
        stored.published_at = context.now
        entry = editions.new_entry(stored.id, dossier.designation, Origin.REGISTRY)
        session.add(entry)
    earlier = editions.editions_of(session, entry.id, to_index=True)
    if sum(each.origin == Origin.REGISTRY for each in earlier) < len(dossier.finals):
        current = _publish(session, entry, dossier, earlier)
        for edition in _in_force(earlier):
            if edition.evaluation_id != current.evaluation_id:
                links.flag_those_linked_to(session, settings, edition, stored.id)
    elif dossier.finals and not dossier.is_in_draft:
        _cite_anew(entry, dossier, earlier)
    for lab in context.errors_reported:
        text = say("caveat-later-error", lab=lab, day=f"{context.now:%Y-%m-%d}")
        for edition in earlier[-1:] if dossier.series else earlier:
            editions.add_notice(session, edition, NoticeKind.ERROR, text, lab)
    entry.is_being_corrected = bool(dossier.correcting_because)


def _in_force(earlier: list[Edition]) -> Iterator[Edition]:
    """The last edition, and those before it whose reference value it has kept."""
    for edition in reversed(earlier):
        yield edition
        if edition.sequel != Sequel.KEPT:
            return


def _publish(session: Session, entry: Entry, dossier: Dossier, earlier: list[Edition]) -> Edition:
    final = dossier.finals[-1]
    evaluation = session.get_one(Evaluation, final.evaluation_id)
    table = inputs.table_of(session, session.get_one(Input, evaluation.input_id))
    given = dossier.particulars.with_years(table.years)
    dossier = dossier.model_copy(update={"particulars": given})
    new = published.Edition(
        dossier.designation,
        edition_labels(dossier)[-1],
        f"{final.issued_at:%Y-%m-%d}",
        doi=_own_doi(dossier, earlier),
        title=given.title or dossier.description[:300],
        pilot=dossier.pilot,
        reason=final.corrects or " ".join(final.cover.since.news if final.cover.since else ()),
    )
    computed = evaluated.fill(new, result_documents.without_its_pairs(session, evaluation), dossier)
    if dossier.series:
        evaluated.as_of_a_series(new, table, dossier.series.outline)
    edition = editions.new_edition(new_id(), entry, new, len(earlier))
    if dossier.series and earlier and not final.corrects:
        edition.sequel = Sequel.KEPT if dossier.series.keeps_reference else Sequel.RECOMPUTED
    edition.evaluation_id, edition.cipm_evaluation_id = evaluation.id, evaluation.cipm_id
    edition.dossier, edition.created_at = dossier.model_dump(mode="json"), final.issued_at
    edition.first_year = given.first_year or edition.first_year
    edition.last_year = given.last_year or given.first_year or edition.last_year
    words = [dossier.description, given.measurand, given.transfer_device, *dossier.reporting]
    words += (each.name for each in given.authors)
    edition.search_text += " " + editions.folded(" ".join(filter(None, words)))
    editions.index(entry, [*earlier, edition])
    session.flush()
    editions.store_rows(session, editions.rows_of(edition.id, new, computed))
    session.add(edition)
    session.flush()
    if caveat := links.caveat_of_link_to(session, evaluation.cipm_id):
        editions.add_notice(session, edition, NoticeKind.LINK, caveat)
    return edition


def _own_doi(dossier: Dossier, earlier: list[Edition]) -> str:
    """That of an earlier edition leads to other figures."""
    doi = dossier.particulars.doi or ""
    return "" if any(each.doi == doi for each in earlier) else doi


def _cite_anew(entry: Entry, dossier: Dossier, every: list[Edition]) -> None:
    """A report gets its DOI only after it is published."""
    current = every[-1]
    then = current.dossier or {}
    later = dossier.particulars.model_dump(mode="json", include={"doi", "related"})
    current.dossier = then | {"particulars": then["particulars"] | later}
    if current.doi != (doi := _own_doi(dossier, every[:-1])):
        current.doi, current.changed_at = doi, now()
    editions.index(entry, every)


def catch_up(session: Session) -> None:
    """After a migration: gives the record what releases up to 1.1.0 published."""
    query = select(KeyComparison.id).filter_by(key="").order_by(KeyComparison.published_at, "id")
    for comparison_id in session.scalars(query).all():
        stored = session.get_one(KeyComparison, comparison_id)
        dossier = Dossier.model_validate(stored.dossier)
        stored.key = key_of(dossier.designation)
        stored.linked_to = dossier.agreement.cipm_evaluation_id
        # That of an evaluation which its owner has deleted can only be proposed anew.
        if stored.linked_to and session.get(StoredResult, stored.linked_to):
            labs = LinkedTo(session, stored.linked_to).labs(session)
            stored.dossier = stored.dossier | {"cipm_labs": labs}
        if dossier.finals:
            twins = session.scalar(select(func.count()).where(Entry.key == stored.key)) or 0
            entry = editions.new_entry(stored.id, dossier.designation, Origin.REGISTRY, twins)
            session.add(entry)
            _publish(session, entry, dossier, [])
        session.flush()
        session.expunge_all()  # there may be thousands
