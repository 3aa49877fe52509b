from flask import Response, url_for
from pydantic import BaseModel, Field

from api.context import IDEMPOTENT, actor, backend, bearer, blueprint, idempotency_key
from api.openapi import BINARY, answers, file_answers
from api.responses import as_json, attached, download, report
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

routes = blueprint("key_comparisons")

ONE = "/key-comparisons/<id:comparison_id>"


class KeyComparisonPage(Page[KeyComparisonSummary]):
    pass


class SubmissionPage(Page[SubmissionRecord]):
    pass


class EventPage(Page[EventRecord]):
    pass


@routes.post("/key-comparisons")
@routes.auth_required(bearer)
@routes.input(Registration, arg_name="new")
@routes.output(KeyComparisonView, status_code=201)
@routes.doc(extensions=IDEMPOTENT, responses=[403, 404])
def register(new: Registration) -> tuple[KeyComparisonView, dict[str, str]]:
    """Register a key comparison, with your institute as its pilot"""
    view = commands.register(backend(), actor(), new, idempotency_key())
    return view, {"Location": url_for(".get", comparison_id=view.id)}


@routes.get("/key-comparisons")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(KeyComparisonPage)
def list_all(paging: Paging) -> Page[KeyComparisonSummary]:
    """List the key comparisons in which you have a role"""
    return lookups.list_all(backend(), actor(), paging)


@routes.get("/tasks")
@routes.auth_required(bearer)
@routes.input(TaskPaging, location="query", arg_name="paging")
@routes.output(OpenTasks)
def tasks(paging: TaskPaging) -> OpenTasks:
    """List what is waiting for you; on each page, the soonest due first"""
    return lookups.open_tasks(backend(), actor(), paging)


@routes.get(ONE)
@routes.auth_required(bearer)
@routes.output(KeyComparisonView)
def get(comparison_id: str) -> KeyComparisonView:
    """Get a key comparison, as far as your roles may see it"""
    return lookups.get(backend(), actor(), comparison_id)


@routes.get(f"{ONE}/submissions")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(SubmissionPage)
def submissions(comparison_id: str, paging: Paging) -> Response:
    """List every version of your institute's results; as the pilot, of everybody's"""
    return as_json(lookups.as_json(backend(), lookups.submissions, actor(), comparison_id, paging))


@routes.get(f"{ONE}/review")
@routes.auth_required(bearer)
@routes.output(Review)
@routes.doc(responses=[403])
def review(comparison_id: str) -> Response:
    """Get all budgets and Relative Data"""
    return as_json(lookups.as_json(backend(), lookups.review, actor(), comparison_id))


@routes.get(f"{ONE}/relative-data.svg")
@routes.auth_required(bearer)
@routes.doc(responses=answers(200, "The figure", {"image/svg+xml": BINARY}, 403))
def relative_data(comparison_id: str) -> Response:
    """Get the Relative Data as a figure"""
    content = lookups.relative_data_figure(backend(), actor(), comparison_id)
    return report(Blob(len(content), [content]), "svg", "relative-data")


@routes.get(f"{ONE}/log")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(EventPage)
def log(comparison_id: str, paging: Paging) -> Page[EventRecord]:
    """List who did what and when, newest first"""
    return lookups.log(backend(), actor(), comparison_id, paging)


@routes.get(f"{ONE}/attachments/<int:number>")
@routes.auth_required(bearer)
@routes.doc(responses=file_answers())
def attachment(comparison_id: str, number: int) -> Response:
    """Download the protocol, a budget, or the file of a comment"""
    return attached(*lookups.attachment(backend(), actor(), comparison_id, number))


class WorkbookChoice(BaseModel):
    lab: Line | None = Field(None, description="For the pilot: whose. By default, your own.")


@routes.get(f"{ONE}/workbook")
@routes.auth_required(bearer)
@routes.input(WorkbookChoice, location="query", arg_name="choice")
@routes.doc(responses=answers(200, "The workbook", {MEDIA_TYPES["xlsx"]: BINARY}, 403))
def workbook(comparison_id: str, choice: WorkbookChoice) -> Response:
    """Get a workbook to fill in: the rows that the protocol asks for, or your last results"""
    lab = choice.lab or actor().lab or ""
    cells = entering.starting_table(backend(), actor(), comparison_id, lab)
    name = Cover(f"{lookups.get(backend(), actor(), comparison_id).designation} {lab}").file_stem
    return download([entering.workbook(cells)], MEDIA_TYPES["xlsx"], f"{name}.xlsx")


@routes.get(f"{ONE}/claims")
@routes.auth_required(bearer)
@routes.output(ClaimsView)
def get_claims(comparison_id: str) -> ClaimsView:
    """Get your institute's CMC claims, with advice on each; as a reviewer, everybody's"""
    return claims.get(backend(), actor(), comparison_id).view


@routes.post(f"{ONE}/claims")
@routes.auth_required(bearer)
@routes.input(NewClaims, arg_name="new")
@routes.output(ClaimsView)
@routes.doc(extensions=IDEMPOTENT, responses=[403, 409])
def enter_claims(comparison_id: str, new: NewClaims) -> ClaimsView:
    """Enter the next version of your institute's CMC claims"""
    return claims.enter(backend(), actor(), comparison_id, new, idempotency_key())


def _add_route(kind: type[Action]) -> None:
    @routes.post(f"{ONE}/{kind.name}", endpoint=kind.name.replace("-", "_"))
    @routes.auth_required(bearer)
    @routes.input(kind, arg_name="action")
    @routes.output(KeyComparisonView)
    @routes.doc(summary=kind.__doc__, extensions=IDEMPOTENT, responses=[403, 409])
    def act(comparison_id: str, action: Action) -> KeyComparisonView:
        return commands.act(backend(), actor(), comparison_id, action, idempotency_key())


for _kind in ACTIONS:
    _add_route(_kind)
