"""What a list must say of an evaluation, lest it be taken for another."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session, aliased

from services import access
from services.access import Actor
from services.base.backend import Backend
from services.tables import Comparison, Evaluation, Input


@dataclass(frozen=True)
class Standing:
    #: By its options or by its table, and not by its method.
    excluded: list[str]
    table_has_changed: bool


def of(backend: Backend, actor: Actor, evaluation_ids: Collection[str]) -> dict[str, Standing]:
    with backend.database.read() as session:
        return in_session(session, actor, evaluation_ids)


def in_session(
    session: Session, actor: Actor, evaluation_ids: Collection[str]
) -> dict[str, Standing]:
    later = aliased(Input)
    last = select(func.max(later.version)).where(later.comparison_id == Input.comparison_id)
    # The reader of a draft must not learn what its pilot has changed since.
    is_own = Input.comparison_id.in_(
        access.comparisons(actor).with_only_columns(Comparison.id).correlate(None)
    )
    has_changed = (Input.version < last.scalar_subquery()) & is_own
    query = (
        access.evaluations(actor)
        .join(Input, Input.id == Evaluation.input_id)
        .with_only_columns(Evaluation.id, Evaluation.options, Input.excluded, has_changed)
        .where(Evaluation.id.in_(evaluation_ids))
    )
    found = {}
    for evaluation_id, options, by_table, changed in session.execute(query):
        is_whole = by_table | dict.fromkeys(options.get("exclude", ()), True)
        labels = [lab if whole else f"{lab} (in part)" for lab, whole in is_whole.items()]
        found[evaluation_id] = Standing(labels, bool(changed))
    return found
