"""Asking for an evaluation, following it, and fetching its result."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Self

import sqlalchemy
from pydantic import Field
from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from kcrv import Fault, InputError
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.model.errors import fault_from
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, TooManyError, say
from services.base.logs import log
from services.base.messages import Id, Options, Record, Request
from services.base.paging import Page, Paging, count, page_of
from services.queue import transitions
from services.queue.leases import lock_evaluations
from services.record.linked_to import LinkedTo, is_imported
from services.storage import inputs, planning, result_documents
from services.storage.idempotency import Once
from services.tables import (
    BatchItem,
    Comparison,
    Evaluation,
    IssuedDraft,
    ItemStatus,
    Status,
    Task,
    new_id,
)


class NewEvaluation(Request):
    method: str = Field("auto", description="A name from GET /methods.")
    options: Options = Field({}, description="The method's options, from GET /methods.")
    cipm_evaluation_id: Id | None = Field(
        None,
        description=(
            "A succeeded evaluation to link to, or the `evaluation_id` of an edition in the record."
            " `auto` then means `cox-shirono`."
        ),
    )

    @property
    def chosen_method(self) -> str:
        return DEFAULT_LINK if self.cipm_evaluation_id and self.method == "auto" else self.method


class Progress(Record):
    done: int
    total: int


class EvaluationRecord(Record):
    id: str
    comparison_id: str
    cipm_evaluation_id: str | None
    method: str
    options: dict[str, Any]
    status: Status
    progress: Progress
    error: str | None
    faults: list[Fault] | None = Field(None, description="The faults in the input, if it failed.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def of(cls, source: Any, /, **own: Any) -> Self:
        return super().of(source, **{"cipm_evaluation_id": source.cipm_id} | own)

    @property
    def refusal(self) -> str:
        """Its `error`, with the codes from which a page can word it."""
        if not self.faults:
            return self.error or ""
        return InputError(fault_from(vars(each)) for each in self.faults).message


class ListedEvaluation(Record):
    id: str
    name: str = Field(description="Of its comparison.")
    method: str
    status: Status
    created_at: datetime


def submit(
    backend: Backend, actor: Actor, comparison_id: str, new: NewEvaluation, key: str | None = None
) -> EvaluationRecord:
    with backend.database.read() as session:
        stored = inputs.latest(session, access.comparison(session, actor, comparison_id).id)
        table = inputs.for_a_request(session, stored, [0])
        cipm = cipm_result(session, actor, new.cipm_evaluation_id, comparison_id)
    checked = planning.check_stored(backend, stored, table, new.chosen_method, new.options, cipm)
    evaluation = planned(checked, actor, comparison_id, stored.id, cipm)

    def store(session: Session) -> EvaluationRecord:
        queue(backend, session, actor, [evaluation])
        return EvaluationRecord.of(evaluation)

    request = [comparison_id, evaluation.method, evaluation.options, new.cipm_evaluation_id]
    return Once(backend, actor, key, request, EvaluationRecord).run(store)


def queue(
    backend: Backend,
    session: Session,
    actor: Actor,
    evaluations: Sequence[Evaluation],
    not_before: datetime | None = None,
    among: int = 0,
) -> None:
    """Under the user's lock, so that two requests cannot both slip under the limit."""
    backend.settings.check("max_queued", len(evaluations), "evaluations at once")
    session.add_all(evaluations)
    session.flush()
    unfinished = Evaluation.status.in_([Status.QUEUED, Status.RUNNING])
    queued = count(
        session, select(Evaluation.id).where(Evaluation.owner_id == actor.id, unfinished)
    )
    if queued > (limit := backend.settings.max_queued):
        raise TooManyError(say("too-many-queued", queued=queued, limit=limit), retry_after=30)
    transitions.enqueue(session, evaluations, not_before, among)
    for evaluation in evaluations:
        log.info("evaluation queued", extra={"evaluation": evaluation.id, "user": actor.id})


def cipm_result(
    session: Session, actor: Actor, cipm_id: str | None, regional_id: str | None
) -> LinkedTo | None:
    if cipm_id is None:
        return None
    if not is_imported(session, cipm_id):  # which anybody may see
        cipm = access.evaluation(session, actor, cipm_id)
        if cipm.comparison_id == regional_id:
            raise InputError(say("linked-to-itself"), option="cipm_evaluation_id")
    return LinkedTo(session, cipm_id)


