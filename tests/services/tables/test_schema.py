from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from services.tables import Base


def test_the_migrations_match_the_models(deployment):
    with deployment.backend.database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, Base.metadata) == []
