"""Where the trials leave a verdict or a standard uncertainty in doubt."""

from collections.abc import Iterator, Sequence

from kcrv.montecarlo.intervals import SampledInterval

# The share of the variance that may lie in tails which the trials never reach.
_UNSEEN = 0.02
_MOST_NAMED = 20


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def close_verdicts(names: Sequence[str], found: Sequence[SampledInterval]) -> Iterator[str]:
    close = [name for name, each in zip(names, found, strict=True) if each.is_close]
    if close:
        yield (
            f"The verdict on {_listed(close)} lies within its Monte Carlo error: an end of the"
            " interval is that near to zero. Another seed may change it; use more trials."
        )


def unsettled(names: Sequence[str], tail_indices: Sequence[float], trials: int) -> Iterator[str]:
    """Of a variance with the tail index ν, M trials miss a share of about M^(2/ν - 1)."""
    slow = [
        name
        for name, index in zip(names, tail_indices, strict=True)
        if 2 < index < 4 and trials ** (2 / index - 1) > _UNSEEN
    ]
    if slow:
        yield (
            f"The sampled standard uncertainty of {_listed(slow)} has not converged, and is"
            " probably too small: with so few degrees of freedom, much of the variance lies in"
            " tails that the trials do not reach. Rely on the interval."
        )
