"""Counts that workers keep in SQL, in the transaction of what they count."""

import secrets

from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from services.tables import Counter

ENDED = "ended"
RETRIES = "retries"
SHARD_SECONDS = "shard seconds"
_SLOTS = 32
SHARD_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, float("inf"))


def add(session: Session, name: str, label: str, count: int = 1, seconds: float = 0.0) -> None:
    insert = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
    session.execute(
        insert(Counter)
        .values(
            name=name, label=label, slot=secrets.randbelow(_SLOTS), count=count, seconds=seconds
        )
        .on_conflict_do_update(
            index_elements=["name", "label", "slot"],
            set_={"count": Counter.count + count, "seconds": Counter.seconds + seconds},
        )
    )


def shard_took(session: Session, seconds: float) -> None:
    bucket = next(bound for bound in SHARD_BUCKETS if seconds <= bound)
    add(session, SHARD_SECONDS, str(bucket), seconds=seconds)
