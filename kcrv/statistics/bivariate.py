"""Complex results as vectors with 2 × 2 covariances, and their reduction to one dimension.

No paper was at hand for this algebra; docs/methods/complex.md derives it. Arrays hold a vector or
a matrix for each result. They are in units of `Plane.unit`, so that no determinant overflows.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.options import ComplexOptions
from kcrv.model.result import Bilateral, Consistency, Ellipse, MeasurandResult, Reference
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import chi_squared_test

#: A weight so many times that of all the others cannot be subtracted from their sum.
_DOMINANT = 1e3


def factor(coverage: float) -> float:
    """The radius, in standard deviations, of a bivariate Gaussian's region of this coverage.

    >>> round(factor(0.95), 4)
    2.4477
    """
    return math.sqrt(-2 * math.log1p(-coverage))


def matrices(a: Any, b: Any, c: Any) -> Floats:
    """[[a, b], [b, c]]."""
    return np.stack([np.stack([a, b], -1), np.stack([b, c], -1)], -2)


def inverse(v: Floats) -> Floats:
    a, b, c = v[..., 0, 0], v[..., 0, 1], v[..., 1, 1]
    return matrices(c, -b, a) / (a * c - b * b)[..., None, None]


def times(v: Floats, z: Floats) -> Floats:
    return np.asarray((v * z[..., None, :]).sum(-1))


def summed(terms: Floats) -> Floats:
    """Over the results, with the same bits in any order."""
    return np.reshape([total(each) for each in terms.reshape(len(terms), -1).T], terms.shape[1:])


def variances(v: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues, the larger first."""
    a, b, c = v[..., 0, 0], v[..., 0, 1], v[..., 1, 1]
    larger = (a + c) / 2 + np.hypot((a - c) / 2, b)
    return larger, np.maximum(0, a * c - b * b) / larger


def ellipse(v: Any, k: float) -> Ellipse:
    v = np.asarray(v)
    size = float(v.max())
    major, minor = (k * math.sqrt(each * size) for each in variances(v / size))
    return Ellipse(major, minor, math.degrees(math.atan2(2 * v[0, 1], v[0, 0] - v[1, 1])) / 2)


