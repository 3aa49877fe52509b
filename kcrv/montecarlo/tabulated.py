"""A distribution that a laboratory gives as a sample, or as a table of quantiles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from kcrv.model.measurand import Floats, total
from kcrv.montecarlo.distributions import Error

_GRID = np.arange(-7 * 512, 7 * 512 + 1) / 512


@dataclass(frozen=True)
class Tabulated(Error):
    """Its quantiles, less the reported value, at these quantiles of the standard normal."""

    mean: float
    normal: Floats = field(compare=False, repr=False)
    quantiles: Floats = field(compare=False, repr=False)

    @classmethod
    def of_sample(cls, sample: Sequence[float], value: float) -> Self:
        """The r-th of M values has the probability (r - 1/2)/M, as in Bich et al., Appendix B."""
        ranked = np.sort(np.array(sample) - value)
        normal = special.ndtri((np.arange(ranked.size) + 0.5) / ranked.size)
        mean = total(ranked) / ranked.size
        return cls(math.sqrt(total((ranked - mean) ** 2) / ranked.size), mean, normal, ranked)

    @classmethod
    def of_quantiles(cls, table: Mapping[float, float], value: float) -> Self:
        """Between two bounds the density is constant from point to point, which assumes least.

        Without them, each stretch is part of a Gaussian, and the outermost go on as the tails.
        """
        p, given = np.array(sorted(table.items())).T
        given, is_open = given - value, (p > 0) & (p < 1)
        quantiles = np.interp(special.ndtr(_GRID), p, given)
        if is_open[0] or is_open[-1]:
            z, inner = special.ndtri(p[is_open]), given[is_open]
            stretch = np.clip(np.searchsorted(z, _GRID) - 1, 0, z.size - 2)
            line = inner[stretch] + (_GRID - z[stretch]) * (np.diff(inner) / np.diff(z))[stretch]
            is_bounded = ((z[0] > _GRID) & ~is_open[0]) | ((z[-1] < _GRID) & ~is_open[-1])
            quantiles = np.where(is_bounded, quantiles, line)
        weights = special.ndtr(_GRID + 1 / 1024) - special.ndtr(_GRID - 1 / 1024)
        mean = total(weights * quantiles)
        return cls(math.sqrt(total(weights * (quantiles - mean) ** 2)), mean, _GRID, quantiles)

    def from_normal(self, z: Floats) -> Floats:
        return np.interp(z, self.normal, self.quantiles)
