"""Run by Alembic, on the connection that `services.schema.migrate` hands it."""

from typing import Any, Literal

from alembic import context
from sqlalchemy.orm import Session

from services.base import revisions
from services.record import publishing
from services.tables.base import Base, Moment


def _render(kind: str, item: Any, autogen_context: Any) -> str | Literal[False]:
    """A migration must not import the models, which go on changing."""
    return "sa.DateTime(timezone=True)" if isinstance(item, Moment) else False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    render_item=_render,
)
with context.begin_transaction():
    context.run_migrations()
    # It takes today's code to read a result, so this waits until the tables are today's too.
    if revisions.is_current(context.get_context().get_current_revision()):
        with Session(context.get_bind()) as session:
            publishing.catch_up(session)