class Plane:
    """A complex measurand: `z` has its results less the most precise one, `v` their covariances."""

    def __init__(self, measurand: Measurand) -> None:
        self.measurand, self.inside = measurand, measurand.included
        rows = measurand.rows
        self.values = np.array([(row.value, row.value_imag) for row in rows], dtype=float)
        own = np.array([(row.u, row.u_imag) for row in rows], dtype=float)
        self.u = np.hypot(own, [[row.u_transfer] for row in rows])
        self.unit = 2.0 ** math.frexp(np.median(self.u[self.inside]))[1]
        own, u = own / self.unit, self.u / self.unit
        covariance = np.array([row.r for row in rows]) * own[:, 0] * own[:, 1]
        self.v = matrices(u[:, 0] ** 2, covariance, u[:, 1] ** 2)
        self.origin = self.values[min(measurand.members, key=lambda i: u[i].max())]
        real, imaginary = measurand.less(self.origin[0]), self.values[:, 1] - self.origin[1]
        self.z = np.column_stack([real, imaginary]) / self.unit

    def weighted_mean(self) -> tuple[Floats, Floats]:
        """z_ref and its covariance W."""
        weights = inverse(self.v[self.inside])
        w = inverse(summed(weights))
        return times(w, summed(times(weights, self.z[self.inside]))), w

    def less_the_weighted_mean(self, w: Floats) -> Floats:
        """V_i − W, or V_i + W if excluded. The first is V_i·(V_i + W′)⁻¹·V_i, where W′ is the
        covariance of the others' mean: that form loses no digits when V_i is nearly W."""
        own = self.v[self.inside]
        weights = inverse(own)
        others = summed(weights) - weights
        with np.errstate(invalid="ignore", divide="ignore"):
            is_safe = variances(weights)[0] < _DOMINANT * variances(others)[1]
        for i in np.flatnonzero(~is_safe):
            others[i] = summed(np.delete(weights, i, axis=0))
        found = self.v + w
        product = np.einsum("nij,njk,nkl->nil", own, inverse(own + inverse(others)), own)
        found[self.inside] = matrices(product[:, 0, 0], product[:, 0, 1], product[:, 1, 1])
        return found

    def consistency(self) -> Consistency:
        d = (self.z - self.weighted_mean()[0])[self.inside]
        chi2 = total((d * times(inverse(self.v[self.inside]), d)).sum(-1))
        return chi_squared_test(chi2, 2 * (self.measurand.n - 1))

    def result(
        self, method: str, options: ComplexOptions, z_ref: Floats, w: Floats, v_d: Floats
    ) -> MeasurandResult:
        measurand, k = self.measurand, factor(options.coverage)
        degrees, parts = self._reduced(self.z - z_ref, v_d, k)
        r = self.v[:, 0, 1] / np.sqrt(self.v[:, 0, 0] * self.v[:, 1, 1])
        given = zip(self.values[:, 1].tolist(), self.u[:, 1].tolist(), r.tolist(), strict=True)
        rows = equivalence.unilateral(measurand, degrees, None)
        return MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=method,
            reference=self._reference(z_ref, w, k),
            consistency=self.consistency(),
            unilateral=[
                replace(row, x_imag=x, u_x_imag=u, r_x=r_x, **own)
                for row, (x, u, r_x), own in zip(rows, given, parts, strict=True)
            ],
            bilateral=self._pairs(k) if options.bilateral else [],
        )

    def _reference(self, z_ref: Floats, w: Floats, k: float) -> Reference:
        real, imaginary = (self.origin + z_ref * self.unit).tolist()
        u, u_imag = (np.sqrt(w.diagonal()) * self.unit).tolist()
        r = float(w[0, 1] / math.sqrt(w[0, 0] * w[1, 1]))
        region = ellipse(w, k * self.unit)
        return Reference(*Estimate.expanded(real, u, k), imaginary, u_imag, r, region)

    def _reduced(
        self, d: Floats, v: Floats, k: float
    ) -> tuple[list[Estimate], list[dict[str, Any]]]:
        """D = |d|, and U is the radius of the ellipse towards d; at d = 0, its minor semi-axis."""
        size = np.hypot(d[:, 0], d[:, 1])
        spread = np.maximum(v[:, 0, 0], v[:, 1, 1])
        shape = v / spread[:, None, None]
        with np.errstate(invalid="ignore", divide="ignore"):
            towards = d / size[:, None]
            variance = 1 / (towards * times(inverse(shape), towards)).sum(-1)
        radius = k * np.sqrt(spread * np.where(size > 0, variance, variances(shape)[1]))
        sizes = zip((size * self.unit).tolist(), (radius * self.unit).tolist(), strict=True)
        vectors = zip((d * self.unit).tolist(), (v * self.unit**2).tolist(), strict=True)
        return [Estimate.symmetric(each, None, expanded) for each, expanded in sizes], [
            {"d_real": real, "d_imag": imaginary, "covariance": tuple(map(tuple, covariance))}
            for (real, imaginary), covariance in vectors
        ]

    def _pairs(self, k: float) -> list[Bilateral]:
        labs, (first, second) = self.measurand.labs, np.triu_indices(len(self.z), 1)
        imaginary = self.values[first, 1] - self.values[second, 1]
        d = np.column_stack([self.measurand.apart(first, second), imaginary]) / self.unit
        degrees, parts = self._reduced(d, self.v[first] + self.v[second], k)
        return [
            Bilateral(labs[i], labs[j], *degree, degree.normalised_error, **own)
            for i, j, degree, own in zip(first, second, degrees, parts, strict=True)
        ]
