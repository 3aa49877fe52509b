"""Excluding results from the reference value: sections 4.1 and 6.3."""

from pydantic import Field

from kcrv import InputError
from kcrv.model.prose import listed
from services.base.errors import ConflictError, say
from services.base.messages import Line
from services.workflow.contents import Secrecy
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.fields import Lab, Reason
from services.workflow.phases import PILOT, Phase
from services.workflow.step import Action, Link, Rule, Viewer, allow


class SetExclusion(Action):
    """Exclude a result from the reference value, or include it again"""

    name = "set-exclusion"
    done = "The change is recorded for the next draft."
    help = ("how-to/pilot/pre-draft-a.md", "how-to/pilot/drafts.md")
    links = (
        Link(
            90,
            "Exclude results from the reference value, or include them again",
            Viewer.others_have_results,
        ),
    )

    lab: Lab
    excluded: bool = True
    measurands: list[Line] = Field([], max_length=10_000, description="By default, all of them.")
    reason: Reason

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, dossier.rules.preparing_phase, Phase.DRAFT_A)

    def apply(self, context: ActionContext) -> None:
        dossier, lab, participant = context.dossier, self.lab, context.participant(self.lab)
        has_cause = participant.reported_error or dossier.correcting_because
        if self.excluded and dossier.phase == Phase.DRAFT_A and not has_cause:  # 6.3
            raise ConflictError(say("no-error-reported"))
        rows = context.current_rows(lab)
        every = list(dict.fromkeys(row.measurand for row in rows))
        if not every:
            raise ConflictError(say("lab-without-results", lab=lab))
        if unknown := sorted(set(self.measurands) - set(every)):
            raise InputError(
                say("no-result-for", lab=lab, measurands=list(unknown)), option="measurands"
            )
        before = set(every if lab in dossier.excluded else dossier.left_out_of.get(lab, ()))
        named = set(self.measurands or every)
        then = before | named if self.excluded else before - named
        if then == before:
            state = "excluded" if self.excluded else "included"
            raise ConflictError(say("exclusion-unchanged", lab=lab, state=state))
        earlier = dossier.model_copy(deep=True)
        _leave_out(dossier, lab, [name for name in every if name in then], len(then) == len(every))
        effect = context.effect_on_link(earlier, dossier)
        if earlier.left_out_of.get(lab) != dossier.left_out_of.get(lab):
            _refreeze(context)
        changed = [name for name in every if name in then ^ before]
        which = "" if changed == every else f" for {listed(changed)}"
        verb = "excluded from" if self.excluded else "included again in"
        done = f"{lab}'s results{which} were {verb} the reference value"
        about = {"exclusion_of": lab, "measurands": changed if which else []}
        if lab in dossier.linking_labs and not effect:
            effect = "It does not link there." if self.excluded else "It links there again."
        text = " ".join(filter(None, (f"{done}.", effect, f"Reason: {self.reason}")))
        context.add_to_appendix(text, lab, **about if self.excluded else {})
        # Before Draft A it would name an outlier: 4.1.
        secrecy = Secrecy.WHOLE if dossier.is_before_drafts else Secrecy.NONE
        context.log(f"decided that {done}", secrecy)
        if dossier.phase == Phase.PRE_DRAFT_A:
            context.tell(dossier.others, "Exclusions from the reference value", _unnamed(dossier))


def _unnamed(dossier: Dossier) -> str:
    """4.1. Even the measurand, or the reason, might show whose result it is."""
    count = len({*dossier.excluded, *dossier.left_out_of})
    if not count:
        return "The pilot no longer means to exclude any result from the reference value."
    whose = "one participant" if count == 1 else f"{count} participants"
    return (
        f"The pilot means to exclude results of {whose} from the reference value. Nobody is named"
        " before Draft A, and an excluded result still gets its degree of equivalence. You can"
        " comment on this, and ask the pilot for the unnamed ratios."
    )


def _leave_out(dossier: Dossier, lab: str, measurands: list[str], is_whole: bool) -> None:
    """A whole exclusion is an option of the method. One from some measurands is in the table."""
    dossier.excluded = sorted(set(dossier.excluded) - {lab} | ({lab} if is_whole else set()))
    dossier.left_out_of.pop(lab, None)
    if measurands and not is_whole:
        dossier.left_out_of[lab] = measurands


def _refreeze(context: ActionContext) -> None:
    context.data_changed()
    if context.dossier.unfit_because:
        raise ConflictError(context.dossier.unfit_because)
    context.store.evaluated_labs()  # refuses if too few would be left
