"""All that the public pages of a comparison show."""

from collections.abc import Callable
from dataclasses import dataclass

from services.base.backend import Backend
from services.public_record import equivalence, history, reports, rows
from services.public_record.files import Kept
from services.public_record.finding import find


@dataclass(frozen=True)
class Overview:
    record: reports.PublishedDetail
    family: equivalence.Family
    #: The reference value of the chosen measurand, by the edition's label.
    levels: dict[str, history.Level]
    changes: history.Changes | None


def get(backend: Backend, comparison: str, label: str, measurand: str | None) -> Overview:
    with backend.database.read() as session:
        found = find(session, comparison, label)
        family = equivalence.family(session, found, measurand)
        return Overview(
            reports.detail(session, found),
            family,
            history.levels(session, found, family.chosen),
            history.changes(session, found, family.chosen),
        )


def of_the_evaluation(
    backend: Backend,
    record: reports.PublishedDetail,
    measurand: str | None,
    address: str,
    make: Callable[[], bytes],
) -> tuple[list[str], str, Kept]:
    """Its measurands, the chosen one, and the text of its page, which has links to `address`."""
    with backend.database.read() as session:
        edition = find(session, record.id, record.edition.label).edition
        names = rows.names_of(session, edition.id)
    chosen = measurand if measurand and measurand in names else names[0]
    return names, chosen, Kept(backend, f"evaluation {edition.id} {chosen}", address, make)
