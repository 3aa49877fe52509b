"""Mail about what a key comparison is waiting for: when it is new, nearly due, or late."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from services.base.backend import Backend
from services.base.settings import Settings
from services.notices import outbox
from services.tables import KeyComparison, User, now
from services.workflow.deadlines import has_passed
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Role
from services.workflow.timeline import Milestone, Task, milestones

_WEEK = timedelta(days=7)


#: A task, the number or the draft that it is about, and a name that it is waiting for.
Waiting = tuple[Task | None, int | None, str, str]


def _waiting(milestone: Milestone, name: str) -> Waiting:
    return milestone.task, milestone.number, milestone.draft, name


def waiting_in(dossier: Dossier, moment: datetime) -> set[Waiting]:
    return {
        _waiting(each, name) for each in milestones(dossier, moment) for name in each.waiting_for
    }


def _text(dossier: Dossier, task: Milestone) -> str:
    due = f" It {'was' if task.late else 'is'} due on {task.due:%Y-%m-%d}." if task.due else ""
    return f"The comparison {dossier.designation} is waiting for you: {task.step}.{due}"


def announce(
    session: Session,
    settings: Settings,
    comparison_id: str,
    dossier: Dossier,
    before: Collection[Waiting],
    acting: str,
) -> None:
    """The tasks that an action has made, to all whom they wait for except the user who acted."""
    for task in milestones(dossier, now()):
        if names := [name for name in task.waiting_for if _waiting(task, name) not in before]:
            to = outbox.holders(task.role, names) & (User.name != acting)
            subject = f"{dossier.designation}: {task.step}"
            path = f"/key-comparisons/{comparison_id}"
            outbox.post(session, settings, to, subject, _text(dossier, task), path)


def pass_on(
    session: Session,
    settings: Settings,
    comparison_id: str,
    dossier: Dossier,
    told: Iterable[tuple[str, list[str]]],
) -> None:
    """The subjects of the notices that an action has made. Their texts stay on the site."""
    for subject, labs in told:
        outbox.post(
            session,
            settings,
            outbox.holders(Role.PARTICIPANT, labs),
            f"{dossier.designation}: {subject}",
            f"The comparison {dossier.designation} has a notice for your institute: {subject}.",
            f"/key-comparisons/{comparison_id}",
        )


def _kind_of_reminder(due: datetime, moment: datetime) -> str:
    """One in the week before a deadline, and one in the week after it."""
    if not has_passed(due, moment):
        return "Reminder" if has_passed(due, moment + _WEEK) else ""
    return "" if has_passed(due, moment - _WEEK) else "Overdue"


def remind(backend: Backend) -> None:
    """Each kind of reminder once for each task and due date."""
    with backend.database.read() as session:
        has_tasks = KeyComparison.phase.in_(OPEN) | KeyComparison.has_alerts
        ids = session.scalars(select(KeyComparison.id).where(has_tasks)).all()
    for comparison_id in ids:
        with backend.database.read() as session:
            dossier = Dossier.model_validate(session.get_one(KeyComparison, comparison_id).dossier)
        for task in milestones(dossier, now()):
            if task.waiting_for and task.due and (kind := _kind_of_reminder(task.due, now())):
                about = f"{task.task} {task.number} {task.draft}" + " late" * bool(task.late)
                with backend.database.write("reminders") as session:
                    outbox.post(
                        session,
                        backend.settings,
                        outbox.holders(task.role, task.waiting_for),
                        f"{kind} for {dossier.designation}: {task.step}",
                        _text(dossier, task),
                        f"/key-comparisons/{comparison_id}",
                        once=f"{comparison_id} {about} {task.due:%Y-%m-%d}",
                    )
