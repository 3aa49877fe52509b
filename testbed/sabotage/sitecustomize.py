"""Loaded by every Python process of a `Night`: a file in TEST_FLAGS turns each fault on."""

import os
import signal
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy

FLAGS = Path(os.environ["TEST_FLAGS"])
STALLED = threading.Event()
OTHER_VERSION = "TEST_NUMPY" in os.environ
if OTHER_VERSION:
    numpy.__version__ = os.environ["TEST_NUMPY"]


def take(flag):
    """True for just one process."""
    try:
        (FLAGS / flag).unlink()
    except FileNotFoundError:
        return False
    return True


def is_in_the_pool():
    """A worker also samples once to warm up, when it has no task and no lease to lose."""
    return any(thread.name == "keeper" for thread in threading.enumerate())


def stall():
    (FLAGS / f"staller-{os.getpid()}").touch()
    STALLED.set()
    wait_until = time.monotonic() + 120
    while not take("wake") and time.monotonic() < wait_until:
        time.sleep(0.05)
    STALLED.clear()


def stalling(heartbeat):
    def beat(backend, worker, task):
        if STALLED.is_set():
            (FLAGS / f"stalled-{task.lease}").touch()
            return True, 2
        return heartbeat(backend, worker, task)

    return beat


def set_the_clock_ahead(seconds):
    """As this process sees it."""
    from services.tables import base

    class Ahead(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(seconds=seconds)

    base.datetime, real = Ahead, time.time
    time.time = lambda: real() + seconds


def sleeping(run, seconds):
    """Every shard takes this long, and gives what the first gave."""
    first = []

    def run_slowly(part, shard):
        end = time.monotonic() + seconds
        if not first:
            first.append(run(part, shard))
        time.sleep(max(0, end - time.monotonic()))
        return first[0]

    return run_slowly


def sabotage():
    from kombu.transport.redis import Channel

    from kcrv.methods.procedures import procedure_b
    from kcrv.montecarlo import tails
    from services.queue import presence

    put, merge = Channel._put, tails.merge
    run, stream = procedure_b.ProcedureB.run, procedure_b.stream

    def doubled_put(*arguments, **more):
        for _ in range(2 if (FLAGS / "double").exists() else 1):
            put(*arguments, **more)

    def dying_merge(partials, series, coverage):
        if series == 5 and take("kill-reducer"):
            os.kill(os.getpid(), signal.SIGKILL)
        return merge(partials, series, coverage)

    def faulty_run(part, shard):
        if (FLAGS / f"raise-{part.options.seed}").exists():
            raise ZeroDivisionError("planted")
        if (FLAGS / f"die-{part.options.seed}").exists():
            os._exit(9)
        if take("hang"):
            time.sleep(600)
        partial = run(part, shard)
        if is_in_the_pool() and take("stall"):
            stall()
            partial["moments"][:, :, 1] += 1  # if this late report counted, it would show
        return partial

    Channel._put, tails.merge, procedure_b.ProcedureB.run = doubled_put, dying_merge, faulty_run
    if seconds := os.environ.get("TEST_SHARD_SECONDS"):
        procedure_b.ProcedureB.run = sleeping(run, float(seconds))
    presence.heartbeat = stalling(presence.heartbeat)
    if OTHER_VERSION:  # which draws other numbers
        procedure_b.stream = lambda seed, *key: stream(seed + 1, *key)


if "TEST_CLOCK_AHEAD" in os.environ:
    set_the_clock_ahead(float(os.environ["TEST_CLOCK_AHEAD"]))
sabotage()
