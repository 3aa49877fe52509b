"""The pages on which an institute reviews its CMCs."""

import json
from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.answers import Answers
from api.forms.from_schema import Form
from api.pages.base import blueprint, done, form_page, query
from kcrv import InputError
from kcrv.model.errors import nearest
from kcrv.model.options import parse_options
from services.access import cmcs as access
from services.base.errors import NotFoundError, say
from services.base.paging import page_with
from services.cmcs import following, loading, review, settings, suggestions, ties
from services.cmcs.loading import LoadChoice
from services.cmcs.settings import CmcSettings
from services.cmcs.ties import NewTies, TieDetails

pages = blueprint("cmcs")

_MATCH = {"match": "choose whether the match is exact or partial"}


def _page(template: str, answers: Answers, **context: Any) -> ResponseReturnValue:
    context.setdefault("advice", say("cmc-advice"))
    return render_template(f"cmcs/{template}.html", a=answers, **context), answers.status


@pages.get("/cmcs")
def list_all() -> ResponseReturnValue:
    search, shown = query(review.CmcSearch), settings.shown_to(backend(), actor())
    found = review.review(backend(), actor(), search) if search.lab or actor().lab else None
    return _page("review", Answers(request.args), found=found, search=search, shown=shown)


@pages.route("/cmcs/load", methods=["GET", "POST"])
def load() -> ResponseReturnValue:
    access.own_lab(actor())
    answers = Answers({"complete": "false"})
    if request.method == "POST":
        with answers.catching("nmi_code", rest="file"):
            choice = answers.parsed(LoadChoice, answers.filled(*LoadChoice.model_fields))
            file = request.files.get("file")
            if not (file and file.filename):
                raise InputError(say("no-file-chosen"))
            loading.load(backend(), actor(), file.filename, file.read(), choice)
            return done("The file is loaded.", ".list_all", loaded="yes")
    return _page("load", answers)


@pages.route("/cmcs/settings", methods=["GET", "POST"])
def change_settings() -> ResponseReturnValue:
    form = Form(CmcSettings, values=dict(settings.get(backend(), actor())))
    if request.method == "POST":
        with form.catching():
            settings.change(backend(), actor(), form.parsed())
            return done("That is saved.", ".list_all")
    title = "Choose how old evidence may be, and who sees your CMCs"
    return form_page(form, title=title, lead=say("cmc-advice"), button="Save")


@pages.post("/cmcs/changes/seen")
def mark_seen() -> ResponseReturnValue:
    access.own_lab(actor())
    seen = parse_options(following.Seen, "this form", {"until": request.form.get("until")})
    following.mark_seen(backend(), actor(), seen)
    return done("The changes are marked as seen.", ".list_all")


@pages.get("/cmcs/<id:cmc_id>")
def show(cmc_id: str) -> ResponseReturnValue:
    return _page("cmc", Answers(), cmc=review.get(backend(), actor(), cmc_id))


def _ticked(text: str) -> dict[str, Any]:
    """The value of a box is the JSON of its CMC, its comparison and its measurand."""
    try:
        return dict(zip(("cmc", "comparison", "measurand"), json.loads(text), strict=True))
    except (ValueError, TypeError, RecursionError):
        raise InputError(say("no-tie-chosen"), option="tie") from None


@pages.route("/cmcs/ties", methods=["GET", "POST"])
def tie() -> ResponseReturnValue:
    search, answers = query(suggestions.SuggestionSearch), Answers(needed=_MATCH)
    known, problem = suggestions.comparisons_of(backend(), actor()), ""
    if request.method == "POST":
        with answers.catching("tie", "match", "note"):
            if not (ticked := list(map(_ticked, answers.values.getlist("tie")))):
                raise InputError(say("no-tie-chosen"), option="tie")
            answers.require()
            details = dict(answers.parsed(TieDetails, answers.filled("match", "note")))
            new = answers.parsed(NewTies, {"ties": [each | details for each in ticked]})
            ties.add(backend(), actor(), new)
            said = "The tie is made." if len(ticked) == 1 else f"{len(ticked)} ties are made."
            if len({each.cmc for each in new.ties}) == 1:
                return done(said, ".show", cmc_id=new.ties[0].cmc)
            return done(said, ".list_all", comparison=search.comparison or None)
    try:
        page = suggestions.suggest(backend(), actor(), search)
    except NotFoundError as error:  # a designation was mistyped
        page, problem = page_with([], 0, search), error.message
        if near := nearest(search.comparison, known):
            problem = say("comparison-mistyped", name=search.comparison, near=near)
    return _page("tie", answers, page=page, search=search, known=known, problem=problem)


@pages.route("/cmcs/ties/<id:tie_id>", methods=["GET", "POST"])
def change_tie(tie_id: str) -> ResponseReturnValue:
    cmc = ties.cmc_of(backend(), actor(), tie_id)
    own = next(each for each in cmc.ties if each.id == tie_id)
    answers = Answers({name: getattr(own, name) for name in TieDetails.model_fields}, _MATCH)
    if request.method == "POST":
        with answers.catching(*TieDetails.model_fields):
            answers.require()
            details = answers.parsed(TieDetails, answers.filled(*TieDetails.model_fields))
            ties.change(backend(), actor(), tie_id, details)
            return done("The tie is saved.", ".show", cmc_id=cmc.id)
    return _page("change_tie", answers, cmc=cmc, tie=own)


@pages.post("/cmcs/ties/<id:tie_id>/remove")
def remove_tie(tie_id: str) -> ResponseReturnValue:
    return done("The tie is removed.", ".show", cmc_id=ties.remove(backend(), actor(), tie_id))
