"""Large tables and results by measurand, files that workers read, and reports that expire."""

import gzip
import json
import math
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_LARGE_INPUT_BYTES, _LARGE_RESULT_BYTES = 500_000, 1_000_000
_AT_ONCE = 2000
# Gzip shrinks no table or result as much as this.
_GREATEST_RATIO = 200


def upgrade() -> None:
    op.add_column("inputs", sa.Column("upload", sa.JSON(), nullable=True))
    op.add_column("inputs", sa.Column("outline", sa.JSON(), nullable=True))
    op.add_column("results", sa.Column("outline", sa.LargeBinary(), nullable=True))
    op.add_column("tasks", sa.Column("setbacks", sa.Integer(), server_default="0", nullable=False))
    op.add_column("tasks", sa.Column("resting_until", sa.DateTime(timezone=True), nullable=True))
    for table, name in (("reports", "kept"), ("batch_items", "brought_table")):
        op.add_column(
            table, sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)
        )
    op.create_index(op.f("ix_tasks_state_kind"), "tasks", ["state", "kind"])
    op.create_index(op.f("ix_reports_created_at"), "reports", ["created_at"])
    with op.batch_alter_table("counters") as counters:
        counters.add_column(sa.Column("slot", sa.Integer(), server_default="0", nullable=False))
        counters.drop_constraint("pk_counters", type_="primary")
        counters.create_primary_key("pk_counters", ["name", "label", "slot"])
    excerpts = _create(
        "input_excerpts",
        "input_id",
        "inputs",
        sa.Column("rows", sa.Integer(), nullable=False),
    )
    measurands = _create(
        "result_measurands",
        "evaluation_id",
        "evaluations",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("pairs", sa.LargeBinary(), nullable=False),
    )
    _keep_issued_reports()
    _split_inputs(excerpts)
    _split_results(measurands)


def _create(name: str, key: str, parent: str, *columns: sa.Column[Any]) -> sa.Table:
    return op.create_table(
        name,
        sa.Column(key, sa.String(length=32), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        *columns,
        sa.ForeignKeyConstraint(
            [key], [f"{parent}.id"], name=op.f(f"fk_{name}_{key}"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint(key, "position", name=op.f(f"pk_{name}")),
    )


def _keep_issued_reports() -> None:
    op.execute(
        "UPDATE reports SET kept = true WHERE evaluation_id IN (SELECT evaluation_id FROM drafts)"
    )
    # The others are made again when they are next asked for, with today's corrections.
    op.execute("DELETE FROM reports WHERE NOT kept AND content IS NOT NULL")


def _pack(*values: Any) -> bytes:
    return gzip.compress(b"".join(_text(each) + b"\n" for each in values), 1, mtime=0)


def _text(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _large(table: sa.TableClause, least: int) -> Any:
    """Each key with its parsed content, one at a time. The first two columns hold those."""
    key, content, *_ = table.columns
    connection = op.get_bind()
    maybe = sa.select(key).where(sa.func.length(content) > least // _GREATEST_RATIO)
    for each in connection.scalars(maybe).all():
        text = gzip.decompress(connection.scalars(sa.select(content).where(key == each)).one())
        if len(text) > least:
            yield each, json.loads(text)


def _split_inputs(excerpts: sa.Table) -> None:
    inputs = sa.table(
        "inputs", sa.column("id"), sa.column("content"), sa.column("outline", sa.JSON)
    )
    for key, records in _large(inputs, _LARGE_INPUT_BYTES):
        groups: dict[str, list[dict[str, Any]]] = {}
        for record in records:
            groups.setdefault(record.get("measurand", ""), []).append(record)
        labs = list(dict.fromkeys(record["lab"] for record in records))
        outline = {
            "measurands": len(groups),
            "labs": labs if len(labs) <= _AT_ONCE else None,
            "pairs": sum(math.comb(len({r["lab"] for r in rows}), 2) for rows in groups.values()),
        }
        op.execute(inputs.update().where(inputs.c.id == key).values(outline=outline))
        op.bulk_insert(
            excerpts,
            [
                {
                    "input_id": key,
                    "position": n,
                    "rows": len(rows),
                    "content": _pack(rows[:_AT_ONCE]),
                }
                for n, rows in enumerate(groups.values())
            ],
        )


def _split_results(measurands: sa.Table) -> None:
    results = sa.table("results", *map(sa.column, ("evaluation_id", "document", "outline")))
    for key, document in _large(results, _LARGE_RESULT_BYTES):
        rows = [
            {"evaluation_id": key, "position": n, **_measurand(each)}
            for n, each in enumerate(document["measurands"])
        ]
        op.bulk_insert(measurands, rows)
        outline = _text(document | {"measurands": []})
        op.execute(results.update().where(results.c.evaluation_id == key).values(outline=outline))


def _measurand(measurand: dict[str, Any]) -> dict[str, Any]:
    pieces = []
    for whose, holder in (("own", measurand), ("link", measurand["link"])):
        if holder:
            rows, holder["bilateral"] = holder["bilateral"], []
            pieces += [{whose: rows[n : n + _AT_ONCE]} for n in range(0, len(rows), _AT_ONCE)]
    return {"name": measurand["name"], "content": _pack(measurand), "pairs": _pack(*pieces)}
