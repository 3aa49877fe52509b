"""Opening the registry's database from a command."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from sqlalchemy.exc import DBAPIError

from cli import output
from services.base import disk, schema
from services.base.backend import Backend
from services.base.errors import SetupError
from services.base.settings import Settings


@contextmanager
def opened(
    settings: Settings | None = None, prepare: Callable[[Backend], object] = schema.require_current
) -> Iterator[Backend]:
    with closing(Backend(settings or Settings())) as backend:
        try:
            prepare(backend)
            yield backend
        except DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            url = backend.database.url.set(query={}).render_as_string(hide_password=True)
            raise SetupError(f"cannot use the database at {url}: {cause}") from None
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise SetupError(f"cannot use {error.filename}: {error.strerror}") from None
        except OSError as error:
            if disk.is_full(error):
                raise SetupError(f"the disk is full: {error}") from None
            raise


def migrate_aloud(backend: Backend, tells_of_a_new_one: bool = True) -> None:
    """An operator must learn of a migration, which cannot be undone, and of a mistyped folder."""
    done = schema.migrate(backend)
    if done is schema.Migration.CREATED and tells_of_a_new_one:
        where = "" if backend.settings.database_url else f" in {backend.settings.home}"
        output.note(f"A new database is set up{where}.")
    elif done is schema.Migration.UPGRADED:
        output.note("The database is migrated to this version. Earlier versions cannot open it.")
