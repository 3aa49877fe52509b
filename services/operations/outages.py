"""Reporting that the database cannot be used for now, to the log and to the readiness check."""

import math
from contextlib import suppress

from redis import RedisError

from services.base import disk
from services.base.backend import Backend
from services.base.errors import DiskFullError, SchemaError
from services.base.logs import log

# Only a write finds the disk full, and the database then has no room for the news.
_DISK_FULL = "kcrv:disk-full"


def report(backend: Backend, error: Exception) -> None:
    if isinstance(error, SchemaError):
        log.error("wrong schema", extra={"cause": str(error)})
    elif isinstance(error, DiskFullError):
        log.error("disk full", extra={"cause": str(error)})
        # Longer than a task rests before it tries again.
        seconds = math.ceil(2 * backend.settings.lease_seconds)
        with suppress(RedisError):  # the readiness check reports that by itself
            backend.quick_redis.set(_DISK_FULL, 1, ex=seconds)
    elif disk.is_full(error):
        log.error("disk full", extra={"cause": "there is no room for a temporary file"})
    else:
        log.warning("database unavailable", extra={"cause": type(error).__name__})


def require_room(backend: Backend) -> None:
    """Raises if any process has lately found the database's disk full."""
    with suppress(RedisError):
        if backend.quick_redis.exists(_DISK_FULL):
            raise DiskFullError
