"""Actions on the laboratories' results: sections 1 to 4."""

import json
from dataclasses import dataclass, replace

from kcrv import Fault, InputError, Measurement, unlabelled_ratios
from kcrv.model.errors import refuse
from kcrv.model.prose import listed
from services.base.errors import ConflictError
from services.workflow import actions, corrections
from services.workflow.context import ActionContext
from services.workflow.dossier import Participant, Phase, Secrecy
from services.workflow.handlers import attachments
from services.workflow.protocol import Fitting
from services.workflow.timeline import VERIFICATION

_CHANGES_LISTED = 30
QUERY = (
    "The pilot asks you to check your results for numerical errors. It will not say which result"
    " is in question, nor how large the difference is, nor in which direction."
)


@dataclass(frozen=True)
class Checked:
    """A submission that can be taken."""

    before: list[Measurement]
    rows: list[Measurement]
    #: None if the results stay.
    warnings: list[str] | None
    #: Whether the report's appendix is to record it.
    is_correction: bool


def check(context: ActionContext, action: actions.Submit) -> Checked:
    """It changes nothing, so a participant can see what was read before sending it."""
    lab, participant = action.lab, context.participant(action.lab)
    if action.replaces != participant.version:
        raise ConflictError(
            f"{lab}'s results are now at version {participant.version}; look at that one first"
        )
    if action.budget_file:
        most = context.store.most_attachment_bytes
        attachments.media_type_of(action.budget_file, most, "budget_file")
    before = context.rows(lab, participant.version)
    content = _content(action)
    rows, warnings = _read(context, action, content) if content else (before, None)
    if not rows or not (content or action.budget or action.budget_file):
        message = "give the results" + ", or a budget for those that are in" * bool(before)
        raise InputError(Fault(message, option="results"))
    is_late_budget = rows == before and not participant.has_budget
    is_reviewing = context.dossier.phase == Phase.PRE_DRAFT_A
    is_correction = (is_reviewing or participant.was_queried) and not is_late_budget
    if is_correction:
        if not action.reason:
            what = "a correction needs" if before else "results that come this late need"
            raise InputError(Fault(f"{what} a reason, for the appendix", option="reason"))
        # Every one, or two steps would do it.
        for version in _endorsed(context, participant) if is_reviewing else ():
            refuse(corrections.lowered(context.rows(lab, version), rows, lab))
    return Checked(before, rows, warnings, is_correction)


def _content(action: actions.Submit) -> bytes:
    if action.results and action.results_file:
        raise InputError(Fault("give a file or a table, but not both", option="results"))
    if action.results_file:
        return action.results_file.decoded
    text = json.dumps(action.results) if isinstance(action.results, list) else action.results
    return text.encode(errors="replace") if action.results and text else b""


def _read(
    context: ActionContext, action: actions.Submit, content: bytes
) -> tuple[list[Measurement], list[str]]:
    """An institute submits what it measured: the pilot's readings of its lamps are the pilot's."""
    dossier, lab = context.dossier, action.lab
    rows, warnings = context.store.read(lab, content, action.quantity or "")
    owners = dossier.participants if lab == dossier.pilot else [lab]
    fitting = Fitting(dossier.protocol, lab, dossier.pilot)
    rows = fitting.fitted(rows)
    refuse(
        row.fault(
            "measured_by" if row.measured_by else "lab", f"only {lab}'s own results belong here"
        )
        for row in rows
        if (row.measured_by or row.lab) != lab or row.lab not in owners
    )
    refuse(
        row.fault("include", "only the pilot excludes a result, with a reason")
        for row in rows
        if not row.include
    )
    return [replace(row, row=None, sheet=None) for row in rows], warnings + fitting.notes


def _endorsed(context: ActionContext, participant: Participant) -> list[int]:
    stands = participant.version and not participant.is_clerical(context.now)
    return participant.endorsed + [participant.version] * bool(stands)


