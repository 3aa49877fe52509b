"""Running a Celery worker with a pool of worker processes."""

import ctypes
import gc
import mmap
import os
import platform
import signal
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from sqlalchemy.orm import configure_mappers

import kcrv
from services.base import logs
from services.base.errors import SetupError
from services.base.settings import Settings
from worker.app import TASK, create_app
from worker.process import WorkerProcess

# Longer than the one second for which Celery blocks on the queue.
_TIMEOUT_SECONDS = 5
# On a machine that workers share with the API and the database, those go first.
_NICENESS = 15
_REASON_BYTES = 1000


def _keep_freed_memory() -> None:
    """Otherwise glibc hands each shard's buffers back, and the next one faults them in again."""
    if platform.libc_ver()[0] == "glibc":
        mmap_threshold, trim_threshold = -3, -1
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 * 2**20)
        ctypes.CDLL(None).mallopt(trim_threshold, 128 * 2**20)


def _warm_up() -> None:
    """Once before the fork, and not in each process. What is frozen stays shared with them."""
    configure_mappers()
    table = kcrv.Comparison([kcrv.Measurement("A", 0, 1), kcrv.Measurement("B", 9, 1)])
    kcrv.evaluate(table, trials=1000, threads=1).to_json()
    gc.freeze()


def run(settings: Settings, concurrency: int) -> int:
    """Until SIGTERM, after which each process finishes its current task.

    It raises if a process has closed the pool, because the workers cannot go on.
    """
    _keep_freed_memory()
    os.nice(_NICENESS)
    logs.configure(settings.log_level)
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about pickle, which we refuse
    app = create_app(settings, _TIMEOUT_SECONDS, connection_retries=None)
    app.set_default()
    here: dict[int, WorkerProcess] = {}
    # Both are shared with the pool's processes.
    closing, reason = mmap.mmap(-1, 1), mmap.mmap(-1, _REASON_BYTES)
    parent = os.getpid()

    def close(**_: Any) -> None:
        closing[0] = 1

    def close_pool(why: str) -> None:
        reason[:] = why.encode().ljust(_REASON_BYTES, b"\0")
        os.kill(parent, signal.SIGTERM)

    def take_task() -> None:
        here[os.getpid()].take_tasks()

    def start(**_: Any) -> None:
        here[os.getpid()] = WorkerProcess(settings, lambda: bool(closing[0]), close_pool)

    def stop(**_: Any) -> None:
        if process := here.pop(os.getpid(), None):
            process.stop()

    app.task(name=TASK)(take_task)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery off our handlers
    signals.worker_shutting_down.connect(close, weak=False)
    signals.worker_process_init.connect(start, weak=False)
    signals.worker_process_shutdown.connect(stop, weak=False)
    worker = app.Worker(
        concurrency=concurrency,
        pool="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    _warm_up()
    worker.start()
    if reason[0]:
        raise SetupError(reason[:].rstrip(b"\0").decode())
    return int(worker.exitcode or 0)
