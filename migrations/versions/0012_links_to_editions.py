"""A link may rest on an imported edition, which has no evaluation."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("evaluations", sa.Column("cipm_edition_id", sa.String(length=32), nullable=True))
