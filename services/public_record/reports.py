"""A published comparison: its record, its report and its files."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session, aliased

from kcrv.model.prose import listed
from kcrv.reports.content.option_names import method_title
from services.access import Actor
from services.accounts.institutes import InstituteRecord, record_of
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.messages import ForPages, Record
from services.key_comparisons.lookups import Budget, budgets_of, file_of
from services.key_comparisons.views import AttachmentView
from services.public_record.finding import Found, find
from services.public_record.search import PublishedRecord
from services.record import editions, links
from services.record.acronyms import Directory
from services.reports.retrieval import Source
from services.storage.packing import Blob, blob
from services.tables import (
    Comparison,
    Edition,
    EditionReport,
    Entry,
    Evaluation,
    Participation,
    Status,
    StoredDegree,
)
from services.workflow.contents import Attachment
from services.workflow.dossier import Dossier
from services.workflow.procedures import ProcedureName, suggested_procedure
from services.workflow.record import Particulars

#: How many of a user's own evaluations the site offers to link to.
OWN_LINKABLE = 200


class Related(Record):
    designation: str
    id: str | None = Field(description="Null unless this registry has published it.")


class EditionRecord(Record):
    label: str
    published: str = Field(description="A date, or only a year.")
    doi: str
    reason: str = Field(description="Why it follows the last one.")
    is_current: bool
    is_withdrawn: bool


class PublishedDetail(PublishedRecord):
    """One edition. What an imported one lacks is empty."""

    edition: EditionRecord
    editions: list[EditionRecord] = Field(description="The oldest first.")
    is_being_corrected: bool
    caveats: list[str] = Field(description="Those that it has gained since it was published.")
    notes: list[str] = Field(description="What was untidy in the file that it was imported from.")
    has_report: bool
    evaluation_id: str = Field(
        description="A link gives it as `cipm_evaluation_id`. An imported one's has no other use."
    )
    about: dict[str, str]
    appendix: list[str]
    protocol_file: AttachmentView | None
    budgets: list[Budget]
    status: str
    procedure: ProcedureName = Field(description="Of an imported one, that which suits its area.")
    description: str
    particulars: Particulars
    participants: list[InstituteRecord]
    citation: str
    linked_to: Related | None = Field(description="The CIPM comparison.")
    linked: list[Related] = Field(description="The regional comparisons that are linked to it.")
    related: list[Related]
    #: The acronyms of those that have a page. A pilot that measured nothing may have none.
    took_part: ForPages[Sequence[str]] = ()


def _dossier(found: Found) -> Dossier:
    """As it was when the edition was published, so that nothing of a later draft shows."""
    if found.is_imported:
        raise NotFoundError("evaluation, as this edition was imported")
    return Dossier.model_validate(found.edition.dossier)


def get(backend: Backend, comparison: str, label: str = "") -> PublishedDetail:
    with backend.database.read() as session:
        return detail(session, find(session, comparison, label))


def detail(session: Session, found: Found) -> PublishedDetail:
    entry, edition, directory = found.entry, found.edition, Directory(session)
    query = select(Participation.institute).filter_by(edition_id=edition.id)
    took_part = sorted(session.scalars(query), key=str.lower)
    own = _of_an_import(session, found) if found.is_imported else _of_our_own(session, found)
    pilot = edition.pilot or entry.pilot
    labs = [
        lab for lab in dict.fromkeys([pilot, *own.pop("labs", took_part)]) if lab in directory.rows
    ]
    every = _editions(session, entry)
    its_pilot = directory.rows.get(directory.today(pilot))
    return PublishedDetail.of(
        entry,
        **own,
        published_at=editions.moment_of(edition),
        origin=edition.origin,
        summary=edition.title or entry.summary,
        pilot=pilot,
        edition=next(each for each in every if each.label == edition.label),
        editions=every,
        caveats=[each.text for each in found.notices],
        notes=edition.notes,
        status=_status(found),
        participants=[record_of(directory, lab) for lab in labs],
        took_part=took_part,
        citation=_citation(
            found, own["particulars"], (its_pilot and its_pilot.name) or pilot, every
        ),
    )


def _editions(session: Session, entry: Entry) -> list[EditionRecord]:
    every = editions.editions_of(session, entry.id)
    notices = editions.notices_of(session, [each.id for each in every])
    return [
        EditionRecord.of(each, is_withdrawn=editions.is_withdrawn(notices[each.id]))
        for each in every
    ]


def _status(found: Found) -> str:
    if found.is_withdrawn:
        return "Withdrawn"
    return "Final report published" if found.edition.is_current else "Superseded"


def _of_an_import(session: Session, found: Found) -> dict[str, Any]:
    edition = found.edition
    vias = select(StoredDegree.via).filter_by(edition_id=edition.id).distinct()
    linked = _related(session, sorted(filter(None, session.scalars(vias))))
    linked += _linked(session, found.entry)
    has_report = select(EditionReport.sha256).filter_by(edition_id=edition.id)
    return {
        "evaluation_id": edition.link_id,
        "description": "",
        **dict.fromkeys(("appendix", "budgets", "related"), ()),
        **dict.fromkeys(("protocol_file", "linked_to")),
        "about": {},
        "procedure": suggested_procedure(found.entry.designation).name,
        "particulars": Particulars.model_construct(
            title=edition.title or None, doi=edition.doi or None
        ),
        "has_report": session.scalar(has_report) is not None,
        "linked": list({each.designation: each for each in linked}.values()),
    }


def _of_our_own(session: Session, found: Found) -> dict[str, Any]:
    edition, dossier = found.edition, _dossier(found)
    cover, budgets = dossier.finals[-1].cover, budgets_of(session, found.entry.id, dossier)
    if not dossier.publishes_typed_budgets:
        budgets = [each.model_copy(update={"budget": ""}) for each in budgets if each.file]
    return {
        "evaluation_id": edition.evaluation_id,
        "has_report": True,
        "about": dict(cover.facts),
        "appendix": cover.appendix,
        "protocol_file": dossier.current_file("protocol"),
        "budgets": budgets,
        "procedure": dossier.procedure,
        "description": dossier.description,
        "particulars": dossier.particulars.model_copy(update={"doi": edition.doi or None}),
        "labs": dossier.reporting,
        "linked_to": _linked_to(session, edition, dossier),
        "linked": _linked(session, found.entry),
        "related": _related(session, dossier.particulars.related),
    }


def _citation(found: Found, given: Particulars, pilot: str, every: list[EditionRecord]) -> str:
    """With no authors, the pilot institute stands for them."""
    edition, authors = found.edition, [each.name for each in given.authors]
    who = listed(authors or [pilot or found.entry.designation], 500)
    title = f"{given.title.rstrip('.')}. " if given.title else ""
    # The first of our own was cited before it had a label, and that citation must hold.
    is_first = not found.is_imported and edition.label == every[0].label
    which = "" if is_first else f", edition {edition.label}"
    doi = f" https://doi.org/{given.doi}" if given.doi else ""
    what = f"Final report of {found.entry.designation}{which}"
    return f"{who} ({edition.published[:4]}). {title}{what}.{doi}"


def _linked(session: Session, entry: Entry) -> list[Related]:
    """To any of its editions."""
    own = aliased(Edition)
    beneath = select(func.coalesce(own.evaluation_id, own.id)).where(own.entry_id == entry.id)
    query = select(Entry).join(Edition)
    query = query.where(Edition.is_current, Edition.cipm_evaluation_id.in_(beneath))
    found = session.scalars(query.order_by(Entry.published_at, Entry.id))
    return list(map(Related.model_validate, found))


def _linked_to(session: Session, edition: Edition, dossier: Dossier) -> Related | None:
    if beneath := links.edition_of(session, edition.cipm_evaluation_id):
        return Related.model_validate(beneath[0])
    name = dossier.linked_to or "A CIPM comparison"
    return Related(designation=name, id=None) if edition.cipm_evaluation_id else None


def _related(session: Session, names: list[str]) -> list[Related]:
    ids = editions.ids_of(session, names)
    return [Related(designation=name, id=ids.get(name)) for name in names]


def source(backend: Backend, comparison: str, label: str = "") -> Source:
    with backend.database.read() as session:
        found = find(session, comparison, label)
        cover = _dossier(found).finals[-1].cover
        evaluation = session.get_one(Evaluation, found.edition.evaluation_id)
        return Source(evaluation, cover, evaluation.owner_id, is_issued=True, is_for_visitor=True)


def file_name(backend: Backend, comparison: str, label: str, stem: str) -> str:
    with backend.database.read() as session:
        return find(session, comparison, label).file_name(stem)


def imported_report(
    backend: Backend, comparison: str, label: str = ""
) -> tuple[Found, Blob] | None:
    """None if the edition is one of this registry's own."""
    with backend.database.read() as session:
        found = find(session, comparison, label)
        is_it = EditionReport.edition_id == found.edition.id
        if not found.is_imported:
            return None
        if not session.scalar(select(EditionReport.sha256).where(is_it)):
            raise NotFoundError("report of this edition in the registry")
    return found, blob(backend, EditionReport.content, is_it)


