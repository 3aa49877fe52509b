"""The public record: final reports, open to anybody."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import select

from kcrv.reports.content.option_names import method_title
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.key_comparisons.lookups import Budget, budgets_of, file_of
from services.key_comparisons.views import AttachmentView
from services.reports.retrieval import Source, cover_of
from services.storage.packing import Blob
from services.tables import Comparison, Evaluation, IssuedDraft, KeyComparison, Status
from services.workflow.dossier import Attachment, Dossier, Phase

_OWN_LISTED = 200


class Search(Paging):
    q: str = Field(
        "",
        max_length=200,
        pattern=r"^[^\x00]*$",
        description="Words of the designation, the subject or a participant.",
    )


class PublishedRecord(Record):
    id: str
    designation: str
    pilot: str
    published_at: datetime


class PublishedDetail(PublishedRecord):
    evaluation_id: str = Field(description="A regional comparison can be linked to it.")
    about: dict[str, str]
    appendix: list[str]
    protocol_file: AttachmentView | None
    budgets: list[Budget]


def search(backend: Backend, wanted: Search) -> Page[PublishedRecord]:
    words = (
        KeyComparison.search_text.contains(word, autoescape=True)
        for word in wanted.q.casefold().split()
    )
    query = (
        access.published()
        .where(*words)
        .order_by(KeyComparison.published_at.desc(), KeyComparison.id)
    )
    with backend.database.read() as session:
        return page_of(session, query, wanted, PublishedRecord.model_validate)


def get(backend: Backend, comparison_id: str) -> PublishedDetail:
    with backend.database.read() as session:
        stored, final = access.final_report(session, comparison_id)
        cover, dossier = cover_of(final), Dossier.model_validate(stored.dossier)
        protocol, budgets = (
            dossier.current_file("protocol"),
            budgets_of(session, stored.id, dossier),
        )
        if not dossier.publishes_typed_budgets:
            budgets = [each.model_copy(update={"budget": ""}) for each in budgets if each.file]
        return PublishedDetail(
            **dict(PublishedRecord.model_validate(stored)),
            evaluation_id=final.evaluation_id,
            about=dict(cover.facts),
            appendix=list(cover.appendix),
            protocol_file=AttachmentView.model_validate(protocol) if protocol else None,
            budgets=budgets,
        )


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
            for key, name, method, at in session.execute(own.limit(_OWN_LISTED))
        }
