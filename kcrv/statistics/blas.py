"""Keeping BLAS to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """On our small matrices more threads only spin, and their number moves last bits."""
    with threadpool_limits(1, "blas"):
        yield
