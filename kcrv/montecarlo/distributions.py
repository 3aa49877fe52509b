"""The distributions that a laboratory may claim for its error, each with mean zero."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from scipy import special

from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say

# The grid of normal quantiles on which Student's are interpolated.
_STEP = 1 / 512
_FURTHEST = 7.0


@dataclass(frozen=True)
class Error(ABC):
    scale: float

    @property
    def tail_index(self) -> float:
        """Moments exist below this order."""
        return math.inf

    @property
    def variance(self) -> float:
        return self.scale**2

    @cached_property
    def mixture(self) -> tuple[Floats, Floats] | None:
        """Standard deviations and their probabilities, if it is a mixture of Gaussians."""
        return None

    def draw(self, generator: Generator, out: Floats) -> None:
        out[:] = self.from_normal(generator.standard_normal(out=out))

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """The errors at the same quantiles as these standard normals: for a Gaussian copula."""


class Symmetric(Error):
    """Symmetric and unimodal, so that a difference of two is as well."""

    @property
    def bound(self) -> float:
        return math.inf

    @abstractmethod
    def density(self, y: Floats) -> Floats: ...

    @abstractmethod
    def above(self, y: Floats) -> Floats:
        """The probability of exceeding y >= 0."""

    @abstractmethod
    def exceeded_by(self, p: float) -> float:
        """The inverse of `above`."""


class Gaussian(Symmetric):
    @cached_property
    def mixture(self) -> tuple[Floats, Floats]:
        return np.array([self.scale]), np.ones(1)

    def draw(self, generator: Generator, out: Floats) -> None:
        generator.standard_normal(out=out)
        out *= self.scale

    def from_normal(self, z: Floats) -> Floats:
        return self.scale * z

    def density(self, y: Floats) -> Floats:
        z = np.minimum(abs(y) / self.scale, 40)
        return np.asarray(np.exp(-(z**2) / 2) / (self.scale * math.sqrt(math.tau)))

    def above(self, y: Floats) -> Floats:
        return np.asarray(special.ndtr(-y / self.scale))

    def exceeded_by(self, p: float) -> float:
        return -self.scale * float(special.ndtri(p))


@dataclass(frozen=True)
class Student(Symmetric):
    """scale·t(dof): the stated uncertainty is the scale, not the standard deviation."""

    dof: float

    @property
    def tail_index(self) -> float:
        return self.dof

    @property
    def variance(self) -> float:
        return self.scale**2 * self.dof / (self.dof - 2) if self.dof > 2 else math.inf

    @cached_property
    def mixture(self) -> tuple[Floats, Floats]:
        """t = z/√g with g = χ²/ν; the trapezoid rule in ln g converges exponentially."""
        step = min(0.4, 1 / math.sqrt(self.dof))
        log_g = step * np.arange(-int(60 / self.dof / step) - 30, 30)
        log_weights = self.dof / 2 * (log_g - special.expm1(log_g))
        log_g, weights = log_g[log_weights > -27], np.exp(log_weights[log_weights > -27])
        return self.scale * np.exp(-log_g / 2), weights / weights.sum()

    def draw(self, generator: Generator, out: Floats) -> None:
        np.multiply(generator.standard_t(self.dof, out.size), self.scale, out=out)

    def from_normal(self, z: Floats) -> Floats:
        stretch, slope = _stretch_table(self.dof)
        position = np.minimum(abs(z) / _STEP, slope.size - 1)
        cell = position.astype(np.intp)
        return np.asarray(self.scale * z * (stretch[cell] + (position - cell) * slope[cell]))

    def density(self, y: Floats) -> Floats:
        peak = special.poch(self.dof / 2, 0.5) / math.sqrt(self.dof * math.pi) / self.scale
        t = np.minimum(abs(y) / self.scale, 1e150)
        return np.asarray(peak * np.exp(-(self.dof + 1) / 2 * np.log1p(t**2 / self.dof)))

    def above(self, y: Floats) -> Floats:
        return np.asarray(special.stdtr(self.dof, -y / self.scale))

    def exceeded_by(self, p: float) -> float:
        return -self.scale * float(special.stdtrit(self.dof, p))


class Rectangular(Symmetric):
    @property
    def bound(self) -> float:
        return self.scale * math.sqrt(3)

    def draw(self, generator: Generator, out: Floats) -> None:
        generator.random(out=out)
        out -= 0.5
        out *= 2 * self.bound

    def from_normal(self, z: Floats) -> Floats:
        return np.asarray(self.bound * special.erf(z / math.sqrt(2)))

    def density(self, y: Floats) -> Floats:
        return np.where(abs(y) <= self.bound, 0.5 / self.bound, 0.0)

    def above(self, y: Floats) -> Floats:
        return np.maximum(1 - y / self.bound, 0) / 2

    def exceeded_by(self, p: float) -> float:
        return self.bound * (1 - 2 * p)


class Triangular(Symmetric):
    @property
    def bound(self) -> float:
        return self.scale * math.sqrt(6)

    def draw(self, generator: Generator, out: Floats) -> None:
        np.multiply(generator.triangular(-1, 0, 1, out.size), self.bound, out=out)

    def from_normal(self, z: Floats) -> Floats:
        return np.asarray(self.bound * np.copysign(1 - np.sqrt(2 * special.ndtr(-abs(z))), z))

    def density(self, y: Floats) -> Floats:
        return np.asarray(np.maximum(1 - abs(y) / self.bound, 0) / self.bound)

    def above(self, y: Floats) -> Floats:
        return np.asarray(np.maximum(1 - y / self.bound, 0) ** 2 / 2)

    def exceeded_by(self, p: float) -> float:
        return self.bound * (1 - math.sqrt(2 * p))


@dataclass(frozen=True)
class Lognormal(Error):
    """The result is lognormal, with mean `mean` and standard deviation `scale`."""

    mean: float

    def from_normal(self, z: Floats) -> Floats:
        log_variance = math.log1p((self.scale / self.mean) ** 2)
        # SciPy's expm1, because NumPy's gives other last bits on processors with AVX-512.
        return np.asarray(self.mean * special.expm1(math.sqrt(log_variance) * z - log_variance / 2))


@dataclass(frozen=True)
class Transferred(Error):
    """A laboratory's own error, plus the Gaussian and independent one of the transfer."""

    own: Error
    transfer: float

    @property
    def tail_index(self) -> float:
        return self.own.tail_index

    @property
    def variance(self) -> float:
        return self.own.variance + self.transfer**2

    @cached_property
    def mixture(self) -> tuple[Floats, Floats] | None:
        own = self.own.mixture
        return own and (np.hypot(own[0], self.transfer), own[1])

    def draw(self, generator: Generator, out: Floats) -> None:
        self.own.draw(generator, out)
        out += self.transfer * generator.standard_normal(out.size)

    def from_normal(self, z: Floats) -> Floats:
        raise TypeError("a correlation ties the laboratory's own error alone")


