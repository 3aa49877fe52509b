"""Institutes as records, what the public record is searched by, and CMC claims."""

import gzip
import json
import re
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_DESIGNATION = re.compile(
    r"(?:CC|(BIPM|AFRIMETS|APMP|COOMET|EURAMET|EUROMET|GULFMET|SADCMET|SIM)\.)"
    r"(AUV|EM|L|M|PR|QM|RI|T|TF)(?:\.[A-Z]+|\([IV]+\))?-([KSP])[0-9]{1,9}(?:[.-].+)?"
)
_TEXTS = ("body", "area", "kind", "summary")
_LISTED = 6


def upgrade() -> None:
    op.add_column("users", sa.Column("full_name", sa.Text(), nullable=True))
    op.create_table(
        "institutes",
        sa.Column("acronym", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("name", "country", "ror")),
        sa.Column("is_signatory", sa.Boolean(), nullable=True),
        sa.PrimaryKeyConstraint("acronym", name=op.f("pk_institutes")),
    )
    op.execute(
        "INSERT INTO institutes (acronym) SELECT lab FROM users WHERE lab IS NOT NULL"
        " UNION SELECT name FROM members WHERE role = 'participant'"
    )
    columns: list[sa.Column[Any]] = [
        *(sa.Column(name, sa.Text(), server_default="", nullable=False) for name in _TEXTS),
        *(sa.Column(name, sa.Integer(), nullable=True) for name in ("first_year", "last_year")),
        sa.Column("cipm_evaluation_id", sa.String(length=32), nullable=True),
    ]
    for column in columns:
        op.add_column("key_comparisons", column)
    name = op.f("ix_key_comparisons_cipm_evaluation_id")
    op.create_index(name, "key_comparisons", ["cipm_evaluation_id"])
    standings = _create(
        "standings",
        ("lab", "comparison_id"),
        sa.Column("results", sa.Integer(), nullable=False),
        sa.Column("discrepant", sa.Integer(), nullable=False),
        sa.Column("first", sa.JSON(), nullable=False),
    )
    _create(
        "claims",
        ("comparison_id", "lab", "version"),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("claims", sa.JSON(), nullable=False),
        sa.Column("entered_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
    _forbid_changing_claims()
    _index_published(standings)


def _create(name: str, key: tuple[str, ...], *columns: sa.Column[Any]) -> sa.Table:
    return op.create_table(
        name,
        sa.Column("comparison_id", sa.String(length=32), nullable=False),
        sa.Column("lab", sa.Text(), nullable=False),
        *columns,
        sa.ForeignKeyConstraint(
            ["comparison_id"], ["key_comparisons.id"], name=op.f(f"fk_{name}_comparison_id")
        ),
        sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{name}")),
    )


def _forbid_changing_claims() -> None:
    if op.get_bind().dialect.name != "sqlite":
        op.execute(
            "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON claims "
            "FOR EACH ROW EXECUTE FUNCTION append_only()"
        )
        return
    for change in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER claims_no_{change} BEFORE {change} ON claims "
            "BEGIN SELECT RAISE(ABORT, 'this table is append-only'); END"
        )


def _index_published(standings: sa.Table) -> None:
    """An open comparison is indexed by its next action."""
    own = ("id", *_TEXTS, "first_year", "last_year", "cipm_evaluation_id")
    table = sa.table(
        "key_comparisons",
        *map(sa.column, own),
        sa.column("dossier", sa.JSON()),
        sa.column("published_at", sa.DateTime(timezone=True)),
    )
    connection = op.get_bind()
    for key in connection.scalars(
        sa.select(table.c.id).where(table.c.published_at.is_not(None))
    ).all():
        is_it = table.c.id == key
        dossier, at = connection.execute(
            sa.select(table.c.dossier, table.c.published_at).where(is_it)
        ).one()
        found = _DESIGNATION.fullmatch(dossier["designation"].strip())
        parts = (found[1] or f"CC{found[2]}", found[2], found[3]) if found else ("", "", "")
        cipm = dossier["agreement"]["cipm_evaluation_id"]
        values = (*parts, dossier["description"][:300], at.year, at.year, cipm)
        connection.execute(
            table.update().where(is_it).values(dict(zip(own[1:], values, strict=True)))
        )
        rows: dict[str, list[dict[str, Any]]] = {
            lab: [] for lab, each in dossier["participants"].items() if each["version"]
        }
        for each in _measurands(dossier["drafts"][-1]["evaluation_id"]):
            for row in each["unilateral"]:
                named = {name: row[name] for name in ("d", "U", "interval", "discrepant")}
                named |= {"measurand": each["name"], "unit": each["unit"]}
                named["is_relative"] = "differences" in each["details"]
                rows.setdefault(row["lab"], []).append(named)
        for lab, every in rows.items():
            counts = {"results": len(every), "discrepant": sum(row["discrepant"] for row in every)}
            first = every[:_LISTED]
            connection.execute(
                standings.insert().values(lab=lab, comparison_id=key, first=first, **counts)
            )


def _measurands(evaluation_id: str) -> Iterator[dict[str, Any]]:
    """Those of a large result are stored one by one, without their pairs."""
    connection, given = op.get_bind(), {"id": evaluation_id}
    small = "SELECT document FROM results WHERE evaluation_id = :id AND outline IS NULL"
    if document := connection.scalar(sa.text(small), given):
        yield from json.loads(gzip.decompress(document))["measurands"]
        return
    large = "SELECT content FROM result_measurands WHERE evaluation_id = :id ORDER BY position"
    for content in connection.scalars(sa.text(large), given).all():
        yield json.loads(gzip.decompress(content))
