"""Every error as an RFC 9457 problem document."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from apiflask import APIFlask, HTTPError
from flask import Response, g, render_template, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from api.context import PREFIX, backend, wants_a_page
from kcrv.model.errors import Fault, InputError
from kcrv.model.messages import coded
from kcrv.reports.content.wording import for_people
from services.base import disk
from services.base.database import OUTAGES
from services.base.errors import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    SchemaError,
    TooManyError,
    say,
)
from services.base.logs import log
from services.base.messages import Record
from services.operations import outages

MEDIA_TYPE = "application/problem+json"
_LISTED_FAULTS = 1000
STATUS_OF = {NotFoundError: 404, ForbiddenError: 403, ConflictError: 409, TooManyError: 429}
_HEADINGS = {
    400: "That could not be read",
    401: "Sign in first",
    403: "That is not open to you",
    404: "There is no such page",
    405: "That address is only for a button",
    409: "That cannot be done now",
    413: "That is too large",
    422: "Something must be corrected",
    429: "Wait a moment",
    503: "The registry is not available",
}


class Problem(Record):
    """`code` says what is wrong, for a program. `errors` lists each fault in the input."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str
    parameters: dict[str, Any]
    errors: list[Fault]


def _is_for_a_program() -> bool:
    is_api = request.path.startswith((PREFIX, "/healthz", "/readyz", "/metrics"))
    return is_api and not wants_a_page()


def problem(
    status: int, detail: str, faults: Iterable[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    title = HTTPStatus(status).phrase
    if not _is_for_a_program():
        # Bare: the page must not need the database, which may be what is wrong.
        shown = str(for_people(detail))
        heading = _HEADINGS.get(status, "Something has gone wrong")
        page = render_template("error.html", title=heading, detail=shown, bare="actor" not in g)
        return Response(page, status, headers)
    errors = list(faults)[:_LISTED_FAULTS]
    # With faults, the codes are theirs. An error of HTTP's own is known by its status.
    general = "invalid-input" if errors else title.lower().replace(" ", "-")
    kind = (None if errors else coded(detail)) or {"code": general, "parameters": {}}
    body = Problem(title=title, status=status, detail=detail, errors=errors, **kind)
    return Response(body.model_dump_json(), status, headers, mimetype=MEDIA_TYPE)


def answer(error: Exception) -> Response:
    match error:
        case InputError():
            return problem(422, error.message, error.faults)
        case NotFoundError() | ForbiddenError() | ConflictError():
            return problem(STATUS_OF[type(error)], error.message)
        case TooManyError():
            headers = {"Retry-After": str(error.retry_after)}
            return problem(STATUS_OF[TooManyError], error.message, headers=headers)
        case HTTPError():
            return _from_apiflask(error)
        case RequestEntityTooLarge():
            names = ["batch_bytes", "batch_size"] if "batch" in request.path else ["file_bytes"]
            names = ["batch_bytes"] if request.path.endswith("/imports") else names
            names += ["attachment_bytes"] if "key-comparisons" in request.path else []
            limits = ", and ".join(
                f"KCRV_MAX_{n.upper()} is {getattr(backend().settings, f'max_{n}')}" for n in names
            )
            return problem(413, say("request-too-large", limits=limits))
        case HTTPException():
            headers = {name: value for name, value in error.get_headers() if name != "Content-Type"}
            is_stock = error.description == type(error).description and not _is_for_a_program()
            detail = say("address-leads-nowhere") if is_stock else error.description
            return problem(error.code or 500, detail or "", headers=headers)
    if isinstance(error, OUTAGES) or disk.is_full(error):
        outages.report(backend(), error)
        return problem(503, _outage(error), headers={"Retry-After": "2"})
    log.error("request crashed", exc_info=error, extra={"route": request.endpoint})
    return problem(500, say("server-fault"))


def _outage(error: Exception) -> str:
    if disk.is_full(error):
        return say("server-disk-full")
    if isinstance(error, SchemaError):
        return say("server-needs-operator", cause=str(error))
    return say("database-unavailable")


def _from_apiflask(error: HTTPError) -> Response:
    if error.status_code == 401:
        detail = say("not-signed-in") if wants_a_page() else say("no-token")
        return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
    faults = [
        Fault(
            say("invalid-field", cause=message),
            option=None if name == "_schema" else ascii(name).strip("'"),
        )
        for fields in dict(error.detail or {}).values()
        for name, messages in fields.items()
        for message in messages
    ]
    return problem(error.status_code, str(InputError(faults)) or str(error.message), faults)


def register(app: APIFlask) -> None:
    app.error_processor(answer)
    app.register_error_handler(HTTPException, answer)
    app.register_error_handler(Exception, answer)
