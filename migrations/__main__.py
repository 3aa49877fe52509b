"""`python -m migrations "What changed."` drafts the migration that the models now need."""

import sys
import tempfile
from pathlib import Path

from alembic import command
from alembic.script import ScriptDirectory

from services.base.backend import Backend
from services.base.schema import alembic_config, migrate
from services.base.settings import Settings

if __name__ == "__main__":
    config = alembic_config()
    number = int(ScriptDirectory.from_config(config).get_current_head() or 0) + 1
    with tempfile.TemporaryDirectory() as home:
        backend = Backend(Settings(home=Path(home), database_url=None))
        migrate(backend)
        with backend.database.engine.begin() as connection:
            config.attributes["connection"] = connection
            command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{number:04}")
