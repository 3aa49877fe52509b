"""Checking an evaluation before it is queued, as far as a moment allows. Workers do the rest."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

import kcrv
from kcrv.evaluation.plan import Plan, check_pairs, choose, unknown_labels
from kcrv.methods.parts import Sampled
from kcrv.model.errors import InputError, LimitError, refuse
from kcrv.model.limits import Limits
from kcrv.montecarlo.blocks import Workload
from services.storage import inputs
from services.storage.result_documents import Document
from services.tables import Evaluation, Input

_MOMENT_SECONDS = 0.3
_TRYING_SECONDS = 3
# Redis takes no value above 512 MiB.
_LARGEST_PARTIAL_BYTES = 500_000_000


@dataclass(frozen=True)
class Checked:
    method: str
    #: With their defaults.
    options: dict[str, Any]
    #: For its progress; 1 where a worker is still to count them.
    steps: int = 1


def cipm_of(session: Session, evaluation_id: str | None) -> Document | None:
    return Document(session, session.get_one(Evaluation, evaluation_id)) if evaluation_id else None


def check_shards(work: Workload) -> None:
    size = work.partial_bytes * min(work.blocks, work.blocks_per_shard) // work.blocks
    if size > _LARGEST_PARTIAL_BYTES:
        raise LimitError(
            f"a shard's partial result would take {size} bytes, and the limit is "
            f"{_LARGEST_PARTIAL_BYTES}; use --no-bilateral"
        )


def unchecked(method: str, options: Mapping[str, Any]) -> Checked:
    """Only the options are checked, and not against any table."""
    chosen, parsed = choose(method, options)
    return Checked(chosen.name, parsed.model_dump(mode="json"))


def check(
    table: kcrv.Comparison,
    method: str,
    options: Mapping[str, Any],
    limits: Limits,
    cipm: Document | None,
) -> Checked:
    if cipm and cipm.is_large:
        return unchecked(method, options)
    plan = Plan(table, method, options, limits, cipm.outline if cipm else None)
    deadline = time.thread_time() + _MOMENT_SECONDS
    is_whole = plan.check(lambda: time.thread_time() < deadline)
    for part in plan.sampled.values() if is_whole else [plan.part(0)]:
        if isinstance(part, Sampled):
            check_shards(part.workload)
    settings = plan.options.model_dump(mode="json")
    return Checked(plan.method.name, settings, 1 + (plan.blocks if is_whole else 0))


def tried(
    table: kcrv.Comparison,
    method: str,
    options: Mapping[str, Any],
    limits: Limits,
    cipm: kcrv.Result | None,
) -> Plan:
    """For a key comparison's agreed method. No worker follows this check, so it may take longer."""
    plan = Plan(table, method, options, limits, cipm)
    deadline = time.monotonic() + _TRYING_SECONDS
    plan.check(lambda: time.monotonic() < deadline)
    return plan


class StoredTable:
    """What a check needs of a stored input: all of a small one, and the start of a large one."""

    def __init__(self, session: Session, stored: Input) -> None:
        self.stored, self._excerpt = stored, inputs.Excerpt(session, stored, [0])

    def check(
        self, method: str, options: Mapping[str, Any], limits: Limits, cipm: Document | None
    ) -> Checked:
        table, outline = self._excerpt.table(), self.stored.outline
        if not outline:
            return check(table, method, options, limits, cipm)
        checked = unchecked(method, options)
        if outline["labs"]:
            refuse(unknown_labels(set(outline["labs"]), options))
        if checked.options["bilateral"]:
            check_pairs(outline["pairs"], limits)
        try:
            check(table, method, {**options, "exclude": ()}, limits, None)
        except InputError as error:  # the whole table may lack any other fault of its excerpt
            if isinstance(error, LimitError):
                raise
        return checked
