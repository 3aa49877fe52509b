"""The service as its own commands start it, and its users as HTTP clients."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import httpx

from api.app import create_app
from services.accounts import directory, tokens
from services.base.backend import Backend
from services.base.schema import make_home, migrate
from services.base.settings import Settings
from services.queue import dispatcher, execution
from testbed.servers import Postgres, RedisServer, free_port, wait_for

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
KCRV = str(Path(sys.executable).with_name("kcrv"))


def variables(**settings):
    return {f"KCRV_{name.upper()}": str(value) for name, value in settings.items()}


def command(*arguments, env=None, **more):
    environment = os.environ | (env or {})
    return subprocess.run(
        [KCRV, *map(str, arguments)], env=environment, capture_output=True, text=True, **more
    )


class User(httpx.Client):
    def upload(self, table, **fields):
        content = table.read_bytes() if isinstance(table, Path) else table
        return self.post("/comparisons", files={"file": ("table.csv", content)}, data=fields)

    def queue(self, table, method="auto", **options):
        stored = self.upload(table)
        assert stored.status_code == 201, stored.text
        body = {"method": method, "options": options}
        queued = self.post(f"/comparisons/{stored.json()['id']}/evaluations", json=body)
        assert queued.status_code == 202, queued.text
        return queued.json()["id"]

    def poll(self, evaluation):
        return self.get(f"/evaluations/{evaluation}").raise_for_status().json()

    def ended(self, evaluation, seconds=120):
        wait_for(lambda: self.poll(evaluation)["finished_at"], seconds, pause=0.1)
        return self.poll(evaluation)

    def result(self, evaluation, seconds=120):
        ended = self.ended(evaluation, seconds)
        assert ended["status"] == "succeeded", ended
        return self.get(f"/evaluations/{evaluation}/result").text


# Copying a migrated database takes a tenth of the time that migrating one does.
@cache
def _migrated_file():
    with tempfile.TemporaryDirectory() as home:
        with closing(Backend(Settings(home=home))) as backend:
            migrate(backend)
        return Path(backend.database.url.database).read_bytes()


@cache
def _migrated_database(postgres):
    with closing(Backend(Settings(database_url=postgres.create_database("migrated")))) as backend:
        migrate(backend)
    return "migrated"


class Deployment:
    """On SQLite with the bundled server, or on PostgreSQL with the system's Redis.

    With `own_redis` even the bundled server is started here, where a test can harm it.
    """

    def __init__(self, postgres=None, own_redis=False, migrated=True, **settings):
        self.postgres = postgres
        self.folder = Path(tempfile.mkdtemp(prefix="kcrv-test-"))
        self.redis = RedisServer(system=bool(postgres)) if postgres or own_redis else None
        self.settings = {"home": self.folder / "home", **settings}
        if self.redis:
            self.settings["redis_url"] = self.redis.url
        is_copy = migrated and isinstance(postgres, Postgres)
        if postgres:
            template = {"template": _migrated_database(postgres)} if is_copy else {}
            self.settings["database_url"] = postgres.create_database(**template)
        self.backend = Backend(Settings(**self.settings))
        if migrated and "database_url" not in self.settings:
            make_home(self.backend)
            Path(self.backend.database.url.database).write_bytes(_migrated_file())
        elif migrated and not is_copy:
            migrate(self.backend)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = self.folder / "log"
        self.processes = []

    @property
    def registry(self):
        """The back end, by the name in the promise tests, which are never edited."""
        return self.backend

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.processes:
            self.kill(process)
        if self.redis:
            self.redis.kill()
        self.backend.close()
        if self.log.exists() and "PYTEST_CURRENT_TEST" in os.environ:
            print(self.log.read_text()[-6000:])  # shown if the test has failed
        shutil.rmtree(self.folder)

    def start(self, *arguments, env=None, **settings):
        """In a process group of its own."""
        environment = os.environ | variables(**self.settings | settings) | (env or {})
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                list(map(str, arguments)),
                env=environment,
                stdout=log,
                stderr=log,
                process_group=0,
                cwd=ROOT,
            )
        self.processes.append(process)
        return process

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def serve(self, workers, **settings):
        settings = {"api_processes": 1, **settings}
        process = self.start(KCRV, "serve", "--port", self.port, "--workers", workers, **settings)
        wait_for(lambda: process.poll() is not None or self.live_workers() >= workers)
        assert process.poll() is None, self.log.read_text()
        return process

    def worker(self, concurrency=1, **settings):
        return self.start(KCRV, "worker", "--concurrency", concurrency, **settings)

    def live_workers(self):
        try:
            return self.get("/readyz").json()["workers"] or 0
        except httpx.TransportError:
            return -1

    def get(self, path):
        return httpx.get(self.url + path, timeout=60, trust_env=False, verify=False)

    def in_this_process(self):
        """A transport to the API, with no server."""
        return httpx.WSGITransport(create_app(self.backend))

    def token(self, **fields):
        new = directory.NewUser(**{"name": uuid.uuid4().hex, **fields})
        user = directory.add(self.backend, directory.OPERATOR, new)
        return tokens.issue(self.backend, user, tokens.NewToken()).token

    def user(self, transport=None, **fields):
        token = self.token(**fields)
        user = User(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            transport=transport,
            timeout=120,
            trust_env=False,
            verify=False,
        )
        user.env = variables(url=self.url, token=token)
        return user


def drain(backend):
    """Does the queued tasks here, for tests of what is built on their results."""
    while task := dispatcher.claim(backend):
        execution.perform(backend, task)
