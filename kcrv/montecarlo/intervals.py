"""Coverage intervals from a sample's tails (Bich et al. 2002, Appendix B)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Self

import numpy as np

from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Floats
from kcrv.model.messages import say
from kcrv.montecarlo.tails import Sample

Kind = Literal["shortest", "central"]

#: A verdict is in doubt within this many Monte Carlo standard errors of its limit.
MARGIN = 2
# How far the length must have risen above its least, in units of its noise, to show its curvature.
_RISE = 4
# The standard deviation of Chernoff's distribution (Groeneboom and Wellner, 2001).
_CHERNOFF = 0.5134
# That of the place of a random walk's least, as a share of its range: the arcsine law's.
_FLAT = 8**-0.5


@dataclass(frozen=True)
class SampledInterval:
    low: float
    high: float
    #: The Monte Carlo standard error of half the length.
    error: float
    #: Those of its ends.
    low_error: float
    high_error: float
    #: Whether other trials might well give another answer to whether it leaves out zero.
    is_close: bool

    @classmethod
    def symmetric(cls, centre: float, half: float, error: float, centre_error: float = 0) -> Self:
        """An end moves with the half-width and with the centre."""
        of_end = math.hypot(error, centre_error)
        is_close = abs(abs(centre) - half) < MARGIN * of_end
        return cls(centre - half, centre + half, error, of_end, of_end, is_close)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def errors(self) -> dict[str, float]:
        return {"U": self.error, "low": self.low_error, "high": self.high_error}


def check_trials(trials: int, coverage: float) -> None:
    least = math.ceil(5 / (1 - _exact(coverage)))
    if trials < least:
        message = say("too-few-trials", coverage=coverage, least=least)
        raise InputError(Fault(message, option="trials"))


def cost(coverage: float) -> float:
    """A series with a coverage below 95 % has longer tails, and counts in proportion."""
    return max(1.0, float(20 * (1 - _exact(coverage))))


def few_trials(trials: int, coverage: float) -> Iterator[str]:
    if trials * (1 - _exact(coverage)) < 500:
        yield say("rough-intervals", trials=trials)


def interval(sample: Sample, coverage: float, kind: Kind) -> SampledInterval:
    return (shortest if kind == "shortest" else central)(sample, coverage)


def tail(coverage: float) -> float:
    """The probability beyond each end of a central interval."""
    return float((1 - _exact(coverage)) / 2)


def _exact(coverage: float) -> Fraction:
    """0.95 as 19/20, so that 0.95·M is a whole number when it should be."""
    return Fraction(repr(coverage))


def shortest(sample: Sample, coverage: float) -> SampledInterval:
    """Steps 3a to 3c."""
    span = _exact(coverage) * sample.trials
    low, high = _shortest_over(sample, span)
    # The count inside a given interval is binomial; the length follows it along its own slope.
    count_error = math.sqrt(sample.trials * coverage * (1 - coverage))
    step = max(1, min(round(2 * count_error), int(sample.trials - span) // 2))
    wider_low, wider_high = _shortest_over(sample, span + step)
    slope = ((wider_high - wider_low) - (high - low)) / step
    error = slope * count_error / 2
    return SampledInterval(low, high, error, *_end_errors(sample, int(span)))


def _end_errors(sample: Sample, span: int) -> tuple[float, float, bool]:
    """The length is flat about its least, so the ends wander far more than it does.

    It is a parabola c·k² plus a random walk σ·√k, whose least lies at (σ/c)^(2/3) times Chernoff's
    distribution. Where the rise reaches t·σ·√k, k is t^(2/3) times that scale.
    """
    starts = sample.low[: sample.trials - span]
    ends = sample.high[-starts.size :]
    lengths = ends - starts
    best = int(np.argmin(lengths))
    reached = [
        best + way * _places_to_rise(starts[best::way], ends[best::way], lengths[best::way])
        for way in (-1, 1)
    ]
    is_flat = reached == [0, starts.size - 1]  # as for a rectangle: any place is as good
    share = _FLAT if is_flat else _CHERNOFF / _RISE ** (2 / 3) / 2
    errors, is_close = [], False
    # Besides, each end is a quantile, uncertain by the root of the count beyond it.
    for each, sign, beyond in ((starts, 1, best + 1), (ends, -1, starts.size - best)):
        step = math.ceil(math.sqrt(beyond))
        near = np.clip([best - step, best + step], 0, starts.size - 1)
        of_quantile = np.ptp(each[near]) * step / max(1, np.ptp(near))
        errors.append(math.hypot(share * np.ptp(each[reached]), of_quantile))
        is_close |= _is_close(sign * each, best, math.hypot(share * np.ptp(reached), step))
    return errors[0], errors[1], is_close


def _places_to_rise(starts: Floats, ends: Floats, lengths: Floats, size: int = 8192) -> int:
    """From the first length, until one exceeds it by more than noise. That is seldom far."""
    gaps = np.hypot(np.diff(starts[:size]), np.diff(ends[:size])) / (lengths[0] or 1)
    with np.errstate(over="ignore"):  # in the far tail of a series that has no variance
        noise = np.sqrt(np.cumsum(gaps**2) / 2) * lengths[0]
    (risen,) = np.nonzero(lengths[1:size] - lengths[0] > _RISE * noise)
    if risen.size:
        return int(risen[0]) + 1
    return gaps.size if size >= lengths.size else _places_to_rise(starts, ends, lengths, 4 * size)


def _is_close(ends: Floats, rank: int, ranks_error: float) -> bool:
    """In ranks, since a median puts many trials at exactly zero, and no end gets past those."""
    reach = math.ceil(MARGIN * ranks_error)
    return bool((ends[max(0, rank - reach)] > 0) != (ends[min(ends.size - 1, rank + reach)] > 0))


def _shortest_over(sample: Sample, span: Fraction) -> tuple[float, float]:
    """The length is piecewise linear in the position, so least where an end is at a sample."""
    whole, part = int(span), float(span % 1)
    starts = sample.low[: sample.trials - whole]
    ends = sample.high[-starts.size :]
    if part:
        starts, ends = (
            np.concatenate([starts[:-1], starts[1:] - part * np.diff(starts)]),
            np.concatenate([ends[:-1] + part * np.diff(ends), ends[1:]]),
        )
    best = np.argmin(ends - starts)
    return float(starts[best]), float(ends[best])


def central(sample: Sample, coverage: float) -> SampledInterval:
    """Step 3."""
    beyond = (1 - _exact(coverage)) / 2
    first = math.floor(beyond * sample.trials) - 1
    last = math.ceil((1 - beyond) * sample.trials) - 1
    p = float(beyond)
    below, above = (_spacing(sample, rank, p) for rank in (first, last))
    # Two sample quantiles, with their covariance.
    variance = sample.trials * (p * (1 - p) * (below**2 + above**2) - 2 * p**2 * below * above)
    count_error = math.sqrt(sample.trials * p * (1 - p))
    return SampledInterval(
        sample.ranked(first),
        sample.ranked(last),
        math.sqrt(variance) / 2,
        below * count_error,
        above * count_error,
        _is_close(sample.low, first, count_error)
        or _is_close(-sample.high[::-1], sample.trials - 1 - last, count_error),
    )


def about(sample: Sample, centre: float, coverage: float) -> float:
    """The least h such that centre ± h holds this share of the sample."""
    outside = int((1 - _exact(coverage)) * sample.trials)
    distances = np.concatenate([centre - sample.low, sample.high - centre])
    return float(np.partition(distances, -1 - outside)[-1 - outside])


def about_error(sample: Sample, centre: float, coverage: float) -> float:
    """The Monte Carlo standard error of `about`, from its slope against the coverage."""
    error = math.sqrt(coverage * (1 - coverage) / sample.trials)
    step = min(2 * error, (1 - coverage) / 2)
    return (about(sample, centre, coverage + step) - about(sample, centre, coverage)) * error / step


def _spacing(sample: Sample, rank: int, p: float) -> float:
    """The mean gap between neighbouring values near this rank."""
    expected = p * sample.trials
    step = max(1, int(min(2 * math.sqrt(expected), expected / 2)))
    return (sample.ranked(rank + step) - sample.ranked(rank - step)) / (2 * step)
