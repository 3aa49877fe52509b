from flask import Response, url_for

from api.context import (
    IDEMPOTENT,
    actor,
    backend,
    bearer,
    blueprint,
    idempotency_key,
)
from api.openapi import BINARY, answers, batch_body, side_by_side_answers
from api.responses import SideBySideChoice, compared, download, polled
from api.uploads import uploaded_batch
from services.base.paging import Page, Paging
from services.batches import all_methods, archive, control, progress, submission
from services.batches.all_methods import AllMethods
from services.batches.progress import BatchRecord, BatchSummary, ItemFilter, ItemRecord

routes = blueprint("batches")


class BatchPage(Page[BatchSummary]):
    pass


class ItemPage(Page[ItemRecord]):
    pass


@routes.post("/batches")
@routes.auth_required(bearer)
@routes.output(BatchRecord, status_code=202)
@routes.doc(extensions=IDEMPOTENT | {"requestBody": batch_body()}, responses=[409])
def submit() -> tuple[BatchRecord, dict[str, str]]:
    """Queue many evaluations"""
    queued = submission.submit(backend(), actor(), *uploaded_batch(), idempotency_key())
    return queued, {"Location": url_for(".get", batch_id=queued.id)}


@routes.get("/batches")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(BatchPage)
def list_all(paging: Paging) -> Page[BatchSummary]:
    """List your batches, newest first"""
    return progress.list_all(backend(), actor(), paging)


@routes.get("/batches/<id:batch_id>")
@routes.auth_required(bearer)
@routes.output(BatchRecord)
@routes.doc(responses=answers(304, "Unchanged since the ETag in If-None-Match"))
def get(batch_id: str) -> Response:
    """Poll a batch"""
    record = progress.get(backend(), actor(), batch_id)
    return polled(record, record.status.ended)


@routes.get("/batches/<id:batch_id>/items")
@routes.auth_required(bearer)
@routes.input(ItemFilter, location="query", arg_name="wanted")
@routes.output(ItemPage)
def items(batch_id: str, wanted: ItemFilter) -> Page[ItemRecord]:
    """List a batch's items; with `status=failed`, what failed and why"""
    return progress.items(backend(), actor(), batch_id, wanted)


@routes.post("/batches/<id:batch_id>/items")
@routes.auth_required(bearer)
@routes.output(BatchRecord, status_code=202)
@routes.doc(extensions=IDEMPOTENT | {"requestBody": batch_body()}, responses=[403, 409])
def extend(batch_id: str) -> BatchRecord:
    """Send a further piece of a batch, which keeps its name and its time"""
    submission.size_of_own(backend(), actor(), batch_id)  # a refusal comes before the body is read
    return submission.submit(backend(), actor(), *uploaded_batch(), idempotency_key(), batch_id)


@routes.delete("/batches/<id:batch_id>")
@routes.auth_required(bearer)
@routes.output({}, status_code=204)
@routes.doc(responses=[409])
def delete(batch_id: str) -> str:
    """Delete a batch, with its evaluations and the tables that it brought"""
    control.delete(backend(), actor(), batch_id)
    return ""


@routes.get("/batches/<id:batch_id>/results")
@routes.auth_required(bearer)
@routes.doc(
    responses=answers(200, "The results so far, and index.json", {"application/zip": BINARY})
)
def results(batch_id: str) -> Response:
    """Get a batch's results as one archive"""
    chunks = archive.stream(backend(), actor(), batch_id)
    return download(chunks, "application/zip", f"batch-{batch_id}.zip")


@routes.post("/batches/<id:batch_id>/cancel")
@routes.auth_required(bearer)
@routes.output(BatchRecord)
def cancel(batch_id: str) -> BatchRecord:
    """Cancel what has not ended"""
    return control.cancel(backend(), actor(), batch_id)


@routes.post("/batches/<id:batch_id>/retry")
@routes.auth_required(bearer)
@routes.output(BatchRecord, status_code=202)
@routes.doc(extensions=IDEMPOTENT, responses=[422])
def retry(batch_id: str) -> BatchRecord:
    """Queue the failed evaluations again"""
    return control.retry(backend(), actor(), batch_id, idempotency_key())


@routes.post("/comparisons/<id:comparison_id>/compare")
@routes.auth_required(bearer)
@routes.input(AllMethods, arg_name="new")
@routes.output(BatchRecord, status_code=202)
@routes.doc(extensions=IDEMPOTENT, responses=[409])
def compare(comparison_id: str, new: AllMethods) -> tuple[BatchRecord, dict[str, str]]:
    """Queue every method that applies, as a batch"""
    queued = all_methods.submit_all(backend(), actor(), comparison_id, new, idempotency_key())
    return queued, {"Location": url_for(".get", batch_id=queued.id)}


@routes.get("/batches/<id:batch_id>/side-by-side")
@routes.auth_required(bearer)
@routes.input(SideBySideChoice, location="query", arg_name="choice")
@routes.doc(responses=side_by_side_answers())
def beside(batch_id: str, choice: SideBySideChoice) -> Response:
    """Compare the evaluations of a batch that has ended"""
    return compared(all_methods.of_batch(backend(), actor(), batch_id), choice)
