"""Shards' partial results in Redis, as raw arrays. Never pickle, which can run code.

A value is one line of JSON with each array's name, type and shape, and then their bytes.
"""

import json
import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from redis import Redis

from kcrv.model.errors import LimitError
from kcrv.montecarlo.blocks import Partial, Workload

_PREFIX = "kcrv:partial:"
# Only a backstop: the reducer and the sweeper delete them long before.
_TTL_SECONDS = 24 * 3600
# Redis takes no value above 512 MiB.
_LARGEST_BYTES = 500_000_000


def check_size(work: Workload) -> None:
    size = work.partial_bytes * min(work.blocks, work.blocks_per_shard) // work.blocks
    if size > _LARGEST_BYTES:
        raise LimitError(
            f"a shard's partial result would take {size} bytes, and the limit is "
            f"{_LARGEST_BYTES}; use --no-bilateral"
        )


def put(redis: Redis, lease: str, partial: Partial) -> None:
    layout = json.dumps({name: [array.dtype.str, array.shape] for name, array in partial.items()})
    header = f"{layout}{' ' * (-(len(layout) + 1) % 8)}\n".encode()  # keeps the arrays aligned
    arrays = (np.ascontiguousarray(array).data for array in partial.values())
    redis.set(_PREFIX + lease, b"".join([header, *arrays]), ex=_TTL_SECONDS)


def get(redis: Redis, lease: str) -> Partial | None:
    value = cast("bytes | None", redis.get(_PREFIX + lease))
    if value is None:
        return None
    partial, offset = {}, value.index(b"\n") + 1
    for name, (dtype, shape) in json.loads(value[:offset]).items():
        partial[name] = np.frombuffer(value, dtype, math.prod(shape), offset).reshape(shape)
        offset += partial[name].nbytes
    return partial


def discard(redis: Redis, leases: Iterable[str]) -> None:
    if keys := [_PREFIX + lease for lease in leases]:
        redis.delete(*keys)


def stored(redis: Redis) -> set[str]:
    return {key.decode().removeprefix(_PREFIX) for key in redis.scan_iter(f"{_PREFIX}*", 1000)}
