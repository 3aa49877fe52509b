"""Which institute an acronym stands for. An edition keeps the acronyms that it was stored with."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from services.tables import Edition, Institute, Participation, now


def note_acronyms(session: Session, acronyms: Iterable[str | None]) -> None:
    """One that is not known yet becomes an institute to be completed."""
    dialect = sqlite if session.get_bind().dialect.name == "sqlite" else postgresql
    if rows := [{"acronym": each} for each in sorted(filter(None, acronyms))]:
        session.execute(dialect.insert(Institute).on_conflict_do_nothing(), rows)


def _is_its(acronym: str) -> ColumnElement[bool]:
    return (Institute.acronym == acronym) | (Institute.successor == acronym)


def note_change(session: Session, acronym: str) -> None:
    """What the public sees of its results has changed, in every edition that has some."""
    own = select(Institute.acronym).where(_is_its(acronym))
    took_part = select(Participation.edition_id).where(Participation.institute.in_(own))
    session.execute(update(Edition).where(Edition.id.in_(took_part)).values(changed_at=now()))


def make_former(session: Session, acronym: str, successor: str | None) -> None:
    """It takes its own former acronyms along, so that each names today's directly."""
    note_change(session, acronym)
    session.execute(update(Institute).where(_is_its(acronym)).values(successor=successor))


class Directory:
    """All the institutes, as they are now. There are a few hundred."""

    def __init__(self, session: Session) -> None:
        rows = session.execute(select(Institute.__table__).order_by(Institute.acronym)).all()
        self.rows: dict[str, Any] = {row.acronym: row for row in rows}
        self._former: dict[str, list[str]] = {}
        for row in rows:
            if row.successor:
                self._former.setdefault(row.successor, []).append(row.acronym)
        #: The acronyms of those that have not signed the CIPM MRA.
        self.outsiders = [
            each for each in self.rows if self.rows[self.today(each)].is_signatory is False
        ]

    def today(self, acronym: str) -> str:
        row = self.rows.get(acronym)
        return str(row.successor) if row and row.successor else acronym

    def former(self, acronym: str) -> list[str]:
        return self._former.get(acronym, [])

    def acronyms_of(self, typed: str) -> list[str]:
        """Today's comes first. An exact acronym goes before one in another letter case."""
        alike = (each for each in self.rows if each.casefold() == typed.casefold())
        found = typed if typed in self.rows else next(alike, None)
        return [self.today(found), *self.former(self.today(found))] if found else []

    def hidden_in(self, kind: str) -> list[str]:
        """A key comparison's public tables show only signatories; a supplementary one's, all."""
        return [] if kind == "S" else self.outsiders


def note_rors(session: Session, rors: dict[str, str]) -> None:
    """For those institutes that have none yet."""
    directory = Directory(session)
    for acronym, ror in rors.items():
        lacking = update(Institute).filter_by(acronym=directory.today(acronym), ror=None)
        session.execute(lacking.values(ror=ror))
