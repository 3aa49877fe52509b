from services.base.errors import ForbiddenError
from services.base.messages import Record


class Actor(Record):
    """The user on whose behalf a use case runs."""

    id: str
    name: str
    lab: str | None
    admin: bool


def require_admin(actor: Actor) -> None:
    if not actor.admin:
        raise ForbiddenError("only an administrator may manage users and institutes")
