"""A real PgBouncer on loopback, in front of a test's own PostgreSQL."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

from testbed.servers import free_port, wait_for


class PgBouncer:
    """It stands in for its `Postgres`, so a `Deployment` can be given either."""

    def __init__(self, postgres, **settings):
        self.postgres, self.bin, self.port = postgres, postgres.bin, free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="kcrv-pgbouncer-"))
        self.settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": self.port,
            "unix_socket_dir": "",
            "auth_type": "any",
            "pool_mode": "transaction",
            **settings,
        }

    def __enter__(self):
        lines = [
            "[databases]",
            f"* = host=127.0.0.1 port={self.postgres.port} user=kcrv",
            "[pgbouncer]",
            *(f"{name} = {value}" for name, value in self.settings.items()),
        ]
        (self.folder / "pgbouncer.ini").write_text("\n".join(lines))
        user = None
        if os.geteuid() == 0:  # PgBouncer refuses to run as root
            user = "postgres"
            shutil.chown(self.folder, user)
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        self.process = subprocess.Popen(
            [program, "--quiet", "pgbouncer.ini"], cwd=self.folder, user=user
        )
        wait_for(self._answers)
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder)

    def _answers(self):
        assert self.process.poll() is None, "PgBouncer has exited"
        try:
            psycopg.connect(self._pooled(self.postgres.url("postgres"))).close()
        except psycopg.OperationalError:
            return False
        return True

    def _pooled(self, url):
        return url.replace(f":{self.postgres.port}/", f":{self.port}/")

    def create_database(self):
        return self._pooled(self.postgres.create_database())
