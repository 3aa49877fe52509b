"""The page on which a table is brought, and its reader's questions are answered."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.inspection import Inspection, inspect
from api.forms.table_form import Source, TableForm, digest, posted_source
from kcrv.model.errors import refuse
from kcrv.readers.options import ReadOptions
from services.base.isolation import isolated_if
from services.evaluations import recipes
from services.storage.inputs import is_large_file
from services.tables import Input


@dataclass(frozen=True)
class Accepted:
    """A table that has been read, and that the user wants to store."""

    table: Input
    #: From the file, for a user who gives it no name.
    title: str
    source: Source
    options: ReadOptions


def table_page(
    store: Callable[[Accepted], ResponseReturnValue],
    first: Source | None = None,
    answers: ReadOptions | None = None,
    **context: Any,
) -> ResponseReturnValue:
    """Stores the table, unless the user wants to see it first or has to be asked.

    The page can open with a `first` file, and the `answers` that have been given for it.
    """
    own, source, found = TableForm(answers), first, Inspection()
    is_posted = request.method == "POST"
    with own.form.catching():
        source = posted_source() if is_posted else first
        if source:
            options = own.parse(source) if is_posted else own.options
            is_guessed = not (options.recipe or context.get("is_edit"))
            known = recipes.remembered(backend(), actor()) if is_guessed else []
            arguments = backend(), source.content, source.filename, options, known
            found = isolated_if(is_large_file(source.content), inspect, *arguments)
            refuse(found.faults)
            is_wanted = is_posted and not request.form.get("step") and not own.has_moved
            is_news = found.offer and request.form.get("offered") != found.offer.comparison_id
            if found.stored and is_wanted and not is_news:
                return store(
                    Accepted(found.stored, found.title or source.filename, source, options)
                )
    own.offer(found.sheets, found.is_certificate)
    typed = {"name": request.form.get("name", ""), "text": request.form.get("table", "")}
    page = render_template(
        "new_comparison.html",
        form=own.form,
        offer=found.offer,
        has_recipe=bool(own.options.recipe),
        corrections=own.options.cells,
        digest=digest,
        has_moved=own.has_moved,
        has_forgotten=own.has_forgotten,
        controls=own.controls,
        grids=found.grids,
        problems=own.problems(found.grids.loose if found.faults else list(own.form.faults)),
        source=source,
        kept=own.kept(source) if source else {},
        table=found if found.stored else None,
        warnings=found.warnings,
        results=found.results,
        **typed | context,
    )
    return page, own.form.status if is_posted else 200
