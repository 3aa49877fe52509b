"""Drafts and their approval: sections 5 to 8."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from kcrv.evaluation.plan import choose
from kcrv.model.prose import listed
from kcrv.reports.about import About
from kcrv.reports.structure import Cover
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import OPEN, Approvals, Dossier, Draft, Phase, Role
from services.workflow.handlers import comments, submissions
from services.workflow.handlers.proposals import approvers, give_approval

# Each phase's letter, what its cover says, and who approves it.
_STAGES = {
    Phase.DRAFT_A: ("A", "Draft {}, confidential to the participants", [Role.PARTICIPANT]),
    Phase.DRAFT_B: ("B", "Draft {}", [Role.WORKING_GROUP, Role.COMMITTEE]),
    Phase.FINAL: ("Final", "{} Report", []),
    Phase.COMPLETED: ("Final", "Report of a pilot study, confidential", []),
}


def issue(context: ActionContext, action: actions.IssueDraft) -> None:
    dossier = context.dossier
    if action.follows != (last := dossier.drafts[-1].name if dossier.drafts else ""):
        raise ConflictError(f"the last draft is now {last or 'none'}; look at that first")
    if found := list(obstacles(dossier, context.now)):
        raise ConflictError("; ".join(found))
    result, cipm_id = context.store.current_result(action.evaluation_id)
    if not is_as_agreed(dossier, result.method, result.options, cipm_id):
        raise ConflictError(
            "that evaluation does not use the agreed method, options and exclusions"
        )
    if dossier.is_before_drafts:
        if dossier.protocol.owners:
            submissions.require_readings_of_all(context)
        absent = set(left_out(dossier))
        dossier.appendix = [note for note in dossier.appendix if absent.isdisjoint(note.reveals)]
        for lab in left_out(dossier):
            context.add_to_appendix(f"{lab} gave no uncertainty budget, so its result is left out.")
        dossier.move_to(Phase.DRAFT_A)
    _add(context, action.evaluation_id, action.note or "", "issued")


def is_as_agreed(
    dossier: Dossier, method: str, options: Mapping[str, Any], cipm_id: str | None
) -> bool:
    agreed = dossier.agreement
    if (method, cipm_id) != (agreed.method, agreed.cipm_evaluation_id):
        return False
    # An evaluation of an earlier version lacks the options that have been added since.
    wanted, used = (choose(method, each)[1] for each in (dossier.agreed_options(), options))
    return wanted == used.model_copy(update={"exclude": tuple(sorted(set(used.exclude)))})


def left_out(dossier: Dossier) -> list[str]:
    submitted = (lab for lab, each in dossier.participants.items() if each.version)
    return [lab for lab in submitted if lab not in dossier.reporting]


def obstacles(dossier: Dossier, now: datetime) -> Iterator[str]:
    """What keeps the next draft from being issued."""
    if dossier.open_proposals:
        yield "a proposal is still open"
    if dossier.phase == Phase.COLLECTING:
        if missing := [lab for lab, each in dossier.others.items() if not each.version]:
            yield f"there are no results yet from {listed(missing)}"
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


def _stage(dossier: Dossier) -> Phase:
    """Of the next draft."""
    return dossier.phase if dossier.phase in _STAGES else Phase.DRAFT_A


def next_name(dossier: Dossier) -> str:
    letter = _STAGES[_stage(dossier)][0]
    number = 1 + sum(each.phase == _stage(dossier) for each in dossier.drafts)
    return letter if number == 1 else f"{letter}-{number}"


def next_cover(dossier: Dossier, note: str, now: datetime, approved_by: str = "") -> Cover:
    is_final, last = dossier.phase not in OPEN, dossier.drafts[-1] if dossier.drafts else None
    has_budgets = dossier.publishes_typed_budgets or any(
        dossier.current_file("budget", lab) for lab in dossier.participants
    )
    facts = {
        "Subject": dossier.description,
        "Pilot": dossier.pilot,
        "Participants": ", ".join(dossier.reporting),
        "Measurements": dossier.particulars.years,
        "Linked to": dossier.linked_to,
        "Date": f"{now:%Y-%m-%d}",
        "Replaces": (
            f"Draft {last.name} of {last.issued_at:%Y-%m-%d}" if last and not is_final else ""
        ),
        "Approved by": approved_by,
        "Uncertainty budgets": "On this comparison's page in the public record"
        * (dossier.phase == Phase.FINAL and has_budgets),
        "Note": note,
    }
    return Cover(
        dossier.designation,
        _STAGES[_stage(dossier)][1].format(next_name(dossier)),
        tuple(each for each in facts.items() if each[1]),
        tuple(dossier.appendix_texts),
        _about(dossier),
    )


def _about(dossier: Dossier) -> About | None:
    """The protocol and the particulars, as a report's front matter."""
    given = dossier.particulars
    sections = _of_the_protocol(dossier)
    for name, texts in {
        "measurand": (given.measurand, given.parameters),
        "artefact": (given.transfer_device,),
        "schedule": (given.schedule,),
    }.items():
        sections[name] = [*filter(None, texts), *sections.get(name, ())]
    named = given.model_dump(
        include={"title", "authors", "rationale", "references"}, exclude_none=True
    )
    about = About.model_validate(sections | named)
    return about if about != About() else None


