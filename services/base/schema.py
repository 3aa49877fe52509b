"""Bringing a database up to this program's schema, and checking that it is there."""

from enum import Enum, auto
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from sqlalchemy import Connection

from services.base import revisions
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
    # First without the lock, which would hold up every writer of a running service.
    if revisions.is_current(_revision(connection)):
        return Migration.NOT_NEEDED
    lock(connection, revisions.MIGRATION_LOCK)
    before = _revision(connection)
    if revisions.is_current(before):
        return Migration.NOT_NEEDED
    config = alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
    if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise SetupError("the migration would break a foreign key, so nothing was changed")
    return Migration.CREATED if before is None else Migration.UPGRADED


def require_current(backend: Backend) -> None:
    with backend.database.read() as session:
        revisions.require_current(_revision(session.connection()))


def _revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()
