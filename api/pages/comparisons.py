from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.method_form import MethodForm
from api.forms.table_form import TableForm, posted_source
from api.forms.table_grid import Grids
from api.pages.base import blueprint, done, query
from kcrv import Comparison
from kcrv.readers import comparison_in
from kcrv.readers.advice import Controls
from kcrv.readers.reading import Reading
from kcrv.reports.content.summary import as_read
from kcrv.reports.structure import Block
from kcrv.statistics.slips import slips_in
from services.base.messages import as_line
from services.base.paging import Paging
from services.evaluations import comparisons, lifecycle

pages = blueprint("comparisons")

_MEASURANDS_SHOWN = 5


@pages.get("/comparisons")
def list_all() -> ResponseReturnValue:
    return render_template(
        "comparisons.html", page=comparisons.list_all(backend(), actor(), query(Paging))
    )


@pages.route("/comparisons/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    """Stores the table, unless the user wants to see it first or has to be asked."""
    own, source, table = TableForm(), None, None
    reading = Reading(own.options, backend().settings, Controls())
    if request.method == "POST":
        with own.form.catching():
            source = posted_source()
            reading.options = own.parse(source)
            table = comparison_in(source.content, source.filename, reading)
            if request.form.get("step") != "check" and not own.has_forgotten:
                name = request.form.get("name") or table.title or source.filename or "Pasted table"
                stored = comparisons.create(backend(), actor(), as_line(name), table)
                return done("", ".show", comparison_id=stored.id)
    own.offer_sheets(reading.sheets)
    grids = Grids(reading.blocks, own.form.faults)
    page = render_template(
        "new_comparison.html",
        form=own.form,
        has_forgotten=own.has_forgotten,
        controls=own.controls,
        grids=grids,
        problems=own.problems(grids.loose),
        source=source,
        kept=own.kept(source) if source else {},
        table=table,
        warnings=[*table.warnings, *slips_in(table)] if table else [],
        results=_results(table) if table else [],
    )
    return page, own.form.status


def _results(table: Comparison) -> list[Block]:
    return list(as_read(Comparison(table.rows), "", _MEASURANDS_SHOWN).blocks)


@pages.route("/comparisons/<id:comparison_id>", methods=["GET", "POST"])
def show(comparison_id: str) -> ResponseReturnValue:
    found = comparisons.get(backend(), actor(), comparison_id)
    table = Comparison.from_records(found.results)
    choice = MethodForm(list(dict.fromkeys(row.lab for row in table.rows)))
    if request.method == "POST":
        with choice.options.catching():
            queued = lifecycle.submit(backend(), actor(), comparison_id, choice.chosen())
            return done("", "evaluations_pages.show", evaluation_id=queued.id)
    page = render_template(
        "comparison.html",
        comparison=found,
        slips=list(slips_in(table)),
        tables=as_read(table, "", _MEASURANDS_SHOWN).blocks,
        choice=choice,
        page=lifecycle.list_of(backend(), actor(), comparison_id, query(Paging)),
    )
    return page, choice.options.status


@pages.post("/comparisons/<id:comparison_id>/delete")
def delete(comparison_id: str) -> ResponseReturnValue:
    comparisons.delete(backend(), actor(), comparison_id)
    return done("The comparison is deleted.", ".list_all")
