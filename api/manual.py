"""The manual's pages as HTML, and which of them help with each page of the site."""

from functools import cache
from pathlib import Path

from api.markdown import as_html
from services.workflow.machine import ACTIONS

_INSTALLED = Path(__file__).with_name("docs")
#: A wheel holds a copy of the checkout's folder.
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "docs"

#: By page of the manual: the blueprints, endpoints and phases that it helps with. A step names
#: its own pages.
HELPS = {
    "how-to/participant/send-results.md": "submissions protocol collecting",
    "how-to/participant/review.md": "review discussion pre-draft-a",
    "how-to/participant/approve.md": "draft draft-a draft-b",
    "how-to/cmcs.md": "cmcs_pages show_claims",
    "how-to/pilot/register.md": "register",
    "how-to/pilot/collect.md": "submissions collecting",
    "how-to/pilot/pre-draft-a.md": "review pre-draft-a",
    "how-to/pilot/drafts.md": "preview draft draft-a draft-b",
    "how-to/use-the-site.md": "home_pages comparisons_pages evaluations_pages sign_in_pages",
    "how-to/read-a-table.md": "comparisons_pages",
    "how-to/batches.md": "batches_pages",
    "how-to/public-record.md": "public_record_pages",
    "how-to/pilot/correct.md": "final",
    "how-to/pilot/continue.md": "register",
    "how-to/office.md": "office_pages",
    "reference/published.md": "new_import show_import",
    "how-to/operator/users.md": "accounts_pages",
    "reference/input.md": "comparisons_pages",
    "methods/README.md": "comparisons_pages evaluations_pages register preview draft",
    "methods/cmc.md": "cmcs_pages",
    "reference/procedures.md": "key_comparisons_pages",
    "glossary.md": "home_pages evaluations_pages public_record_pages key_comparisons_pages",
}


@cache
def files() -> frozenset[str]:
    every = (each for each in FOLDER.rglob("*") if each.suffix in (".md", ".png", ".svg"))
    return frozenset(each.relative_to(FOLDER).as_posix() for each in every)


def _parts(page: str) -> tuple[str, str]:
    title, _, body = (FOLDER / page).read_text(encoding="utf-8").partition("\n")
    return title.removeprefix("# ").replace("`", ""), body


@cache
def title_of(page: str) -> str:
    return _parts(page)[0]


def body_of(page: str) -> str:
    """Without its title."""
    return _parts(page)[1]


@cache
def html_of(page: str) -> str:
    return as_html(body_of(page))


def helping_with(*names: str) -> dict[str, str]:
    """Their titles, by page."""
    pages = [page for page, own in HELPS.items() if {*own.split()} & {*names}]
    pages += [page for kind in ACTIONS if kind.name in names for page in kind.help]
    places = {page: place for place, page in enumerate(HELPS)}
    pages.sort(key=lambda page: places.get(page, len(places)))
    return {page: title_of(page) for page in pages}