def _of_the_protocol(dossier: Dossier) -> dict[str, list[str]]:
    protocol, sections = dossier.protocol, {}
    if names := [each.name for each in protocol.measurands]:
        units = {each.unit for each in protocol.measurands}
        unit = f" The values are in {min(units)}." if len(units) == 1 and min(units) else ""
        count = f"are {len(names)} measurands:" if names[1:] else "is one measurand:"
        sections["measurand"] = [f"There {count} {listed(names)}.{unit}"]
    if owners := {a: lab for a, lab in protocol.owners.items() if lab in dossier.participants}:
        own = {lab: [a for a in owners if owners[a] == lab] for lab in owners.values()}
        sections["artefact"] = [
            f"Each participant measured artefacts of its own, and the pilot, {dossier.pilot},"
            " measured them too.",
            *(f"{lab} measured {listed(each)}." for lab, each in own.items()),
        ]
    elif protocol.artefacts:
        sections["artefact"] = [f"The artefacts are {listed(a.name for a in protocol.artefacts)}."]
    for lab, each in dossier.participants.items():
        for name in each.removed_artefacts:
            sections.setdefault("artefact", []).append(
                f"{lab}'s artefact {name} was removed, so this report has none of its results. The"
                " appendix on corrections and decisions gives the reason."
            )
    return sections


def _add(context: ActionContext, evaluation_id: str, note: str, verb: str) -> None:
    dossier, name = context.dossier, next_name(context.dossier)
    is_last = dossier.phase not in OPEN
    approved_by = approvers(context, dossier.drafts[-1].approvals) if is_last else ""
    draft = Draft(
        name=name,
        phase=dossier.phase,
        evaluation_id=evaluation_id,
        issued_at=context.now,
        note=note,
        cover=next_cover(dossier, note, context.now, approved_by),
        # None carries over from the last version.
        approvals=Approvals(needed=_STAGES[dossier.phase][2], since=context.now),
    )
    dossier.drafts.append(draft)
    dossier.needs_new_draft = False
    context.log(f"{verb} {'the Final Report' if is_last else f'Draft {name}'}")


def approve(context: ActionContext, action: actions.Approve) -> None:
    dossier, draft = context.dossier, context.dossier.drafts[-1]
    if action.draft != draft.name:
        raise ConflictError(f"the current draft is {draft.name}")
    if cause := dossier.approval_held_up:
        raise ConflictError(cause)
    name = give_approval(context, draft.approvals)
    comments.withdraw_objections(context, draft.name, name)
    context.log(f"approved Draft {draft.name}")


def advance_approved(context: ActionContext) -> None:
    dossier = context.dossier
    if dossier.phase not in (Phase.DRAFT_A, Phase.DRAFT_B) or dossier.approval_held_up:
        return
    draft = dossier.drafts[-1]
    if not dossier.awaited(draft.approvals):
        dossier.move_to(Phase.DRAFT_B if dossier.phase == Phase.DRAFT_A else dossier.last_phase)
        _add(context, draft.evaluation_id, draft.note, "thereby made it")


def reopen(context: ActionContext, action: actions.Reopen) -> None:
    context.dossier.move_to(Phase.DRAFT_A)
    context.add_to_appendix(
        f"Draft {context.dossier.drafts[-1].name} went back to the participants. Reason:"
        f" {action.reason}"
    )
    context.log("returned the report to the participants")
