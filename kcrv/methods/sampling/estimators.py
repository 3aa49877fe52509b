"""The median, the weighted mean and the mean, applied to each trial of a sample."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from kcrv.model.measurand import Floats, Measurand
from kcrv.montecarlo.distributions import Error
from kcrv.montecarlo.median import column_medians
from kcrv.statistics.weighted_mean import inverse_variance_weights, weighted_sum

EstimatorName = Literal["median", "weighted-mean", "mean"]


class Estimator:
    def __init__(self, name: EstimatorName, measurand: Measurand, correlated: bool = False) -> None:
        self.correlated = correlated
        self.members = measurand.members
        self.weights: Floats | None = None
        if name != "median":
            variances = measurand.u**2 if name == "weighted-mean" else np.ones_like(measurand.u)
            self.weights = inverse_variance_weights(variances, measurand.included)

    def __call__(self, sample: Floats) -> Floats:
        """`sample` has a row for each result, excluded ones too, and a column for each trial."""
        if self.weights is None:
            return column_medians([sample[i] for i in self.members])
        estimates = np.zeros(sample.shape[1])
        for i in self.members:
            estimates += self.weights[i] * sample[i]
        return estimates

    def observed(self, measurand: Measurand) -> tuple[float, Floats]:
        """The estimate from the reported values, and each one's deviation from it."""
        if self.weights is not None:
            return weighted_sum(self.weights, measurand.x)
        median = float(np.median(measurand.x[self.members]))
        return median, measurand.x - median

    def tail_indices(self, errors: Sequence[Error]) -> list[float]:
        """That of the estimate, and then that of each result's deviation from it."""
        index = self.tail_index(errors)
        return [index, *(min(index, error.tail_index) for error in errors)]

    def tail_index(self, errors: Sequence[Error]) -> float:
        """One far draw carries a mean away; the median goes only with half of them at once."""
        indices = sorted(errors[i].tail_index for i in self.members)
        heaviest = indices[: 1 if self.weights is not None else math.ceil(len(indices) / 2)]
        return heaviest[-1] if self.correlated else sum(heaviest)  # correlated, they go together
