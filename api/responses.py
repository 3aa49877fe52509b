"""Answers that need more than a record turned into JSON."""

import re
from collections.abc import Iterable
from typing import Literal
from urllib.parse import quote

from flask import Response, render_template, request
from pydantic import BaseModel, Field

from api.context import wants_a_page
from kcrv.model.origin import Origin
from kcrv.readers.recipe import as_text
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.formats import MEDIA_TYPES, PICTURES, Format, render_figure
from kcrv.reports.structure import Figure
from services.base.messages import Record
from services.evaluations.side_by_side import Beside
from services.storage.packing import Blob, pack_stream
from services.workflow.contents import Attachment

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


def packed_json(text: Iterable[bytes]) -> Response:
    """Gzipped, for a client that can unpack it."""
    headers = {"Vary": "Accept-Encoding"}
    if request.accept_encodings["gzip"]:
        headers["Content-Encoding"] = "gzip"
        text = pack_stream(text)
    return Response(text, headers=headers, mimetype="application/json")


def as_json(text: bytes | Iterable[bytes]) -> Response:
    return Response(text, mimetype="application/json")


def _disposition(how: Literal["attachment", "inline"], name: str) -> str:
    """Any name stays one name: in full by RFC 8187, and in safe characters for older clients."""
    name = re.sub(r"[\\/]", "-", name)
    plain = re.sub(r"[^A-Za-z0-9. _-]", "_", name)
    if plain == name:
        return f'{how}; filename="{plain}"'
    return f"{how}; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"


def download(content: Iterable[bytes], media_type: str, name: str) -> Response:
    headers = {"Content-Disposition": _disposition("attachment", name)}
    return Response(content, mimetype=media_type, headers=headers)


def untrusted(content: Blob, media_type: str, name: str) -> Response:
    """Never shown in a page of ours, whatever it holds."""
    response = download(content.chunks, media_type, name)
    response.headers["Content-Security-Policy"] = "default-src 'none'; sandbox"
    response.content_length = content.size
    return response


def attached(file: Attachment, content: Blob) -> Response:
    return untrusted(content, file.media_type, file.name)


def original_file(origin: Origin) -> Response:
    return download([origin.content], "application/octet-stream", origin.name or "table.txt")


def recipe_file(origin: Origin) -> Response:
    return download([f"{as_text(origin.recipe)}\n".encode()], "application/json", "recipe.json")


def report(content: Blob | None, format: Format, name: str) -> Response:
    if content is None:
        headers = {"Retry-After": "1"}
        if wants_a_page():
            return Response(render_template("waiting.html", name=f"{name}.{format}"), 202, headers)
        return Response('{"status": "running"}', 202, headers, mimetype="application/json")
    response = download(content.chunks, MEDIA_TYPES[format], f"{name}.{format}")
    response.content_length = content.size
    if format in ("html", *PICTURES):
        response.headers["Content-Disposition"] = _disposition("inline", f"{name}.{format}")
        response.headers["Content-Security-Policy"] = _SELF_CONTAINED
    return response


def drawn(figure: Figure, format: Format = "svg") -> Response:
    content = render_figure(figure, format)
    return report(Blob(len(content), [content]), format, figure.name)


class SideBySideChoice(BaseModel):
    format: Literal["json", "svg", "png"] = "json"
    measurand: str | None = Field(None, description="For a figure: whose; by default the first.")


def compared(found: Beside, choice: SideBySideChoice) -> Response:
    if choice.format == "json":
        return as_json(found.json())
    return drawn(
        side_by_side_tables.choose_figure(found.of(choice.measurand), choice.measurand),
        choice.format,
    )
