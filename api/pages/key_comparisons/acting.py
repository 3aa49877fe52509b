"""A page for each action. Those that cannot be taken back first say what will happen."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flask import request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.answers import Answers
from api.pages.base import done
from api.pages.key_comparisons import describing, registering, submitting
from api.pages.key_comparisons.shared import ONE, carry_out, is_being_revised, page, pages
from kcrv import Fault, InputError
from services.base.errors import ForbiddenError, NotFoundError
from services.key_comparisons import drafting, lookups
from services.key_comparisons.views import KeyComparisonView
from services.workflow import actions
from services.workflow.actions import Action
from services.workflow.outlook import Outlook

_NEEDED = {
    "lab": "choose the institute",
    "reason": "enter the reason",
    "text": "enter your text",
    "about": "choose what it is about",
    "artefact": "choose the artefact",
    "approve": "choose whether you approve",
}


def _form(
    kind: type[Action],
    said: str,
    view: KeyComparisonView,
    to: str = ".show",
    first: dict[str, Any] | None = None,
    **context: Any,
) -> ResponseReturnValue:
    """Its controls are named as the action's fields, and its template as the action."""
    fields = kind.model_fields
    needed = {
        name: _NEEDED[name] for name in fields if name in _NEEDED and fields[name].is_required()
    }
    if kind is actions.Decide and request.form.get("approve") == "false":
        needed["reason"] = "say why you reject it"
    if context.get("may_revise"):
        needed["will_revise"] = "choose whether you will revise the draft"
    answers = Answers(request.args.to_dict() | (first or {}), needed)
    if request.method == "POST":
        with answers.catching(*fields, "extent"):
            given = answers.filled(*fields) | (
                {"file": answers.file("file")} if "file" in fields else {}
            )
            if kind is actions.AttachProtocol and not given["file"]:
                raise InputError(Fault("choose a file", option="file"))
            if "measurands" in fields:
                given["measurands"] = _measurands(answers)
            answers.require()
            return carry_out(view, answers.parsed(kind, given), said, to)
    return page(kind.name.replace("-", "_"), answers, view=view, **context)


def _measurands(answers: Answers) -> list[str]:
    chosen = answers.lines("measurands")
    if answers.text("extent") == "all":
        return []
    if answers.text("extent") and not chosen:
        raise InputError(Fault("choose the measurands", option="measurands"))
    if answers.text("asks_extent") and not answers.text("extent"):
        raise InputError(Fault("choose all of the measurands, or only some", option="extent"))
    return chosen


def _outlook(view: KeyComparisonView, kind: type[Action], number: int = 0) -> Outlook:
    return lookups.outlook_of(backend(), actor(), view.id, kind, number)


def _final(kind: type[Action], said: str, view: KeyComparisonView) -> ResponseReturnValue:
    return _form(kind, said, view, outlook=_outlook(view, kind))


def _of_an_evaluation(
    kind: type[Action], said: str, view: KeyComparisonView
) -> ResponseReturnValue:
    """The pilot sees the preview first."""
    found = drafting.as_agreed(backend(), actor(), view.id)
    is_ready = found and found.status == "succeeded"
    first = {"evaluation_id": found.id} if found and is_ready else {}
    return _form(
        kind, said.format(view.next_draft), view, first=first, outlook=_outlook(view, kind)
    )


def _decide(view: KeyComparisonView) -> ResponseReturnValue:
    number = request.values.get("proposal", 0, int)
    outlook = _outlook(view, actions.Decide, number)
    (proposal,) = (each for each in view.proposals if each.number == number)
    verb = "approved" if request.form.get("approve") == "true" else "rejected"
    said = f"You have {'taken back' if 'pilot' in view.your_roles else verb} proposal {number}."
    return _form(actions.Decide, said, view, outlook=outlook, proposal=proposal)


def _reply(view: KeyComparisonView) -> ResponseReturnValue:
    number = request.values.get("comment", 0, int)
    thread = [each for each in view.comments if (each.reply_to or each.number) == number]
    if not thread:
        raise NotFoundError("comment")
    is_current = bool(view.drafts) and thread[0].subject == f"Draft {view.drafts[-1].name}"
    may_revise = is_current and "issue-draft" in view.your_actions and not is_being_revised(view)
    return _form(actions.Reply, "Your reply is sent.", view, thread=thread, may_revise=may_revise)


def _take_note(view: KeyComparisonView) -> ResponseReturnValue:
    if request.method == "GET" and not view.access_changes:
        return done("", ".show", comparison_id=view.id)
    return _form(actions.TakeNote, "You have taken note.", view)


def _of_one_lab(kind: type[Action], said: str, view: KeyComparisonView) -> ResponseReturnValue:
    """First the institute, which comes back with the query, and then what it has measured."""
    lab = request.values.get("lab", "")
    measurands, artefacts = lookups.measured_by(backend(), actor(), view.id, lab)
    own = lab if measurands else ""
    first = {"excluded": "true"}
    return _form(kind, said, view, first=first, lab=own, measurands=measurands, artefacts=artefacts)


_PAGES: dict[str, Callable[[KeyComparisonView], ResponseReturnValue]] = {
    "submit": submitting.submit,
    "confirm": submitting.confirm,
    "set-members": registering.set_members,
    "set-protocol": registering.set_protocol,
    "change-method": registering.change_method,
    "set-record": describing.set_record,
    "decide": _decide,
    "reply": _reply,
    "take-note": _take_note,
    "attach-protocol": partial(
        _form, actions.AttachProtocol, "The protocol is attached.", to=".protocol"
    ),
}
_PAGES |= {
    kind.name: partial(show, kind, said)
    for show, kind, said in (
        (_final, actions.OpenReview, "Pre-Draft A has begun."),
        (_final, actions.Abandon, "The comparison is abandoned."),
        (_form, actions.QueryResult, "The query is sent."),
        (_final, actions.Approve, "Your approval is recorded."),
        (_of_an_evaluation, actions.ReleaseRatios, "The ratios are released."),
        (_of_an_evaluation, actions.IssueDraft, "Draft {} is issued."),
        (_of_one_lab, actions.SetExclusion, "The change is recorded for the next draft."),
        (_of_one_lab, actions.RemoveArtefact, "That institute's artefact is removed."),
        (_form, actions.AddComment, "Your comment is sent."),
        (_form, actions.Object, "Your objection is sent to the pilot."),
        (_form, actions.ReportError, "The error is recorded for the report's appendix."),
        (_form, actions.RemoveParticipant, "The participant is removed."),
        (_form, actions.WithdrawResults, "The participant's results are withdrawn."),
        (_form, actions.Reopen, "The report is back with the participants."),
    )
}


@pages.route(f"{ONE}/<any({', '.join(map(repr, _PAGES))}):name>", methods=["GET", "POST"])
def act(comparison_id: str, name: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    if name not in view.your_actions:
        raise ForbiddenError("your roles do not allow that in this phase")
    return _PAGES[name](view)
