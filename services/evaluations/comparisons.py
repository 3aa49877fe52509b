"""Storing comparisons and reading them back."""

from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy.orm import Session

import kcrv
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.evaluations.lifecycle import require_no_link
from services.queue.transitions import QUEUE
from services.storage import inputs
from services.storage.idempotency import once
from services.tables import Comparison, Evaluation, new_id


class ComparisonRecord(Record):
    id: str
    name: str
    pilot: str | None = Field(description="Set for a key comparison.")
    created_at: datetime


class StoredComparison(ComparisonRecord):
    input_sha256: str
    warnings: list[str]
    steps: list[str] = Field(description="How its file was read.")


class ComparisonDetail(StoredComparison):
    results: list[dict[str, Any]]


def create(
    backend: Backend, actor: Actor, name: str, table: kcrv.Comparison, key: str | None = None
) -> StoredComparison:
    comparison = Comparison(id=new_id(), owner_id=actor.id, name=name)
    stored = inputs.frozen(table, comparison.id)

    def store(session: Session) -> StoredComparison:
        session.add(comparison)
        session.flush()
        session.add(stored)
        record = dict(ComparisonRecord.model_validate(comparison))
        return StoredComparison(
            **record, input_sha256=stored.sha256, warnings=stored.warnings, steps=stored.steps
        )

    return once(backend, actor, key, [name, table.sha256], StoredComparison, store)


def get(backend: Backend, actor: Actor, comparison_id: str) -> ComparisonDetail:
    with backend.database.read() as session:
        comparison = access.comparison(session, actor, comparison_id)
        stored = inputs.latest(session, comparison.id)
        return ComparisonDetail(
            **dict(ComparisonRecord.model_validate(comparison)),
            input_sha256=stored.sha256,
            warnings=stored.warnings,
            steps=stored.steps,
            results=inputs.table_of(stored).records(),
        )


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[ComparisonRecord]:
    query = access.comparisons(actor).order_by(Comparison.created_at.desc(), Comparison.id)
    with backend.database.read() as session:
        return page_of(session, query, paging, ComparisonRecord.model_validate)


def delete(backend: Backend, actor: Actor, comparison_id: str) -> None:
    """With its inputs, evaluations and results."""
    with backend.database.write(QUEUE) as session:
        comparison = access.comparison(session, actor, comparison_id)
        if comparison.pilot:
            raise ConflictError("a key comparison is a record, and is never deleted")
        require_no_link(session, Evaluation.comparison_id == comparison.id)
        session.delete(comparison)
