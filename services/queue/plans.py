"""The plans of the evaluations that a worker has lately worked on."""

from collections import OrderedDict

from sqlalchemy import bindparam, select

from kcrv.evaluation.plan import Plan
from services.base.backend import Backend
from services.record import linked_to
from services.storage import inputs
from services.tables import Evaluation, Input

# Besides the one in hand. A row takes about a kilobyte.
_MOST_PLANS, _MOST_ROWS = 16, 100_000
_SOURCE = select(Evaluation, Input).join(Input).where(Evaluation.id == bindparam("id"))
_KEPT: OrderedDict[tuple[Backend, str], Plan] = OrderedDict()


def plan_of(backend: Backend, evaluation_id: str) -> Plan:
    key = backend, evaluation_id
    if key not in _KEPT:
        _KEPT[key] = _load(backend, evaluation_id)
    _KEPT.move_to_end(key)
    return _KEPT[key]


def _make_room(coming: Input) -> None:
    """A large plan stays while small ones take their turns, but two do not fit together."""
    while len(_KEPT) > _MOST_PLANS or (coming.takes_long and _rows() > _MOST_ROWS):
        _KEPT.popitem(last=False)


def _rows() -> int:
    return sum(len(plan.comparison.rows) for plan in _KEPT.values())


def _load(backend: Backend, evaluation_id: str) -> Plan:
    with backend.database.read() as session:
        evaluation, stored = session.execute(_SOURCE, {"id": evaluation_id}).one()
        beneath = linked_to.of(session, evaluation)
        cipm = beneath.without_pairs(session) if beneath else None
    _make_room(stored)
    table = inputs.load(backend, stored.id)
    return Plan(table, evaluation.method, evaluation.options, backend.settings, cipm)
