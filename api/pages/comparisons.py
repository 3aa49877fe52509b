from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.method_form import MethodForm
from api.pages.base import blueprint, done, query
from api.pages.table_page import Accepted, table_page
from kcrv.methods.ccpr.disclosure import evident_pilot
from kcrv.methods.choosing import Features
from kcrv.reports.content.summary import as_read
from kcrv.statistics.slips import slips_in
from services.base.messages import as_line
from services.base.paging import Paging
from services.evaluations import comparisons, lifecycle

pages = blueprint("comparisons")


@pages.get("/comparisons")
def list_all() -> ResponseReturnValue:
    return render_template(
        "comparisons.html", page=comparisons.list_all(backend(), actor(), query(Paging))
    )


@pages.route("/comparisons/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    def store(read: Accepted) -> ResponseReturnValue:
        name = as_line(request.form.get("name") or read.title or "Pasted table")
        stored = comparisons.create(backend(), actor(), name, read.table)
        return done("", ".show", comparison_id=stored.id)

    return table_page(store)


@pages.route("/comparisons/<id:comparison_id>/edit", methods=["GET", "POST"])
def edit(comparison_id: str) -> ResponseReturnValue:
    def store(read: Accepted) -> ResponseReturnValue:
        name = as_line(request.form.get("name", ""))
        comparisons.revise(backend(), actor(), comparison_id, name, read.table)
        said = "The table is changed. Evaluate it again below."
        return done(said, ".show", comparison_id=comparison_id)

    if request.method == "POST":
        comparisons.require_editable(backend(), actor(), comparison_id)
        return table_page(store, is_edit=True)
    name, text = comparisons.editable(backend(), actor(), comparison_id)
    return table_page(store, is_edit=True, name=name, text=text)


@pages.route("/comparisons/<id:comparison_id>", methods=["GET", "POST"])
def show(comparison_id: str) -> ResponseReturnValue:
    found = comparisons.preview(backend(), actor(), comparison_id)
    values, features = {"pilot": evident_pilot(found.table)}, Features.of(found.table.rows)
    choice = MethodForm(found.labs, values=values, features=features, comparison_id=comparison_id)
    if request.method == "POST":
        with choice.options.catching():
            queued = lifecycle.submit(backend(), actor(), comparison_id, choice.chosen())
            return done("", "evaluations_pages.show", evaluation_id=queued.id)
    page = render_template(
        "comparison.html",
        comparison=found.comparison,
        slips=list(slips_in(found.table)),
        tables=as_read(found.table, "", comparisons.MEASURANDS_SHOWN, found.measurands).blocks,
        choice=choice,
        since=found.since,
        page=lifecycle.list_of(backend(), actor(), comparison_id, query(Paging)),
    )
    return page, choice.options.status


@pages.post("/comparisons/<id:comparison_id>/delete")
def delete(comparison_id: str) -> ResponseReturnValue:
    comparisons.delete(backend(), actor(), comparison_id)
    return done("The comparison is deleted.", ".list_all")
