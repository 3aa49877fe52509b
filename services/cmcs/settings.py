"""What an institute chooses: how old evidence may be, and who else sees its CMCs."""

from pydantic import Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from kcrv import Fault
from kcrv.model.errors import refuse
from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Line, Request
from services.cmcs import verdicts
from services.tables import CmcReviewer, User


class CmcSettings(Request):
    evidence_years: int = Field(
        ge=1,
        le=200,
        title="Years for which evidence counts",
        description="With 10, results count if they are from this year or the ten before it.",
    )
    reviewers: list[Line] = Field(
        [],
        max_length=100,
        description="The user names of those outside your institute who may read your CMCs, ties"
        " and verdicts. They can change nothing.",
    )


def settings_of(session: Session, lab: str) -> CmcSettings:
    query = select(User.name).join(CmcReviewer).where(CmcReviewer.lab == lab).order_by(User.name)
    years = verdicts.list_of(session, lab).evidence_years
    return CmcSettings(evidence_years=years, reviewers=list(session.scalars(query)))


def get(backend: Backend, actor: Actor) -> CmcSettings:
    with backend.database.read() as session:
        return settings_of(session, access.own_lab(actor))


def change(backend: Backend, actor: Actor, new: CmcSettings) -> None:
    lab = access.own_lab(actor)
    with backend.database.write(verdicts.lock_of(lab)) as session:
        named = select(User.name, User.id).where(User.name.in_(new.reviewers))
        ids = dict(session.execute(named).all())
        unknown = (name for name in new.reviewers if name not in ids)
        refuse(Fault(say("unknown-user", name=name), option="reviewers") for name in unknown)
        own = verdicts.list_of(session, lab)
        own.evidence_years = new.evidence_years
        session.add(own)
        session.flush()
        session.execute(delete(CmcReviewer).filter_by(lab=lab))
        session.add_all(CmcReviewer(lab=lab, user_id=each) for each in ids.values())


def shown_to(backend: Backend, actor: Actor) -> list[str]:
    """The other institutes that show their CMCs to this user."""
    with backend.database.read() as session:
        return [each for each in session.scalars(access.shown_to(actor)) if each != actor.lab]