def submit(context: ActionContext, action: actions.Submit) -> None:
    dossier, lab, participant = context.dossier, action.lab, context.participant(action.lab)
    checked = check(context, action)
    if checked.is_correction:
        _record_correction(context, action, checked)
        participant.endorsed = _endorsed(context, participant)
    participant.version += 1
    participant.has_budget |= bool(action.budget or action.budget_file)
    participant.lacks_rounds = dossier.protocol.lacks_rounds(checked.rows)
    context.store.add_submission(action, participant.version, checked.rows, checked.warnings)
    if action.budget_file:
        attachments.attach(context, action.budget_file, "budget", lab)
    elif action.budget and (file := dossier.current_file("budget", lab)):
        file.is_replaced = True
    on_behalf, changed = context.lab != lab, checked.rows != checked.before
    if changed:
        participant.typed_by_pilot = on_behalf
    if dossier.phase == Phase.COLLECTING:
        dossier.last_result_at = context.now
        participant.has_open_query &= on_behalf or not (changed and checked.is_correction)
        if dossier.procedure == "mra":  # the pilot looks for anomalies as the results come in
            context.data_changed()
    elif changed:
        participant.confirmed, participant.confirm_by = not on_behalf, context.now + VERIFICATION
        context.data_changed()
    context.log(f"submitted version {participant.version} of {lab}'s results")


def _record_correction(context: ActionContext, action: actions.Submit, checked: Checked) -> None:
    """One entry for each owner of artefacts, so that it can leave the report with that owner."""
    lab, reason = action.lab, f"Reason: {action.reason}"
    if not checked.before:
        late = f"The results of {lab} came after the collection was closed"
        context.add_to_appendix(f"{late}. {reason}", lab)
        return
    changes: dict[str, list[str]] = {}
    for owner in dict.fromkeys(row.lab for row in (*checked.before, *checked.rows)):
        own = ([row for row in each if row.lab == owner] for each in (checked.before, checked.rows))
        if found := list(map(str, corrections.changes(*own))):
            changes[owner] = found
    if action.budget or action.budget_file:
        changes.setdefault(lab, []).append("the budget was revised")
    kind = "A correction was made to"
    if context.participant(lab).is_clerical(context.now):
        kind = "What the pilot had entered was corrected in"
    for owner, found in (changes or {lab: ["no figure was changed"]}).items():
        more = f"; and {len(found) - _CHANGES_LISTED} more" if len(found) > _CHANGES_LISTED else ""
        said = f"{kind} {lab}'s results: {'; '.join(found[:_CHANGES_LISTED])}{more}"
        if context.dossier.ratios is not None:
            said += ". This was after the unnamed ratios had been released"
        context.add_to_appendix(f"{said}. {reason}", lab, owner)


def require_readings_of_all(context: ActionContext) -> None:
    dossier = context.dossier
    if left_out := set(dossier.reporting) - {dossier.pilot} - context.store.evaluated_labs():
        raise ConflictError(
            f"the pilot's readings match no artefact of {', '.join(sorted(left_out))}"
        )


def open_review(context: ActionContext, action: actions.OpenReview) -> None:
    dossier = context.dossier
    if missing := [lab for lab, each in dossier.others.items() if not each.version]:
        raise ConflictError(f"there are no results yet from {', '.join(missing)}")
    if dossier.protocol.owners and not dossier.participants[dossier.pilot].version:
        raise ConflictError("the pilot has not yet sent its own readings of the artefacts")
    context.data_changed()
    require_readings_of_all(context)
    dossier.move_to(Phase.PRE_DRAFT_A)
    dossier.review_opened_at = context.now
    for lab, each in dossier.participants.items():
        each.confirmed, each.confirm_by = lab == dossier.pilot, context.now + VERIFICATION
    context.log("began Pre-Draft A")


