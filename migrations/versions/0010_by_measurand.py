"""Every table and result by measurand, and the codes of an evaluation's faults.

What the releases stored whole stays as it is, and is no longer read.
"""

import gzip
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import sqlalchemy as sa
from alembic import op
from msgspec import Raw

revision = "0010"
down_revision = "0009"

_PIECE_ROWS = _MOST_LABS = 2000
_KEYS_AT_ONCE = 1000

_INPUTS = sa.table(
    "inputs",
    *map(sa.column, ("id", "content", "size", "measurand_count", "pair_count")),
    sa.column("upload", sa.JSON),
    sa.column("labs", sa.JSON),
)
_RESULTS = sa.table("results", *map(sa.column, ("evaluation_id", "document", "frame", "size")))
_RESULT_MEASURANDS = sa.table(
    "result_measurands", *map(sa.column, ("evaluation_id", "position", "name", "content", "pairs"))
)


def upgrade() -> None:
    op.add_column("evaluations", sa.Column("faults", sa.JSON(), nullable=True))
    for table, name, kind, default in (
        ("inputs", "size", sa.BigInteger(), "0"),
        ("inputs", "measurand_count", sa.Integer(), "0"),
        ("inputs", "pair_count", sa.BigInteger(), "0"),
        ("inputs", "labs", sa.JSON(), "[]"),
        ("results", "frame", sa.LargeBinary(), ""),
        ("results", "size", sa.BigInteger(), "0"),
    ):
        op.add_column(table, sa.Column(name, kind, server_default=default, nullable=False))
    op.drop_table("input_excerpts")
    input_measurands = op.create_table(
        "input_measurands",
        sa.Column("input_id", sa.String(length=32), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["input_id"],
            ["inputs.id"],
            name=op.f("fk_input_measurands_input_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("input_id", "position", name=op.f("pk_input_measurands")),
    )
    for key in _keys(_INPUTS.c.id):
        _split_input(key, input_measurands)
    for key in _keys(_RESULTS.c.evaluation_id):
        _split_result(key)


def _keys(column: sa.ColumnClause[str]) -> Iterator[str]:
    query = sa.select(column).order_by(column).limit(_KEYS_AT_ONCE)
    keys = op.get_bind().scalars(query).all()
    while keys:
        yield from keys
        keys = op.get_bind().scalars(query.where(column > keys[-1])).all()


def _pack(lines: Iterable[bytes]) -> bytes:
    return gzip.compress(b"".join(lines), 1, mtime=0)


def _pieces(rows: list[Any]) -> list[list[Any]]:
    return [rows[start : start + _PIECE_ROWS] for start in range(0, len(rows), _PIECE_ROWS)]


def _split_input(key: str, input_measurands: sa.Table) -> None:
    connection, is_it = op.get_bind(), _INPUTS.c.id == key
    query = sa.select(_INPUTS.c.upload, _INPUTS.c.content).where(is_it)
    upload, content = connection.execute(query).one()
    if upload:  # a file that a worker is still to read
        return
    text = gzip.decompress(content)
    records = json.loads(text)
    numbers_by_measurand: dict[str, list[int]] = {}
    for number, record in enumerate(records):
        numbers_by_measurand.setdefault(record.get("measurand", ""), []).append(number)
    rows, pair_count = [], 0
    for position, numbers in enumerate(numbers_by_measurand.values()):
        lines = (
            json.dumps([piece, [records[number] for number in piece]]).encode() + b"\n"
            for piece in _pieces(numbers)
        )
        rows.append({"position": position, "row_count": len(numbers), "content": _pack(lines)})
        pair_count += math.comb(len({records[number]["lab"] for number in numbers}), 2)
    connection.execute(input_measurands.insert().values(input_id=key), rows)
    labs = list(dict.fromkeys(record["lab"] for record in records))
    totals = {
        "size": len(text),
        "measurand_count": len(rows),
        "pair_count": pair_count,
        "labs": labs if len(labs) <= _MOST_LABS else [],
    }
    connection.execute(_INPUTS.update().where(is_it).values(totals))


def _split_result(key: str) -> None:
    """Values are moved as text, so that the document can be put together with the same bytes.

    Migration 0006 did not do so, and therefore what it split is split again.
    """
    connection, is_it = op.get_bind(), _RESULTS.c.evaluation_id == key
    text = gzip.decompress(connection.scalars(sa.select(_RESULTS.c.document).where(is_it)).one())
    fields = _fields(text)
    rows = [
        {"position": position, **_measurand(each)}
        for position, each in enumerate(_take_list(fields, "measurands"))
    ]
    connection.execute(_RESULT_MEASURANDS.delete().where(_RESULT_MEASURANDS.c.evaluation_id == key))
    connection.execute(_RESULT_MEASURANDS.insert().values(evaluation_id=key), rows)
    frame = msgspec.json.encode(fields)
    connection.execute(_RESULTS.update().where(is_it).values(frame=frame, size=len(text)))


def _measurand(text: Raw) -> dict[str, Any]:
    fields = _fields(text)
    lists = {"own": _take_list(fields, "bilateral")}
    if bytes(fields["link"]) != b"null":
        link = _fields(fields["link"])
        lists["link"] = _take_list(link, "bilateral")
        fields["link"] = Raw(msgspec.json.encode(link))
    lines = (
        msgspec.json.encode({whose: piece}) + b"\n"
        for whose, pairs in lists.items()
        for piece in _pieces(pairs)
    )
    return {
        "name": msgspec.json.decode(fields["name"]),
        "content": _pack([msgspec.json.encode(fields)]),
        "pairs": _pack(lines),
    }


def _fields(text: bytes | Raw) -> dict[str, Raw]:
    return msgspec.json.decode(text, type=dict[str, Raw])


def _take_list(fields: dict[str, Raw], name: str) -> list[Raw]:
    """An empty list stays in its place."""
    items = msgspec.json.decode(fields[name], type=list[Raw])
    fields[name] = Raw(b"[]")
    return items
