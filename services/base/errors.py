"""Why a use case refuses. The API turns each into its status."""

from kcrv.model.errors import KcrvError
from kcrv.model.messages import Catalogue
from services.base.digests import digest

CATALOGUE = Catalogue("services")
say = CATALOGUE.say


class NotFoundError(KcrvError):
    """It does not exist, or the user may not know that it does."""

    def __init__(self, what: str) -> None:
        super().__init__(say("not-found", what=what))


class ForbiddenError(KcrvError):
    """The user may see it, but not do this to it."""


class ConflictError(KcrvError):
    """Not in its present state."""


class CautionError(KcrvError):
    """Not until the user has seen these sentences, and has sent their `digest` back."""

    @property
    def digest(self) -> str:
        return digest("\n".join(self.messages))


class TooManyError(KcrvError):
    """Not now: the user has reached a limit."""

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SetupError(KcrvError):
    """The operator must mend something before the service can run."""


class SchemaError(SetupError):
    """The database belongs to another release than this program."""


class DiskFullError(KcrvError):
    """The same work will succeed once the operator has made room."""

    def __init__(self) -> None:
        super().__init__(say("disk-full"))
