"""Telling the workers that there is work, through a bounded window of messages."""

import time
from typing import cast

from kombu.exceptions import KombuError
from redis import RedisError

from services.base.backend import QUICK_SECONDS, Backend
from services.base.logs import log
from worker.app import QUEUE, TASK, create_app

# Whoever takes a task tops the window up, so a small one soon wakes any number of workers.
WINDOW = 2
_REST_SECONDS = 2


class Nudger:
    def __init__(self, backend: Backend) -> None:
        self._redis = backend.quick_redis
        self._app = create_app(backend.settings, QUICK_SECONDS, connection_retries=0)
        self._resting_until = 0.0

    def nudge(self) -> None:
        """Never fails: the work is stored, and the sweepers find whatever no message announced."""
        if time.monotonic() < self._resting_until:
            return
        try:
            for _ in range(WINDOW - cast("int", self._redis.llen(QUEUE))):
                self._app.send_task(TASK, ignore_result=True)
        except (RedisError, KombuError, OSError) as error:
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.warning("Redis unavailable", extra={"cause": type(error).__name__})
        except Exception:
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.exception("cannot wake the workers")
