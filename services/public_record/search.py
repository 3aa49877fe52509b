"""Finding final reports, and an institute's results across them."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import func, select

from services import access
from services.accounts.institutes import InstituteRecord
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.tables import Institute, KeyComparison, Standing

Words = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]


class Search(Paging):
    q: Words = Field("", description="Words of the designation, the subject or a participant.")
    area: Words = Field("", description="Such as M or PR.")
    body: Words = Field("", description="Such as CCM or EURAMET.")
    kind: Words = Field("", description="K for key comparisons, S for supplementary ones.")
    year: int | None = Field(
        None, ge=1, le=9999, description="Of the measurements, or else of the report."
    )
    institute: Words = Field("", description="A participant's acronym.")


class PublishedRecord(Record):
    """`body`, `area` and `kind` are empty if the designation has not the usual form."""

    id: str
    designation: str
    pilot: str
    published_at: datetime
    summary: str
    body: str
    area: str
    kind: str
    first_year: int | None
    last_year: int | None


class Choices(Record):
    """What the published comparisons can be filtered by."""

    bodies: list[str]
    institutes: list[InstituteRecord]


class Degree(Record):
    measurand: str
    unit: str
    d: float
    U: float
    interval: tuple[float, float] = Field(
        description="The coverage interval, which may be lopsided."
    )
    discrepant: bool
    is_relative: bool = Field(False, description="Whether it is a fraction, as those of lamps are.")


class Participation(Record):
    comparison: PublishedRecord
    results: int = Field(description="How many degrees of equivalence the record shows.")
    discrepant: int
    first: list[Degree] = Field(description="The comparison's own tables have all of them.")


class InstitutePage(Record):
    institute: InstituteRecord
    comparisons: Page[Participation]


def _singular(word: str) -> str:
    """So that "gauge blocks" finds a gauge block. An acronym such as METAS stays whole."""
    return word[:-1] if re.fullmatch(r"\w{2,}[a-rt-z]s", word) else word


def search(backend: Backend, wanted: Search) -> Page[PublishedRecord]:
    words = [_singular(word).casefold() for word in wanted.q.split()]
    query = access.published().where(
        *(KeyComparison.search_text.contains(word, autoescape=True) for word in words)
    )
    parts = wanted.model_dump(include={"area", "body", "kind"})
    query = query.filter_by(**{name: part for name, part in parts.items() if part})
    if wanted.year:
        query = query.where(
            KeyComparison.first_year <= wanted.year, KeyComparison.last_year >= wanted.year
        )
    if wanted.institute:
        own = select(Standing.comparison_id).filter_by(lab=wanted.institute)
        query = query.where(KeyComparison.id.in_(own))
    newest = query.order_by(KeyComparison.published_at.desc(), KeyComparison.id)
    with backend.database.read() as session:
        return page_of(session, newest, wanted, PublishedRecord.model_validate)


def choices(backend: Backend) -> Choices:
    """An institute that is in no final report stays unknown, like the comparisons that it is in."""
    bodies = access.published().with_only_columns(KeyComparison.body).distinct()
    is_public = select(Standing.lab).where(Standing.lab == Institute.acronym).exists()
    institutes = select(Institute).where(is_public).order_by(func.lower(Institute.acronym))
    with backend.database.read() as session:
        return Choices(
            bodies=sorted(filter(None, session.scalars(bodies))),
            institutes=list(map(InstituteRecord.model_validate, session.scalars(institutes))),
        )


def of_institute(backend: Backend, acronym: str, paging: Paging) -> InstitutePage:
    query = (
        select(Standing, KeyComparison)
        .join(KeyComparison)
        .where(Standing.lab == acronym)
        .order_by(KeyComparison.published_at.desc(), KeyComparison.id)
    )
    with backend.database.read() as session:
        if not (acronym.isprintable() and (institute := session.get(Institute, acronym))):
            raise NotFoundError("institute in the public record")
        is_signatory = institute.is_signatory is not False

        def record(row: Any) -> Participation:
            own, comparison = row
            # A supplementary comparison gives no equivalence under the CIPM MRA.
            counts = is_signatory and comparison.kind != "S"
            return Participation(
                comparison=PublishedRecord.model_validate(comparison),
                results=own.results if counts else 0,
                discrepant=own.discrepant if counts else 0,
                first=own.first if counts else [],
            )

        if not (page := page_of(session, query, paging, record)).total:
            raise NotFoundError("institute in the public record")
        return InstitutePage(institute=InstituteRecord.model_validate(institute), comparisons=page)
