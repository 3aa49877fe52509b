"""What every answer and cookie carries, also behind a TLS proxy."""

from flask import Flask, Response, request
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import CSRFProtect

from api.proxies import behind_proxies
from services.accounts import logins
from services.base.backend import Backend

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)

csrf = CSRFProtect()


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """Always under TLS; plain loopback would otherwise be unable to sign in."""
        return request.is_secure


def secure(app: Flask, backend: Backend) -> None:
    app.config.update(
        SECRET_KEY=logins.cookie_key(backend),
        SESSION_COOKIE_NAME="kcrv",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_CHECK_DEFAULT=False,  # the pages check; the API changes nothing on a cookie's word
        WTF_CSRF_TIME_LIMIT=None,  # it ends with the session, not while somebody is typing
    )
    app.session_interface = _Cookies()
    csrf.init_app(app)
    app.after_request(_add_headers)
    if backend.settings.proxies:
        app.wsgi_app = behind_proxies(app.wsgi_app, backend.settings)  # type: ignore[assignment]


def _add_headers(response: Response) -> Response:
    headers = response.headers
    headers.setdefault("Cache-Control", "no-store")
    headers.setdefault("Content-Security-Policy", _POLICY)
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Referrer-Policy"] = "same-origin"
    if request.is_secure:
        headers["Strict-Transport-Security"] = "max-age=31536000"
    return response
