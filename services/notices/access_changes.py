"""A change in who can act for a member goes into the log of its open comparisons."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from services.access import Actor
from services.base.database import lock
from services.base.settings import Settings
from services.notices import outbox
from services.tables import Event, KeyComparison, Member, User, now
from services.workflow.contents import AccessChange, Secrecy
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Role

# The log has all of them.
_MOST_KEPT = 100


def record(
    session: Session,
    settings: Settings,
    actor: Actor,
    text: str,
    labs: Iterable[str | None] = (),
    reviewer: str | None = None,
) -> None:
    """`text` goes on from the name of whoever did it. The pilot is told."""
    by_lab = (Member.role == Role.PARTICIPANT) & Member.name.in_(list(filter(None, labs)))
    by_name = Member.role.in_([Role.WORKING_GROUP, Role.COMMITTEE]) & (Member.name == reviewer)
    concerned = select(Member.comparison_id).where(by_lab | by_name)
    query = select(KeyComparison.id).where(
        KeyComparison.id.in_(concerned), KeyComparison.phase.in_(OPEN)
    )
    who = actor.name or "The operator"
    for comparison_id in session.scalars(query.order_by(KeyComparison.id)).all():
        lock(session, f"key comparison {comparison_id}")
        stored = session.get_one(KeyComparison, comparison_id, populate_existing=True)
        dossier = Dossier.model_validate(stored.dossier)
        dossier.events += 1
        change = AccessChange(number=dossier.events, at=now(), by=who, text=text)
        dossier.access_changes = [*dossier.access_changes, change][-_MOST_KEPT:]
        stored.dossier = dossier.model_dump(mode="json")
        entry = {"at": change.at, "user": who, "lab": actor.lab, "secrecy": Secrecy.NONE}
        session.add(Event(comparison_id=stored.id, number=change.number, text=text, **entry))
        outbox.post(
            session,
            settings,
            User.lab == dossier.pilot,
            f"{dossier.designation}: a change in who has access",
            f"{who} {text}. If you did not expect this, ask the registry's administrators.",
            f"/key-comparisons/{comparison_id}/log",
        )
        session.flush()
