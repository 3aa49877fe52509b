"""What belongs to an edition is made once, and kept until the public is told something new."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import select

from kcrv import __version__
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.digests import digest
from services.tables import PublicFile

# Those who ask at the same moment then find what the first has made.
_MAKING = threading.Lock()


@dataclass(frozen=True)
class Kept:
    """Nothing is fetched or made until its content is asked for."""

    backend: Backend
    #: What it is.
    name: str
    #: All that it is made from.
    sources: str
    make: Callable[[], bytes]

    @property
    def version(self) -> str:
        return digest(f"{__version__} {self.name} {self.sources}")

    def content(self) -> bytes:
        if (found := self._stored()) is not None:
            return found
        with _MAKING:
            if (found := self._stored()) is None:
                self._store(found := self.make())
        return found

    def _stored(self) -> bytes | None:
        query = select(PublicFile.content).filter_by(id=digest(self.name), version=self.version)
        with self.backend.database.read() as session:
            return session.scalar(query)

    def _store(self, content: bytes) -> None:
        """The record can still be read while the database takes no writes."""
        file = PublicFile(id=digest(self.name), version=self.version, content=content)
        with suppress(*OUTAGES), self.backend.database.write(f"file {file.id}") as session:
            session.merge(file)
