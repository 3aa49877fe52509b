"""One worker process: a message sets it taking tasks, and a thread keeps house beside it."""

import math
import os
import random
import threading
import time
from collections.abc import Callable
from functools import partial

from redis import RedisError

from services.base import disk, schema
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.errors import SchemaError
from services.base.logs import log
from services.base.settings import Settings
from services.batches import control
from services.cmcs import following
from services.notices import batch_ends, tasks
from services.operations import mailing, outages
from services.queue import dispatcher, execution, presence, sweeper
from services.tables import Kind, Task, new_id
from worker.nudger import Nudger

# About this many workers sweep in each period, however many there are.
_SWEEPERS = 3
# Most tasks that have lost their lease end by themselves within this, which is cheaper.
_GRACE_SECONDS = 1.0
_SWEEPS_TO_FOLLOW = 10
_REMINDING_SECONDS = 3600


class WorkerProcess:
    """Made after the fork, so that it shares no connection with its parent."""

    def __init__(
        self, settings: Settings, is_closing: Callable[[], bool], close_pool: Callable[[str], None]
    ) -> None:
        self._is_closing, self._close_pool = is_closing, close_pool
        self._id = new_id()
        self._backend = Backend(settings, for_worker=True)
        self._nudger = Nudger(self._backend)
        self._task: Task | None = None
        self._deadline = 0.0
        self._ending = threading.Lock()
        self._workers = 1
        self._more_work = threading.Event()
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_house, name="keeper", daemon=True)
        self._keeper.start()
        threading.Thread(target=self._wake_others, name="nudger", daemon=True).start()
        threading.Thread(target=self._follow_record, name="follower", daemon=True).start()
        if settings.smtp_url:
            threading.Thread(target=self._post_mail, name="mailer", daemon=True).start()
        if settings.batch_days:
            threading.Thread(target=self._expire_batches, name="expirer", daemon=True).start()

    def _expire_batches(self) -> None:
        """In a thread of its own, so that deleting a large batch delays no heartbeat."""
        while not self._stopping.wait(self._backend.settings.sweep_seconds):
            if random.random() * self._workers < _SWEEPERS:
                self._guarded(lambda: control.expire(self._backend))

    def _follow_record(self) -> None:
        """Less often than a sweep, since it looks at every tie of a CMC."""
        while not self._stopping.wait(_SWEEPS_TO_FOLLOW * self._backend.settings.sweep_seconds):
            if random.random() * self._workers < _SWEEPERS:
                self._guarded(lambda: following.follow_record(self._backend))

    def _post_mail(self) -> None:
        """In a thread of its own, so that a slow mail server delays no heartbeat."""
        reminded = -math.inf
        while not self._stopping.wait(self._backend.settings.sweep_seconds):
            if random.random() * self._workers >= _SWEEPERS:
                continue
            if time.monotonic() > reminded + _REMINDING_SECONDS:
                reminded = time.monotonic()
                self._guarded(lambda: tasks.remind(self._backend))
                self._guarded(lambda: mailing.forget_old(self._backend))
            self._guarded(lambda: batch_ends.announce(self._backend))
            self._guarded(lambda: mailing.send_due(self._backend))

    def _wake_others(self) -> None:
        """Beside the task, so that it waits for no round trip to Redis."""
        while self._more_work.wait():
            self._more_work.clear()
            self._guarded(self._nudger.nudge)

    def take_tasks(self) -> None:
        """Until there are none. If Redis fails, it waits for the next message instead."""
        self._guarded(self._take_tasks)

    def _take_tasks(self) -> None:
        while not self._is_closing() and (task := dispatcher.claim(self._backend)):
            self._deadline = time.monotonic() + self._backend.settings.task_seconds
            self._task = task
            self._more_work.set()
            try:
                has_redis = execution.perform(self._backend, task)
            finally:
                with self._ending:
                    self._task = None
            if not has_redis:
                return

    def _keep_house(self) -> None:
        while True:
            self._guarded(self._check_schema)
            if self._stopping.is_set():
                return
            # Not Celery's time limit, whose timer is lost whenever the broker's connection is.
            if (task := self._task) and time.monotonic() > self._deadline:
                self._guarded(partial(execution.time_out, self._backend, task))
                self._abandon(task, "task timed out")
            self._guarded(self._beat)
            self._guarded(self._give_way)
            if random.random() * self._workers < _SWEEPERS:
                self._guarded(lambda: sweeper.sweep(self._backend))
            self._guarded(self._look_for_work)
            if self._stopping.wait(self._backend.settings.sweep_seconds):
                return

    def _check_schema(self) -> None:
        """The whole pool must end, since Celery would only replace this process with its like."""
        try:
            schema.require_current(self._backend)
        except SchemaError as error:
            outages.report(self._backend, error)
            self._stopping.set()
            self._close_pool(str(error))
            if task := self._task:  # its answer would be refused
                self._abandon(task, "task abandoned")

    def _beat(self) -> None:
        task = self._task
        has_lease, self._workers = presence.heartbeat(self._backend, self._id, task)
        if task and not has_lease:  # cancelled, or given to another worker
            deadline = time.monotonic() + _GRACE_SECONDS
            while self._task is task and time.monotonic() < deadline:
                time.sleep(0.05)
            self._abandon(task, "task abandoned")

    def _give_way(self) -> None:
        """To a user's work that no other worker takes."""
        task = self._task
        if task and task.kind == Kind.PUBLIC_REPORT and dispatcher.users_have_work(self._backend):
            time.sleep(_GRACE_SECONDS)
            if dispatcher.users_have_work(self._backend):
                execution.give_way(self._backend, task)
                self._abandon(task, "task gave way")

    def _abandon(self, task: Task, event: str) -> None:
        """Only the end of the process stops any computation for certain. Celery starts another."""
        with self._ending:
            if self._task is task:
                log.warning(event, extra={"evaluation": task.evaluation_id, "task": task.kind})
                self._guarded(lambda: presence.leave(self._backend, self._id))
                os._exit(1)

    def _look_for_work(self) -> None:
        if self._task is None and dispatcher.has_work(self._backend):
            self._more_work.set()

    def stop(self) -> None:
        self._stopping.set()
        self._keeper.join(5)
        self._guarded(lambda: presence.leave(self._backend, self._id))

    def _guarded(self, step: Callable[[], None]) -> None:
        """Nothing may end the keeper, nor reach Celery, which would log the error's text."""
        try:
            step()
        except RedisError as error:
            log.warning("Redis unavailable", extra={"cause": type(error).__name__})
        except Exception as error:
            if isinstance(error, OUTAGES) or disk.is_full(error):
                outages.report(self._backend, error)
            else:
                log.exception("unexpected error")
