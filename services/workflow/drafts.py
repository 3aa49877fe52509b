"""Drafts and their approval: sections 5 to 8."""

from collections.abc import Iterator

from kcrv.evaluation.plan import choose
from kcrv.reports.structure import Cover
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import Approvals, Draft, Phase, Role
from services.workflow.proposals import approvers, give_approval

# Each phase's letter, what its cover says, and who approves it.
_STAGES = {
    Phase.DRAFT_A: ("A", "Draft {}, confidential to the participants", [Role.PARTICIPANT]),
    Phase.DRAFT_B: ("B", "Draft {}", [Role.WORKING_GROUP, Role.COMMITTEE]),
    Phase.FINAL: ("Final", "{} Report", []),
}


def issue(context: ActionContext, action: actions.IssueDraft) -> None:
    dossier = context.dossier
    if action.follows != (last := dossier.drafts[-1].name if dossier.drafts else ""):
        raise ConflictError(f"the last draft is now {last or 'none'}; look at that first")
    if obstacles := list(_obstacles(context)):
        raise ConflictError("; ".join(obstacles))
    result, cipm_id = context.store.current_result(action.evaluation_id)
    agreed = dossier.agreement
    options = choose(agreed.method, dossier.agreed_options())[1].model_dump(mode="json")
    # An evaluation of an earlier version lacks the options that have been added since.
    used = choose(result.method, result.options)[1].model_dump(mode="json")
    used["exclude"] = sorted(set(used["exclude"]))
    if (result.method, used, cipm_id) != (agreed.method, options, agreed.cipm_evaluation_id):
        raise ConflictError(
            "that evaluation does not use the agreed method, options and exclusions"
        )
    if dossier.phase == Phase.PRE_DRAFT_A:
        dossier.move_to(Phase.DRAFT_A)
    _add(context, action.evaluation_id, action.note or "", "issued")


def _obstacles(context: ActionContext) -> Iterator[str]:
    dossier = context.dossier
    if dossier.open_proposals:
        yield "a proposal is still open"
    if dossier.phase == Phase.PRE_DRAFT_A:
        for lab, each in dossier.participants.items():
            if each.version and not each.has_budget:
                yield f"{lab} has given no budget"
            # 3.2.2: past the deadline, silence lets the data stand.
            if not each.confirmed and each.confirm_by and context.now <= each.confirm_by:
                yield (
                    f"{lab} may still confirm or correct its values, until"
                    f" {each.confirm_by:%Y-%m-%d}"
                )


def _add(context: ActionContext, evaluation_id: str, note: str, verb: str) -> None:
    dossier = context.dossier
    letter, subtitle, needed = _STAGES[dossier.phase]
    number = 1 + sum(each.phase == dossier.phase for each in dossier.drafts)
    name = letter if number == 1 else f"{letter}-{number}"
    facts = {
        "Subject": dossier.description,
        "Pilot": dossier.pilot,
        "Participants": ", ".join(
            lab for lab, each in dossier.participants.items() if each.version
        ),
        "Date": f"{context.now:%Y-%m-%d}",
        "Approved by": (
            approvers(dossier.drafts[-1].approvals) if dossier.phase == Phase.FINAL else ""
        ),
        "Note": note,
    }
    cover = Cover(
        dossier.designation,
        subtitle.format(name),
        tuple(each for each in facts.items() if each[1]),
        tuple(dossier.appendix_texts),
    )
    approvals = Approvals(
        needed=needed, since=context.now
    )  # none carries over from the last version
    dossier.drafts.append(
        Draft(
            name=name,
            phase=dossier.phase,
            evaluation_id=evaluation_id,
            issued_at=context.now,
            note=note,
            cover=cover,
            approvals=approvals,
        )
    )
    dossier.needs_new_draft = False
    context.log(f"{verb} {'the Final Report' if dossier.phase == Phase.FINAL else f'Draft {name}'}")


def approve(context: ActionContext, action: actions.Approve) -> None:
    dossier, draft = context.dossier, context.dossier.drafts[-1]
    if action.draft != draft.name:
        raise ConflictError(f"the current draft is {draft.name}")
    if dossier.needs_new_draft or dossier.open_proposals:
        raise ConflictError(f"Draft {draft.name} is being revised; wait for the outcome")
    give_approval(context, draft.approvals)
    context.log(f"approved Draft {draft.name}")


def advance_approved(context: ActionContext) -> None:
    dossier = context.dossier
    if (
        dossier.phase not in (Phase.DRAFT_A, Phase.DRAFT_B)
        or dossier.needs_new_draft
        or dossier.open_proposals
    ):
        return
    draft = dossier.drafts[-1]
    if not dossier.awaited(draft.approvals):
        dossier.move_to(Phase.DRAFT_B if dossier.phase == Phase.DRAFT_A else Phase.FINAL)
        _add(context, draft.evaluation_id, draft.note, "thereby made it")


def reopen(context: ActionContext, action: actions.Reopen) -> None:
    context.dossier.move_to(Phase.DRAFT_A)
    context.add_to_appendix(
        f"Draft {context.dossier.drafts[-1].name} went back to the participants. Reason:"
        f" {action.reason}"
    )
    context.log("returned the report to the participants")
