"""When each step is due, by the procedure's periods, and whom it is waiting for."""

import enum
from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic import Field

from kcrv.model.prose import listed
from services.base.messages import ForPages, Record
from services.workflow.contents import Draft
from services.workflow.deadlines import after, has_passed
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Phase, Role


class Task(enum.Enum):
    """The kinds of milestone, each with its words and the action that does it."""

    SEND_RESULTS = "Submit results", "submit"
    SEND_OWN_RESULTS = "Send your own institute's results, if it has measured", "submit"
    SEND_BUDGET = "Give an uncertainty budget", "submit"
    NAME_ARTEFACTS = "Name the artefacts of {about}", "set-protocol"
    ADD_READINGS = "Add the readings that the pilot's table lacks", "submit"
    REMEASURE = "Send the re-measurement of {about}", "submit"
    OPEN_REVIEW = "Begin Pre-Draft A", "open-review"
    CONFIRM = "Confirm values as received", "confirm"
    CONFIRM_TYPING = "Confirm the values that the pilot has entered", "confirm"
    ANSWER_QUERY = "Check your results for numerical errors", "confirm"
    RESPOND = "Respond to Relative Data", ""
    COMMENT = "Comment on budgets", ""
    CORRECT = "Revise uncertainties", ""
    ANSWER_COMMENT = "Answer comment {number}, on {about}", "reply"
    ANSWER_OBJECTION = "Answer the objection of {about}", "reply"
    DECIDE = "Decide on proposal {number}", "decide"
    ISSUE_FIRST_DRAFT = "Issue Draft A", "issue-draft"
    ISSUE_REVISED_DRAFT = "Issue a revised draft", "issue-draft"
    APPROVE = "Approve Draft {about}", "approve"
    REVIEW = "Review Draft {about}", "approve"
    APPROVE_AS_FINAL = "Approve Draft {about} as the Final Report", "approve"
    NOTE_ACCESS = "Look at the changes in who has access", "take-note"
    READ_NOTICES = "Read what the pilot has to tell you", "read-notices"
    RENAME = "Change the designation, which another comparison has", "rename"
    ACKNOWLEDGE = "Look at a change in the public record", "acknowledge"
    CHECK_CMCS = "Check your CMCs against the Final Report", "answer-cmc-check"

    def __init__(self, words: str, action: str) -> None:
        self.words, self.action = words, action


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
    task: ForPages[Task | None] = None
    #: The name of the draft that is to be approved.
    draft: ForPages[str] = ""


def awaited_results(dossier: Dossier) -> list[str]:
    pilot = [dossier.pilot] if dossier.lacks_pilots_readings else []
    return pilot + dossier.without_results


def _waiting_for_nobody(milestone: Milestone) -> Milestone:
    return milestone.model_copy(update={"waiting_for": [], "late": []})


