"""Carrying out an action that has been authorised."""

from collections.abc import Callable
from datetime import UTC, datetime, time
from typing import Any

from kcrv import Fault, InputError
from services.base.errors import ConflictError
from services.workflow import actions, drafts, proposals, submissions
from services.workflow.context import ActionContext
from services.workflow.dossier import Agreement, Comment, Dossier, Participant, Phase, Role, Secrecy

_MOST_COMMENTS = 2000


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


def _set_members(context: ActionContext, action: actions.SetMembers) -> None:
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
                context.append(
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


def _comment(context: ActionContext, action: actions.AddComment) -> None:
    dossier, on_budget = context.dossier, context.dossier.phase == Phase.PRE_DRAFT_A
    topics = list(dossier.participants) if on_budget else [dossier.drafts[-1].name]
    if action.about not in topics:
        raise InputError(Fault(f"it must be one of {', '.join(topics)}", option="about"))
    if len(dossier.comments) >= _MOST_COMMENTS:
        raise ConflictError(f"a comparison takes at most {_MOST_COMMENTS} comments")
    dossier.comments.append(
        Comment(
            **dict(action),
            at=context.now,
            phase=dossier.phase,
            author=context.user,
            author_lab=context.lab,
        )
    )
    if on_budget:
        context.log(f"commented on {action.about}'s budget", Secrecy.AUTHOR)  # 2.3.2
    else:
        context.log(f"commented on Draft {action.about}")


_HANDLERS: dict[type[actions.Action], Callable[[ActionContext, Any], None]] = {
    actions.SetMembers: _set_members,
    actions.Submit: submissions.submit,
    actions.OpenReview: submissions.open_review,
    actions.Confirm: submissions.confirm,
    actions.AddComment: _comment,
    actions.ReleaseRatios: submissions.release_ratios,
    actions.SetExclusion: submissions.set_exclusion,
    actions.ReportError: submissions.report_error,
    actions.RemoveArtefact: proposals.remove_artefact,
    actions.RemoveParticipant: proposals.remove_participant,
    actions.WithdrawResults: proposals.withdraw_results,
    actions.ChangeMethod: proposals.change_method,
    actions.Decide: proposals.decide,
    actions.IssueDraft: drafts.issue,
    actions.Approve: drafts.approve,
    actions.Reopen: drafts.reopen,
}
ACTIONS = list(_HANDLERS)


def apply(context: ActionContext, action: actions.Action) -> None:
    """It may leave the dossier half changed when it raises, so drop the dossier then."""
    _HANDLERS[type(action)](context, action)
    proposals.carry_approved(context)
    drafts.advance_approved(context)
