"""How a continuing comparison's results go from their institutes into its editions."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from kcrv import Measurement
from kcrv.model.errors import refuse
from services.base.errors import say
from services.workflow.contents import AppendixEntry
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.next_edition import free_round, key_of, last_day
from services.workflow.phases import Phase
from services.workflow.series import Sent, Series


def dated(
    context: ActionContext, lab: str, rows: Sequence[Measurement]
) -> tuple[list[Measurement], list[str]]:
    """A new result, told from its institute's others by its date. And what its sender is told."""
    dossier, today = context.dossier, f"{context.now:%Y-%m-%d}"
    # No time zone is more than a day ahead.
    tomorrow = f"{context.now + timedelta(days=1):%Y-%m-%d}"
    refuse(
        row.fault("date", say("result-of-the-future")) for row in rows if row.date[:10] > tomorrow
    )
    refuse(row.fault("expired", say("own-expiry")) for row in rows if row.expired)
    notes: list[str] = [] if all(row.date for row in rows) else [say("dated-today", day=today)]
    listed = dossier.series.outline.results if dossier.series else []
    taken = {each.key for each in listed if dossier.is_in_draft or not each.is_new}
    given = [replace(row, date=row.date or today) for row in rows]
    found = [replace(row, round=free_round(row, taken)) for row in given]
    if list(map(key_of, found)) != list(map(key_of, given)):
        notes.append(say("date-of-an-earlier-result", lab=lab))
    own = (last_day(day) for whose, day, _ in taken if whose == lab)
    if max(last_day(row.date) for row in found) < max(own, default=date.min):
        notes.append(say("older-than-the-last", lab=lab))
    if len({row.measurand for row in rows}) < len(rows):
        notes.append(say("several-new-results"))
    return found, notes


def receive(
    context: ActionContext, lab: str, rows: Sequence[Measurement], budget_file: int | None
) -> None:
    """It waits for the next edition, if the draft of another is under way."""
    dossier = context.dossier
    assert dossier.series
    sent = Sent(version=dossier.participants[lab].version, budget_file=budget_file)
    if lab in dossier.series.waiting:
        earlier = dossier.series.waiting[lab]
        sent.corrections, sent.corrected = earlier.corrections, earlier.corrected
    dossier.series.waiting[lab] = sent
    if not dossier.is_in_draft:
        _carry_standing(dossier.series, lab, rows)
        prepare(context)


def _carry_standing(series: Series, lab: str, rows: Sequence[Measurement]) -> None:
    """The pilot's choice for a waiting result holds for its correction, whatever its date."""
    before = {each.key for each in series.outline.results if each.is_new and each.lab == lab}
    chosen = sorted(
        (e for e in series.standings if e.key in before), key=lambda e: last_day(e.date)
    )
    for _, day, number in set(map(key_of, rows)) - before if chosen else ():
        series.standings.append(chosen[-1].model_copy(update={"date": day, "round": number}))


def prepare(context: ActionContext) -> None:
    """Makes the next edition's table. After a Final Report, that opens the collection again."""
    if context.dossier.phase == Phase.FINAL:
        context.dossier.move_to(Phase.COLLECTING)
    context.data_changed()


def take_in(dossier: Dossier) -> None:
    """As the edition's first draft is issued."""
    assert dossier.series
    series = dossier.series
    series.drafted, series.waiting, series.is_planned = series.waiting, {}, False
    for lab, sent in series.drafted.items():
        for text in sent.corrections:
            entry = AppendixEntry(text=text, reveals=[lab], error_of="", corrected=sent.corrected)
            dossier.appendix.append(entry)
    for each in dossier.participants.values():
        each.was_queried = each.typed_by_pilot = each.reported_error = False
    for entry in dossier.appendix:
        entry.error_of = ""  # by now it is a caveat of the result that it was about


def publish(dossier: Dossier) -> None:
    assert dossier.series
    series = dossier.series
    series.published, series.drafted = series.published | series.drafted, {}
    staying = [each for each in series.outline.results if each.stays]
    series.outline.results = [each.model_copy(update={"is_new": False}) for each in staying]
    keys = {each.key for each in staying}
    series.standings = [each for each in series.standings if each.key in keys]
    series.settle()


def withdraw(dossier: Dossier, lab: str) -> None:
    """Its new result, and what the appendix has gained about it. The institute stays."""
    del dossier.new_results[lab]
    participant = dossier.participants[lab]
    participant.was_queried = participant.has_open_query = participant.typed_by_pilot = False
    public = dossier.finals[-1].cover.appendix if dossier.finals else ()
    dossier.appendix = [e for e in dossier.appendix if lab not in e.reveals or e.text in public]


def give_up(context: ActionContext, reason: str) -> None:
    """Of the next edition. Results that were sent during its drafts go on waiting."""
    dossier = context.dossier
    assert dossier.series
    for lab in list(dossier.new_results):
        withdraw(dossier, lab)
    context.add_to_appendix(
        f"An edition was abandoned, with the choices made for it. Reason: {reason}"
    )
    dossier.series.unsettle()
    dossier.end_correction()
    dossier.series.is_planned = False
    if dossier.is_in_draft:
        dossier.move_to(Phase.COLLECTING)
    context.data_changed()
    if dossier.finals and not dossier.series.waiting:
        dossier.move_to(Phase.FINAL)


def resume(context: ActionContext) -> bool:
    """Once the record has an action's changes. False if the next edition's table stays."""
    dossier = context.dossier
    if not dossier.series:
        return False
    has_waited = dossier.phase == Phase.FINAL and bool(dossier.series.waiting)
    has_new_caveat = dossier.phase != Phase.FINAL and bool(context.errors_reported)
    if has_waited or has_new_caveat:
        prepare(context)
    return has_waited or has_new_caveat
