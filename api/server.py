"""`python -m api.server FD` serves the app with gunicorn, on a socket that is bound already."""

import gc
import sys

from flask import Flask
from gunicorn.app.base import BaseApplication

from api.app import create_app
from services.base import logs
from services.base.backend import Backend
from services.base.settings import Settings
from services.operations.warming import warm_up


class Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, settings: Settings, descriptor: int) -> None:
        self._settings, self._descriptor = settings, descriptor
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._descriptor}",
            "workers": self._settings.api_processes,
            "worker_class": "gthread",
            "threads": 8,
            "timeout": 120,
            "graceful_timeout": 5,
            "loglevel": "warning",
            "control_socket_disable": True,
            # By default it also heeds two headers that a proxy passes on from any visitor.
            "secure_scheme_headers": {"X-FORWARDED-PROTO": "https"},
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        """Runs after the fork, so no connection is shared."""
        logs.configure(self._settings.log_level)
        backend = Backend(self._settings)
        app = create_app(backend)
        warm_up(backend)
        # Searching all that has been imported for cycles would stall every request now and then.
        gc.freeze()
        return app


if __name__ == "__main__":
    Server(Settings(), int(sys.argv[1])).run()
