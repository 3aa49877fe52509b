"""The record: editions, their degrees of equivalence, and the office.

What has been published so far is brought in afterwards, by `migrations/env.py`.
"""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


_APPEND_ONLY = ("notices", "edition_reports", "office_acts")
# An import that has failed deletes its rows, which never became an edition.
_OF_AN_EDITION = ("degrees", "edition_measurands", "participations")
_FIXED = "entry_id, label, published, number, reason, title, pilot, notes, evaluation_id"


def upgrade() -> None:
    _create_tables()
    _add_columns()
    if op.get_bind().dialect.name == "sqlite":
        _forbid_changes_on_sqlite()
    else:
        _forbid_changes_on_postgresql()


def _forbid_changes_on_sqlite() -> None:
    def forbid(table: str, change: str, when: str = "") -> None:
        op.execute(
            f"CREATE TRIGGER {table}_no_{change.split()[0]} BEFORE {change} ON {table} {when} "
            "BEGIN SELECT RAISE(ABORT, 'this table is append-only'); END"
        )

    forbid("editions", f"update OF {_FIXED}")
    forbid("editions", "delete")
    for change in ("update", "delete"):
        for table in _APPEND_ONLY:
            forbid(table, change)
        for table in _OF_AN_EDITION:
            forbid(table, change, "WHEN OLD.edition_id IN (SELECT id FROM editions)")


def _forbid_changes_on_postgresql() -> None:
    def forbid(table: str, changes: str, function: str = "append_only") -> None:
        op.execute(
            f"CREATE TRIGGER append_only BEFORE {changes} ON {table} "
            f"FOR EACH ROW EXECUTE FUNCTION {function}()"
        )

    op.execute(
        "CREATE FUNCTION append_only_once_published() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN"
        " IF TG_OP = 'UPDATE' OR EXISTS (SELECT 1 FROM editions WHERE id = OLD.edition_id) THEN"
        " RAISE EXCEPTION 'this table is append-only'; END IF; RETURN OLD; END $$"
    )
    forbid("editions", f"UPDATE OF {_FIXED} OR DELETE")
    for table in _APPEND_ONLY:
        forbid(table, "UPDATE OR DELETE")
    for table in _OF_AN_EDITION:
        forbid(table, "UPDATE OR DELETE", "append_only_once_published")


