"""Results on a page, from the same model as the reports."""

from collections.abc import Callable
from typing import Any

from flask import request

from api.context import backend
from kcrv.reports.content.document import one_page
from kcrv.reports.structure import Figure
from services.reports import retrieval
from services.reports.retrieval import Source

DOWNLOADS = {
    "pdf": "PDF",
    "docx": "Word",
    "html": "HTML",
    "xlsx": "Workbook",
    "csv": "CSV",
    "json": "Bundle",
}


def result_context(source: Source, report_url: Callable[..., str]) -> dict[str, Any]:
    """For `result.html`: one measurand at a time."""
    subject = retrieval.subject(backend(), source)
    names = [each.name for each in subject.result.measurands]
    chosen = request.args.get("measurand", "")
    chosen = chosen if chosen in names else names[0]

    def source_of(figure: Figure) -> str:
        return report_url(format="svg", figure=figure.name, measurand=figure.measurand or None)

    return {
        "sections": one_page(subject, chosen),
        "measurands": names,
        "chosen": chosen,
        "source_of": source_of,
        "downloads": {label: report_url(format=format) for format, label in DOWNLOADS.items()},
    }
