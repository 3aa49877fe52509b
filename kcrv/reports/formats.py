"""The formats that a report comes in. Their libraries load only when one is asked for."""

from collections.abc import Iterable
from importlib import import_module
from typing import Literal

from kcrv.model.errors import Fault, InputError
from kcrv.model.messages import say
from kcrv.reports.figures import choose_figure
from kcrv.reports.structure import Figure, Report, Subject

Format = Literal["html", "pdf", "docx", "xlsx", "csv", "json", "svg", "png"]

_OFFICE = "application/vnd.openxmlformats-officedocument"
MEDIA_TYPES: dict[Format, str] = {
    "html": "text/html",
    "pdf": "application/pdf",
    "docx": f"{_OFFICE}.wordprocessingml.document",
    "xlsx": f"{_OFFICE}.spreadsheetml.sheet",
    "csv": "text/csv",
    "json": "application/json",
    "svg": "image/svg+xml",
    "png": "image/png",
}
DOCUMENTS: tuple[Format, ...] = ("html", "pdf", "docx")
PICTURES: tuple[Format, ...] = ("svg", "png")


def format_of(name: str, among: Iterable[Format]) -> Format:
    for each in among:
        if f".{name.lower()}".endswith(f".{each}"):
            return each
    message = say("unknown-ending", name=name, endings=", .".join(among))
    raise InputError(Fault(message, option="report"))


def _rendered(content: Report | Subject, format: Format) -> bytes:
    made: bytes = import_module(f"kcrv.reports.renderers.{format}").render(content)
    return made


def render_document(report: Report, format: Format) -> bytes:
    return _rendered(report, format)


def render_figure(figure: Figure, format: Format) -> bytes:
    from kcrv.reports.renderers.picture import picture

    return picture(figure, format)


def render(
    subject: Subject, format: Format, figure: str | None = None, measurand: str | None = None
) -> bytes:
    """A picture is one figure; `figure` and `measurand` say which."""
    from kcrv.reports.content.document import build

    if format in PICTURES:
        return render_figure(choose_figure(subject, figure, measurand), format)
    return _rendered(build(subject) if format in DOCUMENTS else subject, format)
