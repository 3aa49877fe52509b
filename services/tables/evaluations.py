"""Comparisons, their inputs, and their evaluations."""

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, Index, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.tables.base import Base, Created, Id


class Status(enum.StrEnum):
    QUEUED = "queued"  # stored, and no worker has begun it
    RUNNING = "running"  # begun; it may be waiting for its owner's next turn
    SUCCEEDED = "succeeded"  # the result is stored, and never changes
    FAILED = "failed"  # `error` has the cause
    CANCELLED = "cancelled"  # stopped by a user

    @property
    def ended(self) -> bool:
        return self not in (Status.QUEUED, Status.RUNNING)


class Comparison(Base):
    __tablename__ = "comparisons"
    __table_args__ = (Index(None, "owner_id", "created_at"),)

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    #: Set for a key comparison: the institute that runs it.
    pilot: Mapped[str | None] = mapped_column(index=True)
    created_at: Mapped[Created]


class Input(Base):
    """A comparison's table at one time. Once read it never changes, so evaluations can share it."""

    __tablename__ = "inputs"
    __table_args__ = (UniqueConstraint("comparison_id", "version"),)

    id: Mapped[Id]
    comparison_id: Mapped[str] = mapped_column(ForeignKey("comparisons.id", ondelete="CASCADE"))
    version: Mapped[int]
    sha256: Mapped[str] = mapped_column(String(64))
    #: The rows, as gzipped JSON.
    content: Mapped[bytes] = mapped_column(deferred=True)
    warnings: Mapped[list[str]]
    #: How its file was read.
    steps: Mapped[list[str]] = mapped_column(server_default="[]")
    #: Until a worker has read a batch's file: how to read it. `content` is that file meanwhile.
    upload: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    #: Only of a large table: what a request needs to know without reading it.
    outline: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    created_at: Mapped[Created]

    excerpts: Mapped[list["InputExcerpt"]] = relationship(passive_deletes="all")


class InputExcerpt(Base):
    """The first rows of one measurand of a large table."""

    __tablename__ = "input_excerpts"

    input_id: Mapped[str] = mapped_column(
        ForeignKey("inputs.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    #: How many the measurand has in all.
    rows: Mapped[int]
    content: Mapped[bytes]


class Evaluation(Base):
    __tablename__ = "evaluations"
    __table_args__ = (Index(None, "owner_id", "status"),)

    id: Mapped[Id]
    comparison_id: Mapped[str] = mapped_column(
        ForeignKey("comparisons.id", ondelete="CASCADE"), index=True
    )
    input_id: Mapped[str] = mapped_column(ForeignKey("inputs.id", ondelete="CASCADE"), index=True)
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    #: Of a link: the evaluation that it rests on, which cannot be deleted meanwhile.
    cipm_evaluation_id: Mapped[str | None] = mapped_column(ForeignKey("evaluations.id"), index=True)
    method: Mapped[str]
    options: Mapped[dict[str, Any]]
    status: Mapped[Status] = mapped_column(default=Status.QUEUED)
    #: In blocks of trials, and one step more for writing the result.
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int]
    error: Mapped[str | None]
    created_at: Mapped[Created]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]


class StoredResult(Base):
    __tablename__ = "results"

    evaluation_id: Mapped[str] = mapped_column(
        ForeignKey("evaluations.id", ondelete="CASCADE"), primary_key=True
    )
    #: The result document, as gzipped JSON.
    document: Mapped[bytes] = mapped_column(deferred=True)
    #: Only of a large one: its JSON without the measurands, which are also stored one by one.
    outline: Mapped[bytes | None]


class StoredMeasurand(Base):
    """One measurand of a large result, or of an evaluation that is being computed in turns."""

    __tablename__ = "result_measurands"

    evaluation_id: Mapped[str] = mapped_column(
        ForeignKey("evaluations.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    #: As gzipped JSON: all but the bilateral degrees of equivalence, and then those.
    content: Mapped[bytes]
    pairs: Mapped[bytes] = mapped_column(deferred=True)
