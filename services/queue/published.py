"""The task that makes a table of an edition's published results, to evaluate them again."""

from dataclasses import replace
from typing import Any

import msgspec
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Comparison, InputError, Measurement
from kcrv.evaluation.known_results import KnownMeasurand
from kcrv.evaluation.summaries import Baseline, published_baseline
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import as_line
from services.queue import transitions
from services.queue.leases import settle
from services.record import editions, results
from services.record.acronyms import Directory
from services.storage import inputs, planning
from services.storage.packing import pack
from services.tables import BatchItem, Edition, Entry, Evaluation, Input, ItemStatus, Task

Tables = dict[str, list[Measurement]]


def read(backend: Backend, task: Task, edition_id: str) -> None:
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, task.evaluation_id)
        known = _known(session, session.get_one(Edition, edition_id))
        excluded = _excluded(session, evaluation.options)
    baselines = {each.name: _baseline(each) for each in known}
    tables = {
        each.name: [
            replace(one.row, include=False, reason=excluded[one.institute])
            if one.institute in excluded
            else one.row
            for one in each.results
        ]
        for each in known
        if not baselines[each.name].skipped
    }
    options: dict[str, Any] = evaluation.options | {"exclude": []}  # the table has them now
    options.pop("reasons", None)
    table, steps, refusals = _checked(backend, tables, evaluation.method, options)
    for name, cause in refusals.items():
        baselines[name] = replace(baselines[name], skipped=cause)
    packed = pack(msgspec.json.encode(list(baselines.values())))
    prepared = inputs.frozen(table) if table else None

    def store(session: Session, held: Task) -> None:
        item = session.scalars(select(BatchItem).filter_by(evaluation_id=evaluation.id)).one()
        item.baselines = packed
        if prepared is None:
            item.ending, item.refusal = ItemStatus.SKIPPED, next(iter(baselines.values())).skipped
            transitions.drop_unread(session, held)
            return
        inputs.replace(session.get_one(Input, evaluation.input_id), prepared)
        transitions.evaluation_of(session, held).options = options
        transitions.was_read(session, held, steps)

    settle(backend, task, store, durable=prepared is None)


def _excluded(session: Session, options: dict[str, Any]) -> dict[str, str]:
    """Each acronym that an excluded institute has had, with the reason."""
    if not options["exclude"]:
        return {}
    directory, reasons = Directory(session), options.get("reasons", {})
    return {
        acronym: reasons.get(lab, "")
        for lab in options["exclude"]
        for acronym in directory.acronyms_of(lab)
    }


def _known(session: Session, edition: Edition) -> list[KnownMeasurand]:
    notices = editions.notices_of(session, [edition.id])[edition.id]
    if editions.is_withdrawn(notices):
        return [KnownMeasurand("", lack=say("known-withdrawn"))]
    if not edition.is_current:
        return [KnownMeasurand("", lack=say("known-superseded"))]
    entry = session.get_one(Entry, edition.entry_id)
    found = results.known(session, entry, edition, notices, is_for_public=True)
    return found or [KnownMeasurand("", lack=say("known-empty"))]


def _baseline(known: KnownMeasurand) -> Baseline:
    baseline = published_baseline(known)
    if known.unknown and not known.lack:
        baseline.warnings.append(say("known-in-part", labs=known.unknown))
    has_own = known.reference is None and any(e.row.reference is not None for e in known.results)
    lack = known.lack or (say("known-own-references") if has_own else "")
    # As plain text, since a message's own class cannot be stored.
    warnings = list(map(str, baseline.warnings))
    return replace(baseline, warnings=warnings, skipped=str(lack) or None)


def _checked(
    backend: Backend, tables: Tables, method: str, options: dict[str, Any]
) -> tuple[Comparison | None, int, dict[str, str]]:
    """What the method can take, with its steps; and why it refuses each of the other measurands."""

    def attempt(some: Tables) -> tuple[Comparison | None, int, dict[str, str]]:
        try:
            table = Comparison(row for rows in some.values() for row in rows)
            return table, planning.check(backend, table, method, options, None).steps, {}
        except InputError as error:
            return None, 0, dict.fromkeys(some, as_line(str(error.faults[0].message), 1000))

    table, steps, refusals = attempt(tables)
    if table or len(tables) < 2:
        return table, steps, refusals
    refusals = {}
    for name, rows in tables.items():
        refusals |= attempt({name: rows})[2]
    table, steps, others = attempt({k: rows for k, rows in tables.items() if k not in refusals})
    return table, steps, refusals | others
