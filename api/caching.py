"""The headers that let browsers and proxies keep what is public."""

from collections.abc import Callable

from flask import Response, request

# Short, since an edition can be corrected or withdrawn at any time.
_PUBLIC = "public, max-age=60"


def versioned(version: str, make: Callable[[], Response]) -> Response:
    """Nothing is made for a client that has this version already."""
    response = Response(status=304) if request.if_none_match.contains_weak(version) else make()
    if response.status_code in (200, 304):
        response.set_etag(version, weak=True)  # the same text may come gzipped or not
        response.headers["Cache-Control"] = _PUBLIC
    return response


def by_content(response: Response, policy: str = _PUBLIC) -> Response:
    """For an answer that is cheap to make."""
    if response.status_code == 200 and "ETag" not in response.headers and not response.is_streamed:
        response.headers["Cache-Control"] = policy
        response.add_etag()
        response.make_conditional(request)
    return response
