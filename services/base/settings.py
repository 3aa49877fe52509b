"""The service's settings. Each is a variable: `lease_seconds` is KCRV_LEASE_SECONDS."""

import hashlib
import os
import tempfile
from email.utils import parseaddr
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from kcrv.model.limits import Limits
from services.base.redis_url import read_redis_url

# A Unix socket's path must fit in about a hundred bytes.
_LONGEST_SOCKET_PATH = 100
#: With STARTTLS, with TLS from the start, and with none.
SMTP_PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}


class Settings(Limits):
    home: Path = Field(Path("~/.kcrv"), validate_default=True)
    database_url: str | None = Field(None, repr=False)
    redis_url: str | None = Field(None, repr=False)

    #: Where users reach the site, for the links in mail and behind a proxy.
    url: str = "http://127.0.0.1:8000"
    smtp_url: str | None = Field(None, repr=False)
    mail_from: str | None = None

    max_attachment_bytes: PositiveInt = 10_000_000
    max_batch_size: PositiveInt = 10_000
    max_batch_bytes: PositiveInt = 200_000_000
    max_queued: PositiveInt = 20_000
    requests_per_minute: PositiveInt = 12_000

    proxies: NonNegativeInt = 0
    api_processes: PositiveInt = 2
    blocks_per_shard: PositiveInt | None = None
    tail_budget_bytes: PositiveInt = 128_000_000
    lease_seconds: PositiveFloat = 15
    sweep_seconds: PositiveFloat = 2
    task_seconds: PositiveInt = 3600
    max_attempts: PositiveInt = 5
    report_days: PositiveFloat = 7
    batch_days: float | None = Field(None, gt=0, le=36_500)
    log_level: str = Field("INFO", pattern="^(DEBUG|INFO|WARNING|ERROR)$")

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("redis_url")
    @classmethod
    def _usable_redis(cls, url: str | None) -> str | None:
        if url:
            read_redis_url(url)
        return url

    @field_validator("smtp_url")
    @classmethod
    def _mail_server(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "")
        if url and not (parts.scheme in SMTP_PORTS and parts.hostname and parts.port != 0):
            raise ValueError("the URL must be smtp://HOST, smtps://HOST or smtp+plain://HOST")
        return url

    @field_validator("mail_from")
    @classmethod
    def _sender(cls, address: str | None) -> str | None:
        if address and not (address.isprintable() and "@" in parseaddr(address)[1]):
            raise ValueError("it must be an e-mail address")
        return address

    @property
    def sender(self) -> str:
        return self.mail_from or f"kcrv@{urlsplit(self.url).hostname}"

    @property
    def redis_socket(self) -> Path:
        """Where the bundled server listens. Its folder is private to this user."""
        path = self.home / "run" / "redis.sock"
        suits_a_url = str(path).isprintable() and not set(str(path)) & set("%?#")
        if suits_a_url and len(bytes(path)) <= _LONGEST_SOCKET_PATH:
            return path
        name = hashlib.sha256(bytes(self.home)).hexdigest()[:16]
        return Path(tempfile.gettempdir(), f"kcrv-{os.getuid()}-{name}", "redis.sock")

    @property
    def redis_address(self) -> str:
        return self.redis_url or f"unix://{self.redis_socket}"
