"""Backing the database up while it is in use, and restoring it. Redis holds nothing to keep."""

import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from sqlalchemy import inspect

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
            _copy_sqlite(Path(str(database.url.database)), file)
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
        _copy_sqlite(file, Path(str(database.url.database)))
    else:
        _run(
            database,
            "pg_restore",
            "--single-transaction",
            "--no-owner",
            "--no-privileges",
            str(file.absolute()),
        )


def _copy_sqlite(source: Path, target: Path) -> None:
    """Copying the file itself would miss what is still in the write-ahead log."""
    try:
        with (
            closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as reader,
            closing(sqlite3.connect(target)) as writer,
        ):
            reader.execute("SELECT version_num FROM alembic_version")
            reader.backup(writer)
    except sqlite3.Error as error:
        raise SetupError(f"cannot copy {source} as a kcrv database: {error}") from None


def _run(database: Database, tool: str, *arguments: str) -> None:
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
