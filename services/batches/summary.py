"""A batch's results at a glance, and against the record or another batch."""

import gzip
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.evaluation.summaries import (
    Baseline,
    Shift,
    Summary,
    exact_value,
    largest_first,
    shift_of,
)
from kcrv.model.result import Consistency, label_of
from kcrv.reports.batches import Shifts
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.batches import progress
from services.tables import (
    Batch,
    BatchItem,
    Edition,
    Evaluation,
    Input,
    ItemStatus,
    StoredMeasurand,
)

_AT_ONCE = 100


# Of a stored measurand, only what a summary needs is parsed.
class _Reference(msgspec.Struct):
    value: float
    u: float | None
    U: float
    value_imag: float | None = None
    value_digits: str = ""


class _Degree(msgspec.Struct, gc=False):
    lab: str
    discrepant: bool
    included: bool = True
    expired: bool = False
    artefact: str = ""
    measured_by: str = ""
    round: str = ""
    date: str = ""
    point: str = ""
    axis: str = ""
    number: str = ""


class _Link(msgspec.Struct):
    consistency: Consistency | None = None


class _Measurand(msgspec.Struct):
    name: str
    unit: str
    method: str
    reference: _Reference | None
    consistency: Consistency | None
    unilateral: list[_Degree]
    link: _Link | None = None
    warnings: list[str] = []


_DECODER = msgspec.json.Decoder(_Measurand)


@dataclass(frozen=True)
class _Line:
    summary: Summary
    #: Whether each result is discrepant, by its label.
    verdicts: dict[str, bool]


def _line(entry: Summary, content: bytes) -> _Line:
    stored = _DECODER.decode(gzip.decompress(content))
    rows: list[Any] = stored.unilateral
    are_plain = len({row.lab for row in rows}) == len(rows)
    verdicts = {
        row.lab if are_plain else label_of(row): row.discrepant for row in rows if not row.expired
    }
    figures = msgspec.structs.asdict(stored.reference) if stored.reference else {}
    if check := stored.link.consistency if stored.link else stored.consistency:
        figures |= {name: getattr(check, name) for name in ("chi2", "dof", "p", "consistent")}
    summary = replace(
        entry,
        measurand=stored.name,
        method=stored.method,
        unit=stored.unit,
        discrepant=[lab for lab, is_discrepant in verdicts.items() if is_discrepant],
        excluded=[] if stored.link else [label_of(row) for row in rows if not row.included],
        warnings=list(dict.fromkeys([*entry.warnings, *stored.warnings])),
        **figures,
    )
    return _Line(summary, verdicts)


def _lines(
    backend: Backend, items: Sequence[progress.ItemRecord], most: int | None = None
) -> Iterator[list[_Line]]:
    """Of each item in turn; with `most`, of only so many of its measurands."""
    for start in range(0, len(items), _AT_ONCE):
        some = items[start : start + _AT_ONCE]
        ids = [each.evaluation_id for each in some if each.state == ItemStatus.SUCCEEDED]
        query = select(StoredMeasurand.evaluation_id, StoredMeasurand.content)
        query = query.where(StoredMeasurand.evaluation_id.in_(ids))
        query = query.where(StoredMeasurand.position < most) if most else query
        contents: dict[str | None, list[bytes]] = {}
        with backend.database.read() as session:
            for evaluation_id, content in session.execute(query.order_by(StoredMeasurand.position)):
                contents.setdefault(evaluation_id, []).append(content)
        for item in some:
            entry = Summary(**item.model_dump(exclude={"status", "state"}), status=item.state)
            own = contents.get(item.evaluation_id, ())
            yield [_line(entry, content) for content in own] or [_Line(entry, {})]


def of_items(
    backend: Backend, items: Sequence[progress.ItemRecord], most: int
) -> dict[int, list[Summary]]:
    """For a page, by position. Access has been granted already."""
    every = zip(items, _lines(backend, items, most), strict=True)
    return {item.position: [each.summary for each in lines] for item, lines in every}


def rows(backend: Backend, actor: Actor, batch_id: str) -> list[Summary]:
    items = progress.every_item(backend, actor, batch_id)
    return [each.summary for lines in _lines(backend, items) for each in lines]


def _why_not(item: progress.ItemRecord) -> str:
    return item.error or say("entry-without-result", status=item.status)


def shifts(backend: Backend, actor: Actor, batch_id: str, other_id: str | None = None) -> Shifts:
    """From the published figures, or from those of the other batch."""
    with backend.database.read() as session:
        batch = access.batch(session, actor, batch_id)
        other = access.batch(session, actor, other_id) if other_id else None
    if other:
        found = _from_another(backend, actor, batch, other)
        return Shifts(batch.name, other.name, largest_first(found))
    if not batch.is_of_record:
        raise ConflictError(say("batch-of-no-record"))
    return Shifts(batch.name, None, largest_first(_from_the_record(backend, actor, batch)))


