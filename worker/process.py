"""One worker process: it takes a task for each message, and a thread keeps house beside it."""

import os
import threading
import time
from collections.abc import Callable

from redis import RedisError

from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.logs import log
from services.base.settings import Settings
from services.queue import dispatcher, execution, presence, sweeper
from services.tables import Task, new_id
from worker.nudger import Nudger


class WorkerProcess:
    """Made after the fork, so that it shares no connection with its parent."""

    def __init__(self, settings: Settings) -> None:
        self._id = new_id()
        self._backend = Backend(settings, durable=False)
        self._nudger = Nudger(self._backend)
        self._task: Task | None = None
        self._deadline = 0.0
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_house, name="keeper", daemon=True)
        self._keeper.start()

    def take_task(self) -> None:
        _guarded(self._take_task)

    def _take_task(self) -> None:
        if task := dispatcher.claim(self._backend):
            self._deadline = time.monotonic() + self._backend.settings.task_seconds
            self._task = task
            try:
                self._nudger.nudge()
                execution.perform(self._backend, task)
            finally:
                self._task = None
            self._nudger.nudge()

    def _keep_house(self) -> None:
        backend = self._backend
        while True:
            # Not Celery's time limit, whose timer is lost whenever the broker's connection is.
            if (task := self._task) and time.monotonic() > self._deadline:
                log.error("task timed out", extra={"evaluation": task.evaluation_id})
                os._exit(1)
            _guarded(lambda: presence.heartbeat(backend, self._id, self._task))
            _guarded(self._sweep)
            if self._stopping.wait(backend.settings.sweep_seconds):
                return

    def _sweep(self) -> None:
        sweeper.expire_leases(self._backend)
        sweeper.release_due(self._backend)
        sweeper.restart_orphans(self._backend)
        if self._task is None and dispatcher.has_work(self._backend):
            self._nudger.nudge()
        sweeper.discard_strays(self._backend)

    def stop(self) -> None:
        self._stopping.set()
        self._keeper.join(5)
        _guarded(lambda: presence.leave(self._backend, self._id))


def _guarded(step: Callable[[], None]) -> None:
    """Nothing may end the keeper, nor reach Celery, which would log the error's text."""
    try:
        step()
    except (*OUTAGES, RedisError) as error:
        what = "Redis" if isinstance(error, RedisError) else "database"
        log.warning(f"{what} unavailable", extra={"cause": type(error).__name__})
    except Exception:
        log.exception("unexpected error")
