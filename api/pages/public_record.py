from functools import partial

from flask import render_template, url_for
from flask.typing import ResponseReturnValue

from api.context import backend
from api.pages.base import blueprint, query
from api.pages.result_view import result_context
from services.key_comparisons import public_record

pages = blueprint("published", public=True)


@pages.get("/registry")
def search() -> ResponseReturnValue:
    return render_template(
        "public_record.html", page=public_record.search(backend(), query(public_record.Search))
    )


@pages.get("/registry/<id:comparison_id>")
def show(comparison_id: str) -> ResponseReturnValue:
    source = public_record.source(backend(), comparison_id)
    context = result_context(
        source, partial(url_for, "registry.get_report", comparison_id=comparison_id)
    )
    context["downloads"]["JSON"] = url_for("registry.result", comparison_id=comparison_id)
    return render_template(
        "published.html",
        cover=source.cover,
        record=public_record.get(backend(), comparison_id),
        **context,
    )
