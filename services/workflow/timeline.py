"""When each step is due, by the guidelines' recommended time line, and whom it is waiting for."""

from collections.abc import Iterator
from datetime import datetime

from dateutil.relativedelta import relativedelta
from pydantic import Field

from services.base.messages import Record
from services.workflow.deadlines import has_passed
from services.workflow.dossier import OPEN, Dossier, Phase, Role

VERIFICATION = relativedelta(weeks=3)  # 1.1.2
#: Only the pilot and the institute itself may learn of this step.
QUERIED = "Check your results for numerical errors"
_SIX_WEEKS = relativedelta(weeks=6)


class Milestone(Record):
    """`due` is null until month 0 is known. `waiting_for` holds `role`'s labels or user names."""

    step: str
    due: datetime | None = Field(description="Only its date counts, until that ends at UTC−12.")
    done: bool
    lapsed: bool = Field(False, description="Whether it ended before everybody had done it.")
    role: Role
    waiting_for: list[str]
    late: list[str]
    action: str = Field("", description="The action that does it, if one does.")
    number: int | None = Field(None, description="Of the proposal or the comment.")
    obstacles: list[str] = Field([], description="Of your own task: why it cannot be done yet.")


def _after(
    start: datetime | None, months: int = 0, more: relativedelta | None = None
) -> datetime | None:
    return start + relativedelta(months=months) + (more or relativedelta()) if start else None


