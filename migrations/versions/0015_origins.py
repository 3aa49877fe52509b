"""The file that each table and each submission was read from, and a table's recipe."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("inputs", sa.Column("origin", sa.JSON(none_as_null=True)))
    op.add_column("inputs", sa.Column("layout", sa.String(64)))
    op.add_column("submissions", sa.Column("file_name", sa.Text()))
    op.add_column("submissions", sa.Column("file", sa.LargeBinary()))
