"""Continuing comparisons, batches of the record, refused files, and tokens that only read."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_ENDINGS = ("queued", "running", "succeeded", "failed", "cancelled", "deleted", "skipped")


def _flag(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)


def upgrade() -> None:
    ending = sa.Enum(*_ENDINGS, name="itemstatus", native_enum=False, length=32)
    sequel = sa.Enum("kept", "recomputed", name="sequel", native_enum=False, length=32)
    op.add_column(
        "batch_items", sa.Column("ending", ending, server_default="failed", nullable=False)
    )
    op.add_column("batch_items", sa.Column("request", sa.JSON(none_as_null=True)))
    op.add_column("batch_items", sa.Column("content", sa.LargeBinary()))
    op.add_column("batch_items", sa.Column("edition_id", sa.String(length=32)))
    op.add_column("batch_items", sa.Column("baselines", sa.LargeBinary()))
    op.add_column("batches", _flag("is_of_record"))
    op.add_column("comparisons", _flag("is_of_record"))
    op.add_column("editions", sa.Column("sequel", sequel))
    op.add_column("entries", sa.Column("handed_to", sa.Text(), server_default="", nullable=False))
    op.add_column("tokens", _flag("read_only"))
