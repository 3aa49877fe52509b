"""The files that comparisons were read from, and the recipes that a user can use again."""

import json
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from kcrv.model.origin import Origin
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.storage import inputs
from services.tables import Comparison, Input

_MOST_REMEMBERED = 20


@dataclass(frozen=True)
class Remembered:
    """The recipe of one of the user's own comparisons."""

    comparison_id: str
    name: str
    created_at: datetime
    #: As JSON.
    recipe: str


def origin_of(backend: Backend, actor: Actor, comparison_id: str) -> Origin:
    """Of its current table."""
    with backend.database.read() as session:
        comparison = access.comparison(session, actor, comparison_id)
        origin = inputs.origin_of(inputs.latest(session, comparison.id))
    if origin is None:
        raise NotFoundError("kept file")
    return origin


def remembered(backend: Backend, actor: Actor) -> list[Remembered]:
    """For each layout, the latest recipe in which the user has chosen anything; newest first."""
    newest = (Input.created_at.desc(), Input.id)
    own = (
        select(
            Input.id,
            func.row_number().over(partition_by=Input.layout, order_by=newest).label("rank"),
        )
        .join(Comparison, Comparison.id == Input.comparison_id)
        .where(Comparison.owner_id == actor.id, Input.layout.is_not(None))
        .subquery()
    )
    query = (
        select(Comparison.id, Comparison.name, Input.created_at, Input.origin)
        .join(Input, Comparison.id == Input.comparison_id)
        .join(own, own.c.id == Input.id)
        .where(own.c.rank == 1)
        .order_by(*newest)
        .limit(_MOST_REMEMBERED)
    )
    with backend.database.read() as session:
        rows = session.execute(query).all()
    return [Remembered(*row[:3], json.dumps(row.origin["recipe"])) for row in rows]


def chosen(backend: Backend, actor: Actor, comparison_id: str) -> str:
    """One that was offered, or else that of the comparison's current table."""
    for each in remembered(backend, actor):
        if each.comparison_id == comparison_id:
            return each.recipe
    return json.dumps(origin_of(backend, actor, comparison_id).recipe)
