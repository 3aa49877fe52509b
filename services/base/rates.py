"""Limits on how often something may be done."""

import math
import time

from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage, RedisStorage
from limits.strategies import FixedWindowRateLimiter
from redis import Redis, RedisError

from services.base.errors import TooManyError, say

_REST_SECONDS = 5


class RateLimiter:
    """Counts in Redis, for all API processes; while Redis is away, each counts for itself."""

    def __init__(self, redis: Redis) -> None:
        storage = RedisStorage(
            "redis://", connection_pool=redis.connection_pool, key_prefix="kcrv:rate"
        )
        self._shared = FixedWindowRateLimiter(storage)
        self._own = FixedWindowRateLimiter(MemoryStorage())
        self._resting_until = 0.0

    def count(self, what: str, who: str, per_minute: int) -> None:
        if time.monotonic() >= self._resting_until:
            try:
                return _count(self._shared, what, who, per_minute)
            except RedisError:
                self._resting_until = time.monotonic() + _REST_SECONDS
        return _count(self._own, what, who, per_minute)


def _count(limiter: FixedWindowRateLimiter, what: str, who: str, per_minute: int) -> None:
    limit = RateLimitItemPerMinute(per_minute)
    if not limiter.hit(limit, what, who):
        wait = limiter.get_window_stats(limit, what, who).reset_time - time.time()
        raise TooManyError(
            say("too-many-requests", what=what, limit=per_minute), max(1, math.ceil(wait))
        )
