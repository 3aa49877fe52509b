"""The public record. These need no token."""

from typing import Any

from flask import Response
from pydantic import BaseModel, Field

from api.context import backend, count_anonymous
from api.openapi import BINARY, FIGURE, FILE, REPORT, RESULT, answers
from api.responses import as_json, attached, download, packed_json, report
from api.routes.declaring import Routes
from kcrv.model.result import Result, adapter
from kcrv.reports.structure import Cover
from services.base.errors import NotFoundError
from services.base.paging import Page, Paging
from services.public_record import equivalence, reports
from services.public_record import search as searching
from services.public_record.equivalence import EquivalenceTables
from services.public_record.reports import PublishedDetail
from services.public_record.search import InstitutePage, PublishedRecord, Search, Words
from services.reports import retrieval
from services.storage import result_documents
from services.storage.packing import Blob
from services.storage.rendering import ReportChoice

routes = Routes("registry", is_public=True)  # the released names of its operations begin so
routes.blueprint.before_request(count_anonymous)

ONE = "/registry/<id:comparison_id>"
_SCHEMAS: dict[str, Any] = {
    "record": PublishedDetail,
    "result": Result,
    "tables": EquivalenceTables,
}


class GraphChoice(BaseModel):
    measurand: Words = Field("", description="By default the first.")


@routes.get("/registry", named="PublishedPage")
def search(query: Search) -> Page[PublishedRecord]:
    """Search the final reports"""
    return searching.search(backend(), query)


@routes.get(ONE)
def get(comparison_id: str) -> PublishedDetail:
    """Get a published key comparison"""
    return reports.get(backend(), comparison_id)


@routes.get(f"{ONE}/result", answers=RESULT)
def result(comparison_id: str) -> Response:
    """Get its result document"""
    evaluation = reports.source(backend(), comparison_id).evaluation
    return packed_json(result_documents.text_of(backend(), evaluation))


@routes.get(f"{ONE}/report", answers=REPORT, problems=[409])
def get_report(comparison_id: str, query: ReportChoice) -> Response:
    """Get its final report, or a figure"""
    source = reports.source(backend(), comparison_id)
    content = retrieval.content(backend(), source, query)
    return report(content, query.format, source.cover.file_stem)


@routes.get(f"{ONE}/attachments/<int:number>", answers=FILE)
def attachment(comparison_id: str, number: int) -> Response:
    """Download its protocol, or an uncertainty budget"""
    return attached(*reports.attachment(backend(), comparison_id, number))


@routes.get(f"{ONE}/tables.json", gives=EquivalenceTables)
def tables_json(comparison_id: str) -> Response:
    """Get its reference values and degrees of equivalence"""
    return as_json(equivalence.tables(backend(), comparison_id, as_csv=False))


@routes.get(
    f"{ONE}/tables.csv",
    answers=answers(200, "A row for each degree of equivalence", {"text/csv": BINARY}),
)
def tables_csv(comparison_id: str) -> Response:
    """Get the same as CSV"""
    name = Cover(reports.source(backend(), comparison_id).cover.designation).file_stem
    return download(
        [equivalence.tables(backend(), comparison_id, as_csv=True)], "text/csv", f"{name}.csv"
    )


@routes.get(f"{ONE}/equivalence.svg", answers=FIGURE)
def graph(comparison_id: str, query: GraphChoice) -> Response:
    """Get the graph of equivalence of a CIPM comparison and all that are linked to it"""
    content = equivalence.figure(backend(), comparison_id, query.measurand)
    return report(Blob(len(content), [content]), "svg", "equivalence")


@routes.get("/registry/institutes/<path:acronym>")
def institute(acronym: str, query: Paging) -> InstitutePage:
    """Get an institute, with its degrees of equivalence in each published comparison"""
    return searching.of_institute(backend(), acronym, query)


@routes.get(
    "/schemas/<name>.json",
    answers=answers(200, "A JSON Schema", {"application/json": {"type": "object"}}),
)
def schema(name: str) -> dict[str, Any]:
    """Get the JSON Schema of the `record`, the `result` or the `tables`"""
    if name not in _SCHEMAS:
        raise NotFoundError(f"schema; there are {', '.join(_SCHEMAS)}")
    found = adapter(_SCHEMAS[name]).json_schema(mode="serialization")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | found
