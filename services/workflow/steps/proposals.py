"""What the pilot may do only with others' approval."""

from typing import Any

from pydantic import Field

from kcrv import InputError
from kcrv.evaluation.plan import choose
from kcrv.model.prose import listed
from kcrv.reports.content.option_names import method_in_words
from services.base.errors import ConflictError, say
from services.base.messages import Text
from services.workflow import artefacts, continuing, design, gaps
from services.workflow.contents import Approvals, Proposal
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.fields import Lab, MethodChoice, Reason, Version
from services.workflow.phases import LABS, PILOT, REVIEWERS, Phase, Role
from services.workflow.step import Action, Link, Outlook, Rule, Viewer, allow
from services.workflow.steps import comments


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
        raise ConflictError(say("not-waiting-for-you", names=context.dossier.called(names)))
    return role


def approvers(context: ActionContext, approvals: Approvals) -> str:
    groups = []
    for role, names in approvals.given.items():
        if role == Role.PARTICIPANT and names:
            groups.append(f"{', '.join(names)} ({'participants' if names[1:] else 'participant'})")
        elif names:
            groups.append(f"{', '.join(context.store.full_names(names))} ({role.in_words})")
    return "; ".join(groups)


def _effect(proposal: Proposal) -> tuple[object, ...]:
    agreed = proposal.agreement
    method = (agreed.method, choose(agreed.method, agreed.options)[1]) if agreed else None
    return proposal.lab, proposal.artefact, proposal.measurands, method, proposal.linked_to


def drawn_up(
    context: ActionContext, needed: list[Role], labs: list[str] | None = None, /, **fields: Any
) -> Proposal:
    """`labs` are the participants that are asked, if not all are."""
    dossier, approvals = context.dossier, Approvals(needed=needed, labs=labs, since=context.now)
    number = len(dossier.proposals) + 1
    return Proposal(number=number, phase=dossier.phase, approvals=approvals, **fields)


def propose(
    context: ActionContext, needed: list[Role], labs: list[str] | None = None, /, **fields: Any
) -> None:
    dossier, proposal = context.dossier, drawn_up(context, needed, labs, **fields)
    alike = (each for each in dossier.open_proposals if each.kind == proposal.kind)
    if any(_effect(each) == _effect(proposal) for each in alike):
        raise ConflictError(say("proposed-already"))
    dossier.proposals.append(proposal)
    context.log(f"made proposal {proposal.number} ({proposal.kind.replace('-', ' ')})")


def require_other(context: ActionContext, lab: str) -> None:
    if lab not in context.dossier.others:
        raise InputError(say("not-another-participant", lab=lab), option="lab")


def _with_its_effect(context: ActionContext, lab: str, text: str) -> str:
    """Those who approve that a linking laboratory leaves, approve what that does to the link."""
    dossier = context.dossier
    if not context.effect_on_link(dossier, then := dossier.without(lab)):
        return text
    return f"{text}, and the link then goes through {listed(then.linking_labs)}"


def _try_without(context: ActionContext, lab: str) -> None:
    """Only a caution, since the pilot may go on to propose a method that needs fewer results."""
    then = context.dossier.without(lab)
    then.excluded = [each for each in then.excluded if each != lab]
    cause = context.store.failure_of(then)
    if cause and not context.store.failure_of(context.dossier):
        context.caution(say("fails-without", lab=lab, cause=cause))


def _lacks_a_budget(viewer: Viewer) -> bool:
    return not all(each.has_budget for each in viewer.dossier.others.values())


class RemoveParticipant(Action):
    """Ask the working group to remove a participant that has given no budget"""

    name = "remove-participant"
    who = allow(PILOT, Phase.PRE_DRAFT_A)
    done = "The participant is removed."
    help = ("how-to/pilot/pre-draft-a.md",)
    links = (Link(110, "Remove a participant that has given no budget", _lacks_a_budget),)

    lab: Lab
    reason: Reason

    def apply(self, context: ActionContext) -> None:
        """2.1.2."""
        require_other(context, self.lab)
        if context.participant(self.lab).has_budget:
            raise ConflictError(say("has-a-budget", lab=self.lab))
        text = f"{self.lab} is removed from the comparison, having given no uncertainty budget"
        text = _with_its_effect(context, self.lab, text)
        _try_without(context, self.lab)
        propose(context, [Role.WORKING_GROUP], kind="remove-participant", text=text, **dict(self))


class WithdrawResults(Action):
    """Let a participant withdraw; once the collection is closed, that needs approval"""

    name = "withdraw-results"
    done = "The participant's results are withdrawn."
    help = ("how-to/pilot/drafts.md",)
    links = (Link(120, "Let a participant withdraw", Viewer.others_have_results),)

    lab: Lab
    reason: Reason

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, *dossier.rules.withdrawal_approvers)

    def apply(self, context: ActionContext) -> None:
        if not context.dossier.series:
            require_other(context, self.lab)
            text = _with_its_effect(context, self.lab, f"{self.lab}'s results are withdrawn")
            _try_without(context, self.lab)
        elif self.lab in context.dossier.new_results:
            text = f"{self.lab}'s new result is withdrawn"
        else:
            raise InputError(say("no-new-result", lab=self.lab), option="lab")
        needed = context.dossier.rules.withdrawal_approvers[context.dossier.phase]
        propose(context, needed, kind="withdraw-results", text=text, **dict(self))


