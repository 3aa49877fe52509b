"""A registry to look around in. It is in a temporary folder, and only this machine reaches it."""

import ipaddress
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cli import output
from cli.opening import opened
from services.base import schema
from services.base.errors import SetupError
from services.base.settings import Settings
from services.operations import demonstration


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def filled_home(host: str) -> Iterator[tuple[Settings, dict[str, str]]]:
    """Its settings, and each account's password."""
    given = Settings()
    if not _is_loopback(host):
        raise SetupError(f"the demonstration listens only on loopback, not on {host}")
    for name in ("database_url", "redis_url", "smtp_url"):
        if getattr(given, name):
            raise SetupError(f"the demonstration uses no real server; unset KCRV_{name.upper()}")
    with tempfile.TemporaryDirectory(prefix="kcrv-demo-") as folder:
        output.note(f"Filling a demonstration in {folder}. It is deleted when you stop it.")
        settings = Settings(home=Path(folder))
        with opened(settings, schema.migrate) as backend:
            passwords = demonstration.fill(backend)
        yield settings, passwords
