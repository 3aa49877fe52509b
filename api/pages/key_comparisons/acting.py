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
from api.pages.key_comparisons.shared import ONE, carry_out, is_being_revised, pages, step_page
from kcrv import InputError
from services.base.errors import ForbiddenError, NotFoundError, say
from services.key_comparisons import drafting, lookups
from services.key_comparisons.views import KeyComparisonView
from services.workflow.machine import ACTIONS
from services.workflow.step import Action
from services.workflow.steps.artefacts import Remeasure, RemoveArtefact
from services.workflow.steps.attachments import AttachProtocol
from services.workflow.steps.cmc_check import AnswerCmcCheck
from services.workflow.steps.comments import Reply, TakeNote
from services.workflow.steps.drafts import IssueDraft
from services.workflow.steps.exclusions import SetExclusion
from services.workflow.steps.members import SetMembers, SetProtocol
from services.workflow.steps.particulars import SetDueDate, SetRecord
from services.workflow.steps.planning import PlanEdition, SetStanding
from services.workflow.steps.proposals import ChangeMethod, Decide
from services.workflow.steps.review import Confirm, ReleaseRatios
from services.workflow.steps.sections import WriteSections
from services.workflow.steps.submissions import Submit

_NEEDED = {
    "lab": "choose the institute",
    "reason": "enter the reason",
    "text": "enter your text",
    "about": "choose what it is about",
    "artefact": "choose the artefact",
    "answer": "choose what you have found",
    "approve": "choose whether you approve",
}


def _form(
    kind: type[Action],
    view: KeyComparisonView,
    first: dict[str, Any] | None = None,
    to: str = ".show",
    words: dict[str, Any] | None = None,
    **context: Any,
) -> ResponseReturnValue:
    """The page of a step whose controls are named as its fields."""
    number = request.values.get("proposal", 0, int)
    outlook = lookups.outlook_of(backend(), actor(), view.id, kind, number)
    fields = kind.model_fields
    needed = {
        name: _NEEDED[name] for name in fields if name in _NEEDED and fields[name].is_required()
    }
    if kind is Decide and request.form.get("approve") == "false":
        needed["reason"] = "say why you reject it"
    if context.get("may_revise"):
        needed["will_revise"] = "choose whether you will revise the draft"
    answers = Answers(request.args.to_dict() | (first or {}), needed)
    if request.method == "POST":
        with answers.catching(*fields, "extent"):
            given = answers.filled(*fields) | (
                {"file": answers.file("file")} if "file" in fields else {}
            )
            if kind is AttachProtocol and not given["file"]:
                raise InputError(say("no-file-chosen"), option="file")
            if "measurands" in fields:
                given["measurands"] = _measurands(answers)
            answers.require()
            return carry_out(view, answers.parsed(kind, given), to, **words or {})
    return step_page(kind, answers, view=view, outlook=outlook, **context)


def _measurands(answers: Answers) -> list[str]:
    chosen = answers.lines("measurands")
    if answers.text("extent") == "all":
        return []
    if answers.text("extent") and not chosen:
        raise InputError(say("no-measurands-chosen"), option="measurands")
    if answers.text("asks_extent") and not answers.text("extent"):
        raise InputError(say("no-scope-chosen"), option="extent")
    return chosen


def _of_an_evaluation(kind: type[Action], view: KeyComparisonView) -> ResponseReturnValue:
    """The pilot sees the preview first."""
    found = drafting.as_agreed(backend(), actor(), view.id)
    first = {"evaluation_id": found.id} if found and found.status == "succeeded" else {}
    return _form(kind, view, first)


def _decide(view: KeyComparisonView) -> ResponseReturnValue:
    number = request.values.get("proposal", 0, int)
    proposal = next((each for each in view.proposals if each.number == number), None)
    verb = "approved" if request.form.get("approve") == "true" else "rejected"
    words = {"verb": "taken back" if "pilot" in view.your_roles else verb, "number": number}
    return _form(Decide, view, words=words, proposal=proposal)


