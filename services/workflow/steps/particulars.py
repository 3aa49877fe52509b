"""Mending what was said of a comparison: its authors, its description and its due date."""

from pydantic import Field

from kcrv import InputError
from services.base.errors import ConflictError, say
from services.base.messages import Text
from services.workflow.context import ActionContext
from services.workflow.deadlines import has_passed
from services.workflow.fields import DueDate, Version, end_of
from services.workflow.phases import OPEN, PILOT, Phase
from services.workflow.record import Particulars
from services.workflow.step import Action, Link, Viewer, allow


def _what_can_be_set(viewer: Viewer) -> str:
    if viewer.dossier.phase == Phase.FINAL:
        return "Add the DOI, or related comparisons"
    return "Give the report its authors and description"


class SetRecord(Action, Particulars):
    """Set the authors, and what the report and the public record say of the comparison"""

    name = "set-record"
    who = allow(PILOT, *OPEN, Phase.FINAL)
    done = "That is saved."
    help = ("how-to/pilot/register.md",)
    links = (Link(20, _what_can_be_set),)

    record_version: Version
    description: Text | None = Field(
        None, description="It opens the report's abstract. Left out, it stays."
    )

    def apply(self, context: ActionContext) -> None:
        """What a report would show needs a new draft, so nothing is published unapproved."""
        dossier = context.dossier
        if self.record_version != dossier.record_version:
            raise ConflictError(say("record-changed-meanwhile"))
        new = Particulars(**self.model_dump(include=set(Particulars.model_fields)))
        is_described = "description" in self.model_fields_set
        description = self.description or "" if is_described else dossier.description
        if not new.reads_as(dossier.particulars) or description != dossier.description:
            if dossier.phase not in OPEN:
                raise ConflictError(say("record-fixed"))
            dossier.needs_new_draft = not dossier.is_before_drafts
        try:
            dossier.sections.figures_shown(new.references, dossier.figures)
        except InputError:
            raise InputError(say("reference-is-cited"), option="references") from None
        dossier.particulars, dossier.record_version = new, dossier.record_version + 1
        dossier.description = description
        context.log("changed the authors or the description")


class SetDueDate(Action):
    """Change when the results are due"""

    name = "set-due-date"
    who = allow(PILOT, Phase.COLLECTING)
    done = "The date is changed, and the participants are told."
    help = ("how-to/pilot/register.md",)
    links = (Link(135, "Change when the results are due", lambda v: not v.dossier.has_editions),)

    results_due: DueDate | None = Field(None, description="Null if there is to be no date.")

    def apply(self, context: ActionContext) -> None:
        dossier, due = context.dossier, end_of(self.results_due)
        if due == dossier.results_due:
            raise ConflictError(say("due-date-unchanged"))
        if due and has_passed(due, context.now):
            context.caution(say("due-date-passed", day=f"{due:%Y-%m-%d}"))
        dossier.results_due = due
        when = f"are now due on {due:%Y-%m-%d}" if due else "no longer have a due date"
        context.tell(dossier.others, "The due date has changed", f"The results {when}.")
        context.log(f"decided that the results {when}")