class _Timeline:
    def __init__(self, dossier: Dossier, now: datetime) -> None:
        self.dossier, self.now = dossier, now
        self.missing = [lab for lab, each in dossier.others.items() if not each.version]
        if dossier.protocol.owners and not dossier.participants[dossier.pilot].version:
            self.missing.insert(0, dossier.pilot)
        self.month_0 = dossier.results_due if self.missing else dossier.last_result_at

    def past(self, phase: Phase) -> bool:
        order = list(Phase)
        return order.index(self.dossier.reached) > order.index(phase)

    def step(
        self,
        step: str,
        due: datetime | None,
        phase: Phase,
        role: Role,
        waiting: list[str] | None,
        action: str = "",
        number: int | None = None,
    ) -> Milestone:
        """`waiting` is None for a period that is open to all, and simply runs out."""
        current = self.dossier.phase == phase
        overdue = due is not None and has_passed(due, self.now)
        names = waiting if current and waiting else []
        done = self.past(phase) or (current and (overdue if waiting is None else not waiting))
        return Milestone(
            step=step,
            due=due,
            done=done,
            lapsed=self.past(phase) and bool(waiting) and action in ("submit", "confirm"),
            role=role,
            waiting_for=names,
            late=names if overdue else [],
            action=action,
            number=number,
        )

    def before_drafts(self) -> Iterator[Milestone]:
        dossier, review, labs = self.dossier, Phase.PRE_DRAFT_A, Role.PARTICIPANT
        yield self.step(
            "Submit results", dossier.results_due, Phase.COLLECTING, labs, self.missing, "submit"
        )
        opening = self.step(
            "Begin Pre-Draft A",
            _after(self.month_0, 2),
            Phase.COLLECTING,
            Role.PILOT,
            [dossier.pilot],
            "open-review",
        )
        yield (
            opening.model_copy(update={"waiting_for": [], "late": []}) if self.missing else opening
        )
        opened = dossier.review_opened_at or opening.due
        bare = [
            lab
            for lab, each in dossier.participants.items()
            if each.version and not each.has_budget
        ]
        budgets_due = max(filter(None, (opened, opening.due)), default=None)
        yield self.step("Give an uncertainty budget", budgets_due, review, labs, bare, "submit")
        silent = {
            lab: each.confirm_by for lab, each in dossier.others.items() if not each.confirmed
        }
        due = max(filter(None, silent.values()), default=_after(opened, more=VERIFICATION))
        yield self.step("Confirm values as received", due, review, labs, list(silent), "confirm")
        protocol = dossier.protocol
        if protocol.owners or not protocol.measurands or "pilot" in dossier.agreed_options():
            yield self.step("Respond to Relative Data", _after(opened, 1), review, labs, None)
        yield self.step("Comment on budgets", _after(opened, more=_SIX_WEEKS), review, labs, None)
        yield self.step("Revise uncertainties", _after(opened, 2), review, labs, None)
        yield self.step(
            "Issue Draft A",
            _after(self.month_0, 6),
            review,
            Role.PILOT,
            [dossier.pilot],
            "issue-draft",
        )

    def before_general_drafts(self) -> Iterator[Milestone]:
        dossier, phase, labs = self.dossier, Phase.COLLECTING, Role.PARTICIPANT
        due, everybody = dossier.results_due, dossier.participants.items()
        yield self.step("Submit results", due, phase, labs, self.missing, "submit")
        bare = [lab for lab, each in everybody if each.version and not each.has_budget]
        budgets = self.step("Give an uncertainty budget", due, phase, labs, bare, "submit")
        yield budgets.model_copy(update={"done": budgets.done and not self.missing})
        for lab in (lab for lab, each in everybody if each.has_open_query):
            yield self.step(QUERIED, None, phase, labs, [lab], "confirm")
        if typed := [lab for lab, each in everybody if each.typed_by_pilot]:
            step = "Confirm the values that the pilot has entered"
            yield self.step(step, None, phase, labs, typed, "confirm")
        issuing = self.step(
            "Issue Draft A", None, phase, Role.PILOT, [dossier.pilot], "issue-draft"
        )
        yield issuing.model_copy(update={"waiting_for": []}) if self.missing else issuing

    def answers(self) -> Iterator[Milestone]:
        phase = self.dossier.phase
        for number, each in self.dossier.open_comments() if phase in OPEN else ():
            step = f"Answer comment {number}, on {each.subject}"
            if each.objector:
                step = f"Answer the objection of {each.objector} to {each.subject}"
            role = Role.PILOT if each.addressee == self.dossier.pilot else Role.PARTICIPANT
            yield self.step(step, None, phase, role, [each.addressee or ""], "reply", number)

    def drafts(self) -> Iterator[Milestone]:
        dossier = self.dossier
        for proposal in dossier.open_proposals:
            if awaited := dossier.awaited(proposal.approvals):
                yield self.step(
                    f"Decide on proposal {proposal.number}",
                    None,
                    dossier.phase,
                    *awaited,
                    "decide",
                    proposal.number,
                )
        if (
            dossier.needs_new_draft and dossier.phase in OPEN
        ):  # 6.6: two months from the close of comments
            due = _after(dossier.drafts[-1].issued_at, 4)
            yield self.step(
                "Issue a revised draft",
                due,
                dossier.phase,
                Role.PILOT,
                [dossier.pilot],
                "issue-draft",
            )
        earlier: Milestone | None = None
        for phase, role, step, planned in (
            (Phase.DRAFT_A, Role.PARTICIPANT, "Approve Draft {}", _after(self.month_0, 8)),
            (
                Phase.DRAFT_B,
                Role.WORKING_GROUP,
                "Review Draft {}",
                _after(self.month_0, 10, _SIX_WEEKS),
            ),
            (
                Phase.DRAFT_B,
                Role.COMMITTEE,
                "Approve Draft {} as the Final Report",
                _after(self.month_0, 13),
            ),
        ):
            # From Draft A on, each of these begins as soon as the one before it ends.
            follows = _after(earlier.due, more=_SIX_WEEKS) if earlier and dossier.drafts else None
            yield (earlier := self._approval(phase, role, step, follows or planned))

    def _approval(self, phase: Phase, role: Role, step: str, planned: datetime | None) -> Milestone:
        dossier = self.dossier
        draft = next((each for each in reversed(dossier.drafts) if each.phase == phase), None)
        step = step.format(draft.name if draft else phase[-1].upper())
        awaited = dossier.awaited(draft.approvals) if draft and dossier.phase == phase else None
        if draft and awaited and awaited[0] == role and not dossier.approval_held_up:
            allowed = (
                _SIX_WEEKS
                if phase == Phase.DRAFT_B
                else relativedelta(months=2 if draft.name == "A" else 1)
            )
            # One who has objected waits for the pilot's answer.
            names = [name for name in awaited[1] if name not in dossier.objectors(draft)]
            found = self.step(step, draft.approvals.since + allowed, phase, role, names, "approve")
            return found.model_copy(update={"done": False})
        done = self.past(phase) or bool(
            awaited and (role, awaited[0]) == (Role.WORKING_GROUP, Role.COMMITTEE)
        )
        return Milestone(step=step, due=planned, done=done, role=role, waiting_for=[], late=[])


def milestones(dossier: Dossier, now: datetime) -> list[Milestone]:
    timeline = _Timeline(dossier, now)
    if dossier.procedure == "ccpr":
        return [*timeline.before_drafts(), *timeline.answers(), *timeline.drafts()]
    # The general procedure has no time line that we could check, so only the pilot's date counts.
    undated = (each.model_copy(update={"due": None, "late": []}) for each in timeline.drafts())
    return [*timeline.before_general_drafts(), *timeline.answers(), *undated]
