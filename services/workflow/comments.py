"""Comments on budgets and on drafts."""

from kcrv import Fault, InputError
from services.base.errors import ConflictError
from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.dossier import Comment, Phase, Secrecy

_MOST_COMMENTS = 2000


def comment(context: ActionContext, action: actions.AddComment) -> None:
    dossier, on_budget = context.dossier, context.dossier.phase == Phase.PRE_DRAFT_A
    topics = list(dossier.participants) if on_budget else [dossier.drafts[-1].name]
    if action.about not in topics:
        raise InputError(Fault(f"it must be one of {', '.join(topics)}", option="about"))
    if len(dossier.comments) >= _MOST_COMMENTS:
        raise ConflictError(f"a comparison takes at most {_MOST_COMMENTS} comments")
    dossier.comments.append(
        Comment(
            **dict(action),
            at=context.now,
            phase=dossier.phase,
            author=context.user,
            author_lab=context.lab,
        )
    )
    if on_budget:
        context.log(f"commented on {action.about}'s budget", Secrecy.AUTHOR)  # 2.3.2
    else:
        context.log(f"commented on Draft {action.about}")
