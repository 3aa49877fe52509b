from flask import Response

from api.context import actor, backend
from api.openapi import ORIGINAL, RECIPE, table_body
from api.responses import as_json, original_file, recipe_file
from api.routes.declaring import Located, Routes, located
from api.uploads import uploaded_table
from services.base.paging import Page, Paging
from services.evaluations import comparisons, recipes
from services.evaluations.comparisons import ComparisonDetail, ComparisonRecord, StoredComparison

routes = Routes("comparisons")


@routes.post("/comparisons", 201, takes=table_body())
def create(key: str | None) -> Located[StoredComparison]:
    """Store a comparison"""
    stored = comparisons.create(backend(), actor(), *uploaded_table(), key)
    return located(stored, comparison_id=stored.id)


@routes.get("/comparisons", named="ComparisonPage")
def list_all(query: Paging) -> Page[ComparisonRecord]:
    """List the comparisons that you may see, newest first"""
    return comparisons.list_all(backend(), actor(), query)


@routes.get("/comparisons/<id:comparison_id>", gives=ComparisonDetail, problems=[409])
def get(comparison_id: str) -> Response:
    """Get a comparison with its results"""
    return as_json(comparisons.detail(backend(), actor(), comparison_id))


@routes.get("/comparisons/<id:comparison_id>/file", answers=ORIGINAL, problems=[409])
def get_file(comparison_id: str) -> Response:
    """Get the file that a comparison's table was read from, as it came"""
    return original_file(recipes.origin_of(backend(), actor(), comparison_id))


@routes.get("/comparisons/<id:comparison_id>/recipe", answers=RECIPE, problems=[409])
def get_recipe(comparison_id: str) -> Response:
    """Get the recipe that its file was read by, to give as `recipe` with another file"""
    return recipe_file(recipes.origin_of(backend(), actor(), comparison_id))


@routes.put("/comparisons/<id:comparison_id>", problems=[409], takes=table_body())
def revise(comparison_id: str) -> StoredComparison:
    """Replace a private comparison's table; its evaluations so far keep the earlier one"""
    comparisons.require_editable(backend(), actor(), comparison_id)
    return comparisons.revise(backend(), actor(), comparison_id, None, uploaded_table()[1])


@routes.delete("/comparisons/<id:comparison_id>", problems=[409])
def delete(comparison_id: str) -> None:
    """Delete a comparison with its evaluations, unless a link rests on it"""
    comparisons.delete(backend(), actor(), comparison_id)
