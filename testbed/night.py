"""`kcrv serve` with two workers, and the faults that can befall it."""

import signal
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from sqlalchemy import func, select

from services.tables import Counter, Task
from testbed.deployment import Deployment
from testbed.servers import wait_for


class Night(Deployment):
    def __init__(self, postgres, **settings):
        super().__init__(postgres, own_redis=True, **settings)
        self.flags = self.folder / "flags"
        self.flags.mkdir()

    def start(self, *arguments, env=None, **settings):
        sabotage = {
            "PYTHONPATH": str(Path(__file__).with_name("sabotage")),
            "TEST_FLAGS": str(self.flags),
            "OPENBLAS_NUM_THREADS": "1",
        }
        return super().start(*arguments, env=sabotage | (env or {}), **settings)

    def begin(self):
        self.server = self.serve(workers=2)
        wait_for(self.pool)

    def addresses(self, host, ports):
        """The settings for a worker that reaches the servers through a relay."""
        urls = {name: self.settings[name] for name in ("database_url", "redis_url")}
        for outer, inner in ports.items():
            urls = {k: v.replace(f"127.0.0.1:{inner}", f"{host}:{outer}") for k, v in urls.items()}
        return urls

    def tasks(self, **where):
        with self.backend.database.read() as session:
            return session.scalars(select(Task).filter_by(**where)).all()

    def counted(self, name, label=None):
        query = select(func.coalesce(func.sum(Counter.count), 0)).filter_by(name=name)
        with self.backend.database.read() as session:
            return int(session.scalar(query.filter_by(label=label) if label else query))

    def logged(self, event, evaluation):
        return any(
            event in line and evaluation in line for line in self.log.read_text().splitlines()
        )

    def pool(self):
        """The Celery worker, then its two children; None while it is restarting."""
        with suppress(psutil.Error):
            for child in psutil.Process(self.server.pid).children():
                if "worker" in child.cmdline() and len(children := child.children()) == 2:
                    return [child, *children]
        return None

    def kill_pool_child(self):
        with suppress(psutil.NoSuchProcess):
            wait_for(self.pool)[1].kill()

    def kill_worker(self):
        for process in wait_for(self.pool):
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def kill_reducer(self):
        (self.flags / "kill-reducer").touch()

    def kill_everything(self):
        self.kill(self.server)
        time.sleep(0.3)  # for the kernel to close the port
        self.begin()

    def flush_redis(self):
        self.redis.client.flushall()

    def restart_postgres(self):
        self.postgres.crash()
        time.sleep(1)
        self.postgres.start()

    @contextmanager
    def redis_killed(self):
        self.redis.kill()
        yield
        self.redis.start()

    @contextmanager
    def redis_frozen(self):
        self.redis.process.send_signal(signal.SIGSTOP)
        yield
        self.redis.process.send_signal(signal.SIGCONT)

    @contextmanager
    def redis_full(self):
        self.redis.client.config_set("maxmemory", 1)
        yield
        self.redis.client.config_set("maxmemory", 0)

    @contextmanager
    def flag(self, name):
        (self.flags / name).touch()
        yield
        (self.flags / name).unlink(missing_ok=True)

    def messages_doubled(self):
        return self.flag("double")

    @contextmanager
    def worker_stalled(self):
        """Its late report is wrong on purpose, so it wakes only once it has lost its lease."""
        (self.flags / "wake").unlink(missing_ok=True)
        (self.flags / "stall").touch()
        yield
        try:
            (self.flags / "stall").unlink()
        except FileNotFoundError:  # a worker has taken it
            self._wake_the_stalled()

    def _wake_the_stalled(self):
        """Unless it ends first, as a worker does that had lost its lease by an earlier fault."""
        staller = wait_for(lambda: next(self.flags.glob("staller-*"), None))

        def has_ended():
            try:
                process = psutil.Process(int(staller.name.removeprefix("staller-")))
                return process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        def leases():
            return [each.name.removeprefix("stalled-") for each in self.flags.glob("stalled-*")]

        wait_for(lambda: has_ended() or (leases() and not self.tasks(lease=leases()[0])))
        (self.flags / "wake").touch()
        wait_for(lambda: has_ended() or not (self.flags / "wake").exists())
        time.sleep(0.1)  # for it to stop marking
        for marker in self.flags.glob("stalle[dr]-*"):
            marker.unlink()