def planned(
    checked: planning.Checked,
    actor: Actor,
    comparison_id: str,
    input_id: str,
    cipm: LinkedTo | None,
) -> Evaluation:
    return Evaluation(
        id=new_id(),
        comparison_id=comparison_id,
        input_id=input_id,
        owner_id=actor.id,
        cipm_evaluation_id=cipm.id if cipm and not cipm.is_imported else None,
        cipm_edition_id=cipm.id if cipm and cipm.is_imported else None,
        method=checked.method,
        options=checked.options,
        total=checked.steps,
    )


def get(backend: Backend, actor: Actor, evaluation_id: str) -> EvaluationRecord:
    with backend.database.read() as session:
        return EvaluationRecord.of(access.evaluation(session, actor, evaluation_id))


def list_of(
    backend: Backend, actor: Actor, comparison_id: str, paging: Paging
) -> Page[EvaluationRecord]:
    with backend.database.read() as session:
        access.comparison(session, actor, comparison_id)
        query = access.evaluations(actor).where(Evaluation.comparison_id == comparison_id)
        newest = query.order_by(Evaluation.created_at.desc(), Evaluation.id)
        return page_of(session, newest, paging, EvaluationRecord.of)


def list_own(backend: Backend, actor: Actor, paging: Paging) -> Page[ListedEvaluation]:
    """Those that the user asked for, and may still see."""
    own = Evaluation.id, Evaluation.method, Evaluation.status, Evaluation.created_at
    query = access.evaluations(actor).with_only_columns(*own, Comparison.name)
    query = query.where(Evaluation.owner_id == actor.id, ~Comparison.is_of_record)
    newest = query.order_by(Evaluation.created_at.desc(), Evaluation.id)
    with backend.database.read() as session:
        return page_of(session, newest, paging, ListedEvaluation.of)


def result_text(backend: Backend, actor: Actor, evaluation_id: str) -> Iterator[bytes]:
    with backend.database.read() as session:
        evaluation = access.evaluation(session, actor, evaluation_id)
    return result_documents.text_of(backend, evaluation)


def cancel(backend: Backend, actor: Actor, evaluation_id: str) -> EvaluationRecord:
    with backend.database.write() as session:
        evaluation = access.managed_evaluation(session, actor, evaluation_id)
        if not lock_evaluations(session, Evaluation.id == evaluation_id):
            raise NotFoundError("evaluation")
        if not evaluation.status.ended:
            transitions.end(session, [evaluation], Status.CANCELLED)
        elif evaluation.status != Status.CANCELLED:
            raise ConflictError(say("evaluation-has-ended", status=evaluation.status))
        return EvaluationRecord.of(evaluation)


def delete(backend: Backend, actor: Actor, evaluation_id: str) -> None:
    with backend.database.write() as session:
        access.managed_evaluation(session, actor, evaluation_id)
        delete_all(session, Evaluation.id == evaluation_id)


def delete_all(session: Session, doomed: ColumnElement[bool]) -> None:
    """With their tasks, results and reports. A batch still lists them."""
    ids = [each.id for each in lock_evaluations(session, doomed)]
    if session.scalar(select(exists().where(IssuedDraft.evaluation_id.in_(ids)))):
        raise ConflictError(say("draft-rests-on-it"))
    is_link = Evaluation.cipm_evaluation_id.in_(ids) & Evaluation.id.not_in(ids)
    if session.scalar(select(exists().where(is_link))):
        raise ConflictError(say("link-rests-on-it"))
    transitions.drop_tasks(session, Task.evaluation_id.in_(ids))
    listed = sqlalchemy.update(BatchItem).where(BatchItem.evaluation_id.in_(ids))
    session.execute(listed.values(evaluation_id=None, ending=ItemStatus.DELETED))
    # A table that outlives its place in a batch must be found among the others.
    tables = select(Evaluation.comparison_id).where(Evaluation.id.in_(ids))
    hidden = sqlalchemy.update(Comparison).where(Comparison.is_of_record, Comparison.id.in_(tables))
    session.execute(hidden.values(is_of_record=False))
    session.execute(sqlalchemy.delete(Evaluation).where(Evaluation.id.in_(ids)))
