"""Connections and transactions, alike on SQLite and PostgreSQL."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import (
    ArgumentError,
    IntegrityError,
    InterfaceError,
    InternalError,
    OperationalError,
)
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from services.base import disk, revisions
from services.base.errors import ConflictError, DiskFullError, SchemaError, SetupError, say
from services.base.settings import Settings

#: The database is away, busy, full or of another release; the same work may succeed later. psycopg
#: counts a read-only standby, and the end of an idle transaction, as internal errors.
OUTAGES = (
    OperationalError,
    InterfaceError,
    InternalError,
    PoolTimeoutError,
    DiskFullError,
    SchemaError,
)
_REVISION = "SELECT version_num FROM alembic_version"
_API_CONNECTIONS = 8
_QUEUED = "has queued work"


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home / "kcrv.sqlite3"))
    try:
        url = make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise SetupError("KCRV_DATABASE_URL must be postgresql://USER@HOST/NAME or sqlite:///PATH")


class Database:
    """A worker's has one connection, and its commits do not wait for the disk unless they say so.

    A crash may undo the last few of them, and that work is then simply done again.
    """

    def __init__(self, settings: Settings, for_worker: bool = False) -> None:
        self.url = database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = (_sqlite if self.is_sqlite else _postgresql)(self.url, for_worker)
        self._autocommit = self.engine.execution_options(kcrv_alone=True)
        self._writer = self.engine.execution_options(kcrv_writes=True)
        self._checked_writer = self._writer.execution_options(kcrv_checks_schema=True)
        self._durable_writer = self._checked_writer.execution_options(kcrv_durable=True)
        #: Called after each commit that has queued work.
        self.wake_workers: Callable[[], None] = lambda: None

    def connect_all(self) -> None:
        with ExitStack() as held:
            for _ in range(_API_CONNECTIONS):
                held.enter_context(self.engine.connect())

    @contextmanager
    def read(self) -> Iterator[Session]:
        """On PostgreSQL each statement sees what is committed then, so no transaction is needed."""
        with Session(self.engine if self.is_sqlite else self._autocommit) as session:
            yield session

    @contextmanager
    def write(self, *locks: str, durable: bool = False) -> Iterator[Session]:
        """One transaction. Those that name the same lock run one after another.

        It is refused if another release has migrated the database meanwhile.
        """
        writer = self._durable_writer if durable else self._checked_writer
        try:
            with Session(writer, expire_on_commit=False) as session, session.begin():
                for name in locks:
                    lock(session, name)
                yield session
        except IntegrityError as error:  # a deletion has raced with something that needs the row
            raise ConflictError(say("changed-meanwhile")) from error
        if session.info.get(_QUEUED):
            self.wake_workers()

    @contextmanager
    def each_alone(self) -> Iterator[Connection]:
        """Each statement commits by itself, so no lock is held while a message is on the network.

        SQLite has no network, and there they are one transaction. It is not for confidential
        values: PostgreSQL logs the text of a statement that fails.
        """
        with self._writer.begin() if self.is_sqlite else self._autocommit.connect() as connection:
            yield connection


def note_queued_work(session: Session) -> None:
    session.info[_QUEUED] = True


def lock(session: Session | Connection, name: str) -> None:
    """Held until the transaction ends. On SQLite every writer holds the whole database anyway."""
    bind = session.get_bind() if isinstance(session, Session) else session
    if bind.dialect.name == "postgresql":
        session.execute(select(func.pg_advisory_xact_lock(_lock_number(name))))


def try_lock(session: Session, name: str) -> bool:
    """Like `lock`, but False at once if another transaction has it."""
    return session.get_bind().dialect.name != "postgresql" or bool(
        session.scalar(select(func.pg_try_advisory_xact_lock(_lock_number(name))))
    )


def _lock_number(name: str) -> int:
    return zlib.crc32(name.encode())


def _postgresql(url: URL, for_worker: bool) -> Engine:
    """Nothing here outlasts a transaction, since a pooler may give the session to another client.

    So each transaction brings its settings, in the message that begins it.
    """
    from psycopg import ClientCursor  # slow to import, and SQLite needs none of it

    engine = create_engine(
        url,
        pool_size=1 if for_worker else _API_CONNECTIONS,
        max_overflow=0,
        pool_pre_ping=not for_worker,  # a worker's heartbeat finds a dead connection
        hide_parameters=True,  # or results would reach the logs
        connect_args={
            "autocommit": True,  # `begin` below starts transactions, not the driver
            "prepare_threshold": None,  # a prepared statement would stay in the session
            "connect_timeout": 5,
            "keepalives_idle": 10,
            "tcp_user_timeout": 30_000,
        },
    )

    def local_settings(options: Mapping[str, Any]) -> str:
        settings = "SET LOCAL jit = off;"  # compiling takes longer than any of our queries
        if for_worker and not options.get("kcrv_durable"):
            settings += " SET LOCAL synchronous_commit = off;"
        return settings

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        options = connection.get_execution_options()
        if options.get("kcrv_alone"):
            return
        # A process that stalls inside a transaction must not hold its locks for ever.
        limit = "SET LOCAL idle_in_transaction_session_timeout = '30s';"
        opening = f"BEGIN; {limit} {local_settings(options)}"
        if options.get("kcrv_checks_schema"):
            number = _lock_number(revisions.MIGRATION_LOCK)
            check = f"SELECT pg_advisory_xact_lock_shared({number}); {_REVISION}"
            revisions.require_current(connection.exec_driver_sql(f"{opening} {check}").scalar())
        else:
            connection.exec_driver_sql(opening)

    @event.listens_for(engine, "do_execute")
    def execute(cursor: Any, statement: str, parameters: Any, context: Any) -> bool:
        if context.execution_options.get("kcrv_alone"):
            # Statements in one message are one transaction. Such a message can have no
            # parameters, so the driver quotes them.
            quoted = ClientCursor(cursor.connection).mogrify(statement, parameters)
            cursor.execute(f"{local_settings(context.execution_options)} {quoted}")
        else:
            cursor.execute(statement, parameters)
        while cursor.nextset():  # the answer is that of a message's last statement
            pass
        return True

    @event.listens_for(engine, "handle_error")
    def name_a_full_disk(context: ExceptionContext) -> None:
        if disk.postgresql_is_full(context.original_exception):
            raise DiskFullError

    return engine


def _sqlite(url: URL, for_worker: bool) -> Engine:
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 30})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        connection.isolation_level = None  # `begin` below starts transactions, not the driver
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # In WAL mode a reader that turns writer fails at once as locked, so writers say so first.
        writes = connection.get_execution_options().get("kcrv_writes")
        if writes and for_worker:  # it cannot be changed within a transaction
            durable = connection.get_execution_options().get("kcrv_durable")
            connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
        if connection.get_execution_options().get("kcrv_checks_schema"):
            revisions.require_current(connection.exec_driver_sql(_REVISION).scalar())

    @event.listens_for(engine, "handle_error")
    def name_a_full_disk(context: ExceptionContext) -> None:
        if disk.sqlite_is_full(context.original_exception, Path(str(url.database))):
            raise DiskFullError

    return engine
