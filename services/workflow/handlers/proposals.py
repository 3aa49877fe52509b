"""What the pilot may do only with others' approval."""

from typing import Any

from kcrv import Fault, InputError
from kcrv.reports.content.option_names import method_in_words
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import Approvals, Dossier, Phase, Proposal, Role
from services.workflow.handlers import comments


def give_approval(context: ActionContext, approvals: Approvals) -> str:
    """Gives the name under which it counts."""
    role = _turn(context, approvals)
    approvals.given.setdefault(role, []).append(name := context.name_as(role) or "")
    if (awaited := context.dossier.awaited(approvals)) and awaited[0] != role:
        approvals.since = context.now
    return name


def _turn(context: ActionContext, approvals: Approvals) -> Role:
    role, names = context.dossier.awaited(approvals) or (Role.PILOT, [])
    if context.name_as(role) not in names:
        raise ConflictError(f"it is not waiting for you, but for {', '.join(names)}")
    return role


def approvers(context: ActionContext, approvals: Approvals) -> str:
    given = (
        (role, names if role == Role.PARTICIPANT else context.store.full_names(names))
        for role, names in approvals.given.items()
        if names
    )
    return "; ".join(
        f"{', '.join(names)} ({role.in_words}{'s' * (role == Role.PARTICIPANT and len(names) > 1)})"
        for role, names in given
    )


def _propose(context: ActionContext, needed: list[Role], **fields: Any) -> None:
    dossier = context.dossier
    approvals = Approvals(needed=needed, since=context.now)
    proposal = Proposal(
        number=len(dossier.proposals) + 1, phase=dossier.phase, approvals=approvals, **fields
    )
    if any(each.text == proposal.text for each in dossier.open_proposals):
        raise ConflictError("that has been proposed already")
    dossier.proposals.append(proposal)
    context.log(f"made proposal {proposal.number} ({proposal.kind.replace('-', ' ')})")


def _require_other(context: ActionContext, lab: str) -> None:
    if lab not in context.dossier.others:
        raise InputError(Fault(f"{lab!r} is not a participant other than the pilot", option="lab"))


def remove_participant(context: ActionContext, action: actions.RemoveParticipant) -> None:
    """2.1.2."""
    _require_other(context, action.lab)
    if context.participant(action.lab).has_budget:
        raise ConflictError(f"{action.lab} has given a budget")
    text = f"{action.lab} is removed from the comparison, having given no uncertainty budget"
    _propose(context, [Role.WORKING_GROUP], kind="remove-participant", text=text, **dict(action))


def withdraw_results(context: ActionContext, action: actions.WithdrawResults) -> None:
    """6.2. Under `mra` it is free until Draft A, and then needs every participant's consent."""
    _require_other(context, action.lab)
    text, needed = f"{action.lab}'s results are withdrawn", [Role.COMMITTEE]
    if context.dossier.procedure == "mra":
        needed = [] if context.dossier.is_before_drafts else [Role.PARTICIPANT]
    _propose(context, needed, kind="withdraw-results", text=text, **dict(action))


def remove_artefact(context: ActionContext, action: actions.RemoveArtefact) -> None:
    """3.2 and 6.5."""
    participant = context.participant(action.lab)
    rows = context.store.rows(action.lab, participant.version) if participant.version else []
    going = {each.artefact for each in context.dossier.open_proposals if each.lab == action.lab}
    staying = (
        {row.artefact for row in rows if row.lab == action.lab}
        - going
        - set(participant.removed_artefacts)
    )
    if action.artefact not in staying:
        raise InputError(Fault(f"{action.lab} has no such artefact", option="artefact"))
    if len(staying) == 1:
        raise ConflictError(
            f"that is {action.lab}'s last artefact, and removing a participant has rules of its own"
        )
    text = f"{action.lab}'s artefact {action.artefact} is removed"
    if context.dossier.phase == Phase.DRAFT_A:
        _propose(context, [Role.PARTICIPANT], kind="remove-artefact", text=text, **dict(action))
        return
    participant.removed_artefacts.append(action.artefact)
    context.data_changed()
    context.add_to_appendix(f"{text}. Reason: {action.reason}", action.lab)
    context.log(f"decided that {text}")


def change_method(context: ActionContext, action: actions.ChangeMethod) -> None:
    """5.3 and 6.4."""
    agreement, linked_to = context.agreement(action)
    text = f"The method becomes {method_in_words(action.method, action.options)}"
    _propose(
        context,
        [Role.PARTICIPANT, Role.WORKING_GROUP],
        kind="change-method",
        text=text + f", and links to {linked_to}" * bool(linked_to),
        reason=action.reason,
        agreement=agreement,
        linked_to=linked_to,
    )


def decide(context: ActionContext, action: actions.Decide) -> None:
    dossier = context.dossier
    proposal = next(
        (each for each in dossier.open_proposals if each.number == action.proposal), None
    )
    if proposal is None:
        raise ConflictError(f"there is no open proposal {action.proposal}")
    if action.approve:
        if (
            proposal.kind == "remove-participant"
            and proposal.lab in dossier.participants
            and dossier.participants[proposal.lab].has_budget
        ):
            raise ConflictError(f"{proposal.lab} has given a budget since; reject the proposal")
        give_approval(context, proposal.approvals)
    else:
        if context.lab != dossier.pilot:  # who may take back its own
            comments.add(
                context,
                about=f"proposal {proposal.number}",
                text=action.reason or "No reason was given.",
                proposal=proposal.number,
                objector=context.name_as(_turn(context, proposal.approvals)),
                addressee=dossier.pilot,
            )
        proposal.status = "rejected"
    context.log(f"{'approved' if action.approve else 'rejected'} proposal {proposal.number}")


def _before_the_change(dossier: Dossier, method: str) -> str:
    """A report's readers must be able to see that a method was chosen with the results in view."""
    old = dossier.agreement.method
    was = f" Until then, it was {method_in_words(old, {})}." * (old != method)
    return was + " The participants had already seen the results." * bool(dossier.drafts)


def carry_approved(context: ActionContext) -> None:
    dossier = context.dossier
    while proposal := next(
        (p for p in dossier.open_proposals if not dossier.awaited(p.approvals)), None
    ):
        proposal.status = "carried"
        before = ""
        if proposal.agreement:
            before = _before_the_change(dossier, proposal.agreement.method)
            dossier.agreement, dossier.linked_to = proposal.agreement, proposal.linked_to
        elif proposal.lab in dossier.participants:
            if proposal.artefact:
                dossier.participants[proposal.lab].removed_artefacts.append(proposal.artefact)
            else:
                del dossier.participants[proposal.lab]
                dossier.appendix = [
                    note for note in dossier.appendix if proposal.lab not in note.reveals
                ]
                dossier.excluded = [lab for lab in dossier.excluded if lab != proposal.lab]
                dossier.left_out_of.pop(proposal.lab, None)
            context.data_changed()
        by = approvers(context, proposal.approvals)
        approved = f", as approved by {by}" * bool(by)
        context.add_to_appendix(f"{proposal.text}{approved}.{before} Reason: {proposal.reason}")
        context.log(f"thereby put proposal {proposal.number} into effect")
