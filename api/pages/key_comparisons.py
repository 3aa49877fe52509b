from typing import Any

from flask import flash, render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.from_schema import Form
from api.pages.base import blueprint, done, query
from kcrv import Measurement
from kcrv.methods import METHODS
from kcrv.reports.tables import submitted
from kcrv.reports.tables.review import blind_summary, relative_data
from services.base.errors import ForbiddenError
from services.base.paging import Paging
from services.evaluations import lifecycle
from services.key_comparisons import commands, lookups
from services.key_comparisons.views import KeyComparisonView
from services.tables import Status
from services.workflow import actions
from services.workflow.dossier import Phase, Role
from services.workflow.machine import ACTIONS

pages = blueprint("key_comparisons")

ONE = "/key-comparisons/<id:comparison_id>"
_BY_NAME = {kind.name: kind for kind in ACTIONS}
# A button on the comparison's page, beside what it endorses, and no form of their own.
_BUTTONS = (actions.OpenReview, actions.Confirm, actions.Approve, actions.Decide)
_ROWS_SHOWN, _MEASURANDS_SHOWN = 300, 5


@pages.get("/key-comparisons")
def list_all() -> ResponseReturnValue:
    return render_template(
        "key_comparisons.html", page=lookups.list_all(backend(), actor(), query(Paging))
    )


@pages.route("/key-comparisons/new", methods=["GET", "POST"])
def register() -> ResponseReturnValue:
    form = Form(actions.Registration, choices={"method": list(METHODS)})
    if request.method == "POST":
        with form.catching():
            return done(
                "", ".show", comparison_id=commands.register(backend(), actor(), form.parsed()).id
            )
    lead = (
        f"Your institute, {actor().lab or 'once you have one'}, becomes the pilot, and may submit"
        " results too."
    )
    return (
        render_template(
            "form.html", title="Register a key comparison", lead=lead, form=form, button="Register"
        ),
        form.status,
    )


@pages.get(ONE)
def show(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    forms = [
        _BY_NAME[name]
        for name in view.your_actions
        if _BY_NAME[name] not in (*_BUTTONS, actions.Submit)
    ]
    return render_template(
        "key_comparison.html", view=view, forms=forms, summary=blind_summary(view.blind_summary)
    )


@pages.get(f"{ONE}/submissions")
def submissions(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    page = lookups.submissions(
        backend(),
        actor(),
        comparison_id,
        query(Paging).model_copy(update={"per_page": 20}),
        _ROWS_SHOWN + 1,
    )
    shown = [
        submitted.table_of([Measurement(**row) for row in each.results[:_ROWS_SHOWN]])
        for each in page.items
    ]
    return render_template("submissions.html", view=view, page=page, tables=shown)


@pages.get(f"{ONE}/review")
def review(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    found = lookups.review(backend(), actor(), comparison_id, _MEASURANDS_SHOWN)
    return render_template(
        "review.html",
        view=view,
        review=found,
        table=relative_data(found.relative_data[:_ROWS_SHOWN]),
    )


@pages.get(f"{ONE}/log")
def log(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    return render_template(
        "log.html", view=view, page=lookups.log(backend(), actor(), comparison_id, query(Paging))
    )


@pages.post(f"{ONE}/evaluate")
def evaluate(comparison_id: str) -> ResponseReturnValue:
    agreed = lifecycle.NewEvaluation(**dict(lookups.get(backend(), actor(), comparison_id).agreed))
    queued = lifecycle.submit(backend(), actor(), comparison_id, agreed)
    return done("", "evaluations_pages.show", evaluation_id=queued.id)


@pages.route(f"{ONE}/<any({', '.join(map(repr, _BY_NAME))}):name>", methods=["GET", "POST"])
def act(comparison_id: str, name: str) -> ResponseReturnValue:
    view, kind = lookups.get(backend(), actor(), comparison_id), _BY_NAME[name]
    if name not in view.your_actions:
        raise ForbiddenError("your roles do not allow that in this phase")
    form = _form(kind, view)
    if request.method == "POST":
        with form.catching():
            commands.act(backend(), actor(), comparison_id, form.parsed())
            return done("That is recorded.", ".show", comparison_id=comparison_id)
    if kind in _BUTTONS:
        for error in form.errors:
            flash(error, "error")
        return done("", ".show", comparison_id=comparison_id)
    lead = (
        f"{view.designation}: {form.fields['lab'].value}"
        if kind is actions.Submit
        else view.designation
    )
    return (
        render_template("form.html", title=kind.__doc__, lead=lead, form=form, button="Send"),
        form.status,
    )


def _form(kind: type[actions.Action], view: KeyComparisonView) -> Form[Any]:
    if kind in _BUTTONS:
        return Form(kind, fixed=dict.fromkeys(kind.model_fields, ""))
    versions = {each.lab: each.version for each in view.participants}
    last_draft = view.drafts[-1].name if view.drafts else ""
    fixed: dict[str, Any] = {"members_version": view.members_version, "follows": last_draft}
    if kind is actions.Submit or Role.PILOT not in view.your_roles:
        lab = request.args.get("lab", actor().lab or "")
        fixed |= {"lab": lab, "replaces": versions.get(lab, 0)}
    choices: dict[str, Any] = {
        "lab": list(versions),
        "about": list(versions) if view.phase == Phase.PRE_DRAFT_A else [last_draft],
        "method": list(METHODS),
    }
    if "evaluation_id" in kind.model_fields:
        listed = lifecycle.list_of(backend(), actor(), view.id, Paging()).items
        choices["evaluation_id"] = {
            each.id: f"{each.method}, {each.created_at:%Y-%m-%d %H:%M:%S}"
            for each in listed
            if each.status == Status.SUCCEEDED
        }
    values = {
        "participants": list(versions),
        "working_group": view.working_group,
        "committee": view.committee,
    }
    return Form(kind, values, choices, fixed)
