"""The work that is still to do. An evaluation's tasks are deleted when it ends."""

import enum
from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, Index, Integer, String
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, part_of


class Kind(enum.StrEnum):
    READ = "read"  # reads a file for which its batch's request had no time
    START = "start"  # takes the first turn at the parts, and completes a short evaluation
    PARTS = "parts"  # plans `blocks` parts from `part` on, and computes their closed forms
    SHARD = "shard"  # draws a range of blocks of one part
    REDUCE = "reduce"  # stands for one sampled part, and merges its shards
    FINISH = "finish"  # puts the parts together and stores the result
    REPORT = "report"  # renders a long report of a succeeded evaluation
    PUBLIC_REPORT = "public-report"  # the same for a visitor; it gives way to any user's work
    IMPORT = "import"  # imports a large file into the record, and has no evaluation


class State(enum.StrEnum):
    HELD = "held"  # its batch is not to begin before `due_at`
    PENDING = "pending"  # not begun: waits for its owner's turn, and a part for room in Redis
    SPARE = "spare"  # waits until no user has work
    WAITING = "waiting"  # a part whose shards are not all in
    READY = "ready"  # any worker of the right version may take it
    RUNNING = "running"  # leased to a worker
    DONE = "done"  # a shard with its partial result in Redis, or a part that has been reduced


class Task(Base):
    __tablename__ = "tasks"
    __table_args__ = (
        Index(None, "state", "owner_id", "rank", "id"),
        Index(None, "state", "due_at"),
        Index(None, "state", "kind"),
        Index(None, "evaluation_id", "kind", "state"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[int] = mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)
    #: Null for an import, whose code never reads it.
    evaluation_id: Mapped[str] = part_of("evaluations", nullable=True)
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    #: Its evaluation's place among its owner's.
    rank: Mapped[int] = mapped_column(BigInteger)
    #: When its evaluation joined the queue, or is to.
    due_at: Mapped[datetime | None]
    kind: Mapped[Kind]
    state: Mapped[State]
    #: The kcrv and NumPy versions that planned the evaluation; only they may go on with it.
    versions: Mapped[str | None]

    report_id: Mapped[str | None] = mapped_column(String(64))
    import_id: Mapped[str | None] = mapped_column(String(32))
    part: Mapped[int] = mapped_column(default=0)
    first_block: Mapped[int] = mapped_column(default=0)
    blocks: Mapped[int] = mapped_column(default=0)
    blocks_per_shard: Mapped[int] = mapped_column(default=0)
    widening: Mapped[int] = mapped_column(default=0)
    tail_bytes: Mapped[int] = mapped_column(BigInteger, default=0)
    #: Of the part that pools the measurands. The others' outcomes are stored by measurand.
    outcome: Mapped[bytes | None] = mapped_column(deferred=True)

    failures: Mapped[int] = mapped_column(default=0)
    #: How often Redis has refused or lost its partial results, and how long it rests for that.
    setbacks: Mapped[int] = mapped_column(default=0, server_default="0")
    resting_until: Mapped[datetime | None]
    #: New for each attempt. It also names a shard's partial result.
    lease: Mapped[str | None] = mapped_column(String(32))
    leased_until: Mapped[datetime | None]


class Worker(Base):
    """A worker process that has been alive lately."""

    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    host: Mapped[str]
    versions: Mapped[str]
    seen_at: Mapped[datetime]


class Counter(Base):
    """A metric that workers add to, here so that any API process can report it."""

    __tablename__ = "counters"

    name: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    #: A count is spread over several rows, so that workers seldom wait for the same one.
    slot: Mapped[int] = mapped_column(primary_key=True, server_default="0")
    count: Mapped[int] = mapped_column(BigInteger)
    seconds: Mapped[float]
