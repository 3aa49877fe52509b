"""Doing a large piece of work in a process of its own, which then gives all its memory back.

Python keeps most of what a large table once took, and a thread that parses one holds up the others.
`multiprocessing` cannot do this, since it refuses to start a process from one of Celery's.
"""

import inspect
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar, cast

from services.base.backend import Backend

P = ParamSpec("P")
R = TypeVar("R")

_AT_ONCE = threading.BoundedSemaphore(2)


def isolated_if(
    is_large: bool,
    function: Callable[Concatenate[Backend, P], R],
    backend: Backend,
    *arguments: P.args,
    **named: P.kwargs,
) -> R:
    """`function(backend, ...)`. It must be importable, and what it takes and gives picklable."""
    if not is_large:
        return cast("R", inspect.unwrap(function)(backend, *arguments, **named))
    command = [sys.executable, "-P", "-m", __name__]
    with (
        _AT_ONCE,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child,
    ):
        assert child.stdin and child.stdout
        # Pickle is safe here: both ends of these pipes are ours.
        pickle.dump((backend.settings, function, arguments, named), child.stdin)
        child.stdin.flush()
        try:
            value, raised = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise ChildProcessError("a helper process died; it may have lacked memory") from None
    if raised:
        kind, error_arguments, state = raised
        error = kind.__new__(kind, *error_arguments)  # its constructor may take other arguments
        vars(error).update(state)
        raise error
    return cast("R", value)


def _end_with_parent(folder: str) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe is closed
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _serve() -> None:
    settings, function, arguments, named = pickle.load(sys.stdin.buffer)
    tempfile.tempdir = tempfile.mkdtemp(prefix="kcrv-")
    watcher = threading.Thread(target=_end_with_parent, args=[tempfile.tempdir])
    watcher.start()
    answer: tuple[object, object]
    try:
        answer = inspect.unwrap(function)(Backend(settings), *arguments, **named), None
    except Exception as error:
        plain = {k: v for k, v in vars(error).items() if k in ("faults", "retry_after")}
        plain["__notes__"] = ["".join(traceback.format_tb(error.__traceback__))]  # for the log
        # A number stays one, since it may be an OSError's code.
        given = tuple(each if isinstance(each, int) else str(each) for each in error.args)
        answer = None, (type(error), given, plain)
    try:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    finally:
        os.close(sys.stdout.fileno())
    watcher.join()


if __name__ == "__main__":
    _serve()
