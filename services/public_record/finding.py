"""Which edition an address stands for."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.reports.structure import Cover
from services.base.errors import NotFoundError
from services.record import editions
from services.tables import Edition, Entry, Notice, Origin


@dataclass(frozen=True)
class Found:
    entry: Entry
    edition: Edition
    notices: list[Notice]

    @property
    def is_imported(self) -> bool:
        return self.edition.origin == Origin.IMPORTED

    @property
    def is_withdrawn(self) -> bool:
        return editions.is_withdrawn(self.notices)

    def file_name(self, stem: str) -> str:
        """A download that no longer stands says so, since it is read apart from its page."""
        if self.edition.is_current and not self.is_withdrawn:
            return stem
        state = "withdrawn" if self.is_withdrawn else "superseded"
        return f"{stem}-{Cover(self.edition.label).file_stem}-{state}"

    @property
    def version(self) -> str:
        """It changes with anything that the public is told of the edition."""
        return f"{self.edition.id} {self.edition.changed_at.isoformat()}"


def with_notices(session: Session, entry: Entry, edition: Edition) -> Found:
    return Found(entry, edition, editions.notices_of(session, [edition.id])[edition.id])


def find(session: Session, comparison: str, label: str = "") -> Found:
    """By its id or its designation. Without a label, its current edition."""
    entry = None
    if "\0" not in comparison:
        entry = session.get(Entry, comparison) or editions.entry_called(session, comparison)
    if entry is None:
        raise NotFoundError("final report")
    is_it = Edition.label == label if label else Edition.is_current
    edition = session.scalar(select(Edition).where(Edition.entry_id == entry.id, is_it))
    if edition is None:
        raise NotFoundError(f"edition of {entry.designation}")
    return with_notices(session, entry, edition)
