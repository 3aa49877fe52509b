"""Bringing a database up to this program's schema, and checking that it is there."""

from enum import Enum, auto
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from services.base.backend import Backend
from services.base.database import Database, lock
from services.base.errors import SetupError


class Migration(Enum):
    NOT_NEEDED = auto()
    CREATED = auto()
    UPGRADED = auto()


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def make_home(backend: Backend) -> None:
    """Readable by this user alone."""
    if backend.settings.database_url is None:
        backend.settings.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        (backend.settings.home / "kcrv.sqlite3").touch(mode=0o600)


def migrate(backend: Backend, revision: str = "head") -> Migration:
    """In one transaction, and safe to run twice at once."""
    database = backend.database
    make_home(backend)
    with database.engine.connect().execution_options(kcrv_writes=True) as connection:
        if database.is_sqlite:
            # With them on, rebuilding a table would delete its children's rows.
            connection.connection.dbapi_connection.execute("PRAGMA foreign_keys = OFF")  # type: ignore[union-attr]
        try:
            with connection.begin():
                return _upgrade(database, connection, revision)
        finally:
            connection.invalidate()  # it must not go back to the pool with foreign keys off


def _upgrade(database: Database, connection: Connection, revision: str) -> Migration:
    lock(connection, "migration")
    if _is_current(connection):
        return Migration.NOT_NEEDED
    is_new = MigrationContext.configure(connection).get_current_revision() is None
    config = alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
    if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise SetupError("the migration would break a foreign key, so nothing was changed")
    return Migration.CREATED if is_new else Migration.UPGRADED


def require_current(backend: Backend) -> None:
    with backend.database.engine.connect() as connection:
        if not _is_current(connection):
            raise SetupError("the database is not up to date; run `kcrv migrate` first")


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config())
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError("the database was written by a newer kcrv than this one; upgrade kcrv")
    return revision == scripts.get_current_head()
