"""Actions on the laboratories' results: sections 1 to 4."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from kcrv import Fault, InputError, Measurement, unlabelled_ratios
from kcrv.model.comparison import RELATIVE_PARTS
from kcrv.model.errors import refuse
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import Participant, Phase, Secrecy
from services.workflow.timeline import VERIFICATION

_CHANGES_LISTED = 30
_DATA = [each.name for each in fields(Measurement) if each.compare]


def submit(context: ActionContext, action: actions.Submit) -> None:
    dossier, lab, participant = context.dossier, action.lab, context.participant(action.lab)
    if action.replaces != participant.version:
        raise ConflictError(
            f"{lab}'s results are now at version {participant.version}; look at that one first"
        )
    before = context.store.rows(lab, participant.version) if participant.version else []
    rows = _own(context, lab, context.store.read(lab, action.results)) if action.results else before
    if not rows or not (action.results or action.budget):
        raise InputError(
            Fault("give the results, or a budget for those that are in", option="results")
        )

    reviewing, changed = dossier.phase == Phase.PRE_DRAFT_A, rows != before
    if reviewing:
        _correct(context, action, participant, before, rows)
    participant.version += 1
    participant.has_budget |= bool(action.budget)
    context.store.add_submission(lab, participant.version, rows, action.budget, action.reason or "")
    on_behalf = context.lab != lab
    if changed:
        participant.typed_by_pilot = on_behalf
    if not reviewing:
        dossier.last_result_at = context.now
    elif changed:
        participant.confirmed, participant.confirm_by = not on_behalf, context.now + VERIFICATION
        context.data_changed()
    context.log(f"submitted version {participant.version} of {lab}'s results")


def _own(context: ActionContext, lab: str, rows: list[Measurement]) -> list[Measurement]:
    """An institute submits what it measured: the pilot's readings of its lamps are the pilot's."""
    owners = context.dossier.participants if lab == context.dossier.pilot else [lab]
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
    return [replace(row, row=None, sheet=None) for row in rows]


def _correct(
    context: ActionContext,
    action: actions.Submit,
    participant: Participant,
    before: list[Measurement],
    rows: list[Measurement],
) -> None:
    if rows == before and not participant.has_budget:
        return  # a budget that was late
    if not action.reason:
        raise InputError(Fault("a correction needs a reason, for the appendix", option="reason"))
    # 1.1.1 and 1.1.3: the pilot's typing may be mended either way, until confirmed or overdue.
    is_clerical = participant.typed_by_pilot and bool(
        participant.confirm_by and context.now <= participant.confirm_by
    )
    if not is_clerical:
        participant.endorsed.append(participant.version)
    for version in participant.endorsed:  # every one, or two steps would do it
        refuse(_lowered(context.store.rows(action.lab, version), rows, action.lab))
    kind = (
        "What the pilot had entered was corrected in" if is_clerical else "A correction was made to"
    )
    changes = list(_changes(before, rows)) + ["the budget was revised"] * bool(action.budget)
    more = f"; and {len(changes) - _CHANGES_LISTED} more" if len(changes) > _CHANGES_LISTED else ""
    context.add_to_appendix(
        f"{kind} {action.lab}'s results: {'; '.join(changes[:_CHANGES_LISTED])}{more}. Reason:"
        f" {action.reason}",
        action.lab,
        *(row.lab for row in set(before) ^ set(rows)),
    )


def _keyed(rows: Sequence[Measurement]) -> dict[str, Measurement]:
    return {", ".join(filter(None, (row.measurand, *row.identity))): row for row in rows}


def _lowered(
    earlier: Sequence[Measurement], rows: Sequence[Measurement], lab: str
) -> Iterator[Fault]:
    """2.4: an uncertainty may only rise."""
    old, new = _keyed(earlier), _keyed(rows)
    # The pilot may add a reading that it had left out, of somebody else's artefact.
    if old.keys() - new.keys() or any(row.lab == lab for key, row in new.items() if key not in old):
        yield Fault(
            "a correction keeps the same rows; the pilot removes an artefact", option="results"
        )
        return
    for key, was in old.items():
        row = new[key]
        if _form(row) != _form(was):
            yield Fault(
                f"{key}: a correction keeps the unit, the distribution and the columns",
                option="results",
            )
        elif any(
            now < then * (1 - 1e-12) for now, then in zip(_sizes(row), _sizes(was), strict=True)
        ):
            yield Fault(
                f"{key}: an uncertainty may only be raised now, and degrees of freedom lowered",
                option="results",
            )


def _form(row: Measurement) -> list[object]:
    return [row.unit, row.distribution, *(getattr(row, name) is None for name in RELATIVE_PARTS)]


def _sizes(row: Measurement) -> list[float]:
    """A lamp's reading enters as a ratio, so what counts of it is its relative uncertainty."""
    scale = abs(row.value) if row.measured_by and row.value else 1.0
    return [
        row.u / scale,
        row.u_transfer / scale,
        1 / (row.dof or math.inf),
        *(getattr(row, name) or 0 for name in RELATIVE_PARTS),
    ]


