from flask import Response, request

from api.context import actor, backend
from api.openapi import BESIDE, REPORT, RESULT, UNCHANGED
from api.responses import SideBySideChoice, compared, packed_json, polled, report
from api.routes.declaring import Located, Routes, located
from kcrv.reports.about import About
from kcrv.reports.about_file import as_about
from services.base.paging import Page, Paging
from services.evaluations import lifecycle
from services.evaluations.lifecycle import EvaluationRecord, ListedEvaluation, NewEvaluation
from services.evaluations.side_by_side import of_two
from services.reports import retrieval
from services.reports.retrieval import CoverChoice

routes = Routes("evaluations")


@routes.post("/comparisons/<id:comparison_id>/evaluations", 202, problems=[409])
def submit(comparison_id: str, body: NewEvaluation, key: str | None) -> Located[EvaluationRecord]:
    """Queue an evaluation"""
    queued = lifecycle.submit(backend(), actor(), comparison_id, body, key)
    return located(queued, evaluation_id=queued.id)


@routes.get("/comparisons/<id:comparison_id>/evaluations", named="EvaluationPage")
def list_of(comparison_id: str, query: Paging) -> Page[EvaluationRecord]:
    """List a comparison's evaluations, newest first"""
    return lifecycle.list_of(backend(), actor(), comparison_id, query)


@routes.get("/evaluations/<id:evaluation_id>", gives=EvaluationRecord, answers=UNCHANGED)
def get(evaluation_id: str) -> Response:
    """Poll an evaluation"""
    record = lifecycle.get(backend(), actor(), evaluation_id)
    return polled(record, record.status.ended)


@routes.get("/evaluations/<id:evaluation_id>/result", answers=RESULT, problems=[409])
def result(evaluation_id: str) -> Response:
    """Get the result document"""
    return packed_json(lifecycle.result_text(backend(), actor(), evaluation_id))


@routes.get("/evaluations/<id:evaluation_id>/report", answers=REPORT, problems=[409])
def get_report(evaluation_id: str, query: CoverChoice) -> Response:
    """Get a report or a figure"""
    return _report(evaluation_id, query, None)


@routes.post("/evaluations/<id:evaluation_id>/report", answers=REPORT, problems=[409])
def report_with_front_matter(evaluation_id: str, query: CoverChoice, body: About) -> Response:
    """Get a report with this front matter; repeat the request while the answer is 202"""
    return _report(evaluation_id, query, body)


def _report(evaluation_id: str, choice: CoverChoice, about: About | None) -> Response:
    source = retrieval.source(backend(), actor(), evaluation_id, choice, about)
    content = retrieval.content(backend(), source, choice)
    return report(content, choice.format, source.cover.file_stem)


@routes.post("/evaluations/<id:evaluation_id>/report/cancel", problems=[409])
def cancel_report(evaluation_id: str, query: CoverChoice) -> None:
    """Stop the rendering of a report that you asked for with the same query and body"""
    given = request.get_json(silent=True)
    about = as_about(given) if isinstance(given, dict) and given else None
    source = retrieval.source(backend(), actor(), evaluation_id, query, about)
    retrieval.cancel(backend(), source, query)


@routes.post("/evaluations/<id:evaluation_id>/cancel", problems=[403, 409])
def cancel(evaluation_id: str) -> EvaluationRecord:
    """Cancel an evaluation that has not ended"""
    return lifecycle.cancel(backend(), actor(), evaluation_id)


@routes.delete("/evaluations/<id:evaluation_id>", problems=[403, 409])
def delete(evaluation_id: str) -> None:
    """Delete an evaluation, unless a link rests on it"""
    lifecycle.delete(backend(), actor(), evaluation_id)


@routes.get("/evaluations", named="OwnEvaluationPage")
def list_own(query: Paging) -> Page[ListedEvaluation]:
    """List the evaluations that you asked for, newest first"""
    return lifecycle.list_own(backend(), actor(), query)


@routes.get(
    "/evaluations/<id:evaluation_id>/side-by-side/<id:other_id>", answers=BESIDE, problems=[409]
)
def beside(evaluation_id: str, other_id: str, query: SideBySideChoice) -> Response:
    """Compare two evaluations"""
    return compared(of_two(backend(), actor(), evaluation_id, other_id), query)
