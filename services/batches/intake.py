"""Checking a batch's entries within its request, until time is up. Workers check the rest."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, cast

import kcrv
from kcrv import Fault, InputError
from kcrv.readers import parse
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.options import ReadOptions
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.base.messages import Id, Line, as_line, as_lines, table_as_json
from services.evaluations import lifecycle
from services.evaluations.lifecycle import NewEvaluation
from services.record.linked_to import LinkedTo
from services.storage import inputs, planning
from services.tables import BatchItem, Comparison, Evaluation, Input, new_id

_SECONDS = 3.0


class BatchEntry(NewEvaluation):
    """A stored comparison, or the results of a new one. Its options add to the batch's."""

    name: Line | None = None
    comparison_id: Id | None = None
    results: list[Any] | None = None


@dataclass(frozen=True)
class Upload:
    name: str
    #: It may be called more than once.
    read: Callable[[], bytes]
    reading: ReadOptions
    advice: Advice = FLAGS
    #: Its own method and options.
    entry: BatchEntry | None = None


@dataclass
class Rows:
    """What one entry adds to the database."""

    item: BatchItem
    comparison: Comparison | None = None
    #: Made only when it is stored, so that the files are not all in memory at once.
    input: Callable[[], Input] | None = None
    evaluation: Evaluation | None = None
    #: Reads the file, if that was refused.
    refused: Callable[[], bytes] | None = None


class Intake:
    """A bad entry is recorded by name, and does not stop the rest."""

    def __init__(self, backend: Backend, actor: Actor, defaults: NewEvaluation) -> None:
        self._backend, self._actor, self._defaults = backend, actor, defaults
        self._deadline = time.thread_time() + _SECONDS
        self._stored, self._cipm = cache(self._load), cache(self._load_cipm)
        self.faults: list[Fault] = []

    def take(self, position: int, entry: BatchEntry | Upload) -> Rows:
        name = as_line(entry.name or f"entry {position}")
        rows = Rows(BatchItem(name=name, warnings=[]))
        try:
            self._take(entry, rows)
        except (InputError, NotFoundError, ConflictError) as error:
            rows = Rows(BatchItem(name=name, warnings=[], refusal=as_lines(str(error))))
            self._keep(entry, rows)
            faults = error.faults if isinstance(error, InputError) else [Fault(error.args[0])]
            self.faults += [replace(fault, file=name) for fault in faults[:100]]
        return rows

    def _keep(self, entry: BatchEntry | Upload, rows: Rows) -> None:
        """What it takes to try a refused entry again."""
        upload = entry if isinstance(entry, Upload) else None
        new = self._settings_of(upload.entry if upload else cast("BatchEntry", entry))
        rows.item.request = new.model_dump(mode="json", include=set(NewEvaluation.model_fields))
        if upload:
            rows.item.request["reading"] = upload.reading.model_dump(mode="json")
            rows.refused = upload.read

    def _take(self, entry: BatchEntry | Upload, rows: Rows) -> None:
        new = self._settings_of(entry.entry if isinstance(entry, Upload) else entry)
        if isinstance(entry, Upload):
            self._take_file(entry, new, rows)
        elif (entry.comparison_id is None) == (entry.results is None):
            raise InputError(say("bad-batch-entry"))
        elif entry.comparison_id:
            self._take_stored(entry.comparison_id, new, rows)
        else:
            upload = Upload("", lambda: table_as_json(entry.results or []).encode(), ReadOptions())
            self._take_file(upload, new, rows)

    def _settings_of(self, entry: BatchEntry | None) -> NewEvaluation:
        if entry is None:
            return self._defaults
        own = entry.model_dump(include=entry.model_fields_set & NewEvaluation.model_fields.keys())
        options = self._defaults.options | entry.options
        return self._defaults.model_copy(update=own | {"options": options})

    @property
    def _has_time(self) -> bool:
        return time.thread_time() < self._deadline

    def _take_stored(self, comparison_id: str, new: NewEvaluation, rows: Rows) -> None:
        stored, table = self._stored(comparison_id)
        cipm = self._cipm(new.cipm_evaluation_id, comparison_id)
        method, options = new.chosen_method, new.options
        if self._has_time:
            checked = planning.check_stored(self._backend, stored, table, method, options, cipm)
        else:
            checked = planning.unchecked(method, options)
        rows.item.warnings = stored.warnings
        self._add(rows, checked, new, comparison_id, stored.id)

    def _take_file(self, upload: Upload, new: NewEvaluation, rows: Rows) -> None:
        limits, cipm = self._backend.settings, self._cipm(new.cipm_evaluation_id, None)
        content, comparison_id, input_id = upload.read(), new_id(), new_id()
        limits.check("max_file_bytes", len(content), "bytes in the file")
        if self._has_time and not inputs.is_large_file(content):
            table = parse(content, upload.reading, limits, upload.name, upload.advice)
            checked = planning.check(self._backend, table, new.chosen_method, new.options, cipm)
            rows.item.warnings = [*table.warnings, *filter(None, [table.inferred])]
            stored = inputs.frozen(table, comparison_id)
            input_id, rows.input = stored.id, lambda: stored
        else:
            checked = planning.unchecked(new.chosen_method, new.options)
            how = {
                "name": as_line(upload.name[-200:]),
                "reading": upload.reading.model_dump(mode="json"),
                "flags": upload.advice is FLAGS,
            }
            rows.input = lambda: inputs.unread(input_id, comparison_id, upload.read(), how)
        rows.comparison = Comparison(id=comparison_id, owner_id=self._actor.id, name=rows.item.name)
        rows.item.brought_table = True
        self._add(rows, checked, new, comparison_id, input_id)

    def _add(
        self,
        rows: Rows,
        checked: planning.Checked,
        new: NewEvaluation,
        comparison_id: str,
        input_id: str,
    ) -> None:
        cipm = self._cipm(new.cipm_evaluation_id, None)
        rows.evaluation = lifecycle.planned(checked, self._actor, comparison_id, input_id, cipm)
        rows.item.evaluation_id = rows.evaluation.id

    def _load(self, comparison_id: str) -> tuple[Input, kcrv.Comparison]:
        with self._backend.database.read() as session:
            access.comparison(session, self._actor, comparison_id)
            stored = inputs.latest(session, comparison_id)
            return stored, inputs.for_a_request(session, stored, [0])

    def _load_cipm(self, cipm_id: str | None, regional_id: str | None) -> LinkedTo | None:
        if cipm_id is None:
            return None
        with self._backend.database.read() as session:
            return lifecycle.cipm_result(session, self._actor, cipm_id, regional_id)
