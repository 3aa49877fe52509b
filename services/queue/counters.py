"""Counts that workers keep in SQL, for the metrics."""

import secrets

from sqlalchemy import Connection, text
from sqlalchemy.orm import Session

ENDED = "ended"
RETRIES = "retries"
SHARD_SECONDS = "shard seconds"
_SLOTS = 32
SHARD_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, float("inf"))


# The same on both databases. SQLAlchemy would compile its own form of it anew each time.
_ADD = text(
    "INSERT INTO counters (name, label, slot, count, seconds)"
    " VALUES (:name, :label, :slot, :count, :seconds) ON CONFLICT (name, label, slot) DO UPDATE"
    " SET count = counters.count + excluded.count, seconds = counters.seconds + excluded.seconds"
)


def add(
    session: Session | Connection, name: str, label: str, count: int = 1, seconds: float = 0.0
) -> None:
    row = {"name": name, "label": str(label), "slot": secrets.randbelow(_SLOTS)}
    session.execute(_ADD, row | {"count": count, "seconds": seconds})


def shard_took(connection: Connection, seconds: float) -> None:
    bucket = next(bound for bound in SHARD_BUCKETS if seconds <= bound)
    add(connection, SHARD_SECONDS, str(bucket), seconds=seconds)
