"""Within a key comparison: who may do what in which phase, and who sees which part of it."""

from pathlib import PurePosixPath

from sqlalchemy import ColumnElement, true

from kcrv import InputError
from services.access.actor import Actor
from services.base.errors import ConflictError, ForbiddenError, say
from services.tables import Event, Submission
from services.workflow.contents import PILOTS_TOPICS, Attachment, Comment, Proposal, Secrecy
from services.workflow.dossier import Dossier
from services.workflow.machine import rules_in
from services.workflow.phases import LABS, REVIEWERS, Phase, Role
from services.workflow.step import Action
from services.workflow.steps.comments import Reply

#: Anybody may read a final report.
DRAFT_AUDIENCE = {
    Phase.DRAFT_A: LABS,
    Phase.DRAFT_B: LABS | REVIEWERS,
    Phase.COMPLETED: LABS | REVIEWERS,
}


def pilot_institute(actor: Actor) -> str:
    if not actor.lab:
        raise ForbiddenError(say("pilot-without-institute"))
    return actor.lab


class Permissions:
    """What one user may see and do in one key comparison."""

    def __init__(self, actor: Actor, dossier: Dossier) -> None:
        self.actor, self.dossier = actor, dossier
        self.roles = {role for role in Role if self.is_among(role, dossier.holders(role))}
        self.is_pilot = Role.PILOT in self.roles
        self._rules = rules_in(dossier)

    def is_among(self, role: Role, names: list[str]) -> bool:
        return (self.actor.name if role in REVIEWERS else self.actor.lab) in names

    @property
    def actions(self) -> list[type[Action]]:
        return [
            kind
            for kind, rule in self._rules.items()
            if self.roles & rule.get(self.dossier.phase, set())
        ]

    def authorise(self, action: Action) -> None:
        phase, rule = self.dossier.phase, self._rules.get(type(action), {})
        if phase not in rule:
            raise ConflictError(say("wrong-phase", phase=phase))
        if not self.roles & rule[phase]:
            roles = " or ".join(sorted(role.in_words for role in rule[phase]))
            raise ForbiddenError(say("wrong-role", roles=roles))
        if not self.is_pilot and getattr(action, "lab", self.actor.lab) != self.actor.lab:
            raise ForbiddenError(say("for-another-institute"))
        if isinstance(action, Reply) and action.comment not in self.comments():
            raise InputError(say("unknown-comment", comment=action.comment), option="comment")

    def sees_draft(self, phase: Phase) -> bool:
        return phase == Phase.FINAL or bool(self.roles & DRAFT_AUDIENCE.get(phase, set()))

    @property
    def sees_review(self) -> bool:
        """The budgets, the Relative Data and the unlabelled ratios."""
        phase = self.dossier.reached
        return self.sees_draft(phase) or (
            phase == Phase.PRE_DRAFT_A and Role.PARTICIPANT in self.roles
        )

    def require_review(self) -> None:
        if not self.sees_review:
            raise ForbiddenError(say("budgets-not-yet-shown"))

    @property
    def sees_appendix(self) -> bool:
        """It holds corrected values, and names the excluded."""
        return self.is_pilot or self.sees_draft(self.dossier.reached)

    def comments(self) -> dict[int, Comment]:
        """Those that the user may see, by their numbers."""
        every = dict(enumerate(self.dossier.comments, 1))
        if Role.PARTICIPANT in self.roles:
            return every

        def is_seen(each: Comment, first: Comment) -> bool:
            # A reviewer who has rejected a proposal reads the pilot's answer.
            is_own = first.author == self.actor.name and bool(first.proposal)
            is_between = each.author == self.actor.name or each.author_lab == self.dossier.pilot
            in_reach = self.sees_draft(first.phase) and self.sees_draft(each.phase)
            return in_reach or (is_own and is_between)

        return {n: each for n, each in every.items() if is_seen(each, every[each.reply_to or n])}

    def attachments(self) -> dict[int, Attachment]:
        """Those that the user may download, by their numbers and under the names that they see."""
        dossier, found = self.dossier, {}
        seen = self.comments() if self.roles else {}
        comments = {each.attachment: (n, each) for n, each in seen.items()}
        for each in dossier.attachments:
            if each.kind == "comment" and each.number in comments:
                number, comment = comments[each.number]
                unnamed = f"comment-{number}{PurePosixPath(each.name).suffix}"
                name = each.name if self.author_of(comment) else unnamed
                found[each.number] = each.model_copy(update={"name": name})
            elif self._sees_file(each):
                found[each.number] = each
        return found

    def _sees_file(self, file: Attachment) -> bool:
        """An earlier version of a budget may have been replaced because it showed a value."""
        if file.kind == "figure":  # the others see it in a draft
            return self.is_pilot
        if file.kind != "budget":
            return file.kind == "protocol" and bool(self.roles)
        if self.is_pilot or file.lab == self.actor.lab:
            return True
        is_current = file == self.dossier.current_file("budget", file.lab)
        return self.sees_review and is_current and file.lab in self.dossier.participants

    def author_of(self, comment: Comment) -> str | None:
        """2.3.2. The answer of the institute that was asked is signed."""
        is_known = comment.author_lab in (comment.about, self.actor.lab)
        if comment.reply_to and comment.about in PILOTS_TOPICS:
            is_known |= comment.author_lab == self.dossier.pilot
        if self.is_pilot or not comment.is_on_budget or is_known:
            return (
                f"{comment.author} ({comment.author_lab})" if comment.author_lab else comment.author
            )
        return None

    def sees_proposal(self, proposal: Proposal) -> bool:
        return bool(self.roles & {Role.PARTICIPANT, *proposal.approvals.needed}) or self.sees_draft(
            self.dossier.reached
        )

    def knows_of_query(self, lab: str) -> bool:
        """It marks that laboratory's result as odd."""
        return self.is_pilot or lab == self.actor.lab

    def claimants(self) -> list[str]:
        """Those whose CMC claims the user may see. Being the pilot gives no right to them."""
        own = (lab for lab in self.dossier.participants if lab == self.actor.lab)
        return list(self.dossier.participants if self.roles & REVIEWERS else own)

    def submissions(self) -> ColumnElement[bool]:
        """Others' values reach a participant in a draft, and in no other way."""
        return true() if self.is_pilot else Submission.lab == (self.actor.lab or "")

    def events(self) -> ColumnElement[bool]:
        return true() if self.sees_appendix else Event.secrecy != Secrecy.WHOLE

    def sees_author(self, secrecy: Secrecy) -> bool:
        return self.is_pilot or secrecy != Secrecy.AUTHOR
