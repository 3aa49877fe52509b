from services.base.errors import ForbiddenError, say
from services.base.messages import Record


class Actor(Record):
    """The user on whose behalf a use case runs."""

    id: str
    name: str
    lab: str | None
    admin: bool


def require_admin(actor: Actor) -> None:
    if not actor.admin:
        raise ForbiddenError(say("not-an-administrator"))
