"""Loading what a report or a page is about, and rendering it, in the API or on a worker."""

from dataclasses import dataclass
from itertools import chain, repeat

from pydantic import BaseModel, Field

from kcrv.evaluation.bundle import bundle_pieces
from kcrv.reports import formats
from kcrv.reports.figures import OVERALL, FigureName
from kcrv.reports.structure import Cover, Subject
from services.base.backend import Backend
from services.storage import inputs, result_documents
from services.storage.packing import unpack_pieces
from services.storage.result_documents import Document, measurand_of
from services.tables import Evaluation, Input

# On each side of the chosen measurand, for the overview on a large result's page.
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
class Excerpt:
    """What a page shows of a result: of a large one, only a measurand and its neighbours."""

    subject: Subject
    names: list[str]
    chosen: str
    is_whole: bool
    #: Whether the chosen measurand has more rows than the excerpt.
    is_cut: bool


def excerpt(backend: Backend, evaluation: Evaluation, cover: Cover, name: str | None) -> Excerpt:
    """An unknown name stands for the first."""
    with backend.database.read() as session:
        document, stored = (
            Document(session, evaluation),
            session.get_one(Input, evaluation.input_id),
        )
        at = document.names.index(name) if name in document.names else 0
        near = document.fetch(session, range(at - _NEIGHBOURS, at + _NEIGHBOURS + 1))
        result = document.result(measurand_of(each, int(each.position == at)) for each in near)
        rows = inputs.Excerpt(session, stored, [at])
    is_whole = not (document.is_large or stored.outline)
    subject = Subject(cover, rows.table(), result)
    return Excerpt(subject, document.names, document.names[at], is_whole, rows.is_cut)


def render(backend: Backend, evaluation_id: str, request: ReportRequest) -> bytes:
    """Of a large result it loads only what the format shows."""
    is_picture = request.format in formats.PICTURES
    with backend.database.read() as session:
        evaluation = session.get_one(Evaluation, evaluation_id)
        document = Document(session, evaluation)
        content = session.get_one(Input, evaluation.input_id).content
        is_of_one = is_picture and request.figure not in OVERALL
        positions = [n for n, name in enumerate(document.names) if name == request.measurand]
        fetched = document.fetch(session, positions if is_of_one and positions else None, True)
    table = inputs.table_of(content)
    if request.format == "json":
        text = unpack_pieces(result_documents.packed(backend, evaluation).chunks)
        return b"".join(bundle_pieces(table, document.outline, text))
    # A document prints no more pairs than the first piece of its first measurand holds.
    has_all = (
        request.figure == "bilateral" if is_picture else request.format not in formats.DOCUMENTS
    )
    pieces = repeat(None) if has_all else chain([1], repeat(0))
    measurands = list(map(measurand_of, fetched, pieces))
    subject = Subject(request.cover, table, document.result(measurands))
    return formats.render(subject, request.format, request.figure, request.measurand)
