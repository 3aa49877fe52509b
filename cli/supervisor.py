"""Child processes that are restarted when they exit, and stopped last first."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from services.base.logs import log

_LAUNCHER = [sys.executable, "-I", "-S", str(Path(__file__).with_name("child.py"))]
_RESTART_SECONDS = 1


@dataclass
class Child:
    name: str
    command: list[str]
    #: How long it may take to stop before it is killed.
    grace_seconds: float
    descriptors: tuple[int, ...] = ()
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    started: float = field(default=0.0, init=False)


class Supervisor:
    """One thread starts, watches and stops them: a child dies with the thread that started it."""

    def __init__(self, children: list[Child], environment: dict[str, str]) -> None:
        self._children, self._environment = children, environment
        #: Once it is set, no child is restarted, and all are stopped.
        self.stopping = threading.Event()
        self._hurry = threading.Event()
        self._stopped = threading.Event()
        self.exits = 0

    def start(self) -> None:
        threading.Thread(target=self._supervise, name="supervisor").start()

    def wait(self) -> None:
        self._stopped.wait()

    def stop(self) -> None:
        self.stopping.set()
        try:
            self._stopped.wait()
        finally:  # a second Ctrl-C: do not wait for the current shards
            self._hurry.set()
            self._stopped.wait()

    def _supervise(self) -> None:
        try:
            while not self.stopping.is_set():
                for child in self._children:
                    self._revive(child)
                self.stopping.wait(0.2)
        finally:
            for child in reversed(self._children):
                self._end(child)
            self._stopped.set()

    def _revive(self, child: Child) -> None:
        if child.process:
            if child.process.poll() is None or time.monotonic() < child.started + _RESTART_SECONDS:
                return
            self.exits += 1
            log.warning(f"restarting the {child.name}", extra={"status": child.process.returncode})
        child.started = time.monotonic()
        child.process = subprocess.Popen(
            [*_LAUNCHER, str(os.getpid()), *child.command],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # that is for results; they log to standard error
            pass_fds=child.descriptors,
        )

    def _end(self, child: Child) -> None:
        if process := child.process:
            process.terminate()
            deadline = time.monotonic() + child.grace_seconds
            while process.poll() is None and time.monotonic() < deadline:
                if self._hurry.wait(0.02):
                    deadline = min(deadline, time.monotonic() + 1)
                    time.sleep(0.02)
            process.kill()
            process.wait()