def _from_the_record(backend: Backend, actor: Actor, batch: Batch) -> Iterator[Shift]:
    items = progress.every_item(backend, actor, batch.id)
    query = select(BatchItem.position, Edition.label, BatchItem.baselines)
    query = query.where(BatchItem.batch_id == batch.id, Edition.id == BatchItem.edition_id)
    with backend.database.read() as session:
        stored = {row.position: (row.label, row.baselines) for row in session.execute(query)}
    for item, lines in zip(items, _lines(backend, items), strict=True):
        label, packed = stored[item.position]
        baselines = [Baseline("")]
        if packed:
            baselines = msgspec.json.decode(gzip.decompress(packed), type=list[Baseline])
        yield from _compared(item, label, baselines, lines)


def _compared(
    item: progress.ItemRecord, label: str, baselines: Sequence[Baseline], lines: Sequence[_Line]
) -> Iterator[Shift]:
    evaluated = {each.summary.measurand: each for each in lines if each.summary.method}
    for before in baselines:
        after = evaluated.pop(before.measurand, None)
        if after and not before.skipped:
            yield shift_of(item.name, label, before, after.summary, after.verdicts)
            continue
        has_result = item.state == ItemStatus.SUCCEEDED
        cause = before.skipped or (say("only-in-other-batch") if has_result else _why_not(item))
        published = None if before.value is None else float(before.value)
        figures: Any = {"published": published, "u_published": before.u, "unit": before.unit}
        yield Shift(item.name, label, before.measurand, skipped=cause, **figures)
    for name in evaluated:
        yield Shift(item.name, label, name, skipped=say("not-in-other-batch"))


def _checksums(session: Session, batch: Batch) -> dict[int, str]:
    """Of each entry's table, by its position."""
    query = select(BatchItem.position, Input.sha256).select_from(BatchItem)
    query = query.join(Evaluation).join(Input).where(BatchItem.batch_id == batch.id)
    return dict(session.execute(query).all())


def _partners(own: dict[int, list[str]], other: dict[int, list[str]]) -> dict[int, int]:
    """By checksum and name; or else by the checksum alone, and last by the name alone."""
    found: dict[int, int] = {}
    for part in (slice(0, 2), slice(0, 1), slice(1, 2)):
        taken, free = set(found.values()), dict[tuple[str, ...], list[int]]()
        for position in (each for each in reversed(other) if each not in taken):
            free.setdefault(tuple(other[position][part]), []).append(position)
        for position in (each for each in own if each not in found):
            key = tuple(own[position][part])
            if all(key) and free.get(key):
                found[position] = free[key].pop()
    return found


def _as_baseline(item: progress.ItemRecord, line: _Line, warnings: list[str]) -> Baseline:
    own = line.summary
    if not own.method:
        return Baseline("", skipped=say("other-without-result", cause=_why_not(item)))
    value = exact_value(own)
    return Baseline(own.measurand, own.unit, value, own.u, line.verdicts, warnings=warnings)


def _from_another(backend: Backend, actor: Actor, batch: Batch, other: Batch) -> Iterator[Shift]:
    items, others = (progress.every_item(backend, actor, each.id) for each in (batch, other))
    with backend.database.read() as session:
        sums, other_sums = (_checksums(session, each) for each in (batch, other))
    partners = _partners(
        {each.position: [sums.get(each.position, ""), each.name] for each in items},
        {each.position: [other_sums.get(each.position, ""), each.name] for each in others},
    )
    unmatched = {each.position: each for each in others}
    paired = [each for each in items if each.position in partners]
    theirs = [unmatched.pop(partners[each.position]) for each in paired]
    both = zip(paired, _lines(backend, paired), theirs, _lines(backend, theirs), strict=True)
    for item, lines, partner, earlier in both:
        is_same = sums.get(item.position) == other_sums.get(partner.position)
        warnings: list[str] = [] if is_same else [say("compared-by-name")]
        baselines = [_as_baseline(partner, each, warnings) for each in earlier]
        if baselines[0].skipped:
            baselines = [replace(baselines[0], measurand=e.summary.measurand) for e in lines]
        yield from _compared(item, "", baselines, lines)
    for item in (each for each in items if each.position not in partners):
        yield Shift(item.name, "", "", skipped=say("not-in-other-batch"))
    for item in unmatched.values():
        yield Shift(item.name, "", "", skipped=say("only-in-other-batch"))