def _create_tables() -> None:
    op.create_table(
        "degrees",
        sa.Column("edition_id", sa.String(length=32), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("measurand", sa.Text(), nullable=False),
        sa.Column("lab", sa.Text(), nullable=False),
        sa.Column("d", sa.Text(), nullable=False),
        sa.Column("expanded", sa.Text(), nullable=False),
        sa.Column("below", sa.Text(), nullable=False),
        sa.Column("above", sa.Text(), nullable=False),
        sa.Column("k", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("u_reference", sa.Text(), nullable=False),
        sa.Column("reference_unit", sa.Text(), nullable=False),
        sa.Column("u", sa.Text(), nullable=False),
        sa.Column("in_kcrv", sa.Boolean(), nullable=True),
        sa.Column("year", sa.Text(), nullable=False),
        sa.Column("via", sa.Text(), nullable=False),
        sa.Column("institute", sa.Text(), nullable=False),
        sa.Column("caveats", sa.Text(), nullable=False),
        sa.Column("low", sa.Double(), nullable=False),
        sa.Column("high", sa.Double(), nullable=False),
        sa.Column("discrepant", sa.Boolean(), nullable=False),
        sa.Column("has_verdict", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("edition_id", "position", name=op.f("pk_degrees")),
    )
    op.create_index(op.f("ix_degrees_institute_edition_id"), "degrees", ["institute", "edition_id"])

    op.create_table(
        "edition_measurands",
        sa.Column("edition_id", sa.String(length=32), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("u_reference", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("first", sa.Integer(), nullable=False),
        sa.Column("degree_count", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.String(length=64), nullable=False),
        sa.Column("evaluated", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("edition_id", "position", name=op.f("pk_edition_measurands")),
    )
    op.create_table(
        "entries",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("designation", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("twin", sa.Integer(), nullable=False),
        sa.Column(
            "origin",
            sa.Enum("registry", "imported", name="origin", native_enum=False, length=32),
            nullable=False,
        ),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("is_being_corrected", sa.Boolean(), nullable=False),
        sa.Column("results", sa.JSON(), nullable=False),
        sa.Column("pilot", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("first_year", sa.Integer(), nullable=True),
        sa.Column("last_year", sa.Integer(), nullable=True),
        sa.Column("is_withdrawn", sa.Boolean(), nullable=False),
        sa.Column("search_text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_entries")),
        sa.UniqueConstraint("key", "twin", name=op.f("uq_entries_key_twin")),
    )
    op.create_index(op.f("ix_entries_published_at"), "entries", ["published_at"])

    op.create_table(
        "office_acts",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("user", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_office_acts")),
    )
    op.create_index(op.f("ix_office_acts_at"), "office_acts", ["at"])

    op.create_table(
        "participations",
        sa.Column("edition_id", sa.String(length=32), nullable=False),
        sa.Column("institute", sa.Text(), nullable=False),
        sa.Column("degree_count", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("edition_id", "institute", name=op.f("pk_participations")),
    )
    op.create_index(op.f("ix_participations_institute"), "participations", ["institute"])

    op.create_table(
        "public_files",
        sa.Column("id", sa.String(length=64), nullable=False),
        sa.Column("version", sa.String(length=64), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_public_files")),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("owner_id", sa.String(length=32), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("dry_run", sa.Boolean(), nullable=False),
        sa.Column("designation", sa.Text(), nullable=False),
        sa.Column("edition", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=True),
        sa.Column(
            "status",
            sa.Enum(
                "queued",
                "running",
                "succeeded",
                "failed",
                "cancelled",
                name="status",
                native_enum=False,
                length=32,
            ),
            nullable=False,
        ),
        sa.Column("outcome", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("faults", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["owner_id"], ["users.id"], name=op.f("fk_imports_owner_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_imports")),
    )
    op.create_index(op.f("ix_imports_created_at"), "imports", ["created_at"])

    op.create_table(
        "editions",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("entry_id", sa.String(length=32), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("published", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("pilot", sa.Text(), nullable=False),
        sa.Column("doi", sa.Text(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.Column("degree_count", sa.Integer(), nullable=False),
        sa.Column("first_year", sa.Integer(), nullable=False),
        sa.Column("last_year", sa.Integer(), nullable=False),
        sa.Column("search_text", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("evaluation_id", sa.String(length=32), nullable=True),
        sa.Column("cipm_evaluation_id", sa.String(length=32), nullable=True),
        sa.Column("dossier", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["entry_id"], ["entries.id"], name=op.f("fk_editions_entry_id")),
        sa.ForeignKeyConstraint(
            ["evaluation_id"], ["evaluations.id"], name=op.f("fk_editions_evaluation_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_editions")),
        sa.UniqueConstraint("entry_id", "label", name=op.f("uq_editions_entry_id_label")),
    )
    op.create_index(op.f("ix_editions_cipm_evaluation_id"), "editions", ["cipm_evaluation_id"])
    op.create_index(op.f("ix_editions_evaluation_id"), "editions", ["evaluation_id"])

    op.create_table(
        "edition_reports",
        sa.Column("edition_id", sa.String(length=32), nullable=False),
        sa.Column("sha256", sa.String(length=64), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["edition_id"], ["editions.id"], name=op.f("fk_edition_reports_edition_id")
        ),
        sa.PrimaryKeyConstraint("edition_id", name=op.f("pk_edition_reports")),
    )
    op.create_table(
        "notices",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("edition_id", sa.String(length=32), nullable=False),
        sa.Column(
            "kind",
            sa.Enum(
                "withdrawal",
                "link",
                "error",
                "designation",
                name="noticekind",
                native_enum=False,
                length=32,
            ),
            nullable=False,
        ),
        sa.Column("institute", sa.Text(), nullable=False),
        sa.Column("via", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["edition_id"], ["editions.id"], name=op.f("fk_notices_edition_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_notices")),
    )
    op.create_index(op.f("ix_notices_edition_id"), "notices", ["edition_id"])


def _add_columns() -> None:
    op.add_column("institutes", sa.Column("region", sa.Text(), nullable=True))
    op.add_column(
        "institutes",
        sa.Column("has_closed", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.add_column("institutes", sa.Column("successor", sa.Text(), nullable=True))

    op.add_column("key_comparisons", sa.Column("key", sa.Text(), server_default="", nullable=False))
    op.add_column("key_comparisons", sa.Column("linked_to", sa.String(length=32), nullable=True))
    op.add_column(
        "key_comparisons",
        sa.Column("has_alerts", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.create_index(op.f("ix_key_comparisons_key"), "key_comparisons", ["key"])
    op.create_index(op.f("ix_key_comparisons_linked_to"), "key_comparisons", ["linked_to"])

    with op.batch_alter_table("tasks", table_kwargs={"sqlite_autoincrement": True}) as batch_op:
        batch_op.add_column(sa.Column("import_id", sa.String(length=32), nullable=True))
        batch_op.alter_column("evaluation_id", existing_type=sa.VARCHAR(length=32), nullable=True)

    op.add_column(
        "users", sa.Column("office", sa.Boolean(), server_default=sa.false(), nullable=False)
    )
