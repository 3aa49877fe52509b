from flask import Response, request, url_for

from api.context import (
    IDEMPOTENT,
    actor,
    backend,
    bearer,
    blueprint,
    idempotency_key,
)
from api.openapi import answers, reference, report_answers, side_by_side_answers
from api.responses import SideBySideChoice, compared, packed_json, polled, report
from kcrv.reports.about import About, as_about
from services.base.paging import Page, Paging
from services.evaluations import lifecycle
from services.evaluations.lifecycle import EvaluationRecord, ListedEvaluation, NewEvaluation
from services.evaluations.side_by_side import of_two
from services.reports import retrieval
from services.reports.retrieval import CoverChoice

routes = blueprint("evaluations")


class EvaluationPage(Page[EvaluationRecord]):
    pass


class OwnEvaluationPage(Page[ListedEvaluation]):
    pass


@routes.post("/comparisons/<id:comparison_id>/evaluations")
@routes.auth_required(bearer)
@routes.input(NewEvaluation, arg_name="new")
@routes.output(EvaluationRecord, status_code=202)
@routes.doc(extensions=IDEMPOTENT, responses=[409])
def submit(comparison_id: str, new: NewEvaluation) -> tuple[EvaluationRecord, dict[str, str]]:
    """Queue an evaluation"""
    queued = lifecycle.submit(backend(), actor(), comparison_id, new, idempotency_key())
    return queued, {"Location": url_for(".get", evaluation_id=queued.id)}


@routes.get("/comparisons/<id:comparison_id>/evaluations")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(EvaluationPage)
def list_of(comparison_id: str, paging: Paging) -> Page[EvaluationRecord]:
    """List a comparison's evaluations, newest first"""
    return lifecycle.list_of(backend(), actor(), comparison_id, paging)


@routes.get("/evaluations/<id:evaluation_id>")
@routes.auth_required(bearer)
@routes.output(EvaluationRecord)
@routes.doc(responses=answers(304, "Unchanged since the ETag in If-None-Match"))
def get(evaluation_id: str) -> Response:
    """Poll an evaluation"""
    record = lifecycle.get(backend(), actor(), evaluation_id)
    return polled(record, record.status.ended)


@routes.get("/evaluations/<id:evaluation_id>/result")
@routes.auth_required(bearer)
@routes.doc(
    responses=answers(200, "The result document", {"application/json": reference("Result")}, 409)
)
def result(evaluation_id: str) -> Response:
    """Get the result document"""
    return packed_json(lifecycle.result_text(backend(), actor(), evaluation_id))


@routes.get("/evaluations/<id:evaluation_id>/report")
@routes.auth_required(bearer)
@routes.input(CoverChoice, location="query", arg_name="choice")
@routes.doc(responses=report_answers())
def get_report(evaluation_id: str, choice: CoverChoice) -> Response:
    """Get a report or a figure"""
    return _report(evaluation_id, choice, None)


@routes.post("/evaluations/<id:evaluation_id>/report")
@routes.auth_required(bearer)
@routes.input(CoverChoice, location="query", arg_name="choice")
@routes.input(About, arg_name="about")
@routes.doc(responses=report_answers())
def report_with_front_matter(evaluation_id: str, choice: CoverChoice, about: About) -> Response:
    """Get a report with this front matter; repeat the request while the answer is 202"""
    return _report(evaluation_id, choice, about)


def _report(evaluation_id: str, choice: CoverChoice, about: About | None) -> Response:
    source = retrieval.source(backend(), actor(), evaluation_id, choice, about)
    content = retrieval.content(backend(), source, choice)
    return report(content, choice.format, source.cover.file_stem)


@routes.post("/evaluations/<id:evaluation_id>/report/cancel")
@routes.auth_required(bearer)
@routes.input(CoverChoice, location="query", arg_name="choice")
@routes.output({}, status_code=204)
@routes.doc(responses=[409])
def cancel_report(evaluation_id: str, choice: CoverChoice) -> str:
    """Stop the rendering of a report that you asked for with the same query and body"""
    given = request.get_json(silent=True)
    about = as_about(given) if isinstance(given, dict) and given else None
    source = retrieval.source(backend(), actor(), evaluation_id, choice, about)
    retrieval.cancel(backend(), source, choice)
    return ""


@routes.post("/evaluations/<id:evaluation_id>/cancel")
@routes.auth_required(bearer)
@routes.output(EvaluationRecord)
@routes.doc(responses=[403, 409])
def cancel(evaluation_id: str) -> EvaluationRecord:
    """Cancel an evaluation that has not ended"""
    return lifecycle.cancel(backend(), actor(), evaluation_id)


@routes.delete("/evaluations/<id:evaluation_id>")
@routes.auth_required(bearer)
@routes.output({}, status_code=204)
@routes.doc(responses=[403, 409])
def delete(evaluation_id: str) -> str:
    """Delete an evaluation, unless a link rests on it"""
    lifecycle.delete(backend(), actor(), evaluation_id)
    return ""


@routes.get("/evaluations")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(OwnEvaluationPage)
def list_own(paging: Paging) -> Page[ListedEvaluation]:
    """List the evaluations that you asked for, newest first"""
    return lifecycle.list_own(backend(), actor(), paging)


@routes.get("/evaluations/<id:evaluation_id>/side-by-side/<id:other_id>")
@routes.auth_required(bearer)
@routes.input(SideBySideChoice, location="query", arg_name="choice")
@routes.doc(responses=side_by_side_answers())
def beside(evaluation_id: str, other_id: str, choice: SideBySideChoice) -> Response:
    """Compare two evaluations"""
    return compared(of_two(backend(), actor(), evaluation_id, other_id), choice)
