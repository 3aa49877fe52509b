import json
from functools import partial
from typing import Any

from flask import Response, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from api import caching
from api.context import backend, browser_user
from api.pages.base import blueprint, query
from api.pages.result_view import downloads_of, result_context
from api.routes.public_record import ONE, EditionChoice, GraphChoice
from kcrv.methods import METHODS
from kcrv.reports.content.verdicts import amount, reference_in_words
from services.base.paging import Paging
from services.public_record import institutes as their_results
from services.public_record import overview, reports
from services.public_record import search as searching
from services.public_record.equivalence import Family
from services.public_record.search import Search

pages = blueprint("public_record", public=True)

_COMPARISONS_ON_A_PAGE = 20


@pages.after_request
def _revalidate(response: Response) -> Response:
    """A user's page has the user's name and a token, so only a visitor's may be kept."""
    return response if browser_user() else caching.by_content(response, "public, no-cache")


@pages.get("/registry")
def search() -> ResponseReturnValue:
    found, choices = searching.search(backend(), query(Search)), searching.choices(backend())
    return render_template("public/search.html", page=found, choices=choices)


def _reference(family: Family) -> dict[str, Any]:
    """Of an evaluation of this registry's."""
    evaluated = family.evaluated
    if not evaluated:
        return {}
    method = METHODS.get(evaluated.cipm_method or evaluated.method)
    found = {"method": method.description.title if method and not method.links else ""}
    if not evaluated.reference:
        return found
    return found | {
        "reference": reference_in_words(evaluated.reference, evaluated.scale),
        "dark": amount(evaluated.tau, evaluated.scale) if evaluated.tau else None,
        "is_relative": evaluated.is_relative,
    }


@pages.get(ONE)
def show(comparison_id: str) -> ResponseReturnValue:
    choice = query(GraphChoice)
    found = overview.get(backend(), comparison_id, choice.edition, choice.measurand)
    picker = {"measurands": found.family.names, "chosen": found.family.chosen}
    context = vars(found) | picker | _reference(found.family)
    return render_template("public/comparison.html", **context)


@pages.get(f"{ONE}/evaluation")
def evaluation(comparison_id: str) -> ResponseReturnValue:
    record = reports.get(backend(), comparison_id, query(EditionChoice).edition)
    own: Any = {"comparison_id": record.id, "edition": record.edition.label}
    source = reports.source(backend(), record.id, record.edition.label)
    report_url = partial(url_for, "registry.get_report", **own)

    def make() -> bytes:
        context = result_context(source, report_url)
        sections = render_template("sections.html", **context)
        return json.dumps({"sections": sections, "is_cut": context["is_cut"]}).encode()

    measurand = request.args.get("measurand")
    names, chosen, kept = overview.of_the_evaluation(
        backend(), record, measurand, report_url(), make
    )
    made = json.loads(kept.content())
    return render_template(
        "public/report.html",
        record=record,
        cover=source.cover,
        measurands=names,
        chosen=chosen,
        is_cut=made["is_cut"],
        made_sections=Markup(made["sections"]),  # our own template has escaped it
        downloads=downloads_of(report_url) | {"JSON": url_for("registry.result", **own)},
    )


@pages.get("/registry/institutes")
def institutes() -> ResponseReturnValue:
    return render_template("public/institutes.html", items=searching.institutes(backend()))


@pages.get("/registry/institutes/<path:acronym>")
def institute(acronym: str) -> ResponseReturnValue:
    paging = Paging(page=query(Paging).page, per_page=_COMPARISONS_ON_A_PAGE)
    found = their_results.page_of(backend(), acronym, paging, is_for_page=True)
    context = {"institute": found.institute, "has_graph": found.has_graph}
    return render_template(
        "public/institute.html", page=found.comparisons, figures=their_results.figures_of, **context
    )
