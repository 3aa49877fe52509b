"""Working memory for the inner loops."""

import numpy as np

from kcrv.model.measurand import Floats

_CACHE_LINE = 64


def scratch(rows: int, columns: int) -> Floats:
    """Starts on a cache line: NumPy's own arrays do not, which slows its vector loops."""
    raw = np.empty(rows * columns + _CACHE_LINE // 8)
    skip = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[skip : skip + rows * columns].reshape(rows, columns)
