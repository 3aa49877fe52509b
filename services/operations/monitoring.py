"""What an operator watches: readiness, and Prometheus metrics."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Literal

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from redis import RedisError
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from services.base import schema
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.errors import DiskFullError, SchemaError
from services.base.messages import Record
from services.notices import unsent
from services.notices.unsent import MailState
from services.operations import outages
from services.queue import counters
from services.queue.presence import live_workers
from services.tables import Counter, Evaluation, Kind, State, Status, Task, now

Dependency = Literal["database", "disk", "redis", "workers"]


class Readiness(Record):
    """`workers` counts live worker processes; without the database or its disk it is unknown.

    `detail` says in words that the disk is full, or that the database is of another release.
    """

    ready: bool
    missing: list[Dependency]
    workers: int | None
    detail: str | None = None


def readiness(backend: Backend) -> Readiness:
    missing: list[Dependency] = []
    workers, detail = None, None
    try:
        outages.require_room(backend)  # first, since a full disk causes the other faults
        schema.require_current(backend)
        workers = live_workers(backend)
    except DiskFullError as error:
        missing.append("disk")
        detail = str(error)
    except SchemaError as error:
        missing.append("database")
        detail = str(error)
    except OUTAGES:
        missing.append("database")
    try:
        backend.quick_redis.set("kcrv:ready", 1, ex=60)  # a full Redis would still answer PING
    except RedisError:
        missing.append("redis")
    if workers == 0:
        missing.append("workers")
    return Readiness(ready=not missing, missing=missing, workers=workers, detail=detail)


def metrics(backend: Backend) -> bytes:
    collectors = CollectorRegistry()
    collectors.register(_FromDatabase(backend))
    return generate_latest(collectors)


class _FromDatabase(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "kcrv_workers", "Live worker processes.", live_workers(self._backend)
        )
        with self._backend.database.read() as session:
            yield from _queue(session)
            yield from _counted(session)
            yield from _mail(session)


def _mail(session: Session) -> Iterator[Metric]:
    counts = unsent.counts(session)
    to_send = counts[MailState.WAITING] + counts[MailState.DEFERRED]
    yield GaugeMetricFamily("kcrv_outbox", "Mail that is still to be sent.", to_send)
    unsent_mail = GaugeMetricFamily("kcrv_mail_unsent", "Mail not sent.", labels=["state"])
    for state, count in counts.items():
        unsent_mail.add_metric([state], count)
    yield unsent_mail


def _queue(session: Session) -> Iterator[Metric]:
    unfinished = Evaluation.id.in_(select(Task.evaluation_id))
    depth = GaugeMetricFamily("kcrv_queue_depth", "Unfinished evaluations.", labels=["status"])
    by_status = (
        select(Evaluation.status, func.count()).where(unfinished).group_by(Evaluation.status)
    )
    counts = dict(session.execute(by_status).all())
    for status in (Status.QUEUED, Status.RUNNING):
        depth.add_metric([status], counts.get(status, 0))
    yield depth

    tasks = GaugeMetricFamily("kcrv_tasks", "Tasks of unfinished evaluations.", labels=["state"])
    by_state = dict(session.execute(select(Task.state, func.count()).group_by(Task.state)).all())
    for state in State:
        tasks.add_metric([state], by_state.get(state, 0))
    yield tasks

    oldest = session.scalar(
        select(func.min(Task.due_at)).where(
            Task.state != State.HELD, Task.kind != Kind.PUBLIC_REPORT, Task.due_at <= now()
        )
    )
    age = (now() - oldest).total_seconds() if oldest else 0.0
    yield GaugeMetricFamily(
        "kcrv_queue_age_seconds", "Age of the oldest unfinished evaluation.", age
    )


def _counted(session: Session) -> Iterator[Metric]:
    sums = (func.sum(Counter.count).label("number"), func.sum(Counter.seconds).label("seconds"))
    query = select(Counter.name, Counter.label, *sums).group_by(Counter.name, Counter.label)
    rows = {(row.name, row.label): row for row in session.execute(query)}

    def count(name: str, label: str) -> int:
        return int(rows[name, label].number) if (name, label) in rows else 0

    ended = CounterMetricFamily("kcrv_evaluations", "Evaluations that ended.", labels=["status"])
    for status in (Status.SUCCEEDED, Status.FAILED, Status.CANCELLED):
        ended.add_metric([status], count(counters.ENDED, status))
    yield ended

    retries = CounterMetricFamily("kcrv_retries", "Tasks that were run again.", labels=["reason"])
    for name, label in rows:
        if name == counters.RETRIES:
            retries.add_metric([label], count(name, label))
    yield retries

    within = accumulate(count(counters.SHARD_SECONDS, str(b)) for b in counters.SHARD_BUCKETS)
    yield HistogramMetricFamily(
        "kcrv_shard_seconds",
        "Time to draw a shard and store its tails.",
        buckets=list(zip(map(floatToGoString, counters.SHARD_BUCKETS), within, strict=True)),
        sum_value=sum(row.seconds for row in rows.values() if row.name == counters.SHARD_SECONDS),
    )
