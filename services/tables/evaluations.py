"""Comparisons, their inputs, and their evaluations."""

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import JSON, BigInteger, ForeignKey, Index, String, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.tables.base import Base, Created, Id, part_of

# So much JSON is parsed in about a tenth of a second, which a request can spare.
_QUICK_INPUT_BYTES, _QUICK_RESULT_BYTES = 500_000, 1_000_000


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
    #: Whether it holds published results, for a batch. Lists leave those out.
    is_of_record: Mapped[bool] = mapped_column(default=False, server_default=false())


class Input(Base):
    """A comparison's table at one time. Once read it never changes, so evaluations can share it."""

    __tablename__ = "inputs"
    __table_args__ = (UniqueConstraint("comparison_id", "version"),)

    id: Mapped[Id]
    comparison_id: Mapped[str] = part_of("comparisons")
    version: Mapped[int]
    sha256: Mapped[str] = mapped_column(String(64))
    warnings: Mapped[list[str]]
    #: How its file was read.
    steps: Mapped[list[str]] = mapped_column(server_default="[]")
    #: Until a worker has read a batch's file or edition: how to read it.
    upload: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    #: Once a file has been read: its name, its recipe, and what was inferred and corrected.
    origin: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    #: With either of those, the gzipped file.
    content: Mapped[bytes] = mapped_column(deferred=True)
    #: Set if its recipe is worth offering again. It is the same for the same headers.
    layout: Mapped[str | None] = mapped_column(String(64))
    #: The bytes of its rows as JSON.
    size: Mapped[int] = mapped_column(BigInteger, server_default="0")
    measurand_count: Mapped[int] = mapped_column(server_default="0")
    #: Of laboratories, summed over the measurands.
    pair_count: Mapped[int] = mapped_column(BigInteger, server_default="0")
    #: Empty if they are too many to list.
    labs: Mapped[list[str]] = mapped_column(server_default="[]")
    #: Those that it excludes results of, and whether it excludes all of them.
    excluded: Mapped[dict[str, Any]] = mapped_column(server_default="{}", deferred=True)
    #: Never read. Here and in `content`, releases up to 1.1.0 stored the table.
    outline: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    created_at: Mapped[Created]

    measurands: Mapped[list["InputMeasurand"]] = relationship(passive_deletes="all")

    @property
    def takes_long(self) -> bool:
        """Whether a request has no time to load all of it."""
        return self.size > _QUICK_INPUT_BYTES


class InputMeasurand(Base):
    """The rows of one measurand of a table."""

    __tablename__ = "input_measurands"

    input_id: Mapped[str] = part_of("inputs", primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    row_count: Mapped[int]
    #: Gzipped lines of JSON. Each has a piece: its rows' numbers in the table, and those rows.
    content: Mapped[bytes] = mapped_column(deferred=True)


class Evaluation(Base):
    __tablename__ = "evaluations"
    __table_args__ = (Index(None, "owner_id", "status"),)

    id: Mapped[Id]
    comparison_id: Mapped[str] = part_of("comparisons", index=True)
    input_id: Mapped[str] = part_of("inputs", index=True)
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    #: Of a link: the evaluation that it rests on, which cannot be deleted meanwhile.
    cipm_evaluation_id: Mapped[str | None] = mapped_column(ForeignKey("evaluations.id"), index=True)
    #: Or else the imported edition, which is never deleted.
    cipm_edition_id: Mapped[str | None] = mapped_column(String(32))
    method: Mapped[str]
    options: Mapped[dict[str, Any]]
    status: Mapped[Status] = mapped_column(default=Status.QUEUED)
    #: In blocks of trials, and one step more for writing the result.
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int]
    error: Mapped[str | None]
    #: Of a refusal: the codes of what `error` says.
    faults: Mapped[list[dict[str, Any]] | None] = mapped_column(JSON(none_as_null=True))
    created_at: Mapped[Created]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    @property
    def cipm_id(self) -> str | None:
        """As a request names what it links to."""
        return self.cipm_evaluation_id or self.cipm_edition_id

    @property
    def progress(self) -> dict[str, int]:
        return {"done": self.done, "total": self.total}


class StoredResult(Base):
    __tablename__ = "results"

    evaluation_id: Mapped[str] = part_of("evaluations", primary_key=True)
    #: The result document's JSON, with an empty list for its measurands.
    frame: Mapped[bytes] = mapped_column(server_default="")
    #: The bytes of the whole document.
    size: Mapped[int] = mapped_column(BigInteger, server_default="0")
    #: Never read. Here releases up to 1.1.0 stored the result.
    document: Mapped[bytes] = mapped_column(deferred=True, default=b"")
    outline: Mapped[bytes | None] = mapped_column(deferred=True)

    @property
    def takes_long(self) -> bool:
        """Whether a request has no time to load all of it."""
        return self.size > _QUICK_RESULT_BYTES


class StoredMeasurand(Base):
    """One measurand of a result, or of an evaluation that is being computed in turns."""

    __tablename__ = "result_measurands"

    evaluation_id: Mapped[str] = part_of("evaluations", primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    #: Its gzipped JSON, with empty lists for the bilateral degrees of equivalence.
    content: Mapped[bytes]
    #: Those, as gzipped lines of JSON. Each has a piece of its own list, or of its link's.
    pairs: Mapped[bytes] = mapped_column(deferred=True)