@lru_cache(maxsize=512)
def _stretch_table(dof: float) -> tuple[Floats, Floats]:
    """Student's quantile over the normal's, and its steps. Inverting each draw is far slower."""
    z = np.maximum(np.arange(0, _FURTHEST, _STEP), _STEP / 100)
    stretch = -special.stdtrit(dof, special.ndtr(-z)) / z
    return stretch, np.diff(stretch)


def own_error(row: Measurement, use_dof: bool = True) -> Error:
    """As the laboratory claims it, without the transfer."""
    match row.distribution:
        case "rectangular":
            return Rectangular(row.u)
        case "triangular":
            return Triangular(row.u)
        case "lognormal":
            return Lognormal(row.u, row.value)
        case None | "student-t" if use_dof and row.dof is not None:
            return Student(row.u, row.dof)
        case _:
            return Gaussian(row.u)


def with_transfer(own: Error, transfer: float) -> Error:
    if not transfer:
        return own
    scale = math.hypot(own.scale, transfer)
    return Gaussian(scale) if isinstance(own, Gaussian) else Transferred(scale, own, transfer)


def _size_of_t(dof: float) -> float:
    """Its standard deviation; or, where it has none, the NIST Consensus Builder's stand-in."""
    if dof > 2:
        return math.sqrt(dof / (dof - 2))
    return float(1.5 * (1 - 0.75 * 0.4668994 - 0.3998882 * (dof**-0.75 - 1)) ** (-4 / 3))


def sized_error(row: Measurement) -> Error:
    """In the NIST tools, u is a Student result's standard deviation, not its scale."""
    if row.dof is None or row.distribution not in (None, "student-t"):
        return Gaussian(row.u_total)
    if row.dof < 1:
        raise InputError(row.fault("dof", say("dof-below-one")))
    return with_transfer(Student(row.u / _size_of_t(row.dof), row.dof), row.u_transfer)


def draw_sized(row: Measurement, dark: Floats | float, generator: Generator, size: int) -> Floats:
    """Draws of a result's error, whose own part is widened by the variance `dark`."""
    if not (row.dof and row.u_transfer):
        return np.asarray(np.sqrt(dark + row.u_total**2) * sized_errors(row.dof, generator, size))
    own = np.sqrt(dark + row.u**2) * sized_errors(row.dof, generator, size)
    return np.asarray(own + row.u_transfer * generator.standard_normal(size))


def sized_errors(dof: float | None, generator: Generator, size: int) -> Floats:
    """Such errors, of size one."""
    if not dof:
        return generator.standard_normal(size)
    return generator.standard_t(dof, size) / _size_of_t(dof)
