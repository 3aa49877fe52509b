"""Doing a claimed task, and what follows when it goes wrong."""

import time
from collections.abc import Sequence

from redis import RedisError
from redis.exceptions import OutOfMemoryError
from sqlalchemy.exc import NoResultFound

from kcrv.model.errors import Fault, InputError
from services.base import disk
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.errors import NotFoundError
from services.base.logs import log
from services.base.messages import as_line
from services.queue import computing, files, transitions
from services.queue.leases import settle
from services.tables import Kind, Task

_HANDLERS = {
    Kind.READ: files.read,
    Kind.START: computing.start,
    Kind.PARTS: computing.parts,
    Kind.SHARD: computing.shard,
    Kind.REDUCE: computing.reduce,
    Kind.FINISH: computing.finish,
    Kind.REPORT: files.render,
    Kind.PUBLIC_REPORT: files.render,
    Kind.IMPORT: files.take_in,
}


def perform(backend: Backend, task: Task) -> bool:
    """False if Redis failed. It raises if the database or a disk does; the task is done later."""
    about = {"evaluation": task.evaluation_id, "task": task.kind, "part": task.part}
    started, settings = time.monotonic(), backend.settings
    try:
        _HANDLERS[task.kind](backend, task)
    except OutOfMemoryError:
        settle(backend, task, lambda s, t: transitions.no_room(s, t, settings), durable=True)
        return False
    except RedisError:
        settle(backend, task, lambda s, t: transitions.release(s, t, "Redis unavailable"))
        return False
    except InputError as error:
        _fail(backend, task, str(error), error.faults)
    except Exception as error:
        if disk.is_full(error):
            settle(backend, task, lambda s, t: transitions.wait_for_disk(s, t, settings))
            raise
        if isinstance(error, OUTAGES):
            raise
        if not isinstance(error, NoResultFound | NotFoundError):  # deleted under us
            log.exception("task crashed", extra=about)
        cause = f"it raised {type(error).__name__}: {as_line(str(error))}"
        settle(
            backend,
            task,
            lambda s, t: transitions.attempt_failed(s, t, "crash", cause, settings.max_attempts),
            durable=True,
        )
    else:
        log.info("task done", extra=about | {"seconds": round(time.monotonic() - started, 3)})
    return True


def time_out(backend: Backend, task: Task) -> None:
    """It is never tried again, since it would only take as long again."""
    limit = f"the limit KCRV_TASK_SECONDS is {backend.settings.task_seconds}"
    _fail(backend, task, f"a {task.kind} task took too long, and was stopped: {limit}")


def give_way(backend: Backend, task: Task) -> None:
    """A visitor's report is begun again once no user has work."""
    settle(backend, task, lambda s, t: transitions.release(s, t, "a user has work"))


def _fail(backend: Backend, task: Task, cause: str, faults: Sequence[Fault] = ()) -> None:
    settle(backend, task, lambda s, t: transitions.fail(s, t, cause, faults), durable=True)
