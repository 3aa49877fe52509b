from functools import partial
from typing import Any

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.pages.base import blueprint, done, query
from api.pages.result_view import result_context, side_by_side_context
from kcrv import InputError
from kcrv.model.options import parse_options
from kcrv.reports.structure import Figure
from services.base.errors import say
from services.base.messages import Id, Request
from services.evaluations import lifecycle, standing
from services.evaluations.side_by_side import of_two
from services.reports import retrieval
from services.tables import Status

pages = blueprint("evaluations")


class _Two(Request):
    evaluation: tuple[Id, Id]


@pages.get("/evaluations/<id:evaluation_id>")
def show(evaluation_id: str) -> ResponseReturnValue:
    record, choice = lifecycle.get(backend(), actor(), evaluation_id), query(retrieval.CoverChoice)
    source = retrieval.source(backend(), actor(), evaluation_id, choice)
    context: dict[str, Any] = {"is_superseded": source.is_superseded}
    context["standing"] = standing.of(backend(), actor(), [evaluation_id])[evaluation_id]
    if record.status == Status.SUCCEEDED:
        report_url = partial(
            url_for,
            "evaluations.get_report",
            evaluation_id=evaluation_id,
            draft=choice.draft,
            doe_unit=choice.doe_unit,
        )
        context |= result_context(source, report_url)
        context["downloads"]["JSON"] = url_for("evaluations.result", evaluation_id=evaluation_id)
    return render_template("evaluation.html", evaluation=record, cover=source.cover, **context)


@pages.post("/evaluations/<id:evaluation_id>/cancel")
def cancel(evaluation_id: str) -> ResponseReturnValue:
    lifecycle.cancel(backend(), actor(), evaluation_id)
    return done("", ".show", evaluation_id=evaluation_id)


@pages.get("/evaluations/side-by-side")
def beside() -> ResponseReturnValue:
    chosen = request.args.getlist("evaluation")
    if len(chosen) != 2:
        raise InputError(say("not-two-evaluations"))
    first, second = parse_options(_Two, "this page", {"evaluation": chosen}).evaluation

    def source_of(figure: Figure) -> str:
        return url_for(
            "evaluations.beside",
            evaluation_id=first,
            other_id=second,
            format="svg",
            measurand=figure.measurand,
        )

    shown = side_by_side_context(of_two(backend(), actor(), first, second))
    return render_template("side_by_side.html", source_of=source_of, both=[first, second], **shown)
