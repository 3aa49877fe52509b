"""What a continuing comparison takes from the record."""

from dataclasses import replace

from sqlalchemy.orm import Session

from services.base.errors import ConflictError, say
from services.record import editions, results
from services.record.acronyms import Directory
from services.tables import Entry, KeyComparison, NoticeKind, Origin, now
from services.workflow.next_edition import Current
from services.workflow.protocol import Protocol

#: A withdrawal, say, is about its edition, and does not go on with the results.
_OF_RESULTS = (NoticeKind.ERROR, NoticeKind.LINK)


def current_of(session: Session, comparison_id: str, protocol: Protocol) -> Current:
    directory, entry = Directory(session), session.get(Entry, comparison_id)
    successors = {name: row.successor for name, row in directory.rows.items() if row.successor}
    if entry is None:
        return Current(successors=successors)
    every = editions.editions_of(session, entry.id)
    last = every[-1]
    notices = editions.notices_of(session, [last.id])[last.id]
    measurands = results.known(session, entry, last, [n for n in notices if n.kind in _OF_RESULTS])
    if len(measurands) == len(protocol.measurands) == 1:  # it may have had no name
        measurands = [replace(measurands[0], name=protocol.measurands[0].name)]
    imported = [each for each in every if not each.evaluation_id]
    return Current(
        last.label,
        imported[-1].published if imported else "",
        measurands,
        editions.is_withdrawn(notices),
        [each.label for each in imported],
        successors,
    )


def entry_to_continue(session: Session, designation: str, pilot: str) -> Entry | None:
    """An imported one of this designation. The key comparison that continues it has its id."""
    entry = editions.entry_called(session, designation)
    if entry is None:
        return None
    stored = session.get(KeyComparison, entry.id)
    if stored and stored.dossier.get("series"):
        raise ConflictError(say("continued-already", designation=entry.designation))
    if entry.origin == Origin.REGISTRY:
        return None
    directory, name = Directory(session), entry.designation
    if directory.today(entry.handed_to or entry.pilot) != directory.today(pilot):
        raise ConflictError(say("not-its-pilot", designation=name))
    current = current_of(session, entry.id, Protocol())
    if current.imported_at > f"{now():%Y-%m-%d}":
        raise ConflictError(
            say("edition-of-the-future", designation=name, published=current.imported_at)
        )
    for lack in filter(None, (each.lack for each in current.measurands)):
        raise ConflictError(
            say("results-not-known", designation=name, label=current.label, cause=lack)
        )
    return entry
