"""A published comparison: its record, its report and its files."""

from collections.abc import Sequence

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.model.prose import listed
from kcrv.reports.content.option_names import method_title
from services import access
from services.access import Actor
from services.accounts.institutes import InstituteRecord
from services.base.backend import Backend
from services.base.messages import Record
from services.key_comparisons.lookups import Budget, budgets_of, file_of
from services.key_comparisons.views import AttachmentView
from services.public_record.search import PublishedRecord
from services.reports.retrieval import Source, cover_of
from services.storage.packing import Blob
from services.tables import (
    Comparison,
    Evaluation,
    Institute,
    IssuedDraft,
    KeyComparison,
    Status,
    now,
)
from services.workflow.dossier import Attachment, Dossier
from services.workflow.phases import Phase
from services.workflow.procedures import ProcedureName
from services.workflow.record import Particulars

#: How many of a user's own evaluations the site offers to link to.
OWN_LINKABLE = 200


class Related(Record):
    designation: str
    id: str | None = Field(description="Null unless this registry has published it.")


class PublishedDetail(PublishedRecord):
    evaluation_id: str = Field(description="A regional comparison can be linked to it.")
    about: dict[str, str]
    appendix: list[str]
    protocol_file: AttachmentView | None
    budgets: list[Budget]
    status: str
    procedure: ProcedureName
    description: str
    particulars: Particulars
    participants: list[InstituteRecord]
    citation: str
    linked_to: Related | None = Field(description="The CIPM comparison.")
    linked: list[Related] = Field(description="The regional comparisons that are linked to it.")
    related: list[Related]


def get(backend: Backend, comparison_id: str) -> PublishedDetail:
    with backend.database.read() as session:
        stored, final = access.final_report(session, comparison_id)
        cover, dossier = cover_of(final), Dossier.model_validate(stored.dossier)
        protocol = dossier.current_file("protocol")
        budgets = budgets_of(session, stored.id, dossier)
        if not dossier.publishes_typed_budgets:
            budgets = [each.model_copy(update={"budget": ""}) for each in budgets if each.file]
        return PublishedDetail.of(
            stored,
            evaluation_id=final.evaluation_id,
            about=dict(cover.facts),
            appendix=list(cover.appendix),
            protocol_file=AttachmentView.model_validate(protocol) if protocol else None,
            budgets=budgets,
            status="Final report published",
            procedure=dossier.procedure,
            description=dossier.description,
            particulars=dossier.particulars,
            participants=(participants := _participants(session, dossier)),
            citation=_citation(
                dossier, participants, final_year=(stored.published_at or now()).year
            ),
            linked_to=_linked_to(session, stored, dossier),
            linked=list(map(Related.model_validate, linked(session, final.evaluation_id))),
            related=_related(session, dossier.particulars.related),
        )


def _participants(session: Session, dossier: Dossier) -> list[InstituteRecord]:
    query = select(Institute).where(Institute.acronym.in_([dossier.pilot, *dossier.reporting]))
    found = {each.acronym: each for each in session.scalars(query)}
    labs = dict.fromkeys([dossier.pilot, *dossier.reporting])
    return [InstituteRecord.model_validate(found[lab]) for lab in labs]


def _citation(dossier: Dossier, participants: list[InstituteRecord], final_year: int) -> str:
    """With no authors, the pilot institute stands for them."""
    given = dossier.particulars
    authors = listed(
        [each.name for each in given.authors] or [participants[0].name or dossier.pilot], 500
    )
    title = f"{given.title.rstrip('.')}. " if given.title else ""
    doi = f" https://doi.org/{given.doi}" if given.doi else ""
    return f"{authors} ({final_year}). {title}Final report of {dossier.designation}.{doi}"


def cipm_of(session: Session, stored: KeyComparison) -> KeyComparison | None:
    """The published comparison that this one is linked to."""
    is_final = (IssuedDraft.phase == Phase.FINAL) & (
        IssuedDraft.evaluation_id == stored.cipm_evaluation_id
    )
    return session.scalar(access.published().join(IssuedDraft).where(is_final))


def linked(session: Session, evaluation_id: str) -> Sequence[KeyComparison]:
    query = access.published().where(KeyComparison.cipm_evaluation_id == evaluation_id)
    return session.scalars(query.order_by(KeyComparison.published_at, KeyComparison.id)).all()


def _linked_to(session: Session, stored: KeyComparison, dossier: Dossier) -> Related | None:
    if cipm := cipm_of(session, stored):
        return Related.model_validate(cipm)
    name = dossier.linked_to or "A CIPM comparison"
    return Related(designation=name, id=None) if stored.cipm_evaluation_id else None


def _related(session: Session, names: list[str]) -> list[Related]:
    query = access.published().where(KeyComparison.designation.in_(names))
    ids = {each.designation: each.id for each in session.scalars(query)} if names else {}
    return [Related(designation=name, id=ids.get(name)) for name in names]


def source(backend: Backend, comparison_id: str) -> Source:
    with backend.database.read() as session:
        _, final = access.final_report(session, comparison_id)
        evaluation = session.get_one(Evaluation, final.evaluation_id)
        return Source(evaluation, cover_of(final), evaluation.owner_id, is_issued=True)


def attachment(backend: Backend, comparison_id: str, number: int) -> tuple[Attachment, Blob]:
    """The last version of the protocol, or of a participant's budget."""
    with backend.database.read() as session:
        dossier = Dossier.model_validate(access.final_report(session, comparison_id)[0].dossier)
    budgets = (dossier.current_file("budget", lab) for lab in dossier.participants)
    public = {each.number: each for each in (dossier.current_file("protocol"), *budgets) if each}
    return file_of(backend, comparison_id, public.get(number))


def linkable(backend: Backend, actor: Actor) -> dict[str, str]:
    """The evaluations that a regional comparison may link to, with their names for a list."""
    finals = (
        select(IssuedDraft.evaluation_id, KeyComparison.designation)
        .join(KeyComparison)
        .where(IssuedDraft.phase == Phase.FINAL)
        .order_by(KeyComparison.designation)
    )
    own = (
        select(Evaluation.id, Comparison.name, Evaluation.method, Evaluation.created_at)
        .join(Comparison)
        .where(Comparison.owner_id == actor.id, Comparison.pilot.is_(None))
        .where(Evaluation.status == Status.SUCCEEDED, Evaluation.cipm_evaluation_id.is_(None))
        .order_by(Evaluation.created_at.desc())
    )
    with backend.database.read() as session:
        return {key: f"{name}, Final Report" for key, name in session.execute(finals)} | {
            key: f"Your table {name}: {method_title(method)}, {at:%Y-%m-%d %H:%M}"
            for key, name, method, at in session.execute(own.limit(OWN_LINKABLE))
        }
