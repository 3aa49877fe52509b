"""Taking a batch in. A bad entry is recorded by name, and does not stop the rest."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import AwareDatetime, Field
from sqlalchemy.orm import Session

import kcrv
from kcrv import Fault, InputError
from kcrv.evaluation.plan import Plan, choose
from kcrv.readers import parse
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.options import ReadOptions
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError
from services.base.messages import Id, Line, as_line
from services.batches.progress import BatchRecord, record_of
from services.evaluations import lifecycle
from services.evaluations.lifecycle import NewEvaluation
from services.storage import inputs
from services.storage.idempotency import once
from services.tables import Batch, BatchItem, Comparison, Evaluation, Input, new_id


class BatchSettings(NewEvaluation):
    """`method`, `options` and `cipm_evaluation_id` are the defaults of every entry."""

    name: Line = "Batch"
    not_before: AwareDatetime | None = Field(None, description="Hold the batch until then.")


class BatchEntry(NewEvaluation):
    """A stored comparison, or the results of a new one. Its options add to the batch's."""

    name: Line | None = None
    comparison_id: Id | None = None
    results: list[Any] | None = None


class NewBatch(BatchSettings):
    evaluations: list[BatchEntry] = Field(min_length=1)


@dataclass(frozen=True)
class Upload:
    name: str
    read: Callable[[], bytes]
    reading: ReadOptions
    advice: Advice = FLAGS


@dataclass
class _Rows:
    """What one entry adds to the database."""

    item: BatchItem
    comparison: Comparison | None = None
    input: Input | None = None
    evaluation: Evaluation | None = None


def submit(
    backend: Backend,
    actor: Actor,
    settings: BatchSettings,
    entries: Sequence[BatchEntry | Upload],
    key: str | None = None,
) -> BatchRecord:
    backend.settings.check("max_batch_size", len(entries), "evaluations in a batch")
    if not any(isinstance(entry, BatchEntry) for entry in entries):
        choose(settings.chosen_method, settings.options)  # once, not as a fault of every file
    intake = _Intake(backend, actor, settings)
    rows = [intake.take(position, entry) for position, entry in enumerate(entries, 1)]
    queued = [each.evaluation for each in rows if each.evaluation]
    if not queued:
        raise InputError(intake.faults or "the batch is empty")

    def store(session: Session) -> BatchRecord:
        session.add_all([intake.batch, *(each.comparison for each in rows if each.comparison)])
        session.flush()
        session.add_all(each.input for each in rows if each.input)
        session.flush()
        lifecycle.queue(backend, session, actor, queued, settings.not_before)
        session.add_all(each.item for each in rows)
        return record_of(session, actor, intake.batch)

    return once(backend, actor, key, intake.fingerprint.hexdigest(), BatchRecord, store)


class _Intake:
    """Reads and checks the entries one by one, outside any transaction that writes."""

    def __init__(self, backend: Backend, actor: Actor, settings: BatchSettings) -> None:
        self._backend, self._actor, self._settings = backend, actor, settings
        self.batch = Batch(
            id=new_id(), owner_id=actor.id, name=settings.name, not_before=settings.not_before
        )
        self.faults: list[Fault] = []
        self.fingerprint = hashlib.sha256()
        self._note(settings.model_dump(mode="json"))
        self._stored = cache(self._load)
        self._cipm = cache(self._load_cipm)

    def _note(self, part: object) -> None:
        self.fingerprint.update(json.dumps(part, sort_keys=True).encode())

    def take(self, position: int, entry: BatchEntry | Upload) -> _Rows:
        name = as_line(entry.name or f"entry {position}")
        rows = _Rows(BatchItem(batch_id=self.batch.id, position=position, name=name, warnings=[]))
        try:
            self._check(entry, rows)
        except (InputError, NotFoundError, ConflictError) as error:
            rows.item.refusal = "\n".join(map(_storable, str(error).splitlines()))
            faults = error.faults if isinstance(error, InputError) else [Fault(str(error))]
            self.faults += [replace(fault, file=name) for fault in faults[:100]]
        return rows

    def _check(self, entry: BatchEntry | Upload, rows: _Rows) -> None:
        new: NewEvaluation = self._settings
        stored = None
        if isinstance(entry, Upload):
            content = entry.read()
            self._note(
                [entry.name, hashlib.sha256(content).hexdigest(), entry.reading.model_dump()]
            )
            table = parse(content, entry.reading, self._backend.settings, entry.name, entry.advice)
        else:
            self._note(entry.model_dump())
            own = entry.model_dump(
                include=entry.model_fields_set & NewEvaluation.model_fields.keys()
            )
            new = new.model_copy(update=own | {"options": new.options | entry.options})
            stored, table = self._table_of(entry)
        cipm = self._cipm(new.cipm_evaluation_id, stored and stored.comparison_id)
        plan = Plan(table, new.chosen_method, new.options, self._backend.settings, cipm)
        if stored is None:
            rows.comparison = Comparison(id=new_id(), owner_id=self._actor.id, name=rows.item.name)
            stored = rows.input = inputs.frozen(table, rows.comparison.id)
        rows.evaluation = lifecycle.planned(plan, self._actor, stored, new)
        rows.item.evaluation_id = rows.evaluation.id
        rows.item.warnings = [*table.warnings, *filter(None, [table.inferred])]

    def _table_of(self, entry: BatchEntry) -> tuple[Input | None, kcrv.Comparison]:
        if (entry.comparison_id is None) == (entry.results is None):
            raise InputError("give either comparison_id or results")
        if entry.comparison_id:
            return self._stored(entry.comparison_id)
        return None, parse(
            json.dumps(entry.results).encode(), ReadOptions(), self._backend.settings
        )

    def _load(self, comparison_id: str) -> tuple[Input, kcrv.Comparison]:
        with self._backend.database.read() as session:
            stored = inputs.latest(
                session, access.comparison(session, self._actor, comparison_id).id
            )
            return stored, inputs.table_of(stored)

    def _load_cipm(self, cipm_id: str | None, regional_id: str | None) -> kcrv.Result | None:
        with self._backend.database.read() as session:
            return lifecycle.cipm_result(session, self._actor, cipm_id, regional_id)


def _storable(line: str) -> str:
    return as_line(line, 1000)
