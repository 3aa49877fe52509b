"""Many Markov chains at once: a Metropolis step, and what the chains say of their convergence."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from kcrv.model.measurand import Floats, total

CHAINS = 128
WARM_UP = 300
_AIM = 0.44  # the best rate of acceptance in one dimension


class RandomWalk:
    """One parameter, or one for each row, with a column for each chain."""

    def __init__(self, start: Floats, step: float | Floats) -> None:
        self.value = start
        self._step = step * np.ones((*start.shape[:-1], 1))

    def update(
        self, log_density: Callable[[Floats], Floats], generator: Generator, adapt: bool
    ) -> None:
        proposed = self.value + self._step * generator.standard_normal(self.value.shape)
        with np.errstate(all="ignore"):  # a wild proposal gives NaN or -inf, and is turned down
            gain = log_density(proposed) - log_density(self.value)
        accepted = gain > -generator.standard_exponential(self.value.shape)
        self.value = np.where(accepted, proposed, self.value)
        if adapt:  # only while warming up, or the chain would not be Markov
            is_shared = self._step.shape != accepted.shape
            rate = accepted.mean(axis=-1, keepdims=True) if is_shared else accepted
            self._step *= 1 + (rate - _AIM) / 2

    def step_apart(self) -> None:
        """Let each chain find its own step, for chains in modes of different widths."""
        self._step = self._step * np.ones_like(self.value)


def half_moments(draws: Floats) -> Floats:
    """From sweeps x chains: for each chain, both halves' length, mean and variance."""
    half = len(draws) // 2
    moments = [
        np.column_stack([np.full(CHAINS, half), each.mean(axis=0), each.var(axis=0, ddof=1)])
        for each in (draws[:half], draws[-half:])
    ]
    return np.stack(moments, axis=1)


def clustering(values: Floats, coverage: float) -> tuple[float, float]:
    """The variance of the count of draws outside an interval: by chains, and if independent.

    `values` come sweep by sweep. The ratio tells how much less they say of the interval's ends.
    """
    distances = abs(values - values.mean())
    rank = int(coverage * (values.size - 1))
    outside = distances > np.partition(distances, rank)[rank]
    share = float(outside.mean())
    excess = np.bincount(np.arange(values.size) % CHAINS, outside - share)
    return total(excess**2), values.size * share * (1 - share)


def spread_error(moments: Floats) -> float:
    """The relative Monte Carlo standard error of a standard deviation, from the chains' scatter."""
    means, variances = moments[:, :, 1], moments[:, :, 2]
    own = (variances + (means - means.mean()) ** 2).mean(axis=1)
    return float((own / own.mean()).std(ddof=1)) / math.sqrt(own.size) / 2


def diagnostics(moments: Floats, used: int) -> dict[str, float]:
    """Split R-hat, and the effective sample size of the draws `used`, from the chains' scatter."""
    lengths, means, variances = moments.reshape(-1, 3).T
    draws = total(lengths)
    mean, within = total(lengths * means) / draws, total((lengths - 1) * variances) / draws
    variance = within + total(lengths * (means - mean) ** 2) / draws
    chain_lengths, chain_means = 2 * moments[:, 0, 0], moments[:, :, 1].mean(axis=1)
    scatter = total(chain_lengths * (chain_means - mean) ** 2) / (len(moments) - 1)
    return {
        "r_hat": math.sqrt(variance / within),
        "ess": min(draws, used) * min(1, variance / scatter),
    }
