from datetime import UTC, datetime
from typing import Any

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import BaseModel

from api.context import actor, backend
from api.forms.method_form import NOT_AGREED, MethodForm
from api.forms.table_form import Source
from api.pages.base import blueprint, done, query
from api.pages.result_view import side_by_side_context
from api.pages.table_page import Accepted, table_page
from api.uploads import upload_of, uploaded_recipe
from kcrv import InputError
from kcrv.model.options import as_labels, parse_options
from kcrv.readers.advice import Advice
from kcrv.readers.options import ReadOptions
from kcrv.readers.recipe import recipe_in
from kcrv.reports.structure import Figure
from kcrv.reports.tables import batches as tables
from services.base.errors import say
from services.base.messages import Id
from services.base.paging import Paging, page_of_list
from services.batches import (
    all_methods,
    control,
    mending,
    progress,
    reevaluation,
    submission,
    summary,
)
from services.batches.intake import Upload
from services.evaluations import recipes, standing

pages = blueprint("batches")

_MEASURANDS_SHOWN = 10


class _Against(BaseModel):
    against: Id | None = None


@pages.get("/batches")
def list_all() -> ResponseReturnValue:
    return render_template(
        "batches.html", page=progress.list_all(backend(), actor(), query(Paging))
    )


def _not_before() -> datetime | None:
    try:
        text = request.form.get("not_before")
        return datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None
    except ValueError:
        raise InputError(say("bad-time")) from None


def _chosen_recipe() -> str | None:
    remembered = request.form.get("recipe_of")
    recipe = uploaded_recipe() or (remembered and recipes.chosen(backend(), actor(), remembered))
    if recipe:
        recipe_in(recipe)  # refused once, and not for each file
    return recipe or None


@pages.route("/batches/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    choice = MethodForm()
    if choice.is_sent:
        with choice.options.catching():
            given = {
                "name": request.form.get("name") or "Batch",
                "not_before": _not_before(),
                **dict(choice.chosen()),
            }
            reading = ReadOptions(recipe=_chosen_recipe())
            uploads = [upload_of(f, reading, Advice()) for f in request.files.getlist("file") if f]
            batch = submission.submit(
                backend(),
                actor(),
                parse_options(submission.BatchSettings, "a batch", given),
                uploads,
            )
            return done("", ".show", batch_id=batch.id)
    own = recipes.remembered(backend(), actor())
    return render_template("new_batch.html", choice=choice, recipes=own), choice.options.status


@pages.route("/batches/of-the-record", methods=["GET", "POST"])
def reevaluate() -> ResponseReturnValue:
    choice = MethodForm(leave_out=NOT_AGREED)
    choice.methods = {name: each for name, each in choice.methods.items() if not each.links}
    if choice.is_sent:
        with choice.options.catching():
            lines = map(str.strip, request.form.get("designations", "").splitlines())
            given = choice.chosen().model_dump(include={"method", "options"}) | {
                "area": request.form.get("area") or None,
                "designations": list(filter(None, lines)),
                "name": request.form.get("name") or None,
                "not_before": _not_before(),
            }
            wanted = parse_options(reevaluation.Reevaluation, "a batch", given)
            return done("", ".show", batch_id=reevaluation.submit(backend(), actor(), wanted).id)
    return render_template("reevaluate.html", choice=choice), choice.options.status


@pages.get("/batches/<id:batch_id>")
def show(batch_id: str) -> ResponseReturnValue:
    batch = progress.get(backend(), actor(), batch_id)
    if batch.is_of_record and batch.status.ended and not request.args:
        return done("", ".shifts", batch_id=batch_id)
    items = progress.items(backend(), actor(), batch_id, query(progress.ItemFilter))
    evaluations = [each.evaluation_id for each in items.items if each.evaluation_id]
    others = progress.list_all(backend(), actor(), Paging()).items if batch.status.ended else []
    return render_template(
        "batch.html",
        batch=batch,
        page=items,
        rows=summary.of_items(backend(), items.items, _MEASURANDS_SHOWN + 1),
        most=_MEASURANDS_SHOWN,
        others=[each for each in others if each.id != batch_id],
        words=tables,
        standings=standing.of(backend(), actor(), evaluations),
    )


@pages.get("/batches/<id:batch_id>/shifts")
def shifts(batch_id: str) -> ResponseReturnValue:
    batch, against = progress.get(backend(), actor(), batch_id), query(_Against).against
    found = summary.shifts(backend(), actor(), batch_id, against)
    rows: list[Any] = found.items
    page = page_of_list(rows, query(Paging))
    return render_template(
        "shifts.html", batch=batch, against=against, found=found, page=page, words=tables
    )


@pages.route("/batches/<id:batch_id>/items/<int(max=1000000):position>", methods=["GET", "POST"])
def mend(batch_id: str, position: int) -> ResponseReturnValue:
    entry = mending.refused(backend(), actor(), batch_id, position)
    exclusions = as_labels(entry.new.options.get("exclude", ()))
    ticked = request.form.getlist("exclude") if "asks_exclude" in request.form else None

    def store(read: Accepted) -> ResponseReturnValue:
        name, content = read.source.filename or entry.name, read.source.content
        file = Upload(name, lambda: content, read.options, Advice())
        # Each control counts, also one that the user has emptied.
        answers = ReadOptions(**dict(read.options))
        mending.mend(backend(), actor(), batch_id, position, file, answers, exclude=ticked)
        return done(f"{name} is queued.", ".show", batch_id=batch_id)

    first = Source(entry.content, entry.name, False) if entry.content else None
    return table_page(
        store,
        first,
        entry.reading,
        entry=entry,
        batch_id=batch_id,
        exclusions=exclusions,
        ticked=ticked,
    )


@pages.post("/batches/<id:batch_id>/cancel")
def cancel(batch_id: str) -> ResponseReturnValue:
    control.cancel(backend(), actor(), batch_id)
    return done("", ".show", batch_id=batch_id)


@pages.post("/batches/<id:batch_id>/delete")
def delete(batch_id: str) -> ResponseReturnValue:
    control.delete(backend(), actor(), batch_id)
    return done("The batch is deleted.", ".list_all")


@pages.post("/batches/<id:batch_id>/retry")
def retry(batch_id: str) -> ResponseReturnValue:
    before = progress.get(backend(), actor(), batch_id).counts
    after = control.retry(backend(), actor(), batch_id, query(control.RetryChoice)).counts
    count = before.failed + before.cancelled - after.failed - after.cancelled
    said = f"Queued again: {count}." if count > 0 else "Nothing was queued again."
    if after.failed and "position" not in request.args:
        said += " A file that was refused needs your answers, or another file: see its row."
    return done(said, ".show", batch_id=batch_id)


@pages.get("/batches/<id:batch_id>/side-by-side")
def beside(batch_id: str) -> ResponseReturnValue:
    batch = progress.get(backend(), actor(), batch_id)
    shown = {}
    if batch.status.ended:
        shown = side_by_side_context(all_methods.of_batch(backend(), actor(), batch_id))

    def source_of(figure: Figure) -> str:
        return url_for(
            "batches.beside", batch_id=batch_id, format="svg", measurand=figure.measurand
        )

    return render_template("side_by_side.html", batch=batch, source_of=source_of, **shown)