def attachment(
    backend: Backend, comparison: str, label: str, number: int
) -> tuple[Attachment, Blob]:
    """The edition's protocol, or a participant's budget."""
    with backend.database.read() as session:
        found = find(session, comparison, label)
        dossier = _dossier(found)
    budgets = (dossier.current_file("budget", lab) for lab in dossier.participants)
    public = {each.number: each for each in (dossier.current_file("protocol"), *budgets) if each}
    return file_of(backend, found.entry.id, public.get(number))


def linkable(backend: Backend, actor: Actor, own_id: str = "") -> dict[str, str]:
    """What the comparison with this id may link to, with their names for a list."""
    link_id = func.coalesce(Edition.evaluation_id, Edition.id)
    finals = (
        select(link_id, Entry.designation, Edition.label, Edition.number)
        .join(Entry)
        .where(Edition.is_current, Entry.id != own_id)
        .where(Entry.kind != "S", ~Entry.is_withdrawn)
        .order_by(Entry.designation)
    )
    own = (
        select(Evaluation.id, Comparison.name, Evaluation.method, Evaluation.created_at)
        .join(Comparison)
        .where(Comparison.owner_id == actor.id, Comparison.pilot.is_(None))
        .where(Evaluation.status == Status.SUCCEEDED, Comparison.id != own_id)
        .order_by(Evaluation.created_at.desc())
    )
    with backend.database.read() as session:
        return {
            str(key): f"{links.name_of(name, label, number)}, Final Report"
            for key, name, label, number in session.execute(finals)
        } | {
            key: f"Your table {name}: {method_title(method)}, {at:%Y-%m-%d %H:%M}"
            for key, name, method, at in session.execute(own.limit(OWN_LINKABLE))
        }
