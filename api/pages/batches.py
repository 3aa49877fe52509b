from datetime import UTC, datetime

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from api.context import actor, nudge_workers, registry
from api.pages.base import blueprint, done, query
from api.pages.choosing import MethodForm
from kcrv import InputError
from kcrv.options import parse_options
from kcrv.readers.advice import Advice
from kcrv.readers.options import ReadOptions
from kcrv.reports.model import Figure
from kcrv.reports.side_by_side import sections
from services import side_by_side
from services.batches import control, progress, submission
from services.records import Paging

pages = blueprint("batches")


@pages.get("/batches")
def list_all() -> ResponseReturnValue:
    return render_template(
        "batches.html", page=progress.list_all(registry(), actor(), query(Paging))
    )


def _not_before() -> datetime | None:
    try:
        text = request.form.get("not_before")
        return datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None
    except ValueError:
        raise InputError("write the time as 2030-01-31T22:00") from None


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
                submission.Upload(f.filename or "", f.read, ReadOptions(), Advice())
                for f in request.files.getlist("file")
                if f
            ]
            batch = submission.submit(
                registry(),
                actor(),
                parse_options(submission.BatchSettings, "a batch", given),
                uploads,
            )
            nudge_workers()
            return done("", ".show", batch_id=batch.id)
    return render_template("new_batch.html", choice=choice), choice.options.status


@pages.get("/batches/<id:batch_id>")
def show(batch_id: str) -> ResponseReturnValue:
    batch = progress.get(registry(), actor(), batch_id)
    items = progress.items(registry(), actor(), batch_id, query(progress.ItemFilter))
    return render_template("batch.html", batch=batch, page=items)


@pages.post("/batches/<id:batch_id>/cancel")
def cancel(batch_id: str) -> ResponseReturnValue:
    control.cancel(registry(), actor(), batch_id)
    return done("", ".show", batch_id=batch_id)


@pages.post("/batches/<id:batch_id>/retry")
def retry(batch_id: str) -> ResponseReturnValue:
    control.retry(registry(), actor(), batch_id)
    nudge_workers()
    return done("", ".show", batch_id=batch_id)


@pages.post("/comparisons/<id:comparison_id>/compare")
def compare(comparison_id: str) -> ResponseReturnValue:
    batch = side_by_side.submit_all(registry(), actor(), comparison_id, side_by_side.AllMethods())
    nudge_workers()
    return done("", ".beside", batch_id=batch.id)


@pages.get("/batches/<id:batch_id>/side-by-side")
def beside(batch_id: str) -> ResponseReturnValue:
    batch = progress.get(registry(), actor(), batch_id)
    shown = (
        sections(side_by_side.of_batch(registry(), actor(), batch_id)) if batch.status.ended else []
    )

    def source_of(figure: Figure) -> str:
        return url_for(
            "batches.beside", batch_id=batch_id, format="svg", measurand=figure.measurand
        )

    return render_template("side_by_side.html", batch=batch, sections=shown, source_of=source_of)
