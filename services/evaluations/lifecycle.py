"""Asking for an evaluation, following it, and fetching its result."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Self

from pydantic import Field
from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, aliased

from kcrv import Fault, InputError, Result
from kcrv.evaluation.plan import Plan
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, TooManyError
from services.base.logs import log
from services.base.messages import Id, Record, Request
from services.base.paging import Page, Paging, count, page_of
from services.queue import partials, transitions
from services.storage import inputs, result_documents
from services.storage.idempotency import once
from services.tables import Comparison, Evaluation, Input, IssuedDraft, Status, new_id


class NewEvaluation(Request):
    method: str = Field("auto", description="A name from GET /methods.")
    options: dict[str, Any] = Field({}, description="The method's options, from GET /methods.")
    cipm_evaluation_id: Id | None = Field(
        None, description="A succeeded evaluation to link to; `auto` then means `cox-shirono`."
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
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def of(cls, evaluation: Evaluation) -> Self:
        fields = {
            name: getattr(evaluation, name) for name in cls.model_fields if name != "progress"
        }
        return cls(**fields, progress=Progress.model_validate(evaluation))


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
        table, cipm = (
            inputs.table_of(stored),
            cipm_result(session, actor, new.cipm_evaluation_id, comparison_id),
        )
    plan = Plan(table, new.chosen_method, new.options, backend.settings, cipm)
    evaluation = planned(plan, actor, stored, new)

    def store(session: Session) -> EvaluationRecord:
        queue(backend, session, actor, [evaluation])
        return EvaluationRecord.of(evaluation)

    request = [comparison_id, evaluation.method, evaluation.options, new.cipm_evaluation_id]
    return once(backend, actor, key, request, EvaluationRecord, store)


def queue(
    backend: Backend,
    session: Session,
    actor: Actor,
    evaluations: Sequence[Evaluation],
    not_before: datetime | None = None,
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
        raise TooManyError(
            f"that would leave you {queued} unfinished evaluations, and the limit "
            f"KCRV_MAX_QUEUED is {limit}",
            retry_after=30,
        )
    transitions.enqueue(session, evaluations, not_before)
    for evaluation in evaluations:
        log.info("evaluation queued", extra={"evaluation": evaluation.id, "user": actor.id})


def cipm_result(
    session: Session, actor: Actor, cipm_id: str | None, regional_id: str | None
) -> Result | None:
    if cipm_id is None:
        return None
    cipm = access.evaluation(session, actor, cipm_id)
    if cipm.comparison_id == regional_id:
        raise InputError(
            Fault("a comparison cannot be linked to itself", option="cipm_evaluation_id")
        )
    return result_documents.load(session, cipm)


def planned(plan: Plan, actor: Actor, stored: Input, new: NewEvaluation) -> Evaluation:
    for part in plan.sampled.values():
        partials.check_size(part.workload)
    return Evaluation(
        id=new_id(),
        comparison_id=stored.comparison_id,
        input_id=stored.id,
        owner_id=actor.id,
        cipm_evaluation_id=new.cipm_evaluation_id,
        method=plan.method.name,
        options=plan.options.model_dump(mode="json"),
        total=plan.blocks + 1,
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
    columns = (
        Evaluation.id,
        Comparison.name,
        Evaluation.method,
        Evaluation.status,
        Evaluation.created_at,
    )
    query = (
        access.evaluations(actor).where(Evaluation.owner_id == actor.id).with_only_columns(*columns)
    )
    with backend.database.read() as session:
        return page_of(
            session,
            query.order_by(Evaluation.created_at.desc(), Evaluation.id),
            paging,
            ListedEvaluation.model_validate,
        )


def packed_result(backend: Backend, actor: Actor, evaluation_id: str) -> bytes:
    """The result document, as gzipped JSON."""
    with backend.database.read() as session:
        return result_documents.packed(session, access.evaluation(session, actor, evaluation_id))


def cancel(backend: Backend, actor: Actor, evaluation_id: str) -> EvaluationRecord:
    with backend.database.write(transitions.QUEUE) as session:
        evaluation = access.managed_evaluation(session, actor, evaluation_id)
        if not evaluation.status.ended:
            transitions.end(session, [evaluation], Status.CANCELLED)
        elif evaluation.status != Status.CANCELLED:
            raise ConflictError(f"the evaluation has {evaluation.status} already")
        return EvaluationRecord.of(evaluation)


def delete(backend: Backend, actor: Actor, evaluation_id: str) -> None:
    with backend.database.write(transitions.QUEUE) as session:
        evaluation = access.managed_evaluation(session, actor, evaluation_id)
        if session.scalar(select(exists().where(IssuedDraft.evaluation_id == evaluation.id))):
            raise ConflictError("a draft rests on it")
        require_no_link(session, Evaluation.id == evaluation.id)
        session.delete(evaluation)


def require_no_link(session: Session, doomed: ColumnElement[bool]) -> None:
    link = aliased(Evaluation)
    if session.scalar(select(exists().where(doomed, link.cipm_evaluation_id == Evaluation.id))):
        raise ConflictError("a regional comparison is linked to it; delete that link first")
