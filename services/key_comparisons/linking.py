"""Trying a regional comparison's link before it has results.

A fault that showed only at the evaluation would take everybody's approval to mend.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy.orm import Session

from kcrv import Comparison, Measurement
from kcrv.model.errors import refuse
from kcrv.model.limits import Limits
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.record.linked_to import LinkedTo, is_imported
from services.storage import planning
from services.workflow import design
from services.workflow.contents import Agreement
from services.workflow.protocol import Protocol

#: Trying more would take too long for a request.
_MOST_ROWS = 20_000
# These concern the design, which `design.protocol_faults` checks.
_OF_THE_DESIGN = ("first_stage", "drift", "pilot")


def require_publishable(session: Session, actor: Actor, cipm_id: str) -> None:
    if not is_imported(session, cipm_id):
        access.publishable(session, actor, cipm_id)


def try_out(
    backend: Backend, actor: Actor, choice: Agreement, labs: Sequence[str], protocol: Protocol
) -> None:
    """For a form, which refuses a choice on the page where it is made."""
    refuse(design.protocol_faults(protocol, choice))
    if choice.cipm_evaluation_id:
        with backend.database.read() as session:
            require_publishable(session, actor, choice.cipm_evaluation_id)
            try_link(session, backend.settings, choice, labs, protocol)


def try_link(
    session: Session,
    limits: Limits,
    choice: Agreement,
    labs: Sequence[str],
    protocol: Protocol,
    left_out_of: Mapping[str, Collection[str]] | None = None,
) -> None:
    """Refuses what the method would refuse, whatever these laboratories come to report."""
    assert choice.cipm_evaluation_id
    # Lamps are linked as differences from the pilot, which have not the protocol's unit.
    are_lamps = protocol.owners and not choice.takes("measured_by")
    units = {each.name: "" if are_lamps else each.unit for each in protocol.measurands}
    cipm = LinkedTo(session, choice.cipm_evaluation_id)
    cipm_labs = cipm.without_pairs(session, range(1)).measurands[0].unilateral
    if max(len(labs), len(cipm_labs)) * max(len(units), cipm.size) > _MOST_ROWS:
        return
    key = cipm.without_pairs(session)
    # With no measurands in the protocol, any of those that a participant shares may come.
    shared = [m.name for m in key.measurands if any(row.lab in labs for row in m.unilateral)]
    table = Comparison(
        Measurement(
            lab,
            value=1.0,
            u=0.1,
            include=name not in (left_out_of or {}).get(lab, ()),
            measurand=name,
            unit=units.get(name, ""),
        )
        for name in units or shared or [key.measurands[0].name]
        for lab in labs
    )
    options: dict[str, Any] = {k: v for k, v in choice.options.items() if k not in _OF_THE_DESIGN}
    planning.tried(table, choice.method, options, limits, key)
