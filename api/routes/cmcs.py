"""An institute's CMCs, and which of them the record supports."""

from flask import Response

from api.context import actor, backend
from api.openapi import EVIDENCE, file_body
from api.responses import download
from api.routes.declaring import Routes
from api.uploads import uploaded_file
from kcrv.reports.formats import MEDIA_TYPES
from services.access import cmcs as access
from services.base.paging import Page
from services.cmcs import downloads, following, loading, review, settings, suggestions, ties
from services.cmcs.downloads import CmcDownload
from services.cmcs.following import Seen, Unseen
from services.cmcs.loading import LoadChoice, Loaded
from services.cmcs.review import CmcDetail, CmcReview, CmcSearch
from services.cmcs.settings import CmcSettings
from services.cmcs.suggestions import Suggested, SuggestionSearch
from services.cmcs.ties import NewTies, Tied, TieDetails
from services.cmcs.views import CmcRecord

routes = Routes("cmcs")


@routes.get("/cmcs", problems=[403, 404])
def list_all(query: CmcSearch) -> CmcReview:
    """List your institute's CMCs with advice on each; or those that are shown to you"""
    return review.review(backend(), actor(), query)


@routes.post("/cmcs", problems=[403], takes=file_body(LoadChoice))
def load(key: str | None) -> Loaded:
    """Load your institute's CMCs, from the KCDB's JSON or a spreadsheet"""
    access.own_lab(actor())  # before the file is read
    return loading.load(backend(), actor(), *uploaded_file(LoadChoice, "a list of CMCs"), key)


@routes.get("/cmcs/table", answers=EVIDENCE, problems=[403, 404, 429])
def table(query: CmcDownload) -> Response:
    """Download the same as CSV or a workbook, with a row for each piece of evidence"""
    lab, content = downloads.download(backend(), actor(), query)
    return download([content], MEDIA_TYPES[query.format], f"{lab}-cmcs.{query.format}")


@routes.put("/cmcs/settings", problems=[403])
def change_settings(body: CmcSettings) -> None:
    """Choose how old evidence may be, and which reviewers see your institute's CMCs"""
    settings.change(backend(), actor(), body)


@routes.get("/cmcs/suggestions", named="SuggestionPage", problems=[403, 404])
def suggest(query: SuggestionSearch) -> Page[Suggested]:
    """List the measurands that your institute's CMCs might be tied to"""
    return suggestions.suggest(backend(), actor(), query)


@routes.post("/cmcs/ties", 201, problems=[403, 404, 409])
def tie(body: NewTies, key: str | None) -> Tied:
    """Tie CMCs to measurands of published comparisons"""
    return ties.add(backend(), actor(), body, key)


@routes.put("/cmcs/ties/<id:tie_id>", problems=[403])
def change_tie(tie_id: str, body: TieDetails) -> CmcRecord:
    """Change a tie, or state what its evidence needs"""
    return ties.change(backend(), actor(), tie_id, body)


@routes.delete("/cmcs/ties/<id:tie_id>", problems=[403])
def remove_tie(tie_id: str) -> None:
    """Remove a tie"""
    ties.remove(backend(), actor(), tie_id)


@routes.post("/cmcs/changes/seen", problems=[403])
def mark_seen(body: Seen, key: str | None) -> Unseen:
    """Mark the changes of verdict up to a moment as seen, which ends their task"""
    return following.mark_seen(backend(), actor(), body, key)


@routes.get("/cmcs/<id:cmc_id>")
def get(cmc_id: str) -> CmcDetail:
    """Get one CMC, with its evidence and the changes of its verdict"""
    return review.get(backend(), actor(), cmc_id)
