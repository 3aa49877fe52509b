"""Reading what the participants have been told."""

from pydantic import Field

from services.workflow.context import ActionContext
from services.workflow.fields import Version
from services.workflow.phases import LABS, OPEN
from services.workflow.step import Action, allow


class ReadNotices(Action):
    """Mark your institute's notices as read"""

    name = "read-notices"
    who = allow(LABS, *OPEN)
    done = "The notices are marked as read."
    help = ("how-to/participant/review.md",)

    notice: Version | None = Field(
        None, description="The last that you have seen. By default, all."
    )

    def apply(self, context: ActionContext) -> None:
        participant = context.participant(context.lab or "")
        last = max((each.number for each in context.dossier.notices), default=0)
        seen = last if self.notice is None else min(self.notice, last)
        participant.has_read = max(participant.has_read, seen)
