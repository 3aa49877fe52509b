from typing import Literal

from flask import Response
from pydantic import BaseModel, Field

from api.context import actor, backend
from api.openapi import (
    BESIDE,
    BINARY,
    SHIFTS,
    SUMMARY,
    UNCHANGED,
    answers,
    batch_body,
    mending_body,
)
from api.responses import SideBySideChoice, as_json, compared, download, polled, report
from api.routes.declaring import Located, Routes, located
from api.uploads import uploaded_batch, uploaded_mending
from kcrv.model.result import adapter
from kcrv.reports.batches import Shifts, Summaries, summary_file
from kcrv.reports.formats import Format
from services.base.messages import Id
from services.base.paging import Page, Paging
from services.batches import (
    all_methods,
    archive,
    control,
    mending,
    progress,
    reevaluation,
    submission,
    summary,
)
from services.batches.all_methods import AllMethods
from services.batches.control import RetryChoice
from services.batches.progress import BatchRecord, BatchSummary, ItemFilter, ItemRecord
from services.batches.reevaluation import Reevaluation
from services.storage.packing import Blob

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


@routes.post("/batches/<id:batch_id>/retry", 202, problems=[409, 422])
def retry(batch_id: str, query: RetryChoice, key: str | None) -> BatchRecord:
    """Queue the failed evaluations again, or the cancelled ones too"""
    return control.retry(backend(), actor(), batch_id, query, key)


@routes.post(
    "/batches/<id:batch_id>/items/<int(max=1000000):position>",
    202,
    problems=[403, 409],
    takes=mending_body(),
)
def mend(batch_id: str, position: int, key: str | None) -> BatchRecord:
    """Try a refused file again, with answers to the reader's questions; or replace it"""
    submission.size_of_own(backend(), actor(), batch_id)  # a refusal comes before the body is read
    return mending.mend(backend(), actor(), batch_id, position, *uploaded_mending(), key)


@routes.post("/reevaluations", 202, problems=[409])
def reevaluate(body: Reevaluation, key: str | None) -> Located[BatchRecord]:
    """Queue a batch that evaluates published comparisons again"""
    queued = reevaluation.submit(backend(), actor(), body, key)
    return located(queued, batch_id=queued.id)


class SummaryChoice(BaseModel):
    format: Literal["json", "csv", "xlsx"] = "json"


@routes.get("/batches/<id:batch_id>/summary", answers=SUMMARY)
def get_summary(batch_id: str, query: SummaryChoice) -> Response:
    """Get a row for each measurand: its reference value, its check, and who is discrepant"""
    rows = summary.rows(backend(), actor(), batch_id)
    if query.format == "json":
        return as_json(adapter(Summaries).dump_json(Summaries(rows)))
    return _file(summary_file(rows, query.format), query.format, f"summary-{batch_id}")


class ShiftChoice(BaseModel):
    format: Literal["json", "csv", "xlsx", "svg", "png"] = "json"
    against: Id | None = Field(
        None, description="Another batch of the same tables. By default, the published figures."
    )


@routes.get("/batches/<id:batch_id>/shifts", answers=SHIFTS, problems=[409])
def shifts(batch_id: str, query: ShiftChoice) -> Response:
    """Get how far each reference value moves and whose verdict changes, the largest shift first"""
    found = summary.shifts(backend(), actor(), batch_id, query.against)
    if query.format == "json":
        return as_json(adapter(Shifts).dump_json(found))
    return _file(found.file(query.format), query.format, f"shifts-{batch_id}")


def _file(content: bytes, format: Format, name: str) -> Response:
    return report(Blob(len(content), [content]), format, name)


@routes.post("/comparisons/<id:comparison_id>/compare", 202, problems=[409])
def compare(comparison_id: str, body: AllMethods, key: str | None) -> Located[BatchRecord]:
    """Queue every method that applies, as a batch"""
    queued = all_methods.submit_all(backend(), actor(), comparison_id, body, key)
    return located(queued, batch_id=queued.id)


@routes.get("/batches/<id:batch_id>/side-by-side", answers=BESIDE, problems=[409])
def beside(batch_id: str, query: SideBySideChoice) -> Response:
    """Compare the evaluations of a batch that has ended"""
    return compared(all_methods.of_batch(backend(), actor(), batch_id), query)
