"""What the pilot of a continuing comparison chooses for its next edition."""

from pydantic import Field

from kcrv import InputError
from services.base.errors import ConflictError, say
from services.base.messages import Line
from services.workflow import continuing
from services.workflow.contents import Secrecy
from services.workflow.context import ActionContext
from services.workflow.fields import Lab, Reason, ValidYears
from services.workflow.phases import PILOT, Phase
from services.workflow.series import Standing
from services.workflow.step import Action, Link, allow

_HELP = ("how-to/pilot/continue.md",)
_WHO = allow(PILOT, Phase.COLLECTING, Phase.DRAFT_A, Phase.FINAL)


def _plan(context: ActionContext) -> None:
    dossier = context.dossier
    assert dossier.series
    dossier.series.is_planned = not dossier.is_in_draft
    dossier.needs_new_draft = dossier.is_in_draft
    continuing.prepare(context)


class PlanEdition(Action):
    """Choose whether the next edition keeps the reference value, and when results expire"""

    name = "plan-edition"
    who = _WHO
    is_common = False
    done = "The next edition is planned."
    help = _HELP
    links = (Link(5, "Plan the next edition: its reference value, and when results expire"),)

    keeps_reference: bool = Field(description="If not, the reference value is computed again.")
    valid_years: ValidYears = None

    def apply(self, context: ActionContext) -> None:
        series = context.dossier.series
        assert series
        series.keeps_reference = self.keeps_reference
        if "valid_years" in self.model_fields_set and self.valid_years != series.valid_years:
            series.valid_years = years = self.valid_years
            how_long = f"for {years} years" if years else "until their institutes send new ones"
            context.add_to_appendix(f"Results now keep their degrees of equivalence {how_long}.")
        if self.keeps_reference:
            context.store.next_edition().outline()  # refuses what cannot be kept
        _plan(context)
        context.log("planned the next edition")


class SetStanding(Action):
    """Choose whether a result is in the reference value, and whether it has a degree"""

    name = "set-standing"
    who = _WHO
    is_common = False
    done = "The change is recorded for the next edition."
    help = _HELP

    lab: Lab
    date: str = Field("", max_length=40, description="The result's, as `next_edition` lists it.")
    round: Line | None = None
    in_reference: bool | None = Field(
        None, description="Whether it counts when the reference value is computed. Null: as it is."
    )
    has_degree: bool | None = Field(None, description="Of equivalence. Null leaves it as it is.")
    reason: Reason

    def apply(self, context: ActionContext) -> None:
        series = context.dossier.series
        assert series
        chosen = Standing(lab=self.lab, date=self.date, round=self.round or "")
        labels = {each.key: each.label for each in series.outline.results}
        if chosen.key not in labels:
            own = [label for key, label in labels.items() if key[0] == self.lab]
            cause = say("unknown-standing", label=chosen.label, labels=own or list(labels.values()))
            raise InputError(cause, option="date")
        if self.in_reference is None and self.has_degree is None:
            raise InputError(say("no-standing-chosen"), option="in_reference")
        chosen = next((each for each in series.standings if each.key == chosen.key), chosen)
        # What is said of a new result goes, if that is withdrawn.
        is_new = any(each.is_new for each in series.outline.results if each.key == chosen.key)
        said = f"{self._in_words(chosen.label)} Reason: {self.reason}"
        context.add_to_appendix(said, *[self.lab] if is_new else [])
        if self.in_reference is not None:
            chosen.in_reference = self.in_reference
            chosen.exclusion = "" if self.in_reference else context.dossier.appendix[-1].text
        if self.has_degree is not None:
            chosen.has_degree = self.has_degree
        series.standings = [*(each for each in series.standings if each.key != chosen.key), chosen]
        _plan(context)
        self._require_effect(context, chosen)
        # Before the draft it would name an outlier.
        secrecy = Secrecy.NONE if context.dossier.is_in_draft else Secrecy.WHOLE
        context.log(f"changed the standing of a result of {self.lab}", secrecy)

    def _in_words(self, label: str) -> str:
        said = []
        if self.in_reference is not None:
            said.append(
                f"is {'to count in' if self.in_reference else 'kept out of'} the reference value"
            )
        if self.has_degree is not None:
            said.append(f"has {'a' if self.has_degree else 'no'} degree of equivalence")
        return f"The result of {label} {', and '.join(said)}."

    def _require_effect(self, context: ActionContext, chosen: Standing) -> None:
        series = context.dossier.series
        assert series
        now = next((each for each in series.outline.results if each.key == chosen.key), None)
        if now is None or context.dossier.unfit_because:
            return
        if self.has_degree and not now.has_degree:
            raise ConflictError(say("degree-needs-computing", label=chosen.label))
        if self.in_reference and not (now.in_reference or series.keeps_reference):
            raise ConflictError(say("later-result-counts", lab=self.lab))
