"""Comments on budgets and on drafts, objections, and their answers."""

from typing import Any

from kcrv import Fault, InputError
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import RELATIVE_DATA, Comment, Phase, Role, Secrecy
from services.workflow.handlers.attachments import attach

_MOST_COMMENTS = 2000


def add(context: ActionContext, file: actions.File | None = None, **fields: Any) -> Comment:
    dossier = context.dossier
    if len(dossier.comments) >= _MOST_COMMENTS:
        raise ConflictError(f"a comparison takes at most {_MOST_COMMENTS} comments")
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


def comment(context: ActionContext, action: actions.AddComment) -> None:
    dossier, on_budget = context.dossier, context.dossier.phase == Phase.PRE_DRAFT_A
    topics = list(dossier.participants) if on_budget else [dossier.drafts[-1].name]
    topics += [RELATIVE_DATA] * on_budget
    if action.about not in topics:
        raise InputError(Fault(f"it must be one of {', '.join(topics)}", option="about"))
    addressee = action.about if on_budget and action.about != RELATIVE_DATA else dossier.pilot
    new = add(context, action.file, about=action.about, text=action.text, addressee=addressee)
    secrecy = Secrecy.AUTHOR if on_budget else Secrecy.NONE  # 2.3.2
    context.log(f"commented on {new.subject}", secrecy)


def object_to_draft(context: ActionContext, action: actions.Object) -> None:
    """It takes the place of an approval, also of one that was given."""
    dossier, draft = context.dossier, context.dossier.drafts[-1]
    if action.draft != draft.name:
        raise ConflictError(f"the current draft is {draft.name}")
    if context.lab == dossier.pilot:
        raise ConflictError("the pilot does not object to its own draft, but issues the next one")
    role = Role.PARTICIPANT if dossier.phase == Phase.DRAFT_A else Role.WORKING_GROUP
    name = context.name_as(role) or ""
    for given in draft.approvals.given.values():
        given[:] = [each for each in given if each != name]
    own = {"about": draft.name, "text": action.reason, "objector": name}
    add(context, action.file, addressee=dossier.pilot, **own)
    context.log(f"objected to Draft {draft.name}")


def withdraw_objections(context: ActionContext, draft: str, name: str | None) -> None:
    for each in context.dossier.comments:
        if each.about == draft and each.objector == name and not each.proposal:
            each.is_open = False


def _first_of_thread(context: ActionContext, number: int) -> Comment:
    comments = context.dossier.comments
    if not 1 <= number <= len(comments) or comments[number - 1].reply_to:
        raise InputError(Fault(f"no discussion begins with comment {number}", option="comment"))
    return comments[number - 1]


def reply(context: ActionContext, action: actions.Reply) -> None:
    """The addressee's answer settles a comment, and anybody else's puts it to them again."""
    first = _first_of_thread(context, action.comment)
    own = {"about": first.about, "proposal": first.proposal, "reply_to": action.comment}
    new = add(context, action.file, text=action.text, **own)
    if first.is_on_budget:
        new.phase = first.phase  # its author stays unnamed, also after Draft A
    if first.addressee in context.dossier.participants:
        first.is_open = context.lab != first.addressee
    asked = context.dossier.pilot if first.about == RELATIVE_DATA else first.about
    secrecy = Secrecy.AUTHOR if first.is_on_budget and context.lab != asked else Secrecy.NONE
    context.log(f"replied to comment {action.comment}", secrecy)
    if action.will_revise:
        _hold_the_draft(context)


def _hold_the_draft(context: ActionContext) -> None:
    dossier = context.dossier
    if context.lab != dossier.pilot or dossier.is_before_drafts:
        raise InputError(Fault("only the pilot revises, and only a draft", option="will_revise"))
    dossier.needs_new_draft = True
    context.log(f"announced a revision of Draft {dossier.drafts[-1].name}")


def take_note(context: ActionContext, action: actions.TakeNote) -> None:
    dossier = context.dossier
    if action.comment is None:
        if context.lab != dossier.pilot:
            raise InputError(Fault("say of which comment", option="comment"))
        last = max((each.number for each in dossier.access_changes), default=0)
        dossier.access_noted[context.user] = min(action.access_change or last, last)
        return
    first = _first_of_thread(context, action.comment)
    if context.lab != first.addressee or not first.is_open:
        raise ConflictError("that comment is not waiting for your institute")
    if first.objector and not first.proposal:
        raise ConflictError("an objection needs an answer")
    first.is_open = False
    context.log(f"took note of comment {action.comment}")
