"""Results on a page, from the same model as the reports."""

from collections.abc import Callable
from typing import Any

from flask import request

from api.context import backend
from kcrv.reports.about import PLACES
from kcrv.reports.content.document import one_page
from kcrv.reports.content.side_by_side_tables import sections
from kcrv.reports.numbering import numbered
from kcrv.reports.structure import Figure
from services.evaluations.side_by_side import Beside
from services.reports.retrieval import Source
from services.storage import rendering

DOWNLOADS = {
    "pdf": "PDF",
    "docx": "Word",
    "html": "HTML",
    "xlsx": "Workbook",
    "csv": "CSV",
    "json": "Bundle to reproduce it",
}


def downloads_of(report_url: Callable[..., str]) -> dict[str, str]:
    return {label: report_url(format=format) for format, label in DOWNLOADS.items()}


def result_context(source: Source, report_url: Callable[..., str]) -> dict[str, Any]:
    """For `result.html`: one measurand at a time."""
    found = rendering.shown(
        backend(), source.evaluation, source.cover, request.args.get("measurand")
    )

    def source_of(figure: Figure) -> str:
        return report_url(format="svg", figure=figure.name, measurand=figure.measurand or None)

    return {
        "sections": one_page(found.subject, found.chosen),
        "measurands": found.names,
        "chosen": found.chosen,
        "is_cut": found.is_cut,
        "has_own_sections": any(getattr(source.cover.about, place, "") for place in PLACES),
        "source_of": source_of,
        "downloads": downloads_of(report_url),
    }


def side_by_side_context(found: Beside) -> dict[str, Any]:
    """For `side_by_side.html`: all the measurands, or one at a time if they are too many."""
    chosen = request.args.get("measurand")
    names = [] if found.fits_a_page else found.names
    return {
        "sections": numbered(sections(found.for_a_page(chosen), "page")),
        "measurands": names,
        "chosen": chosen,
    }
