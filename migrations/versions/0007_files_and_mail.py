"""Attachments, the outbox, and batches that administrators must not see."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("users", sa.Column("email", sa.Text(), nullable=True))
    for name in ("is_confidential", "to_announce"):
        op.add_column(
            "batches", sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)
        )
    op.create_index(op.f("ix_batches_to_announce"), "batches", ["to_announce"])
    op.execute(
        """
        UPDATE batches SET is_confidential = true WHERE id IN (
            SELECT item.batch_id FROM batch_items item
            JOIN evaluations own ON own.id = item.evaluation_id
            LEFT JOIN evaluations cipm ON cipm.id = own.cipm_evaluation_id
            JOIN comparisons ON comparisons.id IN (own.comparison_id, cipm.comparison_id)
            WHERE comparisons.pilot IS NOT NULL
        )
        """
    )
    _create_files()
    _create_outbox()


def _create_files() -> None:
    op.create_table(
        "attached_files",
        sa.Column("comparison_id", sa.String(length=32), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["comparison_id"], ["key_comparisons.id"], name=op.f("fk_attached_files_comparison_id")
        ),
        sa.PrimaryKeyConstraint("comparison_id", "number", name=op.f("pk_attached_files")),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER attached_files_no_{change} BEFORE {change} ON attached_files "
                "BEGIN SELECT RAISE(ABORT, 'this table is append-only'); END"
            )
    else:
        op.execute(
            "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON attached_files "
            "FOR EACH ROW EXECUTE FUNCTION append_only()"
        )


def _create_outbox() -> None:
    kinds = sa.Enum("notice", "invitation", "reset", name="mailkind", native_enum=False, length=32)
    op.create_table(
        "outbox",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("user_id", sa.String(length=32), nullable=False),
        sa.Column("kind", kinds, nullable=False),
        sa.Column("key", sa.Text(), nullable=True),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name=op.f("fk_outbox_user_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outbox")),
        sa.UniqueConstraint("key", name=op.f("uq_outbox_key")),
    )
    for column in ("user_id", "created_at", "due_at"):
        op.create_index(op.f(f"ix_outbox_{column}"), "outbox", [column])
