"""The median of each column of a matrix, by a sorting network over whole rows."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from kcrv.model.measurand import Floats
from kcrv.montecarlo import threads
from kcrv.montecarlo.scratch import scratch

# Columns at a time, so that the rows stay in the cache. Threads take more, or they would spend
# their time handing the interpreter back and forth.
_WIDTH, _WIDTH_IN_A_POOL = 8192, 32_768


def _merge_exchange(n: int) -> Iterator[tuple[int, int]]:
    """Batcher's network (Knuth, The Art of Computer Programming 3, algorithm 5.2.2M)."""
    top = 1 << ((n - 1).bit_length() - 1)
    p = top
    while p:
        q, r, d = top, 0, p
        while True:
            yield from ((i, i + d) for i in range(n - d) if i & p == r)
            if q == p:
                break
            d, q, r = q - p, q // 2, p
        p //= 2


@cache
def _program(n: int) -> tuple[list[tuple[np.ufunc, int, int, int]], int, int]:
    """The steps (minimum or maximum, a, b, out) that the middle rows need, and those rows.

    Rows 0 to n - 1 are the input, which is never written; the n + 1 after them are scratch.
    """
    middle = ((n - 1) // 2, n // 2)
    needed = set(middle)
    pruned = []
    for i, j in reversed(list(_merge_exchange(n))):
        if i in needed or j in needed:
            pruned.append((i, j, i in needed, j in needed))
            needed |= {i, j}
    row_of = list(range(n))
    free = list(range(2 * n, n - 1, -1))
    steps: list[tuple[np.ufunc, int, int, int]] = []
    for i, j, low, high in reversed(pruned):
        a, b = row_of[i], row_of[j]
        if low and high:
            row_of[i] = free.pop()
            steps.append((np.minimum, a, b, row_of[i]))
        free += [row for row in (a, b) if row >= n]
        wire = j if high else i
        row_of[wire] = free.pop()
        steps.append((np.maximum if high else np.minimum, a, b, row_of[wire]))
    return steps, row_of[middle[0]], row_of[middle[1]]


def column_medians(rows: Sequence[Floats]) -> Floats:
    n, size = len(rows), rows[0].size
    if n == 1:
        return rows[0].copy()
    steps, lower, upper = _program(n)
    medians, width = np.empty(size), _WIDTH_IN_A_POOL if threads.in_pool() else _WIDTH
    room = scratch(n + 1, min(size, width))
    for start in range(0, size, width):
        out = medians[start : start + width]
        wires = [*(row[start : start + width] for row in rows), *room[:, : out.size]]
        for operation, a, b, target in steps:
            operation(wires[a], wires[b], out=wires[target])
        np.add(wires[lower], wires[upper], out=out)
    medians /= 2
    return medians
