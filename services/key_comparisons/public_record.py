"""The public record: final reports, open to anybody."""

from datetime import datetime

from pydantic import Field

from services import access
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.reports.retrieval import Source, cover_of
from services.tables import Evaluation, KeyComparison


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
        cover = cover_of(final)
        return PublishedDetail(
            **dict(PublishedRecord.model_validate(stored)),
            evaluation_id=final.evaluation_id,
            about=dict(cover.facts),
            appendix=list(cover.appendix),
        )


def source(backend: Backend, comparison_id: str) -> Source:
    with backend.database.read() as session:
        _, final = access.final_report(session, comparison_id)
        evaluation = session.get_one(Evaluation, final.evaluation_id)
        return Source(evaluation, cover_of(final), evaluation.owner_id, is_issued=True)
