from collections.abc import Sequence

from flask import render_template, request, send_from_directory
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from api import manual, manual_search
from api.pages.base import blueprint
from services.base.errors import NotFoundError

pages = blueprint("help", public=True)


@pages.get("/help/search")
def search() -> ResponseReturnValue:
    found = manual_search.search(request.args.get("q", ""))
    return render_template("help_search.html", found=found)


@pages.get("/help/", defaults={"page": "README.md"})
@pages.get("/help/<path:page>")
def show(page: str) -> ResponseReturnValue:
    """A page keeps its file's name, so that the manual's own links work."""
    if page not in manual.files():
        raise NotFoundError("page of the manual")
    if not page.endswith(".md"):
        return send_from_directory(manual.FOLDER, page)
    text = Markup(manual.html_of(page))
    return render_template("help.html", title=manual.title_of(page), text=text)


@pages.app_template_global()
def help_pages(phase: str, own_steps: Sequence[str] = ()) -> dict[str, str]:
    """Those for the page that is being shown. A key comparison's overview gives its `phase`,
    and the steps that only its procedure has.
    """
    action = (request.view_args or {}).get("name", "")
    return manual.helping_with(*(request.endpoint or "").split("."), action, phase, *own_steps)
