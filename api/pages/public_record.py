from functools import partial

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from api.context import backend
from api.pages.base import blueprint, query
from api.pages.result_view import result_context
from kcrv.model.details import Lamps
from kcrv.reports import rounding
from kcrv.reports.content.verdicts import amount, reference_in_words
from kcrv.reports.notation import Scale, notation_for, scale_for
from services.base.paging import Paging
from services.public_record import equivalence, reports
from services.public_record import search as searching
from services.public_record.search import Degree, Search

pages = blueprint("public_record", public=True)


@pages.get("/registry")
def search() -> ResponseReturnValue:
    found, choices = searching.search(backend(), query(Search)), searching.choices(backend())
    return render_template("public/search.html", page=found, choices=choices)


@pages.get("/registry/<id:comparison_id>")
def show(comparison_id: str) -> ResponseReturnValue:
    family = equivalence.family(backend(), comparison_id, request.args.get("measurand"))
    first, reference, dark = family.members[0].result, None, None
    if first.reference:
        scale = notation_for([first]).values
        reference = reference_in_words(first.reference, scale)
        dark = amount(first.tau, scale) if first.tau else None
    return render_template(
        "public/comparison.html",
        record=reports.get(backend(), comparison_id),
        family=family,
        reference=reference,
        dark=dark,
        is_relative=first.has(Lamps),
        method=first.method,
        measurands=family.names,
        chosen=family.chosen,
    )


@pages.get("/registry/<id:comparison_id>/evaluation")
def evaluation(comparison_id: str) -> ResponseReturnValue:
    source = reports.source(backend(), comparison_id)
    report_url = partial(url_for, "registry.get_report", comparison_id=comparison_id)
    context = result_context(source, report_url)
    context["downloads"]["JSON"] = url_for("registry.result", comparison_id=comparison_id)
    return render_template("public/report.html", cover=source.cover, id=comparison_id, **context)


@pages.get("/registry/institutes")
def institutes() -> ResponseReturnValue:
    return render_template("public/institutes.html", items=searching.choices(backend()).institutes)


def _figures(degree: Degree) -> list[str]:
    scale = scale_for([], [degree.U], degree.unit)
    if degree.is_relative and 1e-5 < degree.U < 0.1:
        scale = Scale("%", -2)
    d, expanded = (rounding.typeset(scale.amount(e)) for e in scale.degree(degree.d, degree.U))
    sides = rounding.sides(degree.d, degree.interval)
    if not rounding.is_lopsided(sides):
        return [d, expanded]
    below, above = (rounding.typeset(scale.amount(scale.difference(e, degree.U))) for e in sides)
    return [d, f"{below} below, {above} above"]


@pages.get("/registry/institutes/<path:acronym>")
def institute(acronym: str) -> ResponseReturnValue:
    found = searching.of_institute(backend(), acronym, query(Paging))
    return render_template(
        "public/institute.html", institute=found.institute, page=found.comparisons, figures=_figures
    )
