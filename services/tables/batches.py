"""Many evaluations that are submitted, polled and fetched as one."""

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, Index, String, false
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id, part_of


class ItemStatus(enum.StrEnum):
    """Its evaluation's status, or why it has none."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"  # a refused file too
    CANCELLED = "cancelled"
    DELETED = "deleted"  # its table or its evaluation was
    SKIPPED = "skipped"  # a published comparison that cannot be evaluated again

    @property
    def ended(self) -> bool:
        return self not in (ItemStatus.QUEUED, ItemStatus.RUNNING)


class Batch(Base):
    __tablename__ = "batches"
    __table_args__ = (Index(None, "owner_id", "created_at"),)

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    not_before: Mapped[datetime | None]
    created_at: Mapped[Created]
    #: Whether it names a key comparison.
    is_confidential: Mapped[bool] = mapped_column(default=False, server_default=false())
    #: Whether it evaluates published comparisons again.
    is_of_record: Mapped[bool] = mapped_column(default=False, server_default=false())
    #: Whether its owner is still to be told of its end, by mail.
    to_announce: Mapped[bool] = mapped_column(default=False, server_default=false(), index=True)


class BatchItem(Base):
    """It has an evaluation, or else the reason why it has none."""

    __tablename__ = "batch_items"

    batch_id: Mapped[str] = part_of("batches", primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    evaluation_id: Mapped[str | None] = part_of("evaluations", index=True)
    #: Whether its table came with the batch, and so goes when the batch is deleted.
    brought_table: Mapped[bool] = mapped_column(default=False, server_default=false())
    refusal: Mapped[str | None]
    warnings: Mapped[list[str]]
    #: It holds while there is no evaluation.
    ending: Mapped[ItemStatus] = mapped_column(
        default=ItemStatus.FAILED, server_default=ItemStatus.FAILED
    )
    #: Of a refused entry: how it was to be read and evaluated, and its gzipped file.
    request: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    content: Mapped[bytes | None] = mapped_column(deferred=True)
    #: Of a published comparison: its edition, and the gzipped JSON of its `Baseline`s.
    edition_id: Mapped[str | None] = mapped_column(String(32))
    baselines: Mapped[bytes | None] = mapped_column(deferred=True)
