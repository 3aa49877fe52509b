"""How the figures of two editions differ, in words."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.model import published
from kcrv.model.published import FIGURES, QUALIFIERS, Degree
from services.record import editions
from services.tables import Edition, EditionMeasurand, StoredDegree

#: A measurand, a label, the comparison that it comes from, and a count among rows with all three.
Key = tuple[str, str, str, int]


def keyed(rows: Iterable[Degree]) -> dict[Key, Degree]:
    found: dict[Key, Degree] = {}
    for row in rows:
        count = 0
        while (row.measurand, row.lab, row.via, count) in found:
            count += 1
        found[row.measurand, row.lab, row.via, count] = row
    return found


def _is_same_figure(first: str, second: str) -> bool:
    return Decimal(first) == Decimal(second) if first and second else first == second


def from_stored(session: Session, stored: Edition, given: published.Edition) -> Iterator[str]:
    """Nothing if they are the same, though their rows have another order or other zeros."""
    query = select(EditionMeasurand).filter_by(edition_id=stored.id)
    measurands = {each.name: each for each in session.scalars(query)}
    rows = given.by_measurand()
    hashes = {name: editions.fingerprint(given.measurands[name], own) for name, own in rows.items()}
    if hashes == {name: each.sha256 for name, each in measurands.items()}:
        return
    for name, own in given.measurands.items():
        kept = measurands.get(name)
        if kept and not rows[name] and not _is_same_figure(kept.reference, own.reference):
            yield _changed("the reference value", kept.reference, own.reference)
    yield from _between(_rows_of(session, stored), keyed(given.degrees))


def left_out(session: Session, stored: Edition, given: published.Edition) -> list[str]:
    """Whose rows the stored edition has, and the given one has not."""
    rows = keyed(given.degrees)
    return [_whose(row) for key, row in _rows_of(session, stored).items() if key not in rows]


def _rows_of(session: Session, stored: Edition) -> dict[Key, Degree]:
    found = session.execute(select(StoredDegree.__table__).filter_by(edition_id=stored.id))
    return keyed(map(editions.degree_of, sorted(found, key=lambda row: row.position)))


def _whose(row: Degree) -> str:
    return f"{row.lab} at {row.measurand}" if row.measurand else row.lab


def _between(kept: dict[Key, Degree], given: dict[Key, Degree]) -> Iterator[str]:
    for key, row in (kept | given).items():
        whose = _whose(row)
        if key not in given:
            yield f"{whose} is not in the file"
        elif key not in kept:
            yield f"{whose} is not in the record"
        else:
            for header, name in (FIGURES | QUALIFIERS).items():
                old, new = getattr(kept[key], name), getattr(row, name)
                if not (_is_same_figure(old, new) if header in FIGURES else old == new):
                    yield _changed(f"{header} of {whose}", old, new)


def _changed(what: str, kept: object, given: object) -> str:
    old, new = ("empty" if each in ("", None) else each for each in (kept, given))
    return f"{what} is {old} in the record, and {new} in the file"
