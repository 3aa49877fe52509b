"""Where the trials leave a verdict or a standard uncertainty in doubt."""

from collections.abc import Iterator, Sequence

from kcrv.model.messages import say
from kcrv.montecarlo.intervals import SampledInterval

# The share of the variance that may lie in tails which the trials never reach.
_UNSEEN = 0.02


def close_verdicts(names: Sequence[str], found: Sequence[SampledInterval]) -> Iterator[str]:
    close = [name for name, each in zip(names, found, strict=True) if each.is_close]
    if close:
        yield say("close-verdicts", labs=list(close))


def unsettled(names: Sequence[str], tail_indices: Sequence[float], trials: int) -> Iterator[str]:
    """Of a variance with the tail index ν, M trials miss a share of about M^(2/ν - 1)."""
    slow = [
        name
        for name, index in zip(names, tail_indices, strict=True)
        if 2 < index < 4 and trials ** (2 / index - 1) > _UNSEEN
    ]
    if slow:
        yield say("unconverged", labs=list(slow))
