"""Registering a key comparison, and changing who takes part."""

from datetime import UTC, datetime, time

from kcrv import Fault, InputError
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import Agreement, Dossier, Participant, Phase, Role


def blank(registration: actions.Registration, pilot: str) -> Dossier:
    due = registration.results_due
    return Dossier(
        designation=registration.designation,
        description=registration.description or "",
        pilot=pilot,
        participants={},
        working_group=[],
        committee=[],
        agreement=Agreement(method=registration.method, options={}),
        results_due=datetime.combine(due, time.max, UTC) if due else None,
    )


def register(context: ActionContext, registration: actions.Registration) -> None:
    context.dossier.agreement = context.agreement(registration)
    _seat(context, registration)
    context.log("registered the comparison")


def _seat(context: ActionContext, members: actions.Registration | actions.SetMembers) -> None:
    dossier = context.dossier
    labs = dict.fromkeys([dossier.pilot, *members.participants])
    if len(labs) < 2:
        raise InputError(Fault("name at least one besides the pilot", option="participants"))
    if dossier.phase != Phase.COLLECTING and labs.keys() != dossier.participants.keys():
        raise ConflictError(
            "participants can be added or dropped only while results are being collected"
        )
    if gone := [
        lab for lab, each in dossier.participants.items() if each.version and lab not in labs
    ]:
        raise ConflictError(f"{', '.join(gone)} has submitted results, and cannot just be dropped")
    context.store.require_reviewers(members.working_group, "working_group")
    context.store.require_reviewers(members.committee, "committee")
    dossier.participants = {lab: dossier.participants.get(lab) or Participant() for lab in labs}
    dossier.working_group = list(dict.fromkeys(members.working_group))
    dossier.committee = list(dict.fromkeys(members.committee))


def set_members(context: ActionContext, action: actions.SetMembers) -> None:
    dossier = context.dossier
    if action.members_version != dossier.members_version:
        raise ConflictError("somebody has changed the members meanwhile; look at them first")
    before = {role: list(dossier.holders(role)) for role in (Role.WORKING_GROUP, Role.COMMITTEE)}
    _seat(context, action)
    for role, names in before.items():
        # Dropping one who objects must neither complete an approval nor go unseen.
        if set(names) != set(dossier.holders(role)):
            for proposal in dossier.open_proposals:
                proposal.approvals.given.pop(role, None)
            if dossier.phase == Phase.DRAFT_B or dossier.open_proposals:
                context.add_to_appendix(
                    f"The {role} was changed from {', '.join(names)} to"
                    f" {', '.join(dossier.holders(role))}."
                )
    dossier.members_version += 1
    groups = {
        "participants": dossier.participants,
        "working group": dossier.working_group,
        "committee": dossier.committee,
    }
    context.log(
        "set the " + "; ".join(f"{name}: {', '.join(group)}" for name, group in groups.items())
    )
