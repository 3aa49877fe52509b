"""Checking an evaluation before it is queued, as far as a moment allows. Workers do the rest."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from sqlalchemy.orm import Session

import kcrv
from kcrv.evaluation.plan import Plan, check_pairs, choose, unknown_labels
from kcrv.methods.parts import ClosedForm, Sampled
from kcrv.model.errors import InputError, LimitError, refuse
from kcrv.model.limits import Limits
from kcrv.montecarlo.blocks import Workload
from services.base.backend import Backend
from services.base.errors import say
from services.tables import Input

_MOMENT_SECONDS = 0.3
_TRYING_SECONDS = 3
# Redis takes no value above 512 MiB.
_LARGEST_PARTIAL_BYTES = 500_000_000


class Cipm(Protocol):
    """What a link rests on."""

    takes_long: bool

    def without_pairs(self, session: Session) -> kcrv.Result: ...


@dataclass(frozen=True)
class Checked:
    method: str
    #: With their defaults.
    options: dict[str, Any]
    #: For its progress; 1 where a worker is still to count them.
    steps: int = 1


def check_shards(work: Workload) -> None:
    size = work.partial_bytes * min(work.blocks, work.blocks_per_shard) // work.blocks
    if size > _LARGEST_PARTIAL_BYTES:
        raise LimitError(say("shard-too-large", size=size, limit=_LARGEST_PARTIAL_BYTES))


def unchecked(method: str, options: Mapping[str, Any]) -> Checked:
    """Only the options are checked, and not against any table."""
    chosen, parsed = choose(method, options)
    return Checked(chosen.name, parsed.model_dump(mode="json"))


def check(
    backend: Backend,
    table: kcrv.Comparison,
    method: str,
    options: Mapping[str, Any],
    cipm: Cipm | None,
) -> Checked:
    linked_to = None
    if cipm:
        if cipm.takes_long:
            return unchecked(method, options)
        with backend.database.read() as session:
            linked_to = cipm.without_pairs(session)
    plan = Plan(table, method, options, backend.settings, linked_to)
    deadline = time.thread_time() + _MOMENT_SECONDS
    is_complete = plan.check(lambda: time.thread_time() < deadline)
    for part in plan.sampled.values() if is_complete else [plan.part(0)]:
        if isinstance(part, Sampled):
            check_shards(part.workload)
    settings = plan.options.model_dump(mode="json")
    return Checked(plan.method.name, settings, 1 + (plan.blocks if is_complete else 0))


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


def compute_closed_forms(plan: Plan) -> None:
    """As many as there is time for, since some faults show only then."""
    deadline = time.monotonic() + _TRYING_SECONDS
    for number in range(len(plan.measurands)):
        part = plan.part(number)
        if isinstance(part, ClosedForm):
            plan.completed(number, part.evaluate())
        if time.monotonic() > deadline:
            return


def check_stored(
    backend: Backend,
    stored: Input,
    table: kcrv.Comparison,
    method: str,
    options: Mapping[str, Any],
    cipm: Cipm | None,
) -> Checked:
    """`table` is as much of the input as the request had time to load."""
    if not stored.takes_long:
        return check(backend, table, method, options, cipm)
    checked = unchecked(method, options)
    if stored.labs:
        refuse(unknown_labels(set(stored.labs), options))
    if checked.options["bilateral"]:
        check_pairs(stored.pair_count, backend.settings)
    try:
        check(backend, table, method, {**options, "exclude": (), "reasons": {}}, None)
    except InputError as error:  # the whole table may lack any other fault of its beginning
        if isinstance(error, LimitError):
            raise
    return checked
