"""The back end that every use case is given: the settings, the database and Redis."""

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from services.base.database import Database
from services.base.rates import RateLimiter
from services.base.settings import Settings

# A request may ask Redis twice, and must still be answered within 3 s.
QUICK_SECONDS = 0.7
_PATIENT_SECONDS = 10


class Backend:
    """Connects on first use. Make one in each process, after any fork."""

    def __init__(self, settings: Settings, for_worker: bool = False) -> None:
        self.settings = settings
        self.database = Database(settings, for_worker)
        self.redis = _connect(settings.redis_address, _PATIENT_SECONDS)
        self.quick_redis = _connect(settings.redis_address, QUICK_SECONDS)
        self.rates = RateLimiter(self.quick_redis)

    def close(self) -> None:
        self.database.engine.dispose()
        self.redis.close()
        self.quick_redis.close()


def _connect(url: str, timeout: float) -> Redis:
    # The library would retry three times, and so multiply the time-out.
    client: Redis = Redis.from_url(
        url,
        socket_read_size=2**20,
        socket_timeout=timeout,
        socket_connect_timeout=timeout,
        retry=Retry(NoBackoff(), 0),
    )
    return client
