"""What a request looked like to its visitor, before the reverse proxies passed it on."""

import re
from collections.abc import Iterable
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix

from services.base.settings import Settings


def behind_proxies(app: WSGIApplication, settings: Settings) -> WSGIApplication:
    url = urlsplit(settings.url)
    if url.scheme == "https":
        app = _at_tls_address(app, url.netloc.rpartition("@")[2].lower())
    # Each proxy adds to the list of addresses, but there is only one scheme and one host.
    return ProxyFix(app, x_for=settings.proxies, x_proto=1, x_host=1)


def _at_tls_address(app: WSGIApplication, address: str) -> WSGIApplication:
    """Proxies often drop the port, and an inner one reports its own scheme. KCRV_URL has both.

    A request for another of the site's names keeps what the proxies say.
    """

    def corrected(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _without_port(environ.get("HTTP_HOST", "").lower()) == _without_port(address):
            environ["HTTP_HOST"] = address
            environ["wsgi.url_scheme"] = "https"
        return app(environ, start_response)

    return corrected


def _without_port(address: str) -> str:
    return re.sub(r":\d+$", "", address)
