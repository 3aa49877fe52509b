"""Reading a draft, and previewing the next."""

from functools import partial
from typing import Any

from flask import flash, render_template, url_for
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.pages.base import done, sentence
from api.pages.key_comparisons.shared import ONE, pages
from api.pages.result_view import result_context
from kcrv.model.prose import listed
from services.base.errors import ConflictError, NotFoundError, say
from services.evaluations import lifecycle
from services.key_comparisons import drafting, lookups
from services.key_comparisons.views import KeyComparisonView
from services.reports import retrieval
from services.reports.retrieval import CoverChoice
from services.tables import Status


def _report(view: KeyComparisonView, evaluation_id: str, name: str) -> dict[str, Any]:
    source = retrieval.source(backend(), actor(), evaluation_id, CoverChoice(draft=name))
    report_url = partial(url_for, "evaluations.get_report", evaluation_id=evaluation_id, draft=name)
    return result_context(source, report_url) | {
        "cover": source.cover,
        "differences": drafting.differences(
            backend(), actor(), view.id, evaluation_id, source.cover
        ),
    }


@pages.get(f"{ONE}/drafts/<name>")
def draft(comparison_id: str, name: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    named = (each for each in reversed(view.drafts) if name in (each.name, "current"))
    if not (found := next(named, None)):
        raise NotFoundError("draft")
    context = _report(view, found.evaluation_id, found.name)
    return render_template("workflow/draft.html", view=view, draft=found, **context)


@pages.post(f"{ONE}/evaluate")
def evaluate(comparison_id: str) -> ResponseReturnValue:
    try:
        queued = drafting.evaluate(backend(), actor(), comparison_id)
    except ConflictError as error:
        remedy = "If the method or its settings must change, choose “Propose another method”."
        participants = lookups.get(backend(), actor(), comparison_id).participants
        if lacking := [each.lab for each in participants if not each.version]:
            remedy = f"There are no results from {listed(lacking)} yet. {remedy}"
        flash(f"{sentence(str(error))} {remedy}", "error")
        return done("", ".show", comparison_id=comparison_id)
    return done("", ".preview", comparison_id=comparison_id, evaluation_id=queued.id)


@pages.get(f"{ONE}/preview/<id:evaluation_id>")
def preview(comparison_id: str, evaluation_id: str) -> ResponseReturnValue:
    current = drafting.as_agreed(backend(), actor(), comparison_id)
    view = lookups.get(backend(), actor(), comparison_id)
    record = lifecycle.get(backend(), actor(), evaluation_id)
    if record.comparison_id != comparison_id:
        raise NotFoundError("evaluation")
    if not view.next_draft:
        raise ConflictError(say("no-next-draft"))
    is_stale = not (current and current.id == record.id) and not record.error
    is_shown = record.status == Status.SUCCEEDED and not is_stale
    context = _report(view, evaluation_id, "next") if is_shown else {}
    return render_template(
        "workflow/preview.html", view=view, evaluation=record, is_stale=is_stale, **context
    )
