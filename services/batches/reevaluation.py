"""Queueing a batch that evaluates published comparisons again."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Fault, InputError
from kcrv.methods import METHODS
from kcrv.model.errors import nearest, refuse
from kcrv.model.published import key_of
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Line, Options, Request, as_line
from services.batches import submission
from services.batches.intake import Rows
from services.batches.progress import BatchRecord
from services.batches.submission import NotBefore
from services.evaluations import lifecycle
from services.record.acronyms import Directory
from services.storage import inputs, planning
from services.storage.idempotency import Once
from services.tables import Batch, BatchItem, Comparison, Edition, Entry, new_id
from services.workflow.record import AREAS


class Reevaluation(Request):
    """It takes the current editions. With neither `area` nor `designations`, it takes all."""

    method: str = Field(description="A name from GET /methods.")
    options: Options = Field({}, description="The method's options. `exclude` names institutes.")
    area: Line | None = Field(None, description="Such as RI, or M for mass.")
    designations: list[Line] = Field([], max_length=10_000)
    name: Line | None = None
    not_before: NotBefore = None


def submit(
    backend: Backend, actor: Actor, new: Reevaluation, key: str | None = None
) -> BatchRecord:
    """Workers make each table from the record, so that the request need only list the editions."""
    checked = planning.unchecked(new.method, new.options)
    if METHODS[checked.method].links:
        raise InputError(say("record-is-not-linked"), option="method")

    def prepare() -> Callable[[Session], BatchRecord]:
        with backend.database.read() as session:
            chosen = _chosen(session, new)
            refuse(_unknown_institutes(Directory(session), checked.options["exclude"]))
        backend.settings.check("max_batch_size", len(chosen), "evaluations in a batch")
        rows = [_rows(actor, checked, *each) for each in chosen]
        batch = Batch(
            id=new_id(),
            owner_id=actor.id,
            name=new.name or as_line(f"The record by {checked.method}"),
            not_before=new.not_before,
            is_of_record=True,
            to_announce=bool(backend.settings.smtp_url),
        )
        return lambda session: submission.store(backend, session, actor, batch, rows)

    return Once(backend, actor, key, new.model_dump(mode="json"), BatchRecord).run_prepared(prepare)


def _unknown_institutes(directory: Directory, labs: Sequence[str]) -> list[Fault]:
    return [
        Fault(
            say("unknown-institute", lab=lab, near=nearest(lab, directory.rows)), option="exclude"
        )
        for lab in labs
        if lab not in directory.rows
    ]


def _chosen(session: Session, new: Reevaluation) -> list[tuple[str, str]]:
    """Each one's designation, and the id of its current edition."""
    area = (new.area or "").upper()
    if area and area not in AREAS:
        raise InputError(say("unknown-area", area=new.area, areas=list(AREAS)), option="area")
    query = select(Entry.key, Entry.area, Entry.designation, Edition.id).join(Edition)
    every: Sequence[Any] = session.execute(
        query.where(Edition.is_current).order_by(Entry.key)
    ).all()
    within = {each.key: each.designation for each in every if area in ("", each.area)}
    wanted = {key_of(each): each for each in new.designations}
    refuse(
        Fault(
            say("not-in-record", designation=typed, near=nearest(typed, within.values())),
            option="designations",
        )
        for key, typed in wanted.items()
        if key not in within
    )
    if not within:
        raise InputError(say("nothing-published"), option="area" if area else None)
    return [(each.designation, each.id) for each in every if each.key in (wanted or within)]


def _rows(actor: Actor, checked: planning.Checked, designation: str, edition_id: str) -> Rows:
    comparison = Comparison(id=new_id(), owner_id=actor.id, name=designation, is_of_record=True)
    input_id = new_id()
    evaluation = lifecycle.planned(checked, actor, comparison.id, input_id, None)
    item = BatchItem(name=designation, warnings=[], brought_table=True, edition_id=edition_id)
    item.evaluation_id = evaluation.id
    unread = partial(inputs.unread, input_id, comparison.id, b"", {"edition": edition_id})
    return Rows(item, comparison, unread, evaluation)
