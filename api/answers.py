"""Answers that need more than a record turned into JSON."""

import gzip
from collections.abc import Iterator
from typing import Literal

from flask import Response, request
from pydantic import BaseModel, Field

from kcrv.evaluation.side_by_side import SideBySide
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.formats import MEDIA_TYPES, PICTURES, Format, render_figure
from kcrv.reports.structure import Figure
from services.base.messages import Record

_SELF_CONTAINED = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def polled(record: Record, ended: bool) -> Response:
    """304 while nothing has changed, and a hint when to ask again."""
    response = Response(record.model_dump_json(), mimetype="application/json")
    response.headers["Cache-Control"] = "private, no-cache"
    if not ended:
        response.headers["Retry-After"] = "1"
    response.add_etag()
    response.make_conditional(request)
    return response


def packed_json(packed: bytes) -> Response:
    """Sent as it is stored, to a client that can unpack it."""
    headers = {"Vary": "Accept-Encoding"}
    if request.accept_encodings["gzip"]:
        headers["Content-Encoding"] = "gzip"
        return Response(packed, headers=headers, mimetype="application/json")
    return Response(gzip.decompress(packed), headers=headers, mimetype="application/json")


def download(content: bytes | Iterator[bytes], media_type: str, name: str) -> Response:
    """`name` is ours, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, mimetype=media_type, headers=headers)


def report(content: bytes | None, format: Format, name: str) -> Response:
    if content is None:
        # A browser asks again by itself, on seeing Refresh.
        headers = {"Retry-After": "1", "Refresh": "2"}
        return Response('{"status": "running"}', 202, headers, mimetype="application/json")
    response = download(content, MEDIA_TYPES[format], f"{name}.{format}")
    if format in ("html", *PICTURES):
        response.headers["Content-Disposition"] = f'inline; filename="{name}.{format}"'
        response.headers["Content-Security-Policy"] = _SELF_CONTAINED
    return response


def drawn(figure: Figure, format: Format = "svg") -> Response:
    return report(render_figure(figure, format), format, figure.name)


class SideBySideChoice(BaseModel):
    format: Literal["json", "svg", "png"] = "json"
    measurand: str | None = Field(None, description="For a figure: whose; by default the first.")


def compared(found: SideBySide, choice: SideBySideChoice) -> Response:
    if choice.format == "json":
        return Response(found.to_json(), mimetype="application/json")
    return drawn(side_by_side_tables.choose_figure(found, choice.measurand), choice.format)
