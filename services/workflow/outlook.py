"""Before a step that cannot be taken back: what it will do, and what is still open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from kcrv.methods.ccpr.disclosure import FEW_LABS
from kcrv.model.prose import listed
from services.workflow.dossier import Approvals, Dossier, Phase, Proposal, Role
from services.workflow.handlers import drafts
from services.workflow.timeline import VERIFICATION, Milestone, milestones


@dataclass(frozen=True)
class Outlook:
    happens: list[str]
    #: Worth a look first, though the step can be taken.
    still_open: list[str] = field(default_factory=list)
    #: Why it cannot be taken yet.
    obstacles: list[str] = field(default_factory=list)


def _unanswered(dossier: Dossier) -> Iterator[str]:
    for number, each in dossier.open_comments():
        what = f"The objection of {each.objector} to" if each.objector else f"Comment {number}, on"
        subject = each.subject + "," * (not each.objector)
        yield f"{what} {subject} has no answer from {each.addressee} yet."


def of_opening(dossier: Dossier, now: datetime) -> Outlook:
    missing = next(each for each in milestones(dossier, now) if each.action == "submit").waiting_for
    bare = [
        lab for lab, each in dossier.participants.items() if each.version and not each.has_budget
    ]
    still_open = [f"Draft A will need the uncertainty budget of {listed(bare)}."] if bare else []
    if dossier.pilot not in missing and not dossier.participants[dossier.pilot].version:
        still_open.append(f"{dossier.pilot}, the pilot, has sent no results of its own.")
    if short := [lab for lab, each in dossier.others.items() if each.lacks_rounds]:
        asked = f"{dossier.protocol.rounds} rounds that the protocol asks for"
        still_open.append(f"The results of {listed(short)} do not have all the {asked}.")
    shared = "budget" + ", and the Relative Data" * bool(dossier.protocol.owners)
    return Outlook(
        [
            "The collection closes, and no participant can be added.",
            f"Each participant is asked to confirm its values, by {now + VERIFICATION:%Y-%m-%d}.",
            f"All participants see every uncertainty {shared}. They see nobody else's values.",
            "A correction then needs a reason, which the report records. An uncertainty can be"
            " raised, but not lowered.",
        ],
        still_open,
        [f"There are no results yet from {listed(missing)}."] if missing else [],
    )


def of_releasing(dossier: Dossier) -> Outlook:
    labs = sum(bool(each.version) for each in dossier.participants.values())
    few = (
        f"Only {labs} laboratories take part. With fewer than {FEW_LABS}, a participant may well"
        " work out which ratios are its own, and how far the others lie from it."
    )
    unconfirmed = [lab for lab, each in dossier.others.items() if not each.confirmed]
    return Outlook(
        [
            "All participants see each result's deviation from the reference value over its"
            " expanded uncertainty. These ratios are rounded and sorted, and bear no names.",
            "They also see the scatter of the results, to discuss outliers and the method.",
            "What they have seen cannot be taken back.",
            "They can still correct their results until you issue Draft A. The report records any"
            " such correction with its reason, and says that it came after this release.",
        ],
        [few] * (labs < FEW_LABS)
        + [
            f"{lab} has not confirmed its values, and may still change them." for lab in unconfirmed
        ],
    )


def of_issuing(dossier: Dossier, now: datetime) -> Outlook:
    name, is_b = drafts.next_name(dossier), dossier.phase == Phase.DRAFT_B
    who = "the working group, and then the committee," if is_b else "every participant"
    happens = [
        f"Draft {name} goes to {who} for approval."
        + " Issuing it counts as your own approval." * (not is_b),
        f"Its readers see all results by name, and Draft {name} itself can never be changed.",
    ]
    if dossier.drafts:
        last = dossier.drafts[-1].name
        happens.append(f"Draft {last} is marked as superseded, and its approvals no longer count.")
    else:
        happens.append("From then on, no participant can correct its results.")
        happens.append(
            "On your own, you can then exclude a result only if its participant reports an error"
            " in it. So settle any outliers first."
        )
    running = [
        f"The period to {each.step[0].lower()}{each.step[1:]} runs until {each.due:%Y-%m-%d}."
        " Nobody has to use it, and issuing the draft ends it."
        for each in milestones(dossier, now)
        if dossier.phase == Phase.PRE_DRAFT_A and not (each.action or each.done) and each.due
        if each.step.startswith(("Comment", "Revise"))
        or (each.step.startswith("Respond") and "pilot" in dossier.agreed_options())
    ]
    if dossier.is_before_drafts and (bare := drafts.left_out(dossier)):
        running.append(f"Without a budget, the results of {listed(bare)} stay out of the report.")
    typed = [lab for lab, each in dossier.others.items() if each.typed_by_pilot]
    if typed and dossier.phase == Phase.COLLECTING:
        running.append(f"The values that you entered for {listed(typed)} are not yet confirmed.")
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
    obstacles = [f"{each[0].upper()}{each[1:]}." for each in drafts.obstacles(dossier, now)]
    return Outlook(happens, [*_unanswered(dossier), *running], obstacles)


def _after(dossier: Dossier, approvals: Approvals, name: str) -> tuple[Role, list[str]] | None:
    """Whose turn it would be once `name` has approved."""
    approvals = approvals.model_copy(deep=True)
    if awaited := dossier.awaited(approvals):
        approvals.given.setdefault(awaited[0], []).append(name)
    return dossier.awaited(approvals)


def _answers_to(dossier: Dossier, objector: str) -> list[str]:
    """The pilot's last one to the last objection."""
    own = [n for n, each in enumerate(dossier.comments, 1) if each.objector == objector]
    replies = (each for each in dossier.comments if each.reply_to in own[-1:])
    answers = [each.text for each in replies if each.author_lab == dossier.pilot]
    return [f"The pilot has answered your objection: “{text}”" for text in answers[-1:]]


