import json
from dataclasses import asdict

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.method_form import MethodForm
from api.forms.table_form import Source
from api.pages.base import blueprint, done, query
from api.pages.table_page import Accepted, table_page
from api.responses import original_file, recipe_file
from kcrv.methods.ccpr.disclosure import evident_pilot
from kcrv.methods.choosing import Features
from kcrv.readers.options import ReadOptions
from kcrv.reports.content.summary import as_read
from kcrv.statistics.slips import slips_in
from services.base.errors import ConflictError, say
from services.base.messages import as_line
from services.base.paging import Paging
from services.batches import all_methods
from services.evaluations import comparisons, lifecycle, recipes, standing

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
    version = request.form.get("version", type=int)

    def store(read: Accepted) -> ResponseReturnValue:
        name = as_line(request.form.get("name", ""))
        comparisons.revise(backend(), actor(), comparison_id, name, read.table, version)
        said = "The table is changed. Evaluate it again below."
        return done(said, ".show", comparison_id=comparison_id)

    def current() -> comparisons.Editable:
        return comparisons.editable(backend(), actor(), comparison_id)

    if request.method == "POST":
        comparisons.require_editable(backend(), actor(), comparison_id)
        return table_page(store, is_edit=True, version=version, current=current)
    if "file" not in request.args:
        return table_page(store, is_edit=True, **asdict(current()))
    name, shown = comparisons.version_of(backend(), actor(), comparison_id)
    origin = recipes.origin_of(backend(), actor(), comparison_id)
    source = Source(origin.content, origin.name, False)
    answers = ReadOptions(recipe=json.dumps(origin.recipe))
    return table_page(store, source, answers, is_edit=True, name=name, version=shown)


@pages.get("/comparisons/<id:comparison_id>/file")
def file(comparison_id: str) -> ResponseReturnValue:
    return original_file(recipes.origin_of(backend(), actor(), comparison_id))


@pages.get("/comparisons/<id:comparison_id>/recipe")
def recipe(comparison_id: str) -> ResponseReturnValue:
    return recipe_file(recipes.origin_of(backend(), actor(), comparison_id))


@pages.post("/comparisons/<id:comparison_id>/compare", endpoint="compare")
@pages.route("/comparisons/<id:comparison_id>", methods=["GET", "POST"])
def show(comparison_id: str) -> ResponseReturnValue:
    found = comparisons.preview(backend(), actor(), comparison_id)
    values, features = {"pilot": evident_pilot(found.table)}, Features.of(found.table.rows)
    choice = MethodForm(found.labs, values=values, features=features, comparison_id=comparison_id)
    if choice.is_sent:
        with choice.options.catching():
            if request.form.get("version", found.version, int) != found.version:
                raise ConflictError(say("table-changed-since-shown"))
            if request.endpoint == "comparisons_pages.compare":
                wanted = all_methods.AllMethods(options=choice.for_all_methods(found.excluded))
                batch = all_methods.submit_all(backend(), actor(), comparison_id, wanted)
                return done("", "batches_pages.beside", batch_id=batch.id)
            new = choice.chosen(found.excluded)
            queued = lifecycle.submit(backend(), actor(), comparison_id, new)
            return done("", "evaluations_pages.show", evaluation_id=queued.id)
    listed = lifecycle.list_of(backend(), actor(), comparison_id, query(Paging))
    page = render_template(
        "comparison.html",
        comparison=found.comparison,
        slips=list(slips_in(found.table)),
        tables=as_read(found.table, "", comparisons.MEASURANDS_SHOWN, found.measurands).blocks,
        choice=choice,
        excluded=found.excluded,
        version=found.version,
        has_file=found.has_file,
        page=listed,
        standings=standing.of(backend(), actor(), [each.id for each in listed.items]),
    )
    return page, choice.options.status


@pages.post("/comparisons/<id:comparison_id>/delete")
def delete(comparison_id: str) -> ResponseReturnValue:
    comparisons.delete(backend(), actor(), comparison_id)
    return done("The comparison is deleted.", ".list_all")
