"""Spreading independent work over the cores. NumPy lets go of the interpreter while it computes."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_NAME = "kcrv-trials"
_POOL: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def using(threads: int) -> Iterator[None]:
    """Within this, `each` has so many threads. They start without it, so their work never nests."""
    pool = ThreadPoolExecutor(threads, _NAME, initializer=_POOL.set, initargs=(None,))
    token = _POOL.set(pool if threads > 1 else None)
    try:
        yield
    finally:
        _POOL.reset(token)
        pool.shutdown(cancel_futures=True)


def in_pool() -> bool:
    return threading.current_thread().name.startswith(_NAME)


def each(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`, and in the same order."""
    pool = _POOL.get()
    return pool.map(function, items) if pool else map(function, items)
