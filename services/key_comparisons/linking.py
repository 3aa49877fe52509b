"""Trying a regional comparison's link before it has results.

A fault that showed only at the evaluation would take everybody's approval to mend.
"""

import time
from collections.abc import Sequence

from kcrv import Comparison, Measurement
from kcrv.evaluation.plan import Plan
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.evaluations.lifecycle import NewEvaluation
from services.storage.result_documents import Document, measurand_of
from services.workflow.protocol import Protocol

#: Trying more would take too long for a request.
_MOST_ROWS, _SECONDS = 20_000, 2.0


def try_out(
    backend: Backend, actor: Actor, choice: NewEvaluation, labs: Sequence[str], protocol: Protocol
) -> None:
    """Refuses what the method would refuse, whatever these laboratories come to report."""
    if not choice.cipm_evaluation_id:
        return
    # Lamps are linked as differences from the pilot, which have not the protocol's unit.
    units = {each.name: "" if protocol.owners else each.unit for each in protocol.measurands}
    with backend.database.read() as session:
        access.require_publishable(session, actor, choice.cipm_evaluation_id)
        cipm = Document(session, access.evaluation(session, actor, choice.cipm_evaluation_id))
        if len(labs) * max(len(units), len(cipm.names)) > _MOST_ROWS:
            return
        stored = cipm.fetch(session)
    key = cipm.result(map(measurand_of, stored))
    # With no measurands in the protocol, any of those that a participant shares may come.
    shared = [m.name for m in key.measurands if any(row.lab in labs for row in m.unilateral)]
    table = Comparison(
        Measurement(lab, 0.0, 1.0, measurand=name, unit=units.get(name, ""))
        for name in units or shared or cipm.names[:1]
        for lab in labs
    )
    deadline = time.monotonic() + _SECONDS
    plan = Plan(table, choice.method, choice.options, backend.settings, key)
    plan.check(lambda: time.monotonic() < deadline)
