"""Drafts and their approval: sections 5 to 8."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import Field

from kcrv.evaluation.plan import choose
from kcrv.model.prose import listed
from services.base.errors import ConflictError, say
from services.base.messages import Id, Line, Text
from services.workflow import continuing, gaps
from services.workflow.contents import Approvals, CmcCheck, Draft
from services.workflow.context import ActionContext
from services.workflow.covers import next_cover, next_name
from services.workflow.dossier import Dossier
from services.workflow.fields import Reason
from services.workflow.phases import LABS, OPEN, PILOT, REVIEWERS, Phase, Role
from services.workflow.step import Action, Link, Outlook, Rule, Viewer, allow
from services.workflow.steps import comments, review
from services.workflow.steps.proposals import approvers, give_approval
from services.workflow.timeline import Task, milestones

_PERIODS: dict[Task | None, str] = {
    Task.RESPOND: "respond to Relative Data",
    Task.COMMENT: "comment on budgets",
    Task.CORRECT: "revise uncertainties",
}


class IssueDraft(Action):
    """Issue the next draft"""

    name = "issue-draft"
    done = "Draft {draft} is issued."
    help = ("how-to/pilot/drafts.md",)

    evaluation_id: Id = Field(title="Evaluation")
    note: Text | None = Field(None, description="It stands on the report's first page.")
    follows: str = Field(
        "", max_length=20, description="The name of the last draft; empty for the first."
    )

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, dossier.rules.preparing_phase, Phase.DRAFT_A, Phase.DRAFT_B)

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        return outlook_of_issuing(viewer.dossier, viewer.now)

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        if self.follows != (last := dossier.drafts[-1].name if dossier.drafts else ""):
            raise ConflictError(say("draft-changed-meanwhile", last=last or "none"))
        if found := list(obstacles(dossier, context.now)):
            raise ConflictError("; ".join(found))
        series = dossier.series if dossier.is_before_drafts else None
        if series and context.store.next_edition().outline() != series.outline:
            raise ConflictError(say("edition-out-of-date"))
        result, cipm_id = context.store.current_result(self.evaluation_id)
        if not is_as_agreed(dossier, result.method, result.options, cipm_id):
            raise ConflictError(say("not-the-agreed-method"))
        if dossier.protocol.differences or (dossier.protocol.owners and dossier.is_before_drafts):
            review.require_readings_of_all(context)
        if dossier.is_before_drafts:
            absent = set(dossier.left_out)
            dossier.appendix = [
                note for note in dossier.appendix if absent.isdisjoint(note.reveals)
            ]
            for lab in dossier.left_out:
                context.add_to_appendix(
                    f"{lab} gave no uncertainty budget, so its result is left out."
                )
            _record_gaps(context)
            if series:
                continuing.take_in(dossier)
            dossier.move_to(Phase.DRAFT_A)
        _add(context, self.evaluation_id, self.note or "", "issued")


def _record_gaps(context: ActionContext) -> None:
    dossier = context.dossier
    gaps.update(dossier, context.store.rows)
    for lab, each in dossier.others.items():
        if each.gaps.lost and lab in dossier.reporting:
            cause = "since the pilot has no reading of its artefacts there"
            context.add_to_appendix(f"{gaps.no_result(lab, each.gaps.lost)}, {cause}.", lab)
    for lab, each in dossier.participants.items():
        if each.to_measure_again:
            which = listed(each.to_measure_again)
            context.add_to_appendix(f"{lab} sent no re-measurement of {which}.", lab)
            each.to_measure_again = []


def is_as_agreed(
    dossier: Dossier, method: str, options: Mapping[str, Any], cipm_id: str | None
) -> bool:
    agreed = dossier.agreed
    if (method, cipm_id) != (agreed.method, agreed.cipm_evaluation_id):
        return False
    # An evaluation of an earlier version lacks the options that have been added since.
    wanted, used = (choose(method, each)[1] for each in (agreed.options, options))
    return wanted == used.model_copy(update={"exclude": tuple(sorted(set(used.exclude)))})


def obstacles(dossier: Dossier, now: datetime) -> Iterator[str]:
    """What keeps the next draft from being issued."""
    if dossier.open_proposals:
        yield "a proposal is still open"
    if dossier.phase == Phase.COLLECTING:
        if missing := dossier.without_results:
            yield f"there are no results yet from {listed(missing)}"
        elif dossier.series and not dossier.series.has_news:
            yield "no result is new, and you have not planned an edition without one"
        elif dossier.unfit_because:
            yield dossier.unfit_because
        if dossier.protocol.owners and dossier.pilot not in dossier.reporting:
            yield "the pilot has not yet sent its own readings of the artefacts, with a budget"
        queried = (lab for lab, each in dossier.participants.items() if each.has_open_query)
        yield from (f"{lab} has not answered your query" for lab in queried)
    if dossier.phase == Phase.PRE_DRAFT_A:
        silent: dict[str, list[str]] = {}
        for lab, each in dossier.participants.items():
            if each.version and not each.has_budget:
                yield f"{lab} has given no budget"
            # 3.2.2: past the deadline, silence lets the data stand.
            if not each.confirmed and each.has_time_to_confirm(now):
                silent.setdefault(f"{each.confirm_by:%Y-%m-%d}", []).append(lab)
        for day, labs in silent.items():
            whose = "their" if labs[1:] else "its"
            yield f"{listed(labs)} may still confirm or correct {whose} values, until {day}"


def _unanswered(dossier: Dossier) -> Iterator[str]:
    for number, each in dossier.open_comments():
        what = f"Comment {number}, on {each.subject},"
        if each.objector:
            what = f"The objection of {listed(dossier.called([each.objector]))} to {each.subject}"
        yield f"{what} has no answer from {each.addressee} yet."


def _on_issuing(dossier: Dossier) -> list[str]:
    name, is_b = next_name(dossier), dossier.phase == Phase.DRAFT_B
    who = "the working group, and then the committee," if is_b else "every participant"
    if dossier.series and not is_b:
        labs = [lab for lab in dossier.new_results if lab != dossier.pilot]
        who = listed(labs) if labs else "the working group at once"
    own = "" if is_b else " Issuing it counts as your own approval."
    happens = [
        f"Draft {name} goes to {who} for approval.{own}",
        f"Its readers see all results by name, and Draft {name} itself can never be changed.",
    ]
    if dossier.series:
        happens.append("A result that is sent from now on waits for the edition after this one.")
    elif dossier.finals:
        happens.append("The published edition stays current until its correction is approved.")
    elif dossier.drafts:
        last = dossier.drafts[-1].name
        happens.append(f"Draft {last} is marked as superseded, and its approvals no longer count.")
    else:
        happens.append("From then on, no participant can correct its results, or add to them.")
        happens.append(
            "On your own, you can then exclude a result only if its participant reports an error"
            " in it. So settle any outliers first. You can still lift an exclusion."
        )
    return happens


def outlook_of_issuing(dossier: Dossier, now: datetime) -> Outlook:
    running = [
        f"The period to {_PERIODS[each.task]} runs until {each.due:%Y-%m-%d}."
        " Nobody has to use it, and issuing the draft ends it."
        for each in milestones(dossier, now)
        if dossier.phase == Phase.PRE_DRAFT_A
        and each.task in _PERIODS
        and each.due
        and not each.done
        if each.task != Task.RESPOND or dossier.has_relative_data
    ]
    running += gaps.still_open(dossier)
    if dossier.is_before_drafts and (bare := dossier.left_out):
        running.append(f"Without a budget, the results of {listed(bare)} stay out of the report.")
    if dossier.series and dossier.is_before_drafts and (bare := dossier.without_budget):
        running.append(f"The new results of {listed(bare)} have no uncertainty budget.")
    typed = [lab for lab, each in dossier.others.items() if each.typed_by_pilot]
    if typed and dossier.phase == Phase.COLLECTING:
        running.append(f"The values that you entered for {listed(typed)} are not yet confirmed.")
    if dossier.link_alert:
        running.append(f"{dossier.link_alert} To link anew, choose “Propose another method”.")
    if dossier.must_be_renamed:
        running.append("Another comparison has this designation. Renaming needs a new draft.")
    if not dossier.particulars.authors:
        running.append("The report names no authors yet. You can add them from the overview.")
    if not (dossier.particulars.title or dossier.particulars.measurand or dossier.description):
        running.append("The report does not say what was measured. Add that with the authors.")
    has_changed = any(each.agreement and each.status == "carried" for each in dossier.proposals)
    if has_changed and (rationale := dossier.particulars.rationale):
        running.append(
            "The method has been changed. Check that the report's reason for choosing it still"
            f" fits, or rewrite it with the authors: “{rationale}”"
        )
    causes = [f"{each[0].upper()}{each[1:]}." for each in obstacles(dossier, now)]
    return Outlook(_on_issuing(dossier), [*_unanswered(dossier), *running], causes)


def _answers_to(dossier: Dossier, objector: str) -> list[str]:
    """The pilot's last one to the last objection."""
    own = [n for n, each in enumerate(dossier.comments, 1) if each.objector == objector]
    replies = (each for each in dossier.comments if each.reply_to in own[-1:])
    answers = [each.text for each in replies if each.author_lab == dossier.pilot]
    return [f"The pilot has answered your objection: “{text}”" for text in answers[-1:]]


