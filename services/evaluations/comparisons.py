"""Storing comparisons and reading them back."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy.orm import Session

import kcrv
from kcrv.readers import parse
from kcrv.readers.options import ReadOptions
from kcrv.reports.tables.editable import as_text, cells_of
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.isolation import isolated_if
from services.base.messages import Record
from services.base.paging import Page, Paging, page_of
from services.evaluations.lifecycle import delete_all
from services.storage import inputs
from services.storage.idempotency import Once
from services.tables import Comparison, Evaluation, Input, new_id

MEASURANDS_SHOWN = 5


class _ComparisonFields(Record):
    id: str
    name: str
    pilot: str | None = Field(description="Set for a key comparison.")
    created_at: datetime


class ComparisonRecord(_ComparisonFields):
    other_owner: str | None = Field(description="Who stored it, if you did not.")


class StoredComparison(_ComparisonFields):
    input_sha256: str
    warnings: list[str]
    steps: list[str] = Field(description="How its file was read.")


class ComparisonDetail(StoredComparison):
    results: list[dict[str, Any]]


@dataclass(frozen=True)
class Preview:
    """What a page shows of a comparison: its first measurands, and of those their first rows."""

    comparison: StoredComparison
    table: kcrv.Comparison
    measurands: int
    labs: list[str]
    #: Those that the table itself excludes results of.
    excluded: list[str]
    version: int
    #: Whether the file that it was read from is kept.
    has_file: bool


@dataclass(frozen=True)
class Editable:
    name: str
    text: str
    version: int


def read(
    backend: Backend, content: bytes, filename: str, options: ReadOptions
) -> tuple[str, Input]:
    """The table's title, and the table ready for `create`."""
    return isolated_if(inputs.is_large_file(content), _read, backend, content, filename, options)


def _read(backend: Backend, content: bytes, name: str, options: ReadOptions) -> tuple[str, Input]:
    table = parse(content, options, backend.settings, name)
    return table.title, inputs.frozen(table)


def _described(comparison: Comparison, stored: Input) -> StoredComparison:
    of_the_table = {"input_sha256": stored.sha256, "warnings": stored.warnings}
    return StoredComparison.of(comparison, **of_the_table, steps=stored.steps)


def create(
    backend: Backend, actor: Actor, name: str, stored: Input, key: str | None = None
) -> StoredComparison:
    comparison = Comparison(id=new_id(), owner_id=actor.id, name=name)
    stored.comparison_id = comparison.id

    def store(session: Session) -> StoredComparison:
        session.add(comparison)
        session.flush()
        session.add(stored)
        return _described(comparison, stored)

    return Once(backend, actor, key, [name, stored.sha256], StoredComparison).run(store)


def revise(
    backend: Backend,
    actor: Actor,
    comparison_id: str,
    name: str | None,
    stored: Input,
    replaces: int | None = None,
) -> StoredComparison:
    """The table becomes the next version. Earlier evaluations keep the one that they were of."""
    with backend.database.write(f"comparison {comparison_id}") as session:
        comparison = _private(session, actor, comparison_id)
        current = inputs.latest(session, comparison.id).version
        if replaces not in (None, current):
            raise ConflictError(say("table-changed-meanwhile"))
        stored.comparison_id, stored.version = comparison.id, current + 1
        comparison.name = name or comparison.name
        session.add(stored)
        return _described(comparison, stored)


def _private(session: Session, actor: Actor, comparison_id: str) -> Comparison:
    comparison = access.comparison(session, actor, comparison_id)
    if comparison.pilot:
        raise ConflictError(say("table-of-key-comparison"))
    return comparison


def require_editable(backend: Backend, actor: Actor, comparison_id: str) -> None:
    """Before a new table is read for it."""
    with backend.database.read() as session:
        _private(session, actor, comparison_id)


def version_of(backend: Backend, actor: Actor, comparison_id: str) -> tuple[str, int]:
    """Its name, and the version of its table."""
    with backend.database.read() as session:
        comparison = _private(session, actor, comparison_id)
        return comparison.name, inputs.latest(session, comparison.id).version


def editable(backend: Backend, actor: Actor, comparison_id: str) -> Editable:
    with backend.database.read() as session:
        comparison = _private(session, actor, comparison_id)
        stored = inputs.latest(session, comparison.id)
    text = isolated_if(stored.takes_long, _as_text, backend, stored.id)
    return Editable(comparison.name, text, stored.version)


def _as_text(backend: Backend, input_id: str) -> str:
    def read(text: bytes) -> Sequence[kcrv.Measurement]:
        return parse(text, ReadOptions(), backend.settings).rows

    return as_text(cells_of(inputs.load(backend, input_id).rows, read))


def detail(backend: Backend, actor: Actor, comparison_id: str) -> bytes:
    """The JSON of a `ComparisonDetail`."""
    with backend.database.read() as session:
        comparison = access.comparison(session, actor, comparison_id)
        stored = inputs.latest(session, comparison.id)
    described = _described(comparison, stored)
    return isolated_if(stored.takes_long, _detail, backend, described, stored.id)


def _detail(backend: Backend, described: StoredComparison, input_id: str) -> bytes:
    results = inputs.load(backend, input_id).records()
    return ComparisonDetail.of(described, results=results).model_dump_json().encode()


def preview(backend: Backend, actor: Actor, comparison_id: str) -> Preview:
    with backend.database.read() as session:
        comparison = access.comparison(session, actor, comparison_id)
        stored = inputs.latest(session, comparison.id)
        table = inputs.for_a_request(session, stored, range(MEASURANDS_SHOWN))
        excluded, has_file = list(stored.excluded), bool(stored.origin)
    labs = stored.labs or list(dict.fromkeys(row.lab for row in table.rows))
    described = _described(comparison, stored)
    return Preview(
        described, table, stored.measurand_count, labs, excluded, stored.version, has_file
    )


def list_all(backend: Backend, actor: Actor, paging: Paging) -> Page[ComparisonRecord]:
    query = access.comparisons(actor).with_only_columns(
        *(Comparison.id, Comparison.name, Comparison.pilot, Comparison.created_at),
        access.other_owner(actor, Comparison.owner_id),
    )
    query = query.where(~Comparison.is_of_record)
    query = query.order_by(Comparison.created_at.desc(), Comparison.id)
    with backend.database.read() as session:
        return page_of(session, query, paging, ComparisonRecord.model_validate)


def delete(backend: Backend, actor: Actor, comparison_id: str) -> None:
    """With its inputs, evaluations and results."""
    with backend.database.write() as session:
        comparison = access.comparison(session, actor, comparison_id)
        if comparison.pilot:
            raise ConflictError(say("key-comparison-stays"))
        delete_all(session, Evaluation.comparison_id == comparison.id)
        session.delete(comparison)
