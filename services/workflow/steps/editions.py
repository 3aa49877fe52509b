"""A comparison's place in the public record: its designation, and correcting what is published."""

from pydantic import Field

from kcrv import InputError
from kcrv.model.prose import listed
from services.base.errors import ConflictError, say
from services.base.messages import Line, Text
from services.workflow import continuing
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.fields import Version
from services.workflow.phases import OPEN, PILOT, Phase
from services.workflow.step import Action, Link, Outlook, Rule, Viewer, allow

_HELP = ("how-to/pilot/correct.md",)


class Rename(Action):
    """Change the designation, before the comparison is published"""

    name = "rename"
    done = "The comparison is renamed."
    help = ("how-to/pilot/register.md",)
    links = (
        Link(145, "Change the designation", lambda viewer: not viewer.dossier.must_be_renamed),
    )

    designation: Line

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return {} if dossier.has_editions else allow(PILOT, *OPEN)

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        was, end = dossier.designation, dossier.last_phase
        if self.designation == was:
            raise InputError(say("designation-unchanged"), option="designation")
        if context.store.is_published(self.designation):
            cause = say("designation-in-record", designation=self.designation)
            raise InputError(cause, option="designation")
        dossier.designation, dossier.is_taken = self.designation, False
        # The participants sent their results knowing whether they would be published.
        if dossier.last_phase != end and any(each.version for each in dossier.others.values()):
            raise ConflictError(say("designation-of-other-kind"))
        dossier.needs_new_draft = not dossier.is_before_drafts
        context.log(f"changed the designation from {was} to {self.designation}")


class Correct(Action):
    """Open the next edition of a published comparison"""

    name = "correct"
    done = "The correction is open. Make your changes, and then issue its draft."
    help = _HELP
    links = (Link(170, "Correct the Final Report"),)
    heading = "Correct the Final Report"
    button = "Open the correction"

    reason: Text = Field(description="It is published with the new edition.")

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        is_collecting_anew = dossier.has_editions and not dossier.correcting_because
        return allow(PILOT, Phase.FINAL, *[Phase.COLLECTING] if is_collecting_anew else [])

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        if viewer.dossier.series:
            return Outlook(
                [
                    "The published edition stays public, and says that a correction is under way.",
                    "The next edition corrects it, and has any new results too. To replace a result"
                    " that was mistyped, take it out of both the reference value and the degrees"
                    " of equivalence, and enter it again.",
                ]
            )
        erring = [lab for lab, each in viewer.dossier.participants.items() if each.reported_error]
        happens = [
            "The published edition stays public, and says that a correction is under way.",
            "You can correct what you entered for a participant, change the exclusions and the"
            " report's description, and propose another method or link.",
            "What a laboratory entered itself stands. It can report an error, for the appendix.",
            "The correction goes through the drafts and all approvals again, and is then published"
            " as a new edition. The old one stays readable.",
        ]
        return Outlook(happens, [f"{listed(erring)} reported an error."] if erring else [])

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        dossier.correcting_because = self.reason
        if dossier.series:
            dossier.series.is_planned = True
            continuing.prepare(context)
        else:
            dossier.move_to(Phase.DRAFT_A)
            dossier.retypable = list(filter(context.store.was_typed_by_pilot, dossier.others))
        if dossier.has_pilots_readings:  # they are no result, but every result rests on them
            dossier.retypable.append(dossier.pilot)
        context.add_to_appendix(f"A correction of the Final Report began. Reason: {self.reason}")
        context.log("opened a correction of the Final Report")


class Acknowledge(Action):
    """Take note of the changes in the public record that concern this comparison"""

    name = "acknowledge"
    done = "You have taken note."
    help = _HELP

    alerts: Version = Field(description="How many of them you have seen.")

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, *OPEN, Phase.FINAL) if dossier.alerts else {}

    def apply(self, context: ActionContext) -> None:
        del context.dossier.alerts[: self.alerts]
        context.log("took note of changes in the public record")
