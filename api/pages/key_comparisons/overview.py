"""The pages that show a key comparison, and change nothing."""

from dataclasses import replace

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api import problems
from api.context import actor, backend
from api.pages.base import query
from api.pages.key_comparisons.shared import ONE, pages
from api.pages.key_comparisons.submitting import own_table, rows_of
from kcrv.reports.content.option_names import chosen_options
from kcrv.reports.figures import relative_data_marks
from kcrv.reports.tables.review import blind_summary, relative_data
from services.accounts import directory
from services.base.errors import NotFoundError
from services.base.paging import Paging
from services.key_comparisons import departures, lookups
from services.key_comparisons.entering import ROWS_SHOWN
from services.workflow.corrections import changes

_MEASURANDS_SHOWN = 5


@pages.get("/key-comparisons")
def list_all() -> ResponseReturnValue:
    listed = lookups.list_all(backend(), actor(), query(Paging))
    left = departures.list_all(backend(), actor(), Paging()).items
    return render_template("workflow/list.html", page=listed, left=left)


@pages.errorhandler(NotFoundError)
def _unless_it_has_left(error: NotFoundError) -> ResponseReturnValue:
    """Each address of a comparison leads an institute that has left to the page that says so."""
    comparison_id = (request.view_args or {}).get("comparison_id")
    left = departures.find(backend(), actor(), comparison_id) if comparison_id else None
    if not left:
        return problems.answer(error)
    page = lookups.submissions_for_a_page(
        backend(), actor(), left.id, _in_pages_of_20(), ROWS_SHOWN + 1, actor().lab
    )
    tables = {each.version: own_table(rows_of(each, ROWS_SHOWN), each.lab) for each in page.items}
    return render_template("workflow/departure.html", left=left, page=page, tables=tables)


def _in_pages_of_20() -> Paging:
    return query(Paging).model_copy(update={"per_page": 20})


@pages.get(ONE)
def show(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    unable = []
    if "pilot" in view.your_roles and view.next_draft:
        able = {each.lab for each in directory.colleagues(backend(), actor())}
        unable = [each.lab for each in view.participants if each.lab not in able]
    return render_template("workflow/overview.html", view=view, without_users=unable)


@pages.get(f"{ONE}/protocol")
def protocol(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    agreed = view.agreement or view.agreed
    options = {k: v for k, v in view.stated_options.items() if k not in ("exclude", "pilot")}
    settings = chosen_options(agreed.method, options)
    return render_template("workflow/protocol.html", view=view, settings=settings)


@pages.get(f"{ONE}/discussion")
def discussion(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    return render_template("workflow/discussion.html", view=view)


@pages.get(f"{ONE}/submissions")
def submissions(comparison_id: str) -> ResponseReturnValue:
    view, lab = lookups.get(backend(), actor(), comparison_id), request.args.get("lab")
    page = lookups.submissions_for_a_page(
        backend(), actor(), comparison_id, _in_pages_of_20(), ROWS_SHOWN + 1, lab
    )
    rows = {(e.lab, e.version): rows_of(e, ROWS_SHOWN + 1) for e in page.items}
    changed = {
        (lab, version): list(changes(rows[lab, version - 1], own))
        for (lab, version), own in rows.items()
        if (lab, version - 1) in rows and len(own) <= ROWS_SHOWN
    }
    tables = {key: own_table(own[:ROWS_SHOWN], key[0]) for key, own in rows.items()}
    return render_template(
        "workflow/submissions.html", view=view, page=page, tables=tables, changed=changed
    )


@pages.get(f"{ONE}/review")
def review(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    found = lookups.review(backend(), actor(), comparison_id, _MEASURANDS_SHOWN)
    labs = dict.fromkeys(each.lab for each in found.relative_data)
    data = {lab: [each for each in found.relative_data if each.lab == lab] for lab in labs}
    tables = {
        lab: replace(relative_data(own[:ROWS_SHOWN]), caption=f"Relative Data of {lab}")
        for lab, own in data.items()
    }
    return render_template(
        "workflow/review.html",
        view=view,
        review=found,
        tables=tables,
        is_cut=found.is_cut or any(len(own) > ROWS_SHOWN for own in data.values()),
        marks=relative_data_marks(found.relative_data),
        summary=blind_summary(view.blind_summary),
    )


@pages.get(f"{ONE}/log")
def log(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    entries = lookups.log(backend(), actor(), comparison_id, query(Paging))
    return render_template("workflow/log.html", view=view, page=entries)
