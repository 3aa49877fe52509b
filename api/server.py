"""`python -m api.server FD` serves the app with gunicorn, on a socket that is bound already."""

import sys

from flask import Flask
from gunicorn.app.base import BaseApplication

from api.app import create_app
from services.base import logs
from services.base.backend import Backend
from services.base.settings import Settings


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
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        """Runs after the fork, so no connection is shared."""
        logs.configure(self._settings.log_level)
        return create_app(Backend(self._settings))


if __name__ == "__main__":
    Server(Settings(), int(sys.argv[1])).run()
