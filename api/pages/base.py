"""What all pages share."""

import pkgutil
import re
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import jinja2
from apiflask import APIBlueprint
from flask import Flask, flash, redirect, render_template, request, url_for
from markupsafe import Markup, escape
from pydantic import BaseModel
from werkzeug import Response

from api.context import backend, browser_user, count_anonymous
from api.forms.from_schema import Form
from api.security import csrf
from kcrv.methods import METHODS
from kcrv.model.options import parse_options
from kcrv.model.prose import listed
from kcrv.reports.content.option_names import method_title
from kcrv.reports.content.wording import for_people
from kcrv.reports.renderers import html
from services.public_record.reports import OWN_LINKABLE
from services.tables import now
from services.workflow.dossier import draft_title
from services.workflow.phases import Phase
from services.workflow.record import AREAS, KINDS
from services.workflow.steps.attachments import ENDINGS

ModelT = TypeVar("ModelT", bound=BaseModel)

REPORT_TEMPLATES = str(files("kcrv.reports") / "templates")
_BLUEPRINTS: list[APIBlueprint] = []
_PHASES = {phase: phase.in_words for phase in Phase}


def blueprint(name: str, *, public: bool = False) -> APIBlueprint:
    pages = APIBlueprint(f"{name}_pages", __name__, enable_openapi=False)
    _BLUEPRINTS.append(pages)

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


def form_page(form: Form[Any], template: str = "form.html", **context: Any) -> tuple[str, int]:
    return render_template(template, form=form, **context), form.status


def _here_with(**changes: Any) -> str:
    query = jinja2.filters.do_urlencode(request.args.to_dict() | changes)
    return f"{request.script_root}{request.path}?{query}"


def sentence(text: str) -> str:
    """Messages begin in lower case, so that they can follow a place."""
    return text[:1].upper() + text[1:] + ("." if text[-1:] not in ".?!" else "")


def _labelled(cells: Markup, headers: list[str]) -> Markup:
    """On a phone a row becomes a card, in which each cell shows its column's header."""
    labels = iter(headers)
    return Markup(
        re.sub("<td", lambda _: f'<td data-label="{escape(next(labels, ""))}"', str(cells))
    )


def set_up(app: Flask) -> None:
    """A page needs no listing: it is enough that a module of this package defines it."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        import_module(module.name)
    for pages in _BLUEPRINTS:
        app.register_blueprint(pages)
    assert app.jinja_loader
    app.jinja_loader = jinja2.ChoiceLoader(
        [app.jinja_loader, jinja2.FileSystemLoader(REPORT_TEMPLATES)]
    )
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        methods=METHODS,
        areas=AREAS,
        kinds=KINDS,
        file_endings=",".join(ENDINGS),
        backend=backend,
        browser_user=browser_user,
        here_with=_here_with,
        own_linkable=OWN_LINKABLE,
        phases=_PHASES,
        now=now,
    )
    app.jinja_env.filters.update(
        html.FILTERS,
        method_title=method_title,
        listed=lambda names, most=40: listed(names, most) if names else "",
        sentence=sentence,
        for_people=lambda message: str(for_people(message)),
        labelled=_labelled,
        draft_title=draft_title,
        day=lambda moment: f"{moment:%Y-%m-%d}" if moment else "",
        minute=lambda moment: f"{moment:%Y-%m-%d %H:%M} UTC" if moment else "",
    )
