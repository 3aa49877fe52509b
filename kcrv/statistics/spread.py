"""The scatter of values, regardless of their uncertainties."""

import math

import numpy as np

from kcrv.model.measurand import Floats, total


def standard_deviation(x: Floats) -> float:
    return math.sqrt(total((x - total(x) / x.size) ** 2) / (x.size - 1))


def mad(x: Floats) -> float:
    """The median absolute deviation, scaled to estimate a Gaussian's standard deviation."""
    return 1.4826 * float(np.median(abs(x - np.median(x))))


def niqr(x: Floats) -> float:
    """The interquartile range, scaled likewise. Quartiles are interpolated as spreadsheets do."""
    low, high = np.quantile(x, [0.25, 0.75])
    return 0.7413 * float(high - low)
