"""Where the service can run."""

import os

from kcrv import KcrvError

HAS_SERVICE = os.name == "posix"


def require_posix() -> None:
    if not HAS_SERVICE:
        raise KcrvError(
            "the service needs Linux or macOS: run it under WSL or from docker-compose.yml, and "
            "point KCRV_URL at it; `kcrv evaluate` works here"
        )
