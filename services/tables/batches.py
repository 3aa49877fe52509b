"""Many evaluations that are submitted, polled and fetched as one."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, false
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id, part_of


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
    #: Whether its owner is still to be told of its end, by mail.
    to_announce: Mapped[bool] = mapped_column(default=False, server_default=false(), index=True)


class BatchItem(Base):
    """It has an evaluation, or else the reason why its file was refused."""

    __tablename__ = "batch_items"

    batch_id: Mapped[str] = part_of("batches", primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    evaluation_id: Mapped[str | None] = part_of("evaluations", index=True)
    #: Whether its table came with the batch, and so goes when the batch is deleted.
    brought_table: Mapped[bool] = mapped_column(default=False, server_default=false())
    refusal: Mapped[str | None]
    warnings: Mapped[list[str]]
