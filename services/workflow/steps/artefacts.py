"""Removing an artefact's results, or having it measured again: sections 3.2 and 6.5."""

from typing import Literal

from pydantic import Field

from kcrv import InputError, Measurement
from kcrv.model.prose import listed
from services.base.errors import ConflictError, say
from services.base.messages import Line
from services.workflow import artefacts, gaps
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.fields import Lab, Reason
from services.workflow.merging import standing_rows
from services.workflow.phases import PILOT, Phase, Role
from services.workflow.step import Action, Link, Rule, Viewer, allow
from services.workflow.steps import proposals


def _may_have_artefacts(viewer: Viewer) -> bool:
    protocol = viewer.dossier.protocol
    return bool(protocol.artefacts) or not protocol.measurands or viewer.dossier.has_relative_data


def _after_open_removals(dossier: Dossier) -> Dossier:
    """Two proposals must not each take away one of the last two artefacts."""
    then = dossier.model_copy(deep=True)
    for each in dossier.open_proposals:
        if each.kind == "remove-artefact" and each.lab in then.participants:
            artefacts.remove(then, each.lab, each.artefact, each.measurands)
    return then


def _own_rows(context: ActionContext, dossier: Dossier, lab: str) -> list[Measurement]:
    has_results = context.participant(lab).version
    return standing_rows(dossier, context.store.rows, [lab]) if has_results else []


class RemoveArtefact(Action):
    """Remove an artefact's results; from Draft A on, all participants must agree"""

    name = "remove-artefact"
    done = "That institute's artefact is removed, and all participants are told."
    help = ("how-to/pilot/pre-draft-a.md",)
    links = (Link(100, "Remove an artefact", _may_have_artefacts),)

    lab: Lab
    artefact: Line
    measurands: list[Line] = Field([], max_length=10_000, description="By default, all of them.")
    reason: Reason

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, dossier.rules.preparing_phase, Phase.DRAFT_A)

    def apply(self, context: ActionContext) -> None:
        dossier, lab = context.dossier, self.lab
        then = _after_open_removals(dossier)
        measurands = self._checked_measurands(_own_rows(context, then, lab))
        before = self._measured(context, then)
        artefacts.remove(then, lab, self.artefact, measurands)
        if not _own_rows(context, then, lab):
            raise ConflictError(say("last-artefact", lab=lab))
        if not context.store.failure_of(dossier):
            context.try_out(then)
        where = f" for {listed(measurands, 12)}" if measurands else ""
        text = f"{lab}'s artefact {self.artefact} is removed{where}"
        left = self._measured(context, then)
        if lost := [name for name in before if name not in left]:
            text += f", so that {gaps.no_result(lab, lost)}"
            context.caution(say("only-artefact", lab=lab, artefact=self.artefact, measurands=lost))
        own = dict(self) | {"kind": "remove-artefact", "text": text, "measurands": measurands}
        if dossier.phase == Phase.DRAFT_A:
            proposals.propose(context, [Role.PARTICIPANT], **own)
        elif dossier.owners_consent and lab != dossier.pilot:
            proposals.propose(context, [Role.PARTICIPANT], [lab], **own)
        else:
            artefacts.carry_out(context, proposals.drawn_up(context, [], **own))
            context.add_to_appendix(f"{text}. Reason: {self.reason}", lab)
            context.log(f"decided that {text}")

    def _checked_measurands(self, rows: list[Measurement]) -> list[str]:
        """Empty if it goes from all of them."""
        every = list(dict.fromkeys(row.measurand for row in rows if row.artefact == self.artefact))
        if not every:
            raise InputError(say("unknown-artefact", lab=self.lab), option="artefact")
        if unknown := [name for name in self.measurands if name not in every]:
            cause = say("no-result-for", lab=self.artefact, measurands=unknown)
            raise InputError(cause, option="measurands")
        chosen = [name for name in every if name in self.measurands]
        return [] if chosen == every else chosen

    def _measured(self, context: ActionContext, dossier: Dossier) -> dict[str, None]:
        """The measurands that the institute has a result for. A lamp needs the pilot's reading."""
        rows = _own_rows(context, dossier, self.lab)
        if dossier.has_pilots_readings and dossier.takes_ratios:
            readings = context.current_rows(dossier.pilot)
            read = {(row.artefact, row.measurand) for row in readings if row.lab == self.lab}
            rows = [row for row in rows if (row.artefact, row.measurand) in read]
        return dict.fromkeys(row.measurand for row in rows)


class Remeasure(Action):
    """Propose to an artefact's owner that it be measured again"""

    name = "remeasure"
    who = allow(PILOT, Phase.PRE_DRAFT_A)
    done = "The re-measurement is agreed."
    help = ("how-to/pilot/pre-draft-a.md",)
    links = (Link(105, "Have an artefact measured again", lambda v: v.dossier.has_pilots_readings),)

    lab: Lab
    artefact: Line
    by: Literal["owner", "pilot", "both"] = Field("owner", description="Who measures it again.")
    reason: Reason

    def apply(self, context: ActionContext) -> None:
        """3.2.1 and 3.2.3."""
        dossier, lab = context.dossier, self.lab
        proposals.require_other(context, lab)
        if all(row.artefact != self.artefact for row in _own_rows(context, dossier, lab)):
            raise InputError(say("unknown-artefact", lab=lab), option="artefact")
        measurers = {"owner": [lab], "pilot": [dossier.pilot], "both": [lab, dossier.pilot]}[
            self.by
        ]
        proposals.propose(
            context,
            [Role.PARTICIPANT],
            [lab],
            kind="re-measurement",
            text=f"{lab}'s artefact {self.artefact} is to be measured again by {listed(measurers)}",
            lab=lab,
            artefact=self.artefact,
            measurers=measurers,
            reason=self.reason,
        )
