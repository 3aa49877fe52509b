"""Sending results, and correcting them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, Any

from pydantic import Field

from kcrv import InputError, Measurement
from kcrv.model.errors import refuse
from services.base.errors import ConflictError, say
from services.base.messages import Line, Text, table_as_json
from services.workflow import continuing, corrections, design, gaps
from services.workflow.contents import Participant
from services.workflow.context import ActionContext
from services.workflow.deadlines import after
from services.workflow.dossier import Dossier
from services.workflow.fields import File, Lab, Version
from services.workflow.phases import LABS, OPEN, PILOT, Phase
from services.workflow.remarks import Remark
from services.workflow.step import Action, Link, Rule, Viewer, allow
from services.workflow.steps import attachments

_CHANGES_LISTED = 30


@dataclass(frozen=True)
class Checked:
    """A submission that can be taken."""

    before: list[Measurement]
    rows: list[Measurement]
    #: None if the results stay.
    remarks: list[Remark] | None
    #: Whether the report's appendix is to record it.
    is_correction: bool


def check(context: ActionContext, action: "Submit") -> Checked:
    """It changes nothing, so a participant can see what was read before sending it."""
    lab, participant = action.lab, context.participant(action.lab)
    is_published, version = (
        context.dossier.has_published_submissions,
        context.dossier.open_version(lab),
    )
    if is_published and lab not in context.dossier.retypable:
        raise ConflictError(say("own-result-stands", lab=lab))
    if action.replaces not in (version, participant.version):
        raise ConflictError(say("results-changed-meanwhile", lab=lab, version=participant.version))
    if action.budget_file:
        most = context.store.most_attachment_bytes
        attachments.media_type_of(action.budget_file, most, "budget_file")
    before = context.rows(lab, version)
    content = _content(action)
    rows, remarks = _read(context, action, content) if content else (before, None)
    if not rows or not (content or action.budget or action.budget_file):
        message = say("no-results-or-budget") if before else say("no-results-given")
        raise InputError(message, option="results")
    is_late_budget = rows == before and not participant.has_budget
    is_reviewing = context.dossier.phase == Phase.PRE_DRAFT_A
    is_correction = (is_reviewing or participant.was_queried) and not is_late_budget
    is_correction |= is_published
    if is_correction:
        if not action.reason:
            message = say("correction-without-reason") if before else say("late-without-reason")
            raise InputError(message, option="reason")
        # Every one, or two steps would do it.
        for earlier in _endorsed(context, participant) if is_reviewing else ():
            endorsed = context.rows(lab, earlier)
            refuse(corrections.lowered(endorsed, rows, _may_add(context.dossier, endorsed, rows)))
    is_overruling = context.lab != lab and participant.has_own_figures and rows != before
    return Checked(before, rows, remarks, is_correction or (is_overruling and bool(before)))


def _may_add(
    dossier: Dossier, earlier: list[Measurement], rows: list[Measurement]
) -> Callable[[Measurement], bool]:
    """Until Draft A: a result that was missing, or a re-measurement that has been agreed."""
    place = attrgetter("artefact", "measurand")
    before, after = Counter(map(place, earlier)), Counter(map(place, rows))
    known = {row.artefact for row in earlier} | {each.name for each in dossier.protocol.artefacts}

    def may_add(row: Measurement) -> bool:
        if row.measurer != row.lab:  # the pilot's reading of another's artefact
            return True
        again = dossier.participants[row.lab].measured_again.count(row.artefact)
        most = max(before[place(row)], dossier.protocol.rounds) + again
        return row.artefact in known and (not before[place(row)] or after[place(row)] <= most)

    return may_add


def _content(action: "Submit") -> bytes:
    if action.results and action.results_file:
        raise InputError(say("file-and-results"), option="results")
    if action.results_file:
        return action.results_file.decoded
    text = table_as_json(action.results) if isinstance(action.results, list) else action.results
    return text.encode(errors="replace") if action.results and text else b""


def _read(
    context: ActionContext, action: "Submit", content: bytes
) -> tuple[list[Measurement], list[Remark]]:
    """An institute submits what it measured: the pilot's readings of its lamps are the pilot's."""
    dossier, lab = context.dossier, action.lab
    rows, remarks = context.store.read(lab, content, action.quantity or "")
    owners = dossier.participants if lab == dossier.pilot else [lab]
    fitting = dossier.fitting(lab)
    rows = fitting.fitted(rows)
    refuse(
        row.fault("measured_by" if row.measured_by else "lab", say("results-of-another", lab=lab))
        for row in rows
        if (row.measured_by or row.lab) != lab or row.lab not in owners
    )
    refuse(row.fault("include", say("own-exclusion")) for row in rows if not row.include)
    rows, notes = design.checked(dossier, lab, rows)
    if dossier.series:
        rows, of_dates = continuing.dated(context, lab, rows)
        notes += of_dates
    remarks += [Remark(text=note) for note in (*fitting.notes, *notes)]
    return [replace(row, row=None, sheet=None) for row in rows], remarks


def _endorsed(context: ActionContext, participant: Participant) -> list[int]:
    stands = participant.version and not participant.is_clerical(context.now)
    return [*participant.endorsed, participant.version] if stands else participant.endorsed


def _may_send_unasked(viewer: Viewer) -> bool:
    is_asked = any(task.action == Submit.name for task in viewer.tasks)
    may_send = viewer.own is not None and viewer.dossier.is_before_drafts
    return may_send and not (viewer.has_results() or is_asked or viewer.dossier.series)


def _has_waiting_result(viewer: Viewer) -> bool:
    return bool(viewer.dossier.series and viewer.lab in viewer.dossier.series.waiting)


def _may_send_new(viewer: Viewer) -> bool:
    return bool(viewer.dossier.series and viewer.own) and not _has_waiting_result(viewer)


def _may_correct_own(viewer: Viewer) -> bool:
    dossier = viewer.dossier
    if dossier.series:
        return _has_waiting_result(viewer)
    return viewer.has_results() and (dossier.is_before_drafts or viewer.lab in dossier.retypable)


class Submit(Action):
    """Submit results and their budget"""

    name = "submit"
    done = "Version {version} of {lab}'s results is received{also}."
    help = (
        "how-to/participant/send-results.md",
        "how-to/participant/review.md",
        "reference/input.md",
    )
    links = (
        Link(30, "Send your own institute's results", _may_send_unasked),
        Link(30, "Send a new result", _may_send_new),
        Link(40, "Correct your results, or replace your budget", _may_correct_own),
    )

    lab: Lab
    results: Annotated[str, Field(max_length=20_000_000)] | list[Any] | None = Field(
        None,
        description=(
            "A table, such as the two lines `value, u` and `5.60, 0.17`. Left out, the results"
            " stay."
        ),
    )
    results_file: File | None = Field(
        None, description="In place of `results`: a workbook, or a Digital Calibration Certificate."
    )
    quantity: Line | None = Field(
        None, description="Of a certificate: the numbers of the values to read, or their name."
    )
    budget: Text | None = Field(
        None,
        title="Uncertainty budget",
        description="All participants will see it, so leave your values out.",
    )
    budget_file: File | None = Field(None, description="The budget as a PDF, Excel or Word file.")
    reason: Text | None = Field(
        None, description="Needed for a correction; it goes into the report's appendix."
    )
    replaces: Version = Field(0, description="The version that this replaces; 0 for the first.")

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        if dossier.series:
            return allow(LABS, *OPEN, Phase.FINAL)
        retyping = allow(PILOT, Phase.DRAFT_A) if dossier.retypable else {}
        return allow(LABS, Phase.COLLECTING, Phase.PRE_DRAFT_A) | retyping

    def apply(self, context: ActionContext) -> None:
        dossier, lab, participant = context.dossier, self.lab, context.participant(self.lab)
        checked = check(context, self)
        if checked.is_correction:
            _record_correction(context, self, checked)
        if checked.is_correction and dossier.phase != Phase.COLLECTING:
            participant.endorsed = _endorsed(context, participant)
        is_first = not checked.before  # a new result does not inherit the last one's budget
        could_evaluate = _adds_in_review(dossier, checked) and not context.store.failure_of(dossier)
        had_own_figures = participant.has_own_figures and not is_first
        participant.version = max(participant.version, participant.withdrawn_versions) + 1
        participant.has_budget &= not is_first
        participant.has_budget |= bool(self.budget or self.budget_file)
        participant.lacks_rounds = bool(dossier.protocol.short_of_rounds(checked.rows))
        typed_budget = self.budget or ("" if self.budget_file or is_first else None)
        context.store.add_submission(
            lab,
            participant.version,
            checked.rows,
            checked.remarks,
            typed_budget,
            self.reason or "",
            self.results_file,
        )
        budget_file = self._keep_budget_file(context)
        on_behalf, changed = context.lab != lab, checked.rows != checked.before
        if changed:
            participant.typed_by_pilot = on_behalf
            participant.is_overruled = on_behalf and had_own_figures
        if dossier.phase == Phase.COLLECTING or dossier.series:
            dossier.last_result_at = context.now
            participant.has_open_query &= on_behalf or not (changed and checked.is_correction)
            if dossier.series:
                continuing.receive(context, lab, checked.rows, budget_file)
            elif dossier.rules.evaluates_while_collecting:
                context.data_changed()
        elif changed and dossier.finals:  # approving the draft confirms it
            context.data_changed()
        elif changed:
            due = after(context.now, dossier.rules.periods.confirming)
            participant.confirmed, participant.confirm_by = not on_behalf, due
            context.data_changed()
        # A row cannot be taken out again. The cause might tell of the others' figures.
        if could_evaluate and context.store.failure_of(dossier):
            raise InputError(say("addition-cannot-be-used"), option="results")
        _note_remeasurements(participant, checked)
        gaps.update(dossier, context.store.rows)
        context.log(f"submitted version {participant.version} of {lab}'s results")

    def _keep_budget_file(self, context: ActionContext) -> int | None:
        """Gives the number of the file that goes with a new result."""
        dossier = context.dossier
        if self.budget_file:
            return attachments.attach(context, self.budget_file, "budget", self.lab).number
        if dossier.series:
            waiting = dossier.series.waiting.get(self.lab)
            return waiting.budget_file if waiting and not self.budget else None
        if self.budget and (file := dossier.current_file("budget", self.lab)):
            file.is_replaced = True
        return None


def _adds_in_review(dossier: Dossier, checked: Checked) -> bool:
    return dossier.phase == Phase.PRE_DRAFT_A and len(checked.rows) > len(checked.before)


def _note_remeasurements(participant: Participant, checked: Checked) -> None:
    if participant.to_measure_again:
        new = {row.artefact for row in set(checked.rows) - set(checked.before)}
        participant.to_measure_again = [a for a in participant.to_measure_again if a not in new]


def _record_correction(context: ActionContext, action: "Submit", checked: Checked) -> None:
    """One entry for each owner of artefacts, so that it can leave the report with that owner."""
    lab, pilot = action.lab, context.dossier.pilot
    reason = f"Reason: {action.reason}" if action.reason else "No reason was given."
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
    is_published, is_own = context.dossier.has_published_submissions, context.lab == lab
    is_typing = is_published or context.participant(lab).is_clerical(context.now)
    if is_own:
        kind = (
            "What the pilot had entered was corrected in"
            if is_typing
            else "A correction was made to"
        )
    else:
        verb = "corrected what it had entered in" if is_typing else "changed"
        kind = f"The pilot, {pilot}, {verb}"
    for owner, found in (changes or {lab: ["no figure was changed"]}).items():
        more = f"; and {len(found) - _CHANGES_LISTED} more" if len(found) > _CHANGES_LISTED else ""
        said = f"{kind} {lab}'s results: {'; '.join(found[:_CHANGES_LISTED])}{more}"
        if context.dossier.ratios is not None and not is_published:
            said += ". This was after the unnamed ratios had been released"
        keys = corrections.altered(checked.before, [r for r in checked.rows if r.lab == owner])
        if context.dossier.series and context.dossier.is_in_draft:  # of another edition
            waiting = context.dossier.series.waiting[lab]
            waiting.corrections.append(f"{context.now:%Y-%m-%d}. {said}. {reason}")
            waiting.corrected += keys
        else:
            context.add_to_appendix(f"{said}. {reason}", lab, owner, corrected=keys)
        if not is_own:
            context.tell([lab], "The pilot has changed your results", f"{said}. {reason}")
