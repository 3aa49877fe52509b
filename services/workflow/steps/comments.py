"""Comments on budgets and on drafts, objections, and their answers."""

from typing import Any

from pydantic import Field

from kcrv import InputError
from services.base.errors import ConflictError, say
from services.base.messages import Line, Text
from services.workflow.contents import PILOTS_TOPICS, Comment, Secrecy
from services.workflow.context import ActionContext
from services.workflow.fields import File, Version
from services.workflow.phases import LABS, OPEN, PILOT, REVIEWERS, Phase, Role
from services.workflow.step import Action, Link, Viewer, allow
from services.workflow.steps.attachments import attach

_MOST_COMMENTS = 2000


def add(context: ActionContext, file: File | None = None, **fields: Any) -> Comment:
    dossier = context.dossier
    if len(dossier.comments) >= _MOST_COMMENTS:
        raise ConflictError(say("too-many-comments", limit=_MOST_COMMENTS))
    new = Comment(
        **fields,
        at=context.now,
        phase=dossier.phase,
        author=context.user,
        author_lab=context.lab,
        attachment=attach(context, file, "comment").number if file else None,
    )
    new.is_open = bool(new.addressee) and new.addressee != context.lab
    dossier.comments.append(new)
    return new


def _invitation(viewer: Viewer) -> str:
    if viewer.dossier.phase != Phase.PRE_DRAFT_A:
        return "Comment on the draft"
    if viewer.dossier.has_relative_data:
        return "Comment on a budget or the Relative Data"
    return "Comment on a budget"


class AddComment(Action):
    """Comment"""

    name = "comment"
    who = allow(LABS, Phase.PRE_DRAFT_A, Phase.DRAFT_A) | allow(PILOT | REVIEWERS, Phase.DRAFT_B)
    done = "Your comment is sent."
    help = ("how-to/participant/review.md",)
    links = (Link(50, _invitation),)

    about: Line = Field(
        description=(
            "Before Draft A, an institute, `Relative Data` or `Exclusions`: others will not see who"
            " you are, unless it is your own institute. Then, a draft."
        )
    )
    text: Text = Field(title="Comment")
    file: File | None = None

    def apply(self, context: ActionContext) -> None:
        dossier, on_budget = context.dossier, context.dossier.phase == Phase.PRE_DRAFT_A
        topics = [*dossier.participants, *PILOTS_TOPICS] if on_budget else [dossier.drafts[-1].name]
        if self.about not in topics:
            raise InputError(say("unknown-topic", topics=list(topics)), option="about")
        addressee = self.about if on_budget and self.about not in PILOTS_TOPICS else dossier.pilot
        new = add(context, self.file, about=self.about, text=self.text, addressee=addressee)
        secrecy = Secrecy.AUTHOR if on_budget else Secrecy.NONE  # 2.3.2
        context.log(f"commented on {new.subject}", secrecy)


class Object(Action):
    """Object to the draft, with a reason that the pilot must answer"""

    name = "object"
    who = allow(LABS, Phase.DRAFT_A) | allow(REVIEWERS, Phase.DRAFT_B)
    done = "Your objection is sent to the pilot."
    help = ("how-to/participant/approve.md",)

    draft: Line
    reason: Text
    file: File | None = None

    def apply(self, context: ActionContext) -> None:
        """It takes the place of an approval, also of one that was given."""
        dossier, draft = context.dossier, context.dossier.drafts[-1]
        if self.draft != draft.name:
            raise ConflictError(say("not-the-current-draft", name=draft.name))
        if context.lab == dossier.pilot:
            raise ConflictError(say("pilot-objects"))
        if draft.phase == Phase.FINAL:
            raise ConflictError(say("correction-has-no-draft"))
        role = Role.PARTICIPANT if dossier.phase == Phase.DRAFT_A else Role.WORKING_GROUP
        name = context.name_as(role) or ""
        for given in draft.approvals.given.values():
            given[:] = [each for each in given if each != name]
        own = {"about": draft.name, "text": self.reason, "objector": name}
        add(context, self.file, addressee=dossier.pilot, **own)
        context.log(f"objected to Draft {draft.name}")


def withdraw_objections(context: ActionContext, draft: str, name: str | None) -> None:
    for each in context.dossier.comments:
        if each.about == draft and each.objector == name and not each.proposal:
            each.is_open = False


def _first_of_thread(context: ActionContext, number: int) -> Comment:
    comments = context.dossier.comments
    if not 1 <= number <= len(comments) or comments[number - 1].reply_to:
        raise InputError(say("unknown-discussion", number=number), option="comment")
    return comments[number - 1]


class Reply(Action):
    """Answer a comment or an objection"""

    name = "reply"
    who = allow(LABS | REVIEWERS, *OPEN)
    done = "Your reply is sent."
    help = ("how-to/participant/review.md", "how-to/pilot/drafts.md")

    comment: Version = Field(description="The number of the comment that began the discussion.")
    text: Text
    file: File | None = None
    will_revise: bool = Field(
        False, description="From the pilot: hold the current draft until the next is issued."
    )

    def apply(self, context: ActionContext) -> None:
        """The addressee's answer settles a comment, and anybody else's puts it to them again."""
        first = _first_of_thread(context, self.comment)
        own = {"about": first.about, "proposal": first.proposal, "reply_to": self.comment}
        new = add(context, self.file, text=self.text, **own)
        if first.is_on_budget:
            new.phase = first.phase  # its author stays unnamed, also after Draft A
        if first.addressee in context.dossier.participants:
            first.is_open = context.lab != first.addressee
        asked = context.dossier.pilot if first.about in PILOTS_TOPICS else first.about
        secrecy = Secrecy.AUTHOR if first.is_on_budget and context.lab != asked else Secrecy.NONE
        context.log(f"replied to comment {self.comment}", secrecy)
        if self.will_revise:
            _hold_the_draft(context)


def _hold_the_draft(context: ActionContext) -> None:
    dossier = context.dossier
    if context.lab != dossier.pilot or dossier.is_before_drafts:
        raise InputError(say("cannot-revise"), option="will_revise")
    dossier.needs_new_draft = True
    context.log(f"announced a revision of Draft {dossier.drafts[-1].name}")


class TakeNote(Action):
    """Take note of a comment that needs no answer, or of changes in who can act for an institute"""

    name = "take-note"
    who = allow(LABS, *OPEN)
    done = "You have taken note."
    help = ()

    comment: Version | None = None
    access_change: Version | None = Field(None, description="The last one that you have seen.")

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        if self.comment is None:
            if context.lab != dossier.pilot:
                raise InputError(say("no-comment-named"), option="comment")
            last = max((each.number for each in dossier.access_changes), default=0)
            dossier.access_noted[context.user] = min(self.access_change or last, last)
            return
        first = _first_of_thread(context, self.comment)
        if context.lab != first.addressee or not first.is_open:
            raise ConflictError(say("comment-not-waiting"))
        if first.objector and not first.proposal:
            raise ConflictError(say("objection-unanswered"))
        first.is_open = False
        context.log(f"took note of comment {self.comment}")