def _add(context: ActionContext, evaluation_id: str, note: str, verb: str) -> None:
    dossier, name = context.dossier, next_name(context.dossier)
    is_last = dossier.phase not in OPEN
    approved_by = approvers(context, dossier.drafts[-1].approvals) if is_last else ""
    needed = [] if is_last else dossier.rules.draft_approvers[dossier.phase]
    labs = list(dossier.series.drafted) if dossier.series else None
    draft = Draft(
        name=name,
        phase=dossier.phase,
        evaluation_id=evaluation_id,
        issued_at=context.now,
        note=note,
        cover=next_cover(dossier, note, context.now, approved_by),
        # None carries over from the last version.
        approvals=Approvals(needed=needed, labs=labs, since=context.now),
        corrects=dossier.correcting_because,
        caveats=dossier.series.outline.caveats if dossier.series else {},
    )
    if dossier.phase == Phase.FINAL:
        _ask_to_check_cmcs(dossier, draft)
    dossier.drafts.append(draft)
    dossier.needs_new_draft = False
    if is_last:
        dossier.end_correction()
        if dossier.series:
            continuing.publish(dossier)
    context.log(f"{verb} {'the Final Report' if is_last else f'Draft {name}'}")


def _ask_to_check_cmcs(dossier: Dossier, final: Draft) -> None:
    """A correction of words alone changes nothing for them. In a series, only new results do."""
    if any(each.evaluation_id == final.evaluation_id for each in dossier.finals[-1:]):
        return
    labs = dossier.series.drafted if dossier.series else dossier.reporting
    due = final.issued_at + dossier.rules.periods.checking_cmcs
    dossier.cmc_checks |= {lab: CmcCheck(due=due) for lab in labs}


