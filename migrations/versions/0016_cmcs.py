"""Each institute's CMCs, their ties to the record, and who may see them."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def _column(name: str, kind: sa.types.TypeEngine) -> sa.Column:  # type: ignore[type-arg]
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    text, an_id, moment = sa.Text(), sa.String(32), sa.DateTime(timezone=True)
    op.create_table(
        "cmc_lists",
        _column("lab", text),
        _column("evidence_years", sa.Integer()),
        sa.Column("last_load", sa.JSON(none_as_null=True)),
        sa.PrimaryKeyConstraint("lab"),
    )
    op.create_table(
        "cmc_reviewers",
        _column("lab", text),
        _column("user_id", an_id),
        sa.PrimaryKeyConstraint("lab", "user_id"),
        sa.ForeignKeyConstraint(["lab"], ["cmc_lists.lab"]),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"]),
    )
    op.create_index("ix_cmc_reviewers_user_id", "cmc_reviewers", ["user_id"])
    years = ("failed_in", "open_in", "supported_in", "expired_in")
    op.create_table(
        "cmcs",
        _column("id", an_id),
        *(_column(name, text) for name in ("lab", "key", "area", "search_text")),
        _column("content", sa.JSON()),
        _column("is_retired", sa.Boolean()),
        *(sa.Column(name, sa.Integer()) for name in years),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("lab", "key"),
        sa.ForeignKeyConstraint(["lab"], ["cmc_lists.lab"]),
    )
    words = ("measurand", "match", "note", "tied_by", "level", "claimed", "reported")
    op.create_table(
        "cmc_ties",
        *(_column(name, an_id) for name in ("id", "cmc_id", "entry_id", "edition_id")),
        *(_column(name, text) for name in words),
        _column("claimed_for", sa.String(64)),
        _column("reported_for", an_id),
        _column("created_at", moment),
        _column("edition_changed_at", moment),
        _column("results", sa.JSON()),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("cmc_id", "entry_id", "measurand"),
        sa.ForeignKeyConstraint(["cmc_id"], ["cmcs.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["entry_id"], ["entries.id"]),
        sa.ForeignKeyConstraint(["edition_id"], ["editions.id"]),
    )
    op.create_table(
        "cmc_changes",
        *(_column(name, an_id) for name in ("id", "cmc_id", "was", "became")),
        _column("cause", text),
        _column("at", moment),
        _column("is_seen", sa.Boolean()),
        sa.PrimaryKeyConstraint("id"),
        sa.ForeignKeyConstraint(["cmc_id"], ["cmcs.id"], ondelete="CASCADE"),
    )
    op.create_index("ix_cmc_changes_cmc_id", "cmc_changes", ["cmc_id"])
