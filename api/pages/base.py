"""What all pages share."""

from importlib.resources import files
from typing import Any, TypeVar

import jinja2
from apiflask import APIBlueprint
from flask import Flask, flash, redirect, request, url_for
from pydantic import BaseModel
from werkzeug import Response

from api.context import browser_user, count_anonymous
from api.security import csrf
from kcrv.model.options import parse_options
from kcrv.reports.renderers import html
from services.tables import now

ModelT = TypeVar("ModelT", bound=BaseModel)

REPORT_TEMPLATES = str(files("kcrv.reports") / "templates")
_PHASES = {
    "collecting": "Collecting",
    "pre-draft-a": "Pre-Draft A",
    "draft-a": "Draft A",
    "draft-b": "Draft B",
    "final": "Final",
}


def blueprint(name: str, *, public: bool = False) -> APIBlueprint:
    pages = APIBlueprint(f"{name}_pages", __name__, enable_openapi=False)

    @pages.before_request
    def guard() -> Response | None:
        if browser_user() is None:
            if not public:
                back = request.full_path.rstrip("?") if request.method == "GET" else None
                return redirect(url_for("sign_in_pages.sign_in", next=back))
            count_anonymous()
        if request.method == "POST":
            csrf.protect()
        return None

    return pages


def query(model: type[ModelT]) -> ModelT:
    given = {
        name: value for name, value in request.args.items() if value and name in model.model_fields
    }
    return parse_options(model, "this page", given)


def done(message: str, endpoint: str, **values: Any) -> Response:
    if message:
        flash(message)
    return redirect(url_for(endpoint, **values), 303)


def _here_with(**changes: Any) -> str:
    query = jinja2.filters.do_urlencode(request.args.to_dict() | changes)
    return f"{request.script_root}{request.path}?{query}"


def set_up(app: Flask) -> None:
    assert app.jinja_loader
    app.jinja_loader = jinja2.ChoiceLoader(
        [app.jinja_loader, jinja2.FileSystemLoader(REPORT_TEMPLATES)]
    )
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        browser_user=browser_user, here_with=_here_with, phases=_PHASES, now=now
    )
    app.jinja_env.filters.update(
        html.FILTERS,
        day=lambda moment: f"{moment:%Y-%m-%d}" if moment else "",
        minute=lambda moment: f"{moment:%Y-%m-%d %H:%M} UTC" if moment else "",
    )