def _changes(before: Sequence[Measurement], rows: Sequence[Measurement]) -> Iterator[str]:
    old, new = _keyed(before), _keyed(rows)
    for key in old | new:
        if key not in old or key not in new:
            yield f"{key} was {'added' if key in new else 'dropped'}"
        else:
            pairs = ((name, getattr(old[key], name), getattr(new[key], name)) for name in _DATA)
            yield from (
                f"{name} of {key} from {was} to {now}" for name, was, now in pairs if was != now
            )


def open_review(context: ActionContext, action: actions.OpenReview) -> None:
    dossier = context.dossier
    if missing := [lab for lab, each in dossier.others.items() if not each.version]:
        raise ConflictError(f"there are no results yet from {', '.join(missing)}")
    context.data_changed()
    if left_out := dossier.others.keys() - context.store.evaluated_labs():
        raise ConflictError(
            f"the pilot's readings match no artefact of {', '.join(sorted(left_out))}"
        )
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
    participant.confirmed, participant.typed_by_pilot = True, False
    context.log(f"confirmed version {action.version} of {context.lab}'s results")


def release_ratios(context: ActionContext, action: actions.ReleaseRatios) -> None:
    result, _ = context.store.current_result(action.evaluation_id)
    found = unlabelled_ratios(result)
    context.dossier.ratios, context.dossier.ratio_warnings = found.ratios, found.warnings
    context.dossier.blind_summary = found.summary
    context.log("released the unlabelled ratios d/U")


def set_exclusion(context: ActionContext, action: actions.SetExclusion) -> None:
    dossier, lab, participant = context.dossier, action.lab, context.participant(action.lab)
    if action.excluded == (lab in dossier.excluded):
        raise ConflictError(f"{lab} is {'excluded' if action.excluded else 'included'} already")
    if dossier.phase == Phase.DRAFT_A and not participant.reported_error:  # 6.3
        raise ConflictError("after Draft A, that needs an error that the laboratory has reported")
    dossier.excluded = sorted(set(dossier.excluded) ^ {lab})
    done = (
        f"{lab}'s results were {'excluded from' if action.excluded else 'included again in'} the"
        " reference value"
    )
    context.add_to_appendix(f"{done}. Reason: {action.reason}", lab)
    # Before Draft A it would name an outlier: 4.1.
    context.log(
        f"decided that {done}",
        Secrecy.WHOLE if dossier.phase == Phase.PRE_DRAFT_A else Secrecy.NONE,
    )


def report_error(context: ActionContext, action: actions.ReportError) -> None:
    lab = context.lab or ""
    context.participant(lab).reported_error = True
    context.add_to_appendix(
        f"{lab} reported an error in its results, which stand as submitted: {action.text}", lab
    )
    context.log(f"reported an error in {lab}'s results")
