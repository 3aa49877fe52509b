"""Telling a full disk from other faults."""

import errno
import shutil
import sqlite3
from pathlib import Path

from services.base.errors import DiskFullError

_POSTGRESQL_DISK_FULL = "53100"
# More than SQLite asks for at one time.
_LEAST_ROOM_BYTES = 2**20


def is_full(error: BaseException) -> bool:
    """The database's disk, or that of any file, such as a temporary one."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return isinstance(error, DiskFullError)


def postgresql_is_full(error: BaseException) -> bool:
    return getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL


def sqlite_is_full(error: BaseException, database: Path) -> bool:
    """With no room for the index of its log, SQLite reports only an I/O error."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # without its extension
    if code == sqlite3.SQLITE_IOERR:
        return shutil.disk_usage(database.parent).free < _LEAST_ROOM_BYTES
    return code == sqlite3.SQLITE_FULL
