"""After a Final Report, each participant checks its CMCs against it (the CCPR's 8.1)."""

from pydantic import Field

from kcrv import InputError
from services.base.errors import ConflictError, say
from services.base.messages import Text
from services.workflow.contents import CmcAnswer
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.phases import LABS, OPEN, Phase
from services.workflow.step import Action, Link, Rule, Viewer, allow


def _has_answered(viewer: Viewer) -> bool:
    own = viewer.dossier.cmc_checks.get(viewer.lab or "")
    return bool(own and own.answered_at)


class AnswerCmcCheck(Action):
    """Say what your institute has found in checking its CMCs against the Final Report"""

    name = "answer-cmc-check"
    done = "Your answer is recorded."
    help = ("how-to/cmcs.md",)
    links = (Link(160, "Change what you said of your CMCs", _has_answered),)

    answer: CmcAnswer
    text: Text | None = Field(None, description="What your institute will do.")

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        """A later edition may be under way meanwhile."""
        return allow(LABS, *OPEN, Phase.FINAL) if dossier.cmc_checks else {}

    def apply(self, context: ActionContext) -> None:
        own = context.dossier.cmc_checks.get(context.lab or "")
        if own is None:
            raise ConflictError(say("no-cmc-check"))
        if self.answer == "will-act" and not self.text:
            raise InputError(say("cmc-check-needs-text"), option="text")
        own.answer, own.text, own.answered_at = self.answer, self.text or "", context.now
        context.log("answered the request to check the institute's CMCs")
