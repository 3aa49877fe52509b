"""Backing the database up while it is in use, and restoring it. Redis holds nothing to keep."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import func, inspect, select

from services.base import disk
from services.base.database import Database
from services.base.errors import SetupError

_KINDS = {b"SQLite format 3": "SQLite", b"PGDMP": "PostgreSQL"}


def back_up(database: Database, file: Path) -> None:
    try:
        file.touch(mode=0o600, exist_ok=False)  # it holds every confidential result
    except OSError as error:
        raise SetupError(f"cannot create {file}: {error.strerror}") from None
    try:
        if database.is_sqlite:
            live = Path(str(database.url.database))
            _copy_sqlite(live, _address(live, "mode=ro"), file)
        else:
            _run(database, "pg_dump", "--format=custom", f"--file={file}")
    except BaseException:
        file.unlink()  # half a backup would pass for a whole one
        raise


def restore(database: Database, file: Path) -> None:
    if not file.is_file():
        raise SetupError(f"there is no file {file}")
    if inspect(database.engine).get_table_names():
        raise SetupError(
            "the database is not empty; name a new one in KCRV_DATABASE_URL, or unset that and name"
            " a new KCRV_HOME"
        )
    with file.open("rb") as backup:
        kind = next((kind for mark, kind in _KINDS.items() if backup.peek().startswith(mark)), "")
    if kind == ("PostgreSQL" if database.is_sqlite else "SQLite"):
        raise SetupError(f"{file} is a backup of {kind}, and can be restored only into {kind}")
    if database.is_sqlite:
        _restore_sqlite(file, Path(str(database.url.database)))
    else:
        _run(
            database,
            "pg_restore",
            "--single-transaction",
            "--no-owner",
            "--no-privileges",
            str(file.absolute()),
        )


def _restore_sqlite(file: Path, target: Path) -> None:
    """Even to read a database, SQLite makes files beside it, unless it is called immutable."""
    log = Path(f"{file.resolve()}-wal")
    if not log.exists():
        _copy_sqlite(file, _address(file, "immutable=1"), target)
        return
    # Somebody has copied a database's own files. As immutable, it would lose what is in its log.
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        copy = Path(folder, "backup")
        shutil.copyfile(file, copy)
        shutil.copyfile(log, f"{copy}-wal")
        _copy_sqlite(file, _address(copy, "mode=ro"), target)


def _address(file: Path, query: str) -> str:
    return f"{file.absolute().as_uri()}?{query}"


def _copy_sqlite(source: Path, address: str, target: Path) -> None:
    """Copying the file itself would miss what is still in the write-ahead log."""
    try:
        with (
            closing(sqlite3.connect(address, uri=True)) as reader,
            closing(sqlite3.connect(target)) as writer,
        ):
            reader.execute("SELECT version_num FROM alembic_version")
            reader.backup(writer)
    except sqlite3.Error as error:
        for file in (target, source):
            if disk.sqlite_is_full(error, file):
                raise SetupError(f"cannot copy {source}: the disk of {file} is full") from None
        raise SetupError(f"cannot copy {source} as a kcrv database: {error}") from None


def _require_own_session(database: Database, tool: str) -> None:
    """The tools empty the search path, and whoever got that session next would find no table."""
    session_id = select(func.pg_backend_pid())
    with database.read() as first, database.read() as second:
        # Many times, since a busy pooler may give a client the same session again by chance.
        firsts = {first.scalar(session_id) for _ in range(20)}
        seconds = {second.scalar(session_id) for _ in range(20)}
    database.engine.dispose()  # in a small pool of sessions, the tool may need one of these
    if len(firsts) > 1 or len(seconds) > 1 or firsts == seconds:
        raise SetupError(
            f"{tool} cannot work through a pooler that shares sessions, such as PgBouncer in"
            " transaction mode; for this command, name PostgreSQL itself in KCRV_DATABASE_URL"
        )


def _run(database: Database, tool: str, *arguments: str) -> None:
    _require_own_session(database, tool)
    url = database.url.set(drivername="postgresql")
    # Others can read a command line, but not the environment.
    secret = {"PGPASSWORD": url.password} if url.password else {}
    command = [tool, f"--dbname={url._replace(password=None).render_as_string()}", *arguments]
    try:
        done = subprocess.run(command, env=os.environ | secret, capture_output=True, text=True)
    except FileNotFoundError:
        raise SetupError(f"{tool} is needed: install PostgreSQL's client programs") from None
    if done.returncode:
        raise SetupError(done.stderr.strip())
