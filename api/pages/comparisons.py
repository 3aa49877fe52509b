from collections.abc import Callable

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.inspection import Inspection, inspect
from api.forms.method_form import MethodForm
from api.forms.table_form import TableForm, posted_source
from api.pages.base import blueprint, done, query
from kcrv.methods.ccpr.disclosure import evident_pilot
from kcrv.methods.choosing import Features
from kcrv.model.errors import refuse
from kcrv.reports.content.summary import as_read
from kcrv.statistics.slips import slips_in
from services.base.isolation import isolated_if
from services.base.messages import as_line
from services.base.paging import Paging
from services.evaluations import comparisons, lifecycle
from services.storage.inputs import is_large_file
from services.tables import Input

pages = blueprint("comparisons")


@pages.get("/comparisons")
def list_all() -> ResponseReturnValue:
    return render_template(
        "comparisons.html", page=comparisons.list_all(backend(), actor(), query(Paging))
    )


@pages.route("/comparisons/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    def store(name: str, table: Input) -> str:
        return comparisons.create(backend(), actor(), as_line(name or "Pasted table"), table).id

    return _table_page(store, request.form.get("name", ""), request.form.get("table", ""))


@pages.route("/comparisons/<id:comparison_id>/edit", methods=["GET", "POST"])
def edit(comparison_id: str) -> ResponseReturnValue:
    def store(_: str, table: Input) -> str:
        name = as_line(request.form.get("name", ""))
        return comparisons.revise(backend(), actor(), comparison_id, name, table).id

    if request.method == "GET":
        name, text = comparisons.editable(backend(), actor(), comparison_id)
    else:
        comparisons.require_editable(backend(), actor(), comparison_id)
        name, text = request.form.get("name", ""), request.form.get("table", "")
    return _table_page(store, name, text, is_edit=True)


def _table_page(
    store: Callable[[str, Input], str], name: str, text: str, is_edit: bool = False
) -> ResponseReturnValue:
    """Stores the table, unless the user wants to see it first or has to be asked."""
    own, source, found = TableForm(), None, Inspection()
    if request.method == "POST":
        with own.form.catching():
            source = posted_source()
            is_large, options = is_large_file(source.content), own.parse(source)
            found = isolated_if(
                is_large, inspect, backend(), source.content, source.filename, options
            )
            refuse(found.faults)
            if found.stored and request.form.get("step") != "check" and not own.has_forgotten:
                stored = store(name or found.title or source.filename, found.stored)
                said = "The table is changed. Evaluate it again below." if is_edit else ""
                return done(said, ".show", comparison_id=stored)
    own.offer(found.sheets, found.is_certificate)
    page = render_template(
        "new_comparison.html",
        name=name,
        text=text,
        is_edit=is_edit,
        form=own.form,
        has_forgotten=own.has_forgotten,
        controls=own.controls,
        grids=found.grids,
        problems=own.problems(found.grids.loose if found.faults else list(own.form.faults)),
        source=source,
        kept=own.kept(source) if source else {},
        table=found if found.stored else None,
        warnings=found.warnings,
        results=found.results,
    )
    return page, own.form.status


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
