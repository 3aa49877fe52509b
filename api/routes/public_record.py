"""The public record. These need no token."""

from flask import Response

from api.answers import attached, packed_json, report
from api.context import backend, blueprint, count_anonymous
from api.openapi import answers, file_answers, reference, report_answers
from services.base.paging import Page
from services.key_comparisons import public_record
from services.key_comparisons.public_record import PublishedDetail, PublishedRecord, Search
from services.reports import retrieval
from services.storage.rendering import ReportChoice

routes = blueprint("registry")
routes.before_request(count_anonymous)


class PublishedPage(Page[PublishedRecord]):
    pass


@routes.get("/registry")
@routes.input(Search, location="query", arg_name="wanted")
@routes.output(PublishedPage)
def search(wanted: Search) -> Page[PublishedRecord]:
    """Search the final reports"""
    return public_record.search(backend(), wanted)


@routes.get("/registry/<id:comparison_id>")
@routes.output(PublishedDetail)
def get(comparison_id: str) -> PublishedDetail:
    """Get a published key comparison"""
    return public_record.get(backend(), comparison_id)


@routes.get("/registry/<id:comparison_id>/result")
@routes.doc(
    responses=answers(200, "The result document", {"application/json": reference("Result")})
)
def result(comparison_id: str) -> Response:
    """Get its result document"""
    return packed_json(
        retrieval.packed_result(backend(), public_record.source(backend(), comparison_id))
    )


@routes.get("/registry/<id:comparison_id>/report")
@routes.input(ReportChoice, location="query", arg_name="choice")
@routes.doc(responses=report_answers())
def get_report(comparison_id: str, choice: ReportChoice) -> Response:
    """Get its final report, or a figure"""
    source = public_record.source(backend(), comparison_id)
    return report(
        retrieval.content(backend(), source, choice), choice.format, source.cover.file_stem
    )


@routes.get("/registry/<id:comparison_id>/attachments/<int:number>")
@routes.doc(responses=file_answers())
def attachment(comparison_id: str, number: int) -> Response:
    """Download its protocol, or an uncertainty budget"""
    return attached(*public_record.attachment(backend(), comparison_id, number))
