"""Shards' partial results in Redis, as raw arrays. Never pickle, which can run code.

A value is one line of JSON with each array's name, type and shape, and then their bytes.
"""

import json
import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from redis import Redis

from kcrv.montecarlo.blocks import Partial

_PREFIX = "kcrv:partial:"
# Only a backstop: the reducer and the sweeper delete them long before.
_TTL_SECONDS = 24 * 3600


def put(redis: Redis, lease: str, partial: Partial) -> None:
    layout = json.dumps({name: [array.dtype.str, array.shape] for name, array in partial.items()})
    header = f"{layout}{' ' * (-(len(layout) + 1) % 8)}\n".encode()  # keeps the arrays aligned
    arrays = (np.ascontiguousarray(array).data for array in partial.values())
    redis.set(_PREFIX + lease, b"".join([header, *arrays]), ex=_TTL_SECONDS)


def get(redis: Redis, leases: Iterable[str]) -> dict[str, Partial | None]:
    """One at a time, since Redis would hold a second copy of all that it was sending."""
    values = {lease: cast("bytes | None", redis.get(_PREFIX + lease)) for lease in leases}
    return {lease: _parsed(value) if value else None for lease, value in values.items()}


def _parsed(value: bytes) -> Partial:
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
