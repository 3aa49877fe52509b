from flask import render_template, send_from_directory
from flask.typing import ResponseReturnValue

from api.context import backend, browser_user
from api.pages.base import REPORT_TEMPLATES, blueprint, query
from services.base.paging import Paging
from services.evaluations import lifecycle, standing
from services.key_comparisons import departures, lookups
from services.public_record.search import Search, search

pages = blueprint("home", public=True)


@pages.get("/")
def home() -> ResponseReturnValue:
    if (user := browser_user()) is None:
        return render_template("public/landing.html", page=search(backend(), Search(per_page=5)))
    recent = lifecycle.list_own(backend(), user, Paging(per_page=10))
    tasks = lookups.open_tasks(backend(), user, query(lookups.TaskPaging))
    standings = standing.of(backend(), user, [each.id for each in recent.items])
    left = departures.list_all(backend(), user, Paging(per_page=5), only_open=True).items
    return render_template(
        "home.html", tasks=tasks, recent=recent.items, standings=standings, left=left
    )


@pages.get("/report.css")
def report_style() -> ResponseReturnValue:
    return send_from_directory(REPORT_TEMPLATES, "report.css")