def _reply(view: KeyComparisonView) -> ResponseReturnValue:
    number = request.values.get("comment", 0, int)
    thread = [each for each in view.comments if (each.reply_to or each.number) == number]
    if not thread:
        raise NotFoundError("comment")
    is_current = bool(view.drafts) and thread[0].draft == view.drafts[-1].name
    may_revise = is_current and "issue-draft" in view.your_actions and not is_being_revised(view)
    return _form(Reply, view, thread=thread, may_revise=may_revise)


def _take_note(view: KeyComparisonView) -> ResponseReturnValue:
    if request.method == "GET" and not view.access_changes:
        return done("", ".show", comparison_id=view.id)
    return _form(TakeNote, view)


def _of_one_lab(kind: type[Action], view: KeyComparisonView) -> ResponseReturnValue:
    """First the institute, which comes back with the query, and then what it has measured."""
    lab = request.values.get("lab", "")
    measurands, artefacts = lookups.measured_by(backend(), actor(), view.id, lab)
    own = lab if measurands else ""
    is_out = lab in view.left_out_of or lab in view.agreed.options.get("exclude", ())
    first = {"excluded": "false" if is_out and view.phase == "draft-a" else "true", "by": "owner"}
    return _form(kind, view, first, lab=own, measurands=measurands, artefacts=artefacts)


def _set_due_date(view: KeyComparisonView) -> ResponseReturnValue:
    due = f"{view.results_due:%Y-%m-%d}" if view.results_due else ""
    return _form(SetDueDate, view, {"results_due": due})


def _answer_cmc_check(view: KeyComparisonView) -> ResponseReturnValue:
    own = (each for each in view.cmc_checks if each.lab == actor().lab and each.answer)
    earlier = next(({"answer": each.answer, "text": each.text} for each in own), None)
    return _form(AnswerCmcCheck, view, earlier)


def _plan_edition(view: KeyComparisonView) -> ResponseReturnValue:
    keeps = bool(view.next_edition and view.next_edition.keeps_reference)
    answers = Answers(
        {"keeps_reference": str(keeps).lower(), "valid_years": view.valid_years or ""}
    )
    if request.method == "POST":
        with answers.catching(*PlanEdition.model_fields):
            given = {"valid_years": None} | answers.filled(*PlanEdition.model_fields)
            return carry_out(view, answers.parsed(PlanEdition, given))
    return step_page(PlanEdition, answers, view=view)


def _set_standing(view: KeyComparisonView) -> ResponseReturnValue:
    key = tuple(request.values.get(name, "") for name in ("lab", "date", "round"))
    listed = view.next_edition.results if view.next_edition else []
    return _form(SetStanding, view, result=next((e for e in listed if e.key == key), None))


# The steps whose pages need more than `_form` gives them.
_OWN_PAGES: dict[type[Action], Callable[[KeyComparisonView], ResponseReturnValue]] = {
    Submit: submitting.submit,
    Confirm: submitting.confirm,
    SetMembers: registering.set_members,
    SetProtocol: registering.set_protocol,
    ChangeMethod: registering.change_method,
    SetRecord: describing.set_record,
    WriteSections: describing.write_sections,
    PlanEdition: _plan_edition,
    SetStanding: _set_standing,
    Decide: _decide,
    Reply: _reply,
    TakeNote: _take_note,
    AttachProtocol: partial(_form, AttachProtocol, to=".protocol"),
    ReleaseRatios: partial(_of_an_evaluation, ReleaseRatios),
    IssueDraft: partial(_of_an_evaluation, IssueDraft),
    SetExclusion: partial(_of_one_lab, SetExclusion),
    RemoveArtefact: partial(_of_one_lab, RemoveArtefact),
    Remeasure: partial(_of_one_lab, Remeasure),
    SetDueDate: _set_due_date,
    AnswerCmcCheck: _answer_cmc_check,
}
_PAGES = {kind.name: _OWN_PAGES.get(kind, partial(_form, kind)) for kind in ACTIONS}


@pages.route(f"{ONE}/<any({', '.join(map(repr, _PAGES))}):name>", methods=["GET", "POST"])
def act(comparison_id: str, name: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    if name not in view.your_actions:
        raise ForbiddenError(say("step-not-open", phase=view.phase.in_words))
    return _PAGES[name](view)