class Approve(Action):
    """Approve the draft"""

    name = "approve"
    who = allow(LABS, Phase.DRAFT_A) | allow(REVIEWERS, Phase.DRAFT_B)
    done = "Your approval is recorded."
    help = ("how-to/participant/approve.md",)

    draft: Line

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        dossier = viewer.dossier
        draft = dossier.drafts[-1]
        name = viewer.name_in(draft.approvals)
        counts = f"Your approval counts for Draft {draft.name} only. A new version needs it again."
        happens = [*_answers_to(dossier, name), counts]
        if then := viewer.next_turn(draft.approvals):
            if then[0] == Role.COMMITTEE and name in then[1]:
                happens.append(
                    "You approve it for the working group now. It then goes to the committee,"
                    " where you are asked once more."
                )
            else:
                happens.append(f"The draft then waits for {listed(dossier.called(then[1]))}.")
        elif dossier.phase == Phase.DRAFT_A:
            happens.append(
                "Yours is the last approval. The report becomes Draft B at once, and goes to the"
                " working group."
            )
        elif dossier.last_phase == Phase.COMPLETED:
            happens.append(
                "Yours is the last approval. A pilot study then ends, and is not published."
            )
        else:
            happens.append(
                "Yours is the last approval. The report is published at once as the Final Report,"
                " with the protocol and the uncertainty budgets. Anybody can then read it. It"
                " never changes: a correction would be a new edition, and needs approval again."
            )
        cause = dossier.approval_held_up
        return Outlook(happens, list(_unanswered(dossier)), [f"{cause}."] if cause else [])

    def apply(self, context: ActionContext) -> None:
        dossier, draft = context.dossier, context.dossier.drafts[-1]
        if self.draft != draft.name:
            raise ConflictError(say("not-the-current-draft", name=draft.name))
        if cause := dossier.approval_held_up:
            raise ConflictError(cause)
        name = give_approval(context, draft.approvals)
        comments.withdraw_objections(context, draft.name, name)
        context.log(f"approved Draft {draft.name}")


def advance_approved(context: ActionContext) -> None:
    dossier = context.dossier
    if not dossier.is_in_draft or dossier.approval_held_up:
        return
    draft = dossier.drafts[-1]
    if not dossier.awaited(draft.approvals):
        dossier.move_to(Phase.DRAFT_B if dossier.phase == Phase.DRAFT_A else dossier.last_phase)
        _add(context, draft.evaluation_id, draft.note, "thereby made it")


class Reopen(Action):
    """Return Draft B to the participants, for a major revision"""

    name = "reopen"
    who = allow(PILOT, Phase.DRAFT_B)
    done = "The report is back with the participants."
    help = ("how-to/pilot/drafts.md",)
    links = (Link(150, "Return the report to the participants"),)
    heading = "Return the report to the participants"
    preamble = (
        "This is for a major revision. The report becomes a Draft A again. You then issue a new"
        " version, and all participants and reviewers approve it anew."
    )
    button = "Return it to the participants"

    reason: Reason

    def apply(self, context: ActionContext) -> None:
        context.dossier.move_to(Phase.DRAFT_A)
        context.add_to_appendix(
            f"Draft {context.dossier.drafts[-1].name} went back to the participants. Reason:"
            f" {self.reason}"
        )
        context.log("returned the report to the participants")
