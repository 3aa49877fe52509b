from flask import Response
from pydantic import BaseModel, Field

from api.context import actor, backend
from api.openapi import BINARY, FIGURE, FILE, ORIGINAL, answers
from api.responses import as_json, attached, download, report, untrusted
from api.routes.declaring import Located, Routes, located
from kcrv.reports.formats import MEDIA_TYPES
from kcrv.reports.structure import Cover
from services.base.messages import Line
from services.base.paging import Page, Paging
from services.key_comparisons import claims, commands, entering, lookups
from services.key_comparisons.claims import ClaimsView, NewClaims
from services.key_comparisons.lookups import (
    EventRecord,
    KeyComparisonSummary,
    OpenTasks,
    Review,
    SubmissionRecord,
    TaskPaging,
)
from services.key_comparisons.views import KeyComparisonView
from services.storage.packing import Blob
from services.workflow.fields import Registration
from services.workflow.machine import ACTIONS
from services.workflow.step import Action

routes = Routes("key_comparisons")

ONE = "/key-comparisons/<id:comparison_id>"


@routes.post("/key-comparisons", 201, problems=[403, 404])
def register(body: Registration, key: str | None) -> Located[KeyComparisonView]:
    """Register a key comparison, with your institute as its pilot"""
    view = commands.register(backend(), actor(), body, key)
    return located(view, comparison_id=view.id)


@routes.get("/key-comparisons", named="KeyComparisonPage")
def list_all(query: Paging) -> Page[KeyComparisonSummary]:
    """List the key comparisons in which you have a role"""
    return lookups.list_all(backend(), actor(), query)


@routes.get("/tasks")
def tasks(query: TaskPaging) -> OpenTasks:
    """List what is waiting for you; on each page, the soonest due first"""
    return lookups.open_tasks(backend(), actor(), query)


@routes.get(ONE)
def get(comparison_id: str) -> KeyComparisonView:
    """Get a key comparison, as far as your roles may see it"""
    return lookups.get(backend(), actor(), comparison_id)


@routes.get(f"{ONE}/submissions", gives=Page[SubmissionRecord], named="SubmissionPage")
def submissions(comparison_id: str, query: Paging) -> Response:
    """List every version of your institute's results; as the pilot, of everybody's"""
    return as_json(lookups.as_json(backend(), actor(), comparison_id, lookups.submissions, query))


class SubmissionChoice(BaseModel):
    lab: Line | None = Field(None, description="For the pilot: whose. By default, your own.")
    version: int = Field(1, ge=1, le=1_000_000)


@routes.get(f"{ONE}/submissions/file", answers=ORIGINAL)
def submitted_file(comparison_id: str, query: SubmissionChoice) -> Response:
    """Download the file in which a version of the results came"""
    lab = query.lab or actor().lab or ""
    name, content = lookups.submitted_file(backend(), actor(), comparison_id, lab, query.version)
    return untrusted(content, "application/octet-stream", name)


@routes.get(f"{ONE}/review", gives=Review, problems=[403])
def review(comparison_id: str) -> Response:
    """Get all budgets and Relative Data"""
    return as_json(lookups.as_json(backend(), actor(), comparison_id, lookups.review))


@routes.get(f"{ONE}/relative-data.svg", answers=FIGURE, problems=[403])
def relative_data(comparison_id: str) -> Response:
    """Get the Relative Data as a figure"""
    content = lookups.relative_data_figure(backend(), actor(), comparison_id)
    return report(Blob(len(content), [content]), "svg", "relative-data")


@routes.get(f"{ONE}/log", named="EventPage")
def log(comparison_id: str, query: Paging) -> Page[EventRecord]:
    """List who did what and when, newest first"""
    return lookups.log(backend(), actor(), comparison_id, query)


@routes.get(f"{ONE}/attachments/<int:number>", answers=FILE)
def attachment(comparison_id: str, number: int) -> Response:
    """Download the protocol, a budget, or the file of a comment"""
    return attached(*lookups.attachment(backend(), actor(), comparison_id, number))


class WorkbookChoice(BaseModel):
    lab: Line | None = Field(None, description="For the pilot: whose. By default, your own.")


@routes.get(
    f"{ONE}/workbook",
    answers=answers(200, "The workbook", {MEDIA_TYPES["xlsx"]: BINARY}),
    problems=[403],
)
def workbook(comparison_id: str, query: WorkbookChoice) -> Response:
    """Get a workbook to fill in: the rows that the protocol asks for, or your last results"""
    lab = query.lab or actor().lab or ""
    cells = entering.starting_table(backend(), actor(), comparison_id, lab)
    name = Cover(f"{lookups.get(backend(), actor(), comparison_id).designation} {lab}").file_stem
    return download([entering.workbook(cells)], MEDIA_TYPES["xlsx"], f"{name}.xlsx")


@routes.get(f"{ONE}/claims")
def get_claims(comparison_id: str) -> ClaimsView:
    """Get your institute's CMC claims, with advice on each; as a reviewer, everybody's"""
    return claims.get(backend(), actor(), comparison_id).view


@routes.post(f"{ONE}/claims", problems=[403, 409])
def enter_claims(comparison_id: str, body: NewClaims, key: str | None) -> ClaimsView:
    """Enter the next version of your institute's CMC claims"""
    return claims.enter(backend(), actor(), comparison_id, body, key)


def _add_route(kind: type[Action]) -> None:
    def act(comparison_id: str, body: Action, key: str | None) -> KeyComparisonView:
        return commands.act(backend(), actor(), comparison_id, body, key)

    act.__name__, act.__doc__ = kind.name.replace("-", "_"), kind.__doc__
    act.__annotations__["body"] = kind
    routes.post(f"{ONE}/{kind.name}", problems=[403, 409])(act)


for _kind in ACTIONS:
    _add_route(_kind)
