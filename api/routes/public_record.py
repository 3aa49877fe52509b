"""The public record. These need no token."""

from functools import partial
from typing import Any

from flask import Response
from pydantic import BaseModel, Field

from api import caching
from api.context import backend, count_anonymous
from api.openapi import BINARY, FIGURE, FILE, REPORT, RESULT, UNCHANGED, answers
from api.responses import as_json, attached, download, packed_json, report, untrusted
from api.routes.declaring import Routes
from kcrv import __version__
from kcrv.model.result import Result, adapter
from kcrv.reports.structure import Cover
from services.base.digests import digest
from services.base.errors import NotFoundError
from services.base.paging import Page, Paging
from services.public_record import equivalence, institutes, reports, tables
from services.public_record import search as searching
from services.public_record.degrees import DegreeRecord, DegreeSearch, Matches
from services.public_record.files import Kept
from services.public_record.institutes import InstitutePage
from services.public_record.reports import PublishedDetail
from services.public_record.search import PublishedRecord, Search, Words
from services.public_record.tables import EquivalenceTables
from services.reports import retrieval
from services.storage import result_documents
from services.storage.packing import Blob
from services.storage.rendering import ReportChoice

routes = Routes("registry", is_public=True)  # the released names of its operations begin so
routes.blueprint.before_request(count_anonymous)
routes.blueprint.after_request(caching.by_content)
get_cached = partial(routes.get, answers=UNCHANGED)

#: Its id, or its designation.
ONE = "/registry/<path:comparison_id>"
_CSV = answers(200, "A row for each degree of equivalence", {"text/csv": BINARY})
_SCHEMAS: dict[str, Any] = {
    "record": PublishedDetail,
    "result": Result,
    "tables": EquivalenceTables,
}


class EditionChoice(BaseModel):
    edition: Words = Field("", description="Its label. By default, the current one.")


class GraphChoice(EditionChoice):
    measurand: Words = Field("", description="By default the first.")


class PublicReportChoice(ReportChoice, EditionChoice):
    pass


def _figure(kept: Kept, name: str) -> Response:
    def make() -> Response:
        content = kept.content()
        return report(Blob(len(content), [content]), "svg", name)

    return caching.versioned(kept.version, make)


@get_cached("/registry", named="PublishedPage")
def search(query: Search) -> Page[PublishedRecord]:
    """Search the final reports"""
    return searching.search(backend(), query)


@routes.get("/degrees", answers=_CSV | UNCHANGED, gives=Page[DegreeRecord], named="DegreePage")
def degrees(query: DegreeSearch) -> Response:
    """List the record's degrees of equivalence, or get them as a published table"""
    matches = Matches(backend(), query)
    if query.format == "csv":
        version = digest(__version__ + matches.version)
        return caching.versioned(
            version, lambda: download(matches.as_csv(), "text/csv", "degrees.csv")
        )
    return as_json(matches.page().model_dump_json().encode())


@get_cached(ONE)
def get(comparison_id: str, query: EditionChoice) -> PublishedDetail:
    """Get a published comparison, by its id or its designation"""
    return reports.get(backend(), comparison_id, query.edition)


@routes.get(f"{ONE}/result", answers=RESULT | UNCHANGED)
def result(comparison_id: str, query: EditionChoice) -> Response:
    """Get its result document, if this registry evaluated it"""
    evaluation = reports.source(backend(), comparison_id, query.edition).evaluation
    text = partial(result_documents.text_of, backend(), evaluation)
    return caching.versioned(evaluation.id, lambda: packed_json(text()))


@routes.get(f"{ONE}/report", answers=REPORT | UNCHANGED, problems=[409])
def get_report(comparison_id: str, query: PublicReportChoice) -> Response:
    """Get its final report, or a figure; of an imported edition, only the PDF"""
    if imported := reports.imported_report(backend(), comparison_id, query.edition):
        found, content = imported
        if query.format != "pdf" and "format" in query.model_fields_set:
            raise NotFoundError("format of an imported report; ask for pdf")
        name = found.file_name(Cover(found.entry.designation).file_stem)
        pdf = partial(untrusted, content, "application/pdf", f"{name}.pdf")
        return caching.versioned(found.edition.id, pdf)
    source = reports.source(backend(), comparison_id, query.edition)

    def make() -> Response:
        content = retrieval.content(backend(), source, query)
        name = reports.file_name(backend(), comparison_id, query.edition, source.cover.file_stem)
        return report(content, query.format, name)

    return caching.versioned(retrieval.version(source, query), make)


@routes.get(f"{ONE}/attachments/<int:number>", answers=FILE | UNCHANGED)
def attachment(comparison_id: str, number: int, query: EditionChoice) -> Response:
    """Download its protocol, or an uncertainty budget"""
    file, content = reports.attachment(backend(), comparison_id, query.edition, number)
    return caching.versioned(digest(file.model_dump_json()), lambda: attached(file, content))


@get_cached(f"{ONE}/tables.json", gives=EquivalenceTables)
def tables_json(comparison_id: str, query: EditionChoice) -> Response:
    """Get its reference values and degrees of equivalence"""
    _, kept = tables.kept(backend(), comparison_id, query.edition, as_csv=False)
    return caching.versioned(kept.version, lambda: as_json(kept.content()))


@routes.get(f"{ONE}/tables.csv", answers=_CSV | UNCHANGED)
def tables_csv(comparison_id: str, query: EditionChoice) -> Response:
    """Get the same as CSV"""
    stem, kept = tables.kept(backend(), comparison_id, query.edition, as_csv=True)
    name = f"{stem}.csv"
    return caching.versioned(kept.version, lambda: download([kept.content()], "text/csv", name))


@routes.get(f"{ONE}/equivalence.svg", answers=FIGURE | UNCHANGED)
def graph(comparison_id: str, query: GraphChoice) -> Response:
    """Get the graph of equivalence of a CIPM comparison and all that are linked to it"""
    kept = equivalence.figure(backend(), comparison_id, query.edition, query.measurand)
    return _figure(kept, "equivalence")


@get_cached("/registry/institutes/<path:acronym>")
def institute(acronym: str, query: Paging) -> InstitutePage:
    """Get an institute, with its degrees of equivalence in each published comparison"""
    return institutes.page_of(backend(), acronym, query)


@routes.get("/registry/institutes/<path:acronym>/years.svg", answers=FIGURE | UNCHANGED)
def institute_graph(acronym: str) -> Response:
    """Get the graph of its D/U over the years"""
    return _figure(institutes.figure(backend(), acronym), "years")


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
