"""An institute's CMCs exist for its own users, and for the reviewers to whom it shows them."""

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from services.access.actor import Actor
from services.base.errors import ForbiddenError, NotFoundError, say
from services.tables import CmcChange, CmcReviewer, StoredCmc, Tie


def shown_to(actor: Actor) -> Select[str]:
    return select(CmcReviewer.lab).filter_by(user_id=actor.id).order_by(CmcReviewer.lab)


def own_lab(actor: Actor) -> str:
    """Only an institute's own users change anything."""
    if not actor.lab:
        raise ForbiddenError(say("cmcs-without-institute"))
    return actor.lab


def readable_lab(session: Session, actor: Actor, lab: str) -> str:
    """By default the user's own."""
    if not lab or lab == actor.lab:
        return own_lab(actor)
    if lab not in session.scalars(shown_to(actor)).all():
        raise NotFoundError("list of CMCs")
    return lab


def _is_readable(actor: Actor) -> ColumnElement[bool]:
    return (StoredCmc.lab == (actor.lab or "")) | StoredCmc.lab.in_(shown_to(actor))


def cmc(session: Session, actor: Actor, cmc_id: str) -> StoredCmc:
    found = session.scalar(select(StoredCmc).where(StoredCmc.id == cmc_id, _is_readable(actor)))
    if found is None:
        raise NotFoundError("CMC")
    return found


def own_tie(session: Session, actor: Actor, tie_id: str) -> tuple[Tie, StoredCmc]:
    query = select(Tie, StoredCmc).join(StoredCmc).where(Tie.id == tie_id, _is_readable(actor))
    found = session.execute(query).first()
    if found is None:
        raise NotFoundError("tie")
    if found[1].lab != actor.lab:
        raise ForbiddenError(say("cmcs-of-another"))
    return found[0], found[1]


def is_unseen_by(lab: str) -> ColumnElement[bool]:
    own = select(StoredCmc.id).filter_by(lab=lab, is_retired=False)
    return CmcChange.cmc_id.in_(own) & ~CmcChange.is_seen


def changed_verdicts(session: Session, actor: Actor) -> int:
    """How many of the CMCs of the user's institute have a change that nobody has looked at."""
    query = select(func.count(CmcChange.cmc_id.distinct())).where(is_unseen_by(actor.lab or ""))
    return session.scalar(query) or 0
