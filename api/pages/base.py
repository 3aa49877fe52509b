"""What all pages share."""

import pkgutil
import re
from functools import partial
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import jinja2
from apiflask import APIBlueprint
from flask import Flask, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from markupsafe import Markup, escape
from pydantic import BaseModel
from werkzeug import Response
from werkzeug.exceptions import BadRequest

from api.context import backend, browser_user, count_anonymous
from api.forms.from_schema import Form
from api.pages import interrupted, repeats
from api.security import csrf
from kcrv.methods import METHODS
from kcrv.model.options import parse_options
from kcrv.model.prose import listed
from kcrv.reports.content.option_names import method_title
from kcrv.reports.content.wording import for_people
from kcrv.reports.renderers import html
from services.base.errors import say
from services.public_record.reports import OWN_LINKABLE
from services.tables import new_id, now
from services.workflow.contents import CMC_ANSWERS, draft_title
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

    pages.before_request(partial(_guard, public))
    pages.after_request(repeats.settle)
    return pages


def _guard(is_public: bool) -> ResponseReturnValue | None:
    if browser_user() is None:
        count_anonymous()
    if request.method == "POST":
        return _guard_form(is_public)
    if browser_user() is None and not is_public:
        return redirect(url_for("sign_in_pages.sign_in", next=request.full_path.rstrip("?")))
    return None


def _guard_form(is_public: bool) -> ResponseReturnValue | None:
    must_sign_in = browser_user() is None and not is_public
    if must_sign_in and not interrupted.is_from_our_page():
        return redirect(url_for("sign_in_pages.sign_in"))
    if must_sign_in and interrupted.is_too_large():
        return interrupted.give_up()
    try:
        csrf.protect()
    except CSRFError:
        if not interrupted.is_from_our_page():
            raise BadRequest(say("form-from-elsewhere")) from None
        return interrupted.give_up() if is_public else interrupted.hold()
    if is_public:
        return None
    if interrupted.HELD in request.form:
        if refusal := interrupted.resume():
            return refusal
    elif must_sign_in:
        return interrupted.hold()
    return repeats.first_outcome()


def query(model: type[ModelT]) -> ModelT:
    given = {
        name: value for name, value in request.args.items() if value and name in model.model_fields
    }
    return parse_options(model, "this page", given)


def done(message: str, endpoint: str, **values: Any) -> Response:
    outcome = repeats.Outcome(message=message, location=url_for(endpoint, **values))
    repeats.remember(outcome)
    return outcome.response()


def shown_once(message: str, endpoint: str) -> None:
    """For a page that holds a secret: what its reload is told instead, and where."""
    repeats.remember(repeats.Outcome(message=message, location=url_for(endpoint)))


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
        cmc_answers=CMC_ANSWERS,
        file_endings=",".join(ENDINGS),
        backend=backend,
        browser_user=browser_user,
        here_with=_here_with,
        own_linkable=OWN_LINKABLE,
        phases=_PHASES,
        now=now,
        new_id=new_id,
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
