"""A form that is sent twice, by a double click or a reload, takes effect once."""

import hashlib

from flask import flash, g, redirect, request
from werkzeug import Response

from api.context import actor, backend
from services.base.messages import Record
from services.storage.idempotency import Once

#: A hidden control, which has another value each time that a form is shown.
SHOWING = "showing"
_PIECE_BYTES = 1_000_000


class Outcome(Record):
    """What a repeat is told. It is stored, so it must hold no secret."""

    message: str
    location: str

    def response(self) -> Response:
        if self.message:
            flash(self.message)
        return redirect(self.location, 303)


def _fingerprint() -> str:
    """A form that has been changed since is no repeat."""
    found = hashlib.sha256(repr([request.full_path, *request.form.items(multi=True)]).encode())
    for _, file in request.files.items(multi=True):
        while piece := file.read(_PIECE_BYTES):
            found.update(piece)
        file.seek(0)
    return found.hexdigest()


def first_outcome() -> Response | None:
    """Before a posted form is acted on. A repeat waits for the first to end."""
    if not request.form.get(SHOWING):
        return None
    once = Once(backend(), actor(), _fingerprint(), None, Outcome)
    if first := once.reserve():
        return first.response()
    g.once = once
    return None


def remember(outcome: Outcome) -> None:
    g.outcome = outcome


def settle(response: Response) -> Response:
    """After it. A form that had no effect can be sent again."""
    if once := g.pop("once", None):
        once.settle(g.get("outcome"))
        if "outcome" not in g:
            # It shows what its user has typed, and Back can return to it only if it is kept.
            response.headers["Cache-Control"] = "private, no-cache"
    return response
