"""One self-contained HTML file."""

import base64
from functools import cache

import jinja2

from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import Figure, Report


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("kcrv.reports", "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _embedded(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(picture(figure, 'svg')).decode()}"


def render(report: Report) -> bytes:
    return (
        _environment()
        .get_template("report.html")
        .render(report=report, source_of=_embedded)
        .encode()
    )