def confirm(context: ActionContext, action: actions.Confirm) -> None:
    participant = context.participant(context.lab or "")
    if action.version != participant.version:
        raise ConflictError(
            f"your results are now at version {participant.version}; look at that one first"
        )
    is_query = context.dossier.procedure == "mra"
    if is_query and not (participant.has_open_query or participant.typed_by_pilot):
        raise ConflictError("the pilot has not queried your results")
    participant.confirmed, participant.typed_by_pilot = True, False
    participant.has_open_query = False
    secrecy = Secrecy.WHOLE if is_query else Secrecy.NONE
    context.log(f"confirmed version {action.version} of {context.lab}'s results", secrecy)


def query_result(context: ActionContext, action: actions.QueryResult) -> None:
    """It has no text, which could reveal the anomaly's size or its sign."""
    participant = context.participant(action.lab)
    if action.lab == context.dossier.pilot or not participant.version:
        raise InputError(Fault("choose a participant whose results are in", option="lab"))
    if participant.has_open_query:
        raise ConflictError(f"{action.lab} has not answered the last query yet")
    participant.was_queried = participant.has_open_query = True
    participant.confirmed = False
    context.log(f"asked {action.lab} to check its results for numerical errors", Secrecy.WHOLE)


def release_ratios(context: ActionContext, action: actions.ReleaseRatios) -> None:
    result, _ = context.store.current_result(action.evaluation_id)
    found = unlabelled_ratios(result)
    context.dossier.ratios, context.dossier.ratio_warnings = found.ratios, found.warnings
    context.dossier.blind_summary = found.summary
    context.log("released the unnamed ratios d/U")


def set_exclusion(context: ActionContext, action: actions.SetExclusion) -> None:
    dossier, lab, participant = context.dossier, action.lab, context.participant(action.lab)
    if dossier.phase == Phase.DRAFT_A and not participant.reported_error:  # 6.3
        raise ConflictError("after Draft A, that needs an error that the laboratory has reported")
    rows = context.store.rows(lab, participant.version) if participant.version else []
    every = list(dict.fromkeys(row.measurand for row in rows))
    if not every:
        raise ConflictError(f"{lab} has no results")
    if unknown := sorted(set(action.measurands) - set(every)):
        raise InputError(Fault(f"{lab} has no result for {listed(unknown)}", option="measurands"))
    before = set(every if lab in dossier.excluded else dossier.left_out_of.get(lab, ()))
    named = set(action.measurands or every)
    after = before | named if action.excluded else before - named
    if after == before:
        raise ConflictError(f"{lab} is {'excluded' if action.excluded else 'included'} already")
    _leave_out(context, lab, [name for name in every if name in after], len(after) == len(every))
    changed = [name for name in every if name in after ^ before]
    done = (
        f"{lab}'s results{f' for {listed(changed)}' * (changed != every)} were"
        f" {'excluded from' if action.excluded else 'included again in'} the reference value"
    )
    context.add_to_appendix(f"{done}. Reason: {action.reason}", lab)
    # Before Draft A it would name an outlier: 4.1.
    context.log(
        f"decided that {done}",
        Secrecy.WHOLE if dossier.is_before_drafts else Secrecy.NONE,
    )


def _leave_out(context: ActionContext, lab: str, measurands: list[str], is_whole: bool) -> None:
    """A whole exclusion is an option of the method. One from some measurands is in the table."""
    dossier = context.dossier
    dossier.excluded = sorted(set(dossier.excluded) - {lab} | ({lab} if is_whole else set()))
    was = dossier.left_out_of.pop(lab, [])
    if measurands and not is_whole:
        dossier.left_out_of[lab] = measurands
    if was != dossier.left_out_of.get(lab, []):
        context.data_changed()
        if dossier.unfit_because:
            raise ConflictError(dossier.unfit_because)
        context.store.evaluated_labs()  # refuses if too few would be left


def report_error(context: ActionContext, action: actions.ReportError) -> None:
    lab = context.lab or ""
    context.participant(lab).reported_error = True
    context.add_to_appendix(
        f"{lab} reported an error in its results, which stand as submitted: {action.text}", lab
    )
    context.log(f"reported an error in {lab}'s results")
