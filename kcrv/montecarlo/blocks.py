"""How trials are divided: into blocks with streams of their own, and shards of blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

# Trials are drawn in fixed blocks, and worked through in pieces that fit the cache.
# Changing either changes the bits of every sampled result.
BLOCK = 65_536
PIECE = 32_768
# A shard of this many series x blocks takes some tenths of a second.
_SHARD_WORK = 160
_MOST_BLOCKS = 8

#: What a shard keeps of its trials.
Partial = dict[str, NDArray[Any]]


class NarrowTailsError(Exception):
    """The shards kept too little to be sure of an interval: run them again, wider."""


@dataclass(frozen=True)
class Shard:
    """A range of blocks. Each step of `widening` doubles the tails that it keeps."""

    blocks: range
    widening: int = 0


def split(blocks: int, size: int) -> list[range]:
    return [range(first, min(first + size, blocks)) for first in range(0, blocks, size)]


@dataclass(frozen=True)
class Workload:
    """How much there is to sample."""

    trials: int
    #: Sampled series, weighted by their cost: what the limit and the size of a shard go by.
    series: float
    #: What all the partial results take together.
    partial_bytes: int = 0

    @property
    def blocks(self) -> int:
        return -(-self.trials // BLOCK)

    @property
    def blocks_per_shard(self) -> int:
        return max(1, int(min(_MOST_BLOCKS, _SHARD_WORK / self.series)))

    def shards(self, blocks_per_shard: int | None = None, widening: int = 0) -> list[Shard]:
        ranges = split(self.blocks, blocks_per_shard or self.blocks_per_shard)
        return [Shard(blocks, widening) for blocks in ranges]

    def tapered_shards(self, threads: int, widening: int = 0) -> Iterator[Shard]:
        """Smaller towards the end, so that the threads finish together."""
        first = 0
        while left := self.blocks - first:
            size = min(self.blocks_per_shard, max(1, left // threads))
            yield Shard(range(first, first + size), widening)
            first += size

    def trials_in(self, blocks: range) -> int:
        return min(blocks.stop * BLOCK, self.trials) - blocks.start * BLOCK

    def pieces(self, block: int, size: int = PIECE) -> Iterator[int]:
        """The sizes of a block's pieces."""
        trials = self.trials_in(range(block, block + 1))
        return (min(size, trials - done) for done in range(0, trials, size))
