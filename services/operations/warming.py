"""Doing at the start what would otherwise slow a process's first polls."""

from contextlib import suppress
from itertools import product

from services import access
from services.access import Actor
from services.accounts import tokens
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.errors import NotFoundError
from services.batches.progress import record_of
from services.tables import Batch, now


def warm_up(backend: Backend) -> None:
    """Makes the connections, and has a poll's queries compiled for each kind of user."""
    nothing = Batch(id="", name="", created_at=now(), is_of_record=False)
    with suppress(*OUTAGES):
        backend.database.connect_all()
        tokens.authenticate(backend, "")
        for lab, admin in product((None, "-"), (False, True)):
            actor = Actor(id="", name="-", lab=lab, admin=admin)
            with backend.database.read() as session:
                record_of(session, nothing)
                for load in (access.evaluation, access.batch):
                    with suppress(NotFoundError):
                        load(session, actor, "")
