"""What the pages of a key comparison have in common."""

from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import Template
from werkzeug import Response

from api.context import actor, backend
from api.forms.answers import Answers
from api.pages.base import blueprint, done
from services.key_comparisons import commands
from services.key_comparisons.views import KeyComparisonView
from services.workflow.step import Action
from services.workflow.steps.members import Abandon

pages = blueprint("key_comparisons")

ONE = "/key-comparisons/<id:comparison_id>"


def page(template: str, answers: Answers, **context: Any) -> ResponseReturnValue:
    return render_template(f"workflow/{template}.html", a=answers, **context), answers.status


def step_page(kind: type[Action], answers: Answers, **context: Any) -> ResponseReturnValue:
    """From the template that has the step's name, or else from its declaration alone."""
    templates: list[str | Template] = [f"workflow/steps/{kind.name}.html", "workflow/step.html"]
    return render_template(templates, a=answers, kind=kind, **context), answers.status


def is_being_revised(view: KeyComparisonView) -> bool:
    has_draft = bool(view.drafts) and view.phase in ("draft-a", "draft-b")
    return has_draft and not view.drafts[-1].waiting_for


def carry_out(view: KeyComparisonView, action: Action, to: str = ".show", **words: Any) -> Response:
    """And says what has happened, and what happens next. `words` fill the step's own message."""
    said = action.done.format(draft=view.next_draft, **words)
    after = commands.act(backend(), actor(), view.id, action, heeded=request.form.get("heeded", ""))
    known = {each.number for each in view.proposals}
    if any(each.status == "open" and each.number not in known for each in after.proposals):
        said = "Your proposal is sent. Nothing changes until it is approved."
    if after.phase != view.phase and after.phase == "draft-b":
        said += " All participants have approved, so the report is now Draft B."
    if is_being_revised(after) and not is_being_revised(view) and view.phase != "final":
        said += " The report now needs a new version before anybody can approve it."
    if view.phase != "final" and not isinstance(action, Abandon):
        said += f" {after.what_is_next}"
    return done(said, to, comparison_id=view.id)
