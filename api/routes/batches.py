from flask import Response

from api.context import actor, backend
from api.openapi import BESIDE, BINARY, UNCHANGED, answers, batch_body
from api.responses import SideBySideChoice, compared, download, polled
from api.routes.declaring import Located, Routes, located
from api.uploads import uploaded_batch
from services.base.paging import Page, Paging
from services.batches import all_methods, archive, control, progress, submission
from services.batches.all_methods import AllMethods
from services.batches.progress import BatchRecord, BatchSummary, ItemFilter, ItemRecord

routes = Routes("batches")


@routes.post("/batches", 202, problems=[409], takes=batch_body())
def submit(key: str | None) -> Located[BatchRecord]:
    """Queue many evaluations"""
    queued = submission.submit(backend(), actor(), *uploaded_batch(), key)
    return located(queued, batch_id=queued.id)


@routes.get("/batches", named="BatchPage")
def list_all(query: Paging) -> Page[BatchSummary]:
    """List your batches, newest first"""
    return progress.list_all(backend(), actor(), query)


@routes.get("/batches/<id:batch_id>", gives=BatchRecord, answers=UNCHANGED)
def get(batch_id: str) -> Response:
    """Poll a batch"""
    record = progress.get(backend(), actor(), batch_id)
    return polled(record, record.status.ended)


@routes.get("/batches/<id:batch_id>/items", named="ItemPage")
def items(batch_id: str, query: ItemFilter) -> Page[ItemRecord]:
    """List a batch's items; with `status=failed`, what failed and why"""
    return progress.items(backend(), actor(), batch_id, query)


@routes.post("/batches/<id:batch_id>/items", 202, problems=[403, 409], takes=batch_body())
def extend(batch_id: str, key: str | None) -> BatchRecord:
    """Send a further piece of a batch, which keeps its name and its time"""
    submission.size_of_own(backend(), actor(), batch_id)  # a refusal comes before the body is read
    return submission.submit(backend(), actor(), *uploaded_batch(), key, batch_id)


@routes.delete("/batches/<id:batch_id>", problems=[409])
def delete(batch_id: str) -> None:
    """Delete a batch, with its evaluations and the tables that it brought"""
    control.delete(backend(), actor(), batch_id)


@routes.get(
    "/batches/<id:batch_id>/results",
    answers=answers(200, "The results so far, and index.json", {"application/zip": BINARY}),
)
def results(batch_id: str) -> Response:
    """Get a batch's results as one archive"""
    chunks = archive.stream(backend(), actor(), batch_id)
    return download(chunks, "application/zip", f"batch-{batch_id}.zip")


@routes.post("/batches/<id:batch_id>/cancel")
def cancel(batch_id: str) -> BatchRecord:
    """Cancel what has not ended"""
    return control.cancel(backend(), actor(), batch_id)


@routes.post("/batches/<id:batch_id>/retry", 202, problems=[422])
def retry(batch_id: str, key: str | None) -> BatchRecord:
    """Queue the failed evaluations again"""
    return control.retry(backend(), actor(), batch_id, key)


@routes.post("/comparisons/<id:comparison_id>/compare", 202, problems=[409])
def compare(comparison_id: str, body: AllMethods, key: str | None) -> Located[BatchRecord]:
    """Queue every method that applies, as a batch"""
    queued = all_methods.submit_all(backend(), actor(), comparison_id, body, key)
    return located(queued, batch_id=queued.id)


@routes.get("/batches/<id:batch_id>/side-by-side", answers=BESIDE, problems=[409])
def beside(batch_id: str, query: SideBySideChoice) -> Response:
    """Compare the evaluations of a batch that has ended"""
    return compared(all_methods.of_batch(backend(), actor(), batch_id), query)