class ChangeMethod(Action, MethodChoice):
    """Propose another method to the participants and the working group"""

    name = "change-method"
    who = allow(PILOT, Phase.COLLECTING, Phase.PRE_DRAFT_A, Phase.DRAFT_A)
    done = "The method is proposed."
    help = ("how-to/pilot/pre-draft-a.md", "methods/README.md")
    links = (Link(130, "Propose another method"),)

    reason: Reason

    def apply(self, context: ActionContext) -> None:
        dossier, (agreement, linked_to) = context.dossier, context.agreement(self)
        then = dossier.model_copy(update={"agreement": agreement})
        context.require_workable(then)
        context.try_out(then, design.needs_other_columns(dossier.agreement, agreement))
        stated = method_in_words(self.method, design.as_stated(dossier, agreement))
        text = f"The method becomes {stated}"
        propose(
            context,
            context.dossier.rules.method_approvers,
            kind="change-method",
            text=f"{text}, and links to {linked_to}" if linked_to else text,
            reason=self.reason,
            agreement=agreement,
            linked_to=linked_to,
        )


class Decide(Action):
    """Approve or reject a proposal"""

    name = "decide"
    who = allow(LABS | REVIEWERS, Phase.COLLECTING, Phase.PRE_DRAFT_A, Phase.DRAFT_A)
    done = "You have {verb} proposal {number}."
    help = ("how-to/participant/approve.md",)

    proposal: Version
    approve: bool
    reason: Text | None = Field(None, description="Why you reject it.")

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        if not viewer.proposal:
            raise ConflictError(say("proposal-not-open"))
        then = viewer.next_turn(viewer.proposal.approvals)
        outcome = (
            f"it then waits for {listed(viewer.dossier.called(then[1]))}"
            if then
            else "it takes effect at once"
        )
        return Outlook(
            [
                f"If you approve it, {outcome}. The report will record it, with the reason.",
                "If you reject it, it is closed for everybody, and the pilot is given your reason.",
            ]
        )

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        proposal = next(
            (each for each in dossier.open_proposals if each.number == self.proposal), None
        )
        if proposal is None:
            raise ConflictError(say("unknown-proposal", proposal=self.proposal))
        if self.approve:
            if (
                proposal.kind == "remove-participant"
                and proposal.lab in dossier.participants
                and dossier.participants[proposal.lab].has_budget
            ):
                raise ConflictError(say("has-a-budget-since", lab=proposal.lab))
            give_approval(context, proposal.approvals)
        else:
            if context.lab != dossier.pilot:  # who may take back its own
                comments.add(
                    context,
                    about=f"proposal {proposal.number}",
                    text=self.reason or "No reason was given.",
                    proposal=proposal.number,
                    objector=context.name_as(_turn(context, proposal.approvals)),
                    addressee=dossier.pilot,
                )
            proposal.status = "rejected"
        context.log(f"{'approved' if self.approve else 'rejected'} proposal {proposal.number}")


def _before_the_change(dossier: Dossier, method: str) -> str:
    """A report's readers must be able to see that a method was chosen with the results in view."""
    old = dossier.agreement.method
    was = f" Until then, it was {method_in_words(old, {})}." if old != method else ""
    return f"{was} The participants had already seen the results." if dossier.drafts else was


def _let_go(context: ActionContext, proposal: Proposal) -> None:
    dossier, lab = context.dossier, proposal.lab
    context.dismiss(lab, f"{proposal.text}. Reason: {proposal.reason}")
    dossier.appendix = [note for note in dossier.appendix if lab not in note.reveals]
    dossier.excluded = [each for each in dossier.excluded if each != lab]
    dossier.left_out_of.pop(lab, None)
    if dossier.input_version:  # before that, the results have not been put together
        context.data_changed()
    gaps.update(dossier, context.store.rows)


def carry_approved(context: ActionContext) -> None:
    dossier = context.dossier
    while proposal := next(
        (p for p in dossier.open_proposals if not dossier.awaited(p.approvals)), None
    ):
        proposal.status = "carried"
        before = ""
        if proposal.agreement:
            before = _before_the_change(dossier, proposal.agreement.method)
            if proposal.agreement.cipm_evaluation_id != dossier.agreement.cipm_evaluation_id:
                dossier.alerts = [each for each in dossier.alerts if each != dossier.link_alert]
                dossier.link_alert = ""
            dossier.agreement, dossier.linked_to = proposal.agreement, proposal.linked_to
            dossier.cipm_labs = context.store.cipm_labs()
        elif dossier.series:
            if proposal.lab in dossier.new_results:
                continuing.withdraw(dossier, proposal.lab)
                context.data_changed()
        elif proposal.lab in dossier.participants and proposal.artefact:
            artefacts.carry_out(context, proposal)
        elif proposal.lab in dossier.participants:
            _let_go(context, proposal)
        by = approvers(context, proposal.approvals)
        approved = f", as approved by {by}" if by else ""
        context.add_to_appendix(f"{proposal.text}{approved}.{before} Reason: {proposal.reason}")
        context.log(f"thereby put proposal {proposal.number} into effect")
