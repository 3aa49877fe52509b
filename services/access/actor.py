from services.base.errors import ForbiddenError, say
from services.base.messages import Record


class Actor(Record):
    """The user on whose behalf a use case runs."""

    id: str
    name: str
    lab: str | None
    admin: bool
    office: bool = False


def require_admin(actor: Actor) -> None:
    if not actor.admin:
        raise ForbiddenError(say("not-an-administrator"))


def require_office(actor: Actor) -> None:
    """Being an administrator is not enough, since one may well work for a participant."""
    if not actor.office:
        raise ForbiddenError(say("not-the-office"))


def require_keeper(actor: Actor) -> None:
    """Of the record and its institutes."""
    if not (actor.office or actor.admin):
        raise ForbiddenError(say("not-office-or-administrator"))