class _Timeline:
    def __init__(self, dossier: Dossier, now: datetime) -> None:
        self.dossier, self.now, self.periods = dossier, now, dossier.rules.periods
        self.missing = awaited_results(dossier)
        self.month_0 = dossier.results_due if self.missing else dossier.last_result_at

    def past(self, phase: Phase) -> bool:
        order = list(Phase)
        return order.index(self.dossier.reached) > order.index(phase)

    def step(
        self,
        task: Task,
        due: datetime | None,
        phase: Phase,
        waiting: list[str] | None = None,
        role: Role = Role.PARTICIPANT,
        number: int | None = None,
        about: str = "",
    ) -> Milestone:
        """`waiting` is None for a period that is open to all, and simply runs out."""
        current = self.dossier.phase == phase
        overdue = due is not None and has_passed(due, self.now)
        names = waiting if current and waiting else []
        done = self.past(phase) or (current and (overdue if waiting is None else not waiting))
        return Milestone(
            task=task,
            step=task.words.format(number=number, about=about),
            due=due,
            done=done,
            lapsed=self.past(phase) and bool(waiting) and task.action in ("submit", "confirm"),
            role=role,
            waiting_for=names,
            late=names if overdue else [],
            action=task.action,
            number=number,
        )

    def pilots_step(self, task: Task, due: datetime | None, phase: Phase) -> Milestone:
        found = self.step(task, due, phase, [self.dossier.pilot], Role.PILOT)
        # The pilot cannot end the collection while results are missing.
        is_early = self.missing or (self.dossier.series and not self.dossier.series.has_news)
        return _waiting_for_nobody(found) if phase == Phase.COLLECTING and is_early else found

    def before_drafts(self) -> Iterator[Milestone]:
        dossier, phase = self.dossier, self.dossier.rules.preparing_phase
        if not dossier.series:
            yield self.step(Task.SEND_RESULTS, dossier.results_due, Phase.COLLECTING, self.missing)
        elif dossier.results_due and not dossier.has_editions:
            silent = [lab for lab, each in dossier.others.items() if not each.version]
            yield self.step(Task.SEND_RESULTS, dossier.results_due, Phase.COLLECTING, silent)
        if dossier.is_before_drafts:
            yield from self._gaps()
        yield from self._review() if phase == Phase.PRE_DRAFT_A else self._checks_while_collecting()
        due = after(self.month_0, self.periods.to_first_draft)
        yield self.pilots_step(Task.ISSUE_FIRST_DRAFT, due, phase)

    def _gaps(self) -> Iterator[Milestone]:
        dossier, phase = self.dossier, self.dossier.phase
        pilots = phase, [dossier.pilot], Role.PILOT
        if phase == Phase.COLLECTING and dossier.without_artefacts:
            yield self.step(
                Task.NAME_ARTEFACTS, None, *pilots, about=listed(dossier.without_artefacts, 6)
            )
        if phase in OPEN and any(each.gaps.unread for each in dossier.others.values()):
            yield self.step(Task.ADD_READINGS, None, *pilots)
        for lab, each in dossier.participants.items():
            if phase in OPEN and each.to_measure_again:
                about = listed(each.to_measure_again)
                yield self.step(Task.REMEASURE, None, phase, [lab], about=about)

    def _review(self) -> Iterator[Milestone]:
        dossier, periods = self.dossier, self.periods
        planned = after(self.month_0, periods.to_review)
        yield self.pilots_step(Task.OPEN_REVIEW, planned, Phase.COLLECTING)
        opened = dossier.review_opened_at or planned
        due = max(filter(None, (opened, planned)), default=None)
        yield self.step(Task.SEND_BUDGET, due, Phase.PRE_DRAFT_A, dossier.without_budget)
        silent = {lab: p.confirm_by for lab, p in dossier.others.items() if not p.confirmed}
        due = max(filter(None, silent.values()), default=after(opened, periods.confirming))
        yield self.step(Task.CONFIRM, due, Phase.PRE_DRAFT_A, list(silent))
        if dossier.protocol.owners or not dossier.protocol.measurands or dossier.has_relative_data:
            yield self.step(Task.RESPOND, after(opened, periods.responding), Phase.PRE_DRAFT_A)
        yield self.step(Task.COMMENT, after(opened, periods.commenting), Phase.PRE_DRAFT_A)
        yield self.step(Task.CORRECT, after(opened, periods.correcting), Phase.PRE_DRAFT_A)

    def _checks_while_collecting(self) -> Iterator[Milestone]:
        dossier = self.dossier
        due = None if dossier.has_editions else dossier.results_due
        everybody = dossier.participants.items()
        budgets = self.step(Task.SEND_BUDGET, due, Phase.COLLECTING, dossier.without_budget)
        yield budgets.model_copy(update={"done": budgets.done and not self.missing})
        for lab in (lab for lab, each in everybody if each.has_open_query):
            yield self.step(Task.ANSWER_QUERY, None, Phase.COLLECTING, [lab])
        if typed := [lab for lab, each in everybody if each.typed_by_pilot]:
            yield self.step(Task.CONFIRM_TYPING, None, Phase.COLLECTING, typed)

    def answers(self) -> Iterator[Milestone]:
        phase = self.dossier.phase
        for number, each in self.dossier.open_comments() if phase in OPEN else ():
            task, about = Task.ANSWER_COMMENT, each.subject
            if each.objector:
                task, about = (
                    Task.ANSWER_OBJECTION,
                    f"{listed(self.dossier.called([each.objector]))} to {each.subject}",
                )
            role = Role.PILOT if each.addressee == self.dossier.pilot else Role.PARTICIPANT
            yield self.step(task, None, phase, [each.addressee or ""], role, number, about)

    def of_the_record(self) -> Iterator[Milestone]:
        dossier = self.dossier
        pilots = dossier.phase, [dossier.pilot], Role.PILOT
        if dossier.must_be_renamed:
            yield self.step(Task.RENAME, None, *pilots)
        if dossier.alerts and dossier.phase in (*OPEN, Phase.FINAL):
            yield self.step(Task.ACKNOWLEDGE, None, *pilots)

    def cmc_checks(self) -> Iterator[Milestone]:
        """Each edition has its own date. Of the earlier ones, only those that lack an answer."""
        checks, silent = self.dossier.cmc_checks, self.dossier.without_cmc_answer
        dates = sorted({each.due for each in checks.values()})
        for due in dates:
            waiting = [lab for lab in silent if checks[lab].due == due]
            if waiting or due == dates[-1]:
                yield self.step(Task.CHECK_CMCS, due, self.dossier.phase, waiting)

    def drafts(self) -> Iterator[Milestone]:
        dossier, periods = self.dossier, self.periods
        for proposal in dossier.open_proposals:
            if awaited := dossier.awaited(proposal.approvals):
                role, names = awaited
                yield self.step(Task.DECIDE, None, dossier.phase, names, role, proposal.number)
        if dossier.needs_new_draft and dossier.phase in OPEN:
            last = dossier.drafts[-1]
            due = after(last.issued_at, periods.revising_draft) if last.phase in OPEN else None
            yield self.pilots_step(Task.ISSUE_REVISED_DRAFT, due, dossier.phase)
        turns = {
            Role.PARTICIPANT: (Task.APPROVE, periods.to_participants_approval),
            Role.WORKING_GROUP: (Task.REVIEW, periods.to_working_groups_approval),
            Role.COMMITTEE: (Task.APPROVE_AS_FINAL, periods.to_committees_approval),
        }
        last_due = None
        for phase, roles in dossier.rules.draft_approvers.items():
            for role in roles:
                task, period = turns[role]
                # From Draft A on, each of these begins as soon as the one before it ends.
                follows = after(last_due, periods.reviewing_draft) if dossier.drafts else None
                planned = None if dossier.correcting_because else after(self.month_0, period)
                approval = self._approval(task, follows or planned, phase, role)
                last_due = approval.due
                yield approval

    def _round(self) -> list[Draft]:
        """The drafts of the edition that is being prepared, or else of the last one."""
        drafts = self.dossier.drafts
        if not self.dossier.finals:
            return drafts
        end = drafts.index(self.dossier.finals[-1])
        return drafts[end:] if self.dossier.phase in OPEN else drafts[:end]

    def _approval(self, task: Task, due: datetime | None, phase: Phase, role: Role) -> Milestone:
        dossier, periods = self.dossier, self.periods
        drafts = [] if dossier.is_before_drafts else self._round()
        draft = next((each for each in reversed(drafts) if each.phase == phase), None)
        name = draft.name if draft else phase[-1].upper()
        awaited = dossier.awaited(draft.approvals) if draft and dossier.phase == phase else None
        if draft and awaited and awaited[0] == role and not dossier.approval_held_up:
            if phase == Phase.DRAFT_B:
                due = after(draft.approvals.since, periods.reviewing_draft)
            elif draft is dossier.drafts[0]:
                due = after(draft.approvals.since, periods.approving_first_draft)
            else:
                due = after(draft.approvals.since, periods.approving_revised_draft)
            # One who has objected waits for the pilot's answer.
            names = [each for each in awaited[1] if each not in dossier.objectors(draft)]
            found = self.step(task, due, phase, names, role, about=name)
            return found.model_copy(update={"done": False, "draft": name})
        has_had_turn = awaited and (role, awaited[0]) == (Role.WORKING_GROUP, Role.COMMITTEE)
        found = self.step(task, due, phase, [], role, about=name)
        done = self.past(phase) or bool(has_had_turn)
        return found.model_copy(update={"done": done, "action": ""})


def milestones(dossier: Dossier, now: datetime) -> list[Milestone]:
    timeline = _Timeline(dossier, now)
    parts = timeline.before_drafts, timeline.answers, timeline.of_the_record, timeline.drafts
    return [each for part in (*parts, timeline.cmc_checks) for each in part()]


def what_is_next(dossier: Dossier, timeline: Sequence[Milestone]) -> str:
    """`timeline` has the steps that the user may see."""
    if dossier.phase == Phase.FINAL:
        return "The Final Report is now public."
    waiting = [each for each in timeline if each.waiting_for and each.task != Task.CHECK_CMCS]
    if any(each.action in ("confirm", "reply", "decide", "submit") for each in waiting):
        waiting = [each for each in waiting if each.action != "issue-draft"]
    steps = [f"{each.step} ({listed(dossier.called(each.waiting_for), 6)})" for each in waiting[:3]]
    return f"What comes next: {'; '.join(steps)}." if steps else ""
