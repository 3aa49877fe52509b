"""Drawing results that are correlated and each keep their own distribution: a Gaussian copula."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from kcrv.model.measurand import Floats, Measurand
from kcrv.model.result import Consistency
from kcrv.montecarlo.distributions import Error, with_transfer
from kcrv.statistics import weighted_mean
from kcrv.statistics.correlations import (
    Stated,
    correlation_matrix,
    included_first,
    lower_factor,
    of_totals,
)
from kcrv.statistics.generalised_fit import GeneralisedFit


class Copula:
    """It ties the laboratories' `own` errors. `errors` have the transfer's added."""

    def __init__(self, measurand: Measurand, own: Sequence[Error], stated: Stated | None) -> None:
        self._measurand, self.own = measurand, own
        self._transfers = [row.u_transfer for row in measurand.rows]
        self.errors = list(map(with_transfer, own, self._transfers))
        #: The correlated results; the included first, so that no excluded one moves their draws.
        self.tied: list[int] = []
        self.ties_included = False
        #: The correlations of the whole errors, if any is stated.
        self.matrix: Floats | None = None
        if stated:
            self._stated = matrix = correlation_matrix(measurand, stated)
            self.tied = [i for i in included_first(measurand) if np.count_nonzero(matrix[i]) > 1]
            self._lower = lower_factor(measurand, matrix, self.tied)
            inside = np.ix_(measurand.included, measurand.included)
            self.ties_included = bool(np.count_nonzero(matrix[inside]) > measurand.n)
            self.matrix = of_totals(measurand, matrix) if self.tied else None

    def between(self, i: int, j: int) -> float:
        return 0.0 if self.matrix is None else float(self.matrix[i, j])

    def draw(
        self,
        streams: Sequence[Generator],
        out: Floats,
        shared: Sequence[Generator] = (),
        share: float = 0.0,
    ) -> None:
        """`share` of each own error's variance comes from a stream that other measurands share."""
        size, normals = int(out.shape[1]), dict[int, Floats]()
        for i, (error, generator) in enumerate(zip(self.errors, streams, strict=True)):
            if share:
                common = math.sqrt(share) * shared[i].standard_normal(size)
                normals[i] = common + math.sqrt(1 - share) * generator.standard_normal(size)
            elif i in self.tied:
                normals[i] = generator.standard_normal(size)
            else:
                error.draw(generator, out[i])
        normals |= {
            i: np.sum([row[n] * normals[self.tied[n]] for n in np.flatnonzero(row)], axis=0)
            for i, row in zip(self.tied, self._lower if self.tied else (), strict=True)
        }
        for i, z in normals.items():
            out[i] = self.own[i].from_normal(z)
            if self._transfers[i]:
                out[i] += self._transfers[i] * streams[i].standard_normal(size)

    def consistency(self) -> Consistency | None:
        measurand = self._measurand
        if not self.ties_included:
            return weighted_mean.consistency(measurand)
        return GeneralisedFit(
            measurand, measurand.x, np.ones((len(measurand.rows), 1)), self._stated
        ).consistency
