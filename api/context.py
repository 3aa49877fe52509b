"""What a route needs from its app and its request."""

from typing import Any, cast

from apiflask import HTTPTokenAuth
from flask import current_app, g, request, session

from services.access import Actor
from services.accounts import tokens
from services.base.backend import Backend
from services.tables import TokenKind

PREFIX = "/api/v1"

#: The key of the session's secret, in a browser's signed cookie.
LOGIN = "login"


# These are posted, and change nothing of their user's.
_READING = ("evaluations.report_with_front_matter", "evaluations.cancel_report")
# With these, a token could give itself a successor.
_MANAGING = (
    "accounts.issue_token",
    "accounts.invite",
    "accounts.add_user",
    "accounts.change_user",
    "accounts.change_email",
    "accounts.change_password",
)


def _use() -> tokens.Use:
    if request.method in ("GET", "HEAD") or request.endpoint in _READING:
        return tokens.Use.READING
    return tokens.Use.MANAGING_ACCOUNTS if request.endpoint in _MANAGING else tokens.Use.CHANGING


class _TokenOrCookie(HTTPTokenAuth):
    """Overridden, because the `verify_token` hook is not called when there is no token."""

    def authenticate(self, auth: Any, stored_password: None) -> Actor | None:
        if token := getattr(auth, "token", None):
            return _admit(tokens.authenticate(backend(), token, use=_use()))
        # Pages link to downloads and figures. A cookie must never be enough to change something.
        return browser_user() if request.method in ("GET", "HEAD") else None


bearer = _TokenOrCookie(description="A token from `kcrv user add`, or from the account page.")


def browser_user() -> Actor | None:
    if "actor" not in g:
        g.actor, secret = None, session.get(LOGIN)
        _admit(tokens.authenticate(backend(), secret, TokenKind.SESSION) if secret else None)
    return cast("Actor | None", g.actor)


def _admit(user: Actor | None) -> Actor | None:
    g.actor = user
    if user:
        backend().rates.count("requests", user.id, backend().settings.requests_per_minute)
    return user


def count_anonymous() -> None:
    backend().rates.count(
        "requests", request.remote_addr or "", backend().settings.requests_per_minute
    )


def backend() -> Backend:
    return cast("Backend", current_app.extensions["backend"])


def actor() -> Actor:
    return cast("Actor", g.actor)


def wants_a_page() -> bool:
    """Whether a person has followed a link here in a browser."""
    asks = request.headers.get("Accept", "").startswith("text/html,application/xhtml+xml")
    return asks and request.method == "GET" and "Authorization" not in request.headers
