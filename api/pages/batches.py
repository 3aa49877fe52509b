from datetime import UTC, datetime

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.method_form import MethodForm
from api.pages.base import blueprint, done, query
from api.pages.result_view import side_by_side_context
from api.uploads import upload_of
from kcrv import InputError
from kcrv.model.options import parse_options
from kcrv.readers.advice import Advice
from kcrv.readers.options import ReadOptions
from kcrv.reports.structure import Figure
from services.base.errors import say
from services.base.paging import Paging
from services.batches import all_methods, control, progress, submission

pages = blueprint("batches")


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


@pages.route("/batches/new", methods=["GET", "POST"])
def new() -> ResponseReturnValue:
    choice = MethodForm()
    if request.method == "POST":
        with choice.options.catching():
            given = {
                "name": request.form.get("name") or "Batch",
                "not_before": _not_before(),
                **dict(choice.chosen()),
            }
            uploads = [
                upload_of(f, ReadOptions(), Advice()) for f in request.files.getlist("file") if f
            ]
            batch = submission.submit(
                backend(),
                actor(),
                parse_options(submission.BatchSettings, "a batch", given),
                uploads,
            )
            return done("", ".show", batch_id=batch.id)
    return render_template("new_batch.html", choice=choice), choice.options.status


@pages.get("/batches/<id:batch_id>")
def show(batch_id: str) -> ResponseReturnValue:
    batch = progress.get(backend(), actor(), batch_id)
    items = progress.items(backend(), actor(), batch_id, query(progress.ItemFilter))
    return render_template("batch.html", batch=batch, page=items)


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
    control.retry(backend(), actor(), batch_id)
    return done("", ".show", batch_id=batch_id)


@pages.post("/comparisons/<id:comparison_id>/compare")
def compare(comparison_id: str) -> ResponseReturnValue:
    batch = all_methods.submit_all(backend(), actor(), comparison_id, all_methods.AllMethods())
    return done("", ".beside", batch_id=batch.id)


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
