"""Reporting on a claimed task. A report counts only while the lease is still that attempt's.

Whoever changes an evaluation's tasks first locks that evaluation's row, so workers on different
evaluations never wait for each other. Only claiming a task and reporting a shard go without.
"""

from collections.abc import Callable, Sequence

from sqlalchemy import ColumnElement, and_, bindparam, select
from sqlalchemy.orm import Session

from services.base.backend import Backend
from services.tables import Evaluation, Kind, State, Task


def lock_evaluations(session: Session, which: ColumnElement[bool]) -> Sequence[Evaluation]:
    """As they are now. In one order, so that two who lock several cannot deadlock."""
    query = select(Evaluation).where(which).order_by(Evaluation.id)
    locking = query.with_for_update(key_share=True, of=Evaluation)
    return session.scalars(locking.execution_options(populate_existing=True)).all()


#: With the parameters from `lease_of`.
IS_HELD = and_(
    Task.id == bindparam("task"), Task.lease == bindparam("held_as"), Task.state == State.RUNNING
)


def lease_of(task: Task) -> dict[str, object]:
    return {"task": task.id, "held_as": task.lease}


def settle(
    backend: Backend, task: Task, change: Callable[[Session, Task], None], durable: bool = False
) -> bool:
    """`durable` is for a change that may end the evaluation: no crash may undo what a user saw."""
    with backend.database.write(durable=durable) as session:
        # Kept, so that the session need not fetch it again.
        locked = lock_evaluations(session, Evaluation.id == task.evaluation_id)
        held = session.scalar(select(Task).where(IS_HELD).with_for_update(), lease_of(task))
        if held and (locked or held.kind == Kind.IMPORT):
            change(session, held)
            return True
        return False
