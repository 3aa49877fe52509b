from flask import Response, url_for

from api.context import IDEMPOTENT, actor, backend, bearer, blueprint, idempotency_key
from api.openapi import table_body
from api.responses import as_json
from api.uploads import uploaded_table
from services.base.paging import Page, Paging
from services.evaluations import comparisons
from services.evaluations.comparisons import ComparisonDetail, ComparisonRecord, StoredComparison

routes = blueprint("comparisons")


class ComparisonPage(Page[ComparisonRecord]):
    pass


@routes.post("/comparisons")
@routes.auth_required(bearer)
@routes.output(StoredComparison, status_code=201)
@routes.doc(extensions=IDEMPOTENT | {"requestBody": table_body()})
def create() -> tuple[StoredComparison, dict[str, str]]:
    """Store a comparison"""
    stored = comparisons.create(backend(), actor(), *uploaded_table(), idempotency_key())
    return stored, {"Location": url_for(".get", comparison_id=stored.id)}


@routes.get("/comparisons")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(ComparisonPage)
def list_all(paging: Paging) -> Page[ComparisonRecord]:
    """List the comparisons that you may see, newest first"""
    return comparisons.list_all(backend(), actor(), paging)


@routes.get("/comparisons/<id:comparison_id>")
@routes.auth_required(bearer)
@routes.output(ComparisonDetail)
@routes.doc(responses=[409])
def get(comparison_id: str) -> Response:
    """Get a comparison with its results"""
    return as_json(comparisons.detail(backend(), actor(), comparison_id))


@routes.put("/comparisons/<id:comparison_id>")
@routes.auth_required(bearer)
@routes.output(StoredComparison)
@routes.doc(extensions={"requestBody": table_body()}, responses=[409])
def revise(comparison_id: str) -> StoredComparison:
    """Replace a private comparison's table; its evaluations so far keep the earlier one"""
    comparisons.require_editable(backend(), actor(), comparison_id)
    return comparisons.revise(backend(), actor(), comparison_id, None, uploaded_table()[1])


@routes.delete("/comparisons/<id:comparison_id>")
@routes.auth_required(bearer)
@routes.output({}, status_code=204)
@routes.doc(responses=[409])
def delete(comparison_id: str) -> str:
    """Delete a comparison with its evaluations, unless a link rests on it"""
    comparisons.delete(backend(), actor(), comparison_id)
    return ""