def of_approving(dossier: Dossier, name: str) -> Outlook:
    draft = dossier.drafts[-1]
    happens = [f"Your approval counts for Draft {draft.name} only. A new version needs it again."]
    happens[:0] = _answers_to(dossier, name)
    if then := _after(dossier, draft.approvals, name):
        if then[0] == Role.COMMITTEE and name in then[1]:
            happens.append(
                "You approve it for the working group now. It then goes to the committee, where you"
                " are asked once more."
            )
        else:
            happens.append(f"The draft then waits for {listed(then[1])}.")
    elif dossier.phase == Phase.DRAFT_A:
        happens.append(
            "Yours is the last approval. The report becomes Draft B at once, and goes to the"
            " working group."
        )
    elif dossier.last_phase == Phase.COMPLETED:
        happens.append("Yours is the last approval. A pilot study then ends, and is not published.")
    else:
        happens.append(
            "Yours is the last approval. The report is published at once as the Final Report,"
            " with the protocol and the uncertainty budgets. Anybody can then read it, and it can"
            " never be changed or withdrawn."
        )
    cause = dossier.approval_held_up
    return Outlook(happens, list(_unanswered(dossier)), [f"{cause}."] * bool(cause))


def of_deciding(dossier: Dossier, proposal: Proposal, name: str) -> Outlook:
    then = _after(dossier, proposal.approvals, name)
    outcome = f"it then waits for {listed(then[1])}" if then else "it takes effect at once"
    return Outlook(
        [
            f"If you approve it, {outcome}. The report will record it, with the reason.",
            "If you reject it, it is closed for everybody, and the pilot is given your reason.",
        ]
    )


def of_abandoning() -> Outlook:
    return Outlook(
        [
            "The comparison is closed for good, and nothing more can be sent or approved.",
            "It is never published. Its members keep seeing what they see now, and your reason.",
        ]
    )


def what_is_next(dossier: Dossier, timeline: Sequence[Milestone]) -> str:
    """`timeline` has the steps that the user may see."""
    if dossier.phase == Phase.FINAL:
        return "The Final Report is now public."
    waiting = [each for each in timeline if each.waiting_for]
    if any(each.action in ("confirm", "reply", "decide", "submit") for each in waiting):
        waiting = [each for each in waiting if each.action != "issue-draft"]
    steps = [f"{each.step} ({listed(each.waiting_for, 6)})" for each in waiting[:3]]
    return f"What comes next: {'; '.join(steps)}." * bool(steps)
