"""Trying a regional comparison's link before it has results.

A fault that showed only at the evaluation would take everybody's approval to mend.
"""

from collections.abc import Sequence

from kcrv import Comparison, Measurement
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.evaluations.lifecycle import NewEvaluation
from services.storage import planning
from services.storage.result_documents import Document
from services.workflow.protocol import Protocol

#: Trying more would take too long for a request.
_MOST_ROWS = 20_000


def try_out(
    backend: Backend, actor: Actor, choice: NewEvaluation, labs: Sequence[str], protocol: Protocol
) -> None:
    """Refuses what the method would refuse, whatever these laboratories come to report."""
    if not choice.cipm_evaluation_id:
        return
    # Lamps are linked as differences from the pilot, which have not the protocol's unit.
    units = {each.name: "" if protocol.owners else each.unit for each in protocol.measurands}
    with backend.database.read() as session:
        cipm = Document(session, access.publishable(session, actor, choice.cipm_evaluation_id))
        cipm_labs = cipm.without_pairs(session, [0]).measurands[0].unilateral
        if max(len(labs), len(cipm_labs)) * max(len(units), len(cipm.names)) > _MOST_ROWS:
            return
        key = cipm.without_pairs(session)
    # With no measurands in the protocol, any of those that a participant shares may come.
    shared = [m.name for m in key.measurands if any(row.lab in labs for row in m.unilateral)]
    table = Comparison(
        Measurement(lab, 0.0, 1.0, measurand=name, unit=units.get(name, ""))
        for name in units or shared or cipm.names[:1]
        for lab in labs
    )
    planning.tried(table, choice.method, choice.options, backend.settings, key)
