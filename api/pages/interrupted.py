"""A form that is sent after its session has ended is held until its user has signed in again."""

import base64
import io
import json
from urllib.parse import urlsplit

from flask import flash, g, redirect, render_template, request, session
from flask.typing import ResponseReturnValue
from werkzeug import Response
from werkzeug.datastructures import FileStorage, ImmutableMultiDict

from api.context import LOGIN, backend, browser_user
from api.forms.from_schema import Form
from services.accounts import logins
from services.base.errors import say

#: The control that holds the form.
HELD = "held_form"
_FORM_BYTES = 10_000


def is_from_our_page() -> bool:
    """Another site's form arrives without a session too, and must not be offered for sending."""
    return request.origin == request.host_url.rstrip("/")


def is_too_large() -> bool:
    """To be held. No more than that is read of a request without a session."""
    return (request.content_length or 0) > backend().settings.max_file_bytes + _FORM_BYTES


def give_up() -> Response:
    """Back to the page that was shown, since some addresses take only a POST."""
    flash(str(say("form-not-held")), "error")
    page = urlsplit(request.referrer or "")
    address = f"/{page.path.lstrip('/')}?{page.query}".rstrip("?")
    return redirect(address, 303)


def _packed() -> str:
    files = [
        (name, file.filename, base64.b64encode(file.read()).decode())
        for name, file in request.files.items(multi=True)
    ]
    return json.dumps([list(request.form.items(multi=True)), files], ensure_ascii=False)


def hold(form: Form[logins.Credentials] | None = None) -> ResponseReturnValue:
    if HELD not in request.form and any("password" in name for name in request.form):
        return give_up()
    held = request.form.get(HELD) or _packed()
    if len(held.encode()) > backend().settings.max_file_bytes:
        return give_up()
    form = form or Form(logins.Credentials)
    return render_template("held.html", form=form, held={HELD: held}), max(form.status, 403)


def resume() -> ResponseReturnValue | None:
    """Signs in if need be, and makes the request that of the form that was held."""
    if browser_user() is None:
        form = Form(logins.Credentials)
        with form.catching():
            session[LOGIN] = logins.sign_in(backend(), form.parsed(), request.remote_addr or "")
        if form.status != 200:
            return hold(form)
        del g.actor
        browser_user()
    try:
        fields, files = json.loads(request.form[HELD])
        request.form = ImmutableMultiDict([(str(name), str(text)) for name, text in fields])
        request.files = ImmutableMultiDict(
            (name, FileStorage(io.BytesIO(base64.b64decode(content)), str(filename)))
            for name, filename, content in files
        )
    except (ValueError, TypeError, RecursionError):
        return give_up()
    return None
