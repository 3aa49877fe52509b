"""Connections and transactions, alike on SQLite and PostgreSQL."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import (
    ArgumentError,
    IntegrityError,
    InterfaceError,
    InternalError,
    OperationalError,
)
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from services.base.errors import ConflictError, SetupError
from services.base.settings import Settings

#: The database is away or busy; the same work may succeed later. psycopg counts a read-only
#: standby, and the end of an idle transaction, as internal errors.
OUTAGES = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)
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
    """Unless `durable`, a commit does not wait for the disk: a crash may undo the last few.

    That suits workers, whose work is then simply done again.
    """

    def __init__(self, settings: Settings, durable: bool = True) -> None:
        self.url = database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = (_sqlite if self.is_sqlite else _postgresql)(self.url, durable)
        self._writer = self.engine.execution_options(kcrv_writes=True)
        #: Called after each commit that has queued work.
        self.wake_workers: Callable[[], None] = lambda: None

    @contextmanager
    def read(self) -> Iterator[Session]:
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self, *locks: str) -> Iterator[Session]:
        """One transaction. Those that name the same lock run one after another."""
        try:
            with Session(self._writer, expire_on_commit=False) as session, session.begin():
                for name in locks:
                    lock(session, name)
                yield session
        except IntegrityError as error:  # a deletion has raced with something that needs the row
            raise ConflictError("another request changed this meanwhile; try again") from error
        if session.info.get(_QUEUED):
            self.wake_workers()


def note_queued_work(session: Session) -> None:
    session.info[_QUEUED] = True


def lock(session: Session | Connection, name: str) -> None:
    """Held until the transaction ends. On SQLite every writer holds the whole database anyway."""
    bind = session.get_bind() if isinstance(session, Session) else session
    if bind.dialect.name == "postgresql":
        session.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


def _postgresql(url: URL, durable: bool) -> Engine:
    engine = create_engine(
        url,
        pool_pre_ping=True,
        hide_parameters=True,  # or results would reach the logs
        connect_args={"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 30_000},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # A process that stalls inside a transaction must not hold the queue's lock for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        if not durable:
            connection.execute("SET synchronous_commit = off")
        connection.commit()

    return engine


def _sqlite(url: URL, durable: bool) -> Engine:
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 30})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        connection.isolation_level = None  # `begin` below starts transactions, not the driver
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # In WAL mode a reader that turns writer fails at once as locked, so writers say so first.
        writes = connection.get_execution_options().get("kcrv_writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine
