"""Whom each stored table excludes."""

import gzip
import json

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_INPUTS = sa.table("inputs", sa.column("id"), sa.column("excluded", sa.JSON()))
_MEASURANDS = sa.table(
    "input_measurands", sa.column("input_id"), sa.column("content", sa.LargeBinary())
)


def _excluded(texts: list[bytes]) -> dict[str, bool]:
    excluded: dict[str, None] = {}
    counting = set()
    for line in (line for text in texts for line in text.splitlines()):
        for row in json.loads(line)[1]:
            lab = row.get("measured_by") or row["lab"]
            if row.get("include", True):
                counting.add(lab)
            else:
                excluded[lab] = None
    return {lab: lab not in counting for lab in excluded}


def upgrade() -> None:
    op.add_column("inputs", sa.Column("excluded", sa.JSON(), server_default="{}", nullable=False))
    connection = op.get_bind()
    for input_id in connection.scalars(sa.select(_INPUTS.c.id)).all():
        own = sa.select(_MEASURANDS.c.content).where(_MEASURANDS.c.input_id == input_id)
        texts = list(map(gzip.decompress, connection.scalars(own)))
        if any(b'"include"' in text for text in texts):
            this = sa.update(_INPUTS).where(_INPUTS.c.id == input_id)
            connection.execute(this.values(excluded=_excluded(texts)))
