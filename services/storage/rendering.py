"""Loading what a report or a page is about, and rendering it, in the API or on a worker."""

import base64
from dataclasses import dataclass, replace

from pydantic import BaseModel, Field

from kcrv.evaluation.bundle import bundle_pieces
from kcrv.reports import formats
from kcrv.reports.figures import OVERALL, FigureName
from kcrv.reports.structure import Cover, Subject
from services.base.backend import Backend
from services.storage import inputs
from services.storage.result_documents import Document, fetch, measurand_of
from services.tables import AttachedFile, Evaluation, Input, InputMeasurand

# On each side of the chosen measurand, for a page's overview if it has no time for them all.
_NEIGHBOURS = 10


class ReportChoice(BaseModel):
    format: formats.Format = "html"
    figure: FigureName | None = Field(None, description="For svg and png: which figure.")
    measurand: str | None = Field(
        None, max_length=200, pattern=r"^[^\x00]*$", description="For svg and png: whose figure."
    )


class ReportRequest(ReportChoice):
    cover: Cover


@dataclass(frozen=True)
class Shown:
    """What a page shows of a result: one measurand, and an overview."""

    subject: Subject
    names: list[str]
    chosen: str
    #: Whether the page lacks some measurands, or some rows of the chosen one.
    is_cut: bool
    #: Whether a request has no time to load the whole table and result.
    takes_long: bool


def shown(backend: Backend, evaluation: Evaluation, cover: Cover, name: str | None) -> Shown:
    """An unknown name stands for the first."""
    with backend.database.read() as session:
        document = Document(session, evaluation)
        at = document.names.index(name) if name in document.names else 0
        near = range(at - _NEIGHBOURS, at + _NEIGHBOURS + 1) if document.takes_long else None
        result = document.result(
            measurand_of(each, pieces=1 if each.position == at else 0)
            for each in fetch(session, evaluation.id, near)
        )
        stored = session.get_one(Input, evaluation.input_id)
        table = inputs.for_a_request(session, stored, [at])
        row_count = session.get_one(InputMeasurand, (stored.id, at)).row_count
    return Shown(
        Subject(cover, table, result),
        document.names,
        document.names[at],
        is_cut=len(result.measurands) < len(document.names) or len(table.rows) < row_count,
        takes_long=document.takes_long or stored.takes_long,
    )


def subject_of(backend: Backend, evaluation: Evaluation, request: ReportRequest) -> Subject:
    """Of the result it loads only what the format shows."""
    is_picture = request.format in formats.PICTURES
    with backend.database.read() as session:
        document = Document(session, evaluation)
        positions = None
        if is_picture and request.figure not in OVERALL and request.measurand in document.names:
            positions = [document.names.index(request.measurand)]
        fetched = fetch(session, evaluation.id, positions, with_pairs=True)
    table = inputs.with_origin(backend, evaluation.input_id)
    if is_picture:
        pieces = None if request.figure == "bilateral" else 1
    else:
        pieces = 1 if request.format in formats.DOCUMENTS else None
    measurands = []
    for stored in fetched:
        measurands.append(measurand_of(stored, pieces))
        # A document prints the pairs of a lone measurand. Of several, it says only if any has some.
        if pieces == 1 and measurands[-1].bilateral:
            pieces = 0
    cover = request.cover
    if cover.figure_files and request.format in formats.DOCUMENTS:
        cover = _with_figures(backend, evaluation.comparison_id, cover)
    return Subject(cover, table, document.result(measurands))


def _with_figures(backend: Backend, comparison_id: str, cover: Cover) -> Cover:
    assert cover.about
    figures = {}
    with backend.database.read() as session:
        for name, number in cover.figure_files:
            content = session.get_one(AttachedFile, (comparison_id, number)).content
            figures[name] = base64.b64encode(content).decode()
    return replace(cover, about=cover.about.model_copy(update={"figures": figures}))


def render(backend: Backend, evaluation_id: str, request: ReportRequest) -> bytes:
    """A bundle takes the result's text as it is stored, so as not to hold it twice."""
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, evaluation_id)
        document = Document(session, evaluation)
    if request.format == "json":
        table = inputs.with_origin(backend, evaluation.input_id)
        return b"".join(bundle_pieces(table, document.result([]), document.text(backend)))
    subject = subject_of(backend, evaluation, request)
    return formats.render(subject, request.format, request.figure, request.measurand)
