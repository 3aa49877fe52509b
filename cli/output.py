"""Results to standard output; progress, warnings and errors to standard error."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, TextIO

from kcrv.model.errors import KcrvError
from kcrv.model.messages import worded

_LOG_SECONDS = 2


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


@contextmanager
def _unless_closed(stream: TextIO) -> Iterator[None]:
    """A reader that stops early, as `head` does, must not cost the user the reports."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def write(content: str) -> None:
    """A character that the terminal lacks must not cost the user the result."""
    encoding = sys.stdout.encoding or "utf-8"
    with _unless_closed(sys.stdout):
        sys.stdout.write(content.encode(encoding, "replace").decode(encoding))


def write_utf8(content: str) -> None:
    with _unless_closed(sys.stdout):
        sys.stdout.buffer.write(content.encode())


def write_json(answer: object) -> None:
    write_utf8(json.dumps(answer) + "\n")


def note(message: str) -> None:
    with _unless_closed(sys.stderr):
        print(message, file=sys.stderr)


def _prefixed(kind: str, source: str, messages: Iterable[str]) -> None:
    for message in messages:
        for line in str(worded(message, "command")).splitlines():
            note(": ".join(filter(None, (kind, source, line))))


def warn(messages: Iterable[str], source: str = "") -> None:
    _prefixed("warning", source, messages)


def complain(error: KcrvError | str, source: str = "") -> None:
    _prefixed("error", source, [error] if isinstance(error, str) else error.messages)


class Progress(Protocol):
    def __call__(self, done: int, total: int, remark: str = "") -> None: ...


@contextmanager
def progress(*, log: bool) -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, with `log`, a line now and then."""
    if not sys.stderr.isatty():
        last = (0.0, "")

        def line(done: int, total: int, remark: str = "") -> None:
            nonlocal last
            message = f"{100 * done // max(total, 1):3d} % {remark}".rstrip()
            if log and message != last[1] and (done == total or time.monotonic() > last[0]):
                last = (time.monotonic() + _LOG_SECONDS, message)
                note(message)

        yield line
        return

    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("")

        def update(done: int, total: int, remark: str = "") -> None:
            bar.update(task, completed=done, total=total, description=remark)

        yield update
