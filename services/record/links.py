"""What follows for a linked comparison when the edition beneath it is corrected or withdrawn."""

from collections.abc import Iterator, Sequence

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from kcrv import InputError
from kcrv.model.published import key_of
from services.base.database import lock
from services.base.errors import say
from services.base.settings import Settings
from services.notices import outbox
from services.record import editions
from services.tables import (
    Edition,
    Entry,
    KeyComparison,
    NoticeKind,
    Origin,
    Sequel,
    StoredDegree,
    User,
)
from services.workflow.dossier import Dossier
from services.workflow.phases import Phase


def edition_of(session: Session, link_id: str | None) -> tuple[Entry, Edition] | None:
    """The latest that has this `link_id`."""
    if link_id is None:
        return None
    query = select(Entry, Edition).join(Edition)
    query = query.where((Edition.evaluation_id == link_id) | (Edition.id == link_id))
    found = session.execute(query.order_by(Edition.number.desc())).first()
    return (found[0], found[1]) if found else None


def chain_from(session: Session, link_id: str | None) -> Iterator[tuple[Entry, Edition]]:
    """That edition, then the one that it is linked to, and so on."""
    while found := edition_of(session, link_id):
        yield found
        link_id = found[1].cipm_evaluation_id


def caveat_of_link_to(session: Session, link_id: str | None) -> str:
    """Empty if nothing is wrong with it, or with any edition beneath it."""
    caveats = (_caveat(session, *each) for each in chain_from(session, link_id))
    return next(filter(None, caveats), "")


def _caveat(session: Session, entry: Entry, edition: Edition) -> str:
    name, label = entry.designation, edition.label
    notices = editions.notices_of(session, [edition.id])[edition.id]
    if editions.is_withdrawn(notices):
        return say("caveat-link-withdrawn", designation=name, label=label)
    every = [] if edition.is_current else editions.editions_of(session, entry.id)
    later = every[every.index(edition) + 1 :] if every else []
    if any(each.origin == Origin.REGISTRY and not each.sequel for each in later):
        return say("caveat-link-corrected", designation=name, label=label)
    if any(each.sequel != Sequel.KEPT for each in later):
        return say("caveat-link-superseded", designation=name, label=label)
    return say("caveat-link-supplementary", designation=name) if entry.kind == "S" else ""


def name_of(designation: str, label: str, number: int) -> str:
    """Of an edition to link to. The first needs no label."""
    return f"{designation}, edition {label}" if number else designation


def require_linkable(session: Session, evaluation_id: str, own_id: str) -> None:
    """For a new link. One that has been agreed gets a caveat instead."""
    found = edition_of(session, evaluation_id)
    if found is None:  # it is an evaluation of the pilot's own table
        return
    entry, edition = found
    name, label = entry.designation, edition.label
    if any(each.id == own_id for each, _ in chain_from(session, evaluation_id)):
        cause = say("link-to-itself")
    elif entry.kind == "S":
        cause = say("link-to-supplementary", designation=name)
    elif not edition.is_current:
        cause = say("link-to-superseded", designation=name, label=label)
    elif entry.is_withdrawn:
        cause = say("link-to-withdrawn", designation=name, label=label)
    else:
        return
    raise InputError(cause, option="cipm_evaluation_id")


def flag_those_linked_to(
    session: Session, settings: Settings, beneath: Edition, own_id: str
) -> None:
    """Their editions get a caveat, and their pilots a task. So do those linked to them."""
    caveat = caveat_of_link_to(session, beneath.link_id)
    if not caveat:
        return
    flagged, ids = list[str](), {beneath.link_id}
    while ids:
        flagged += ids
        linked = session.scalars(select(Edition).where(Edition.cipm_evaluation_id.in_(ids))).all()
        for edition in linked:
            editions.add_notice(session, edition, NoticeKind.LINK, caveat)
        ids = {edition.link_id for edition in linked}
    query = select(KeyComparison.id).where(
        KeyComparison.linked_to.in_(flagged),
        KeyComparison.phase.not_in([Phase.ABANDONED, Phase.COMPLETED]),
        KeyComparison.id != own_id,
    )
    for comparison_id in session.scalars(query.order_by(KeyComparison.id)).all():
        alert_pilot(session, settings, comparison_id, caveat, is_of_link=True)


def flag_rows_from(
    session: Session, withdrawn: Sequence[Entry], among: ColumnElement[bool]
) -> None:
    """An imported edition may hold results of other comparisons, and these have been withdrawn."""
    names = {each.key: each.designation for each in withdrawn}
    query = select(StoredDegree.edition_id, StoredDegree.via).where(StoredDegree.via != "", among)
    for edition_id, via in session.execute(query.distinct()).all() if names else ():
        if name := names.get(key_of(via)):
            edition = session.get_one(Edition, edition_id)
            text = say("caveat-via-withdrawn", designation=name)
            editions.add_notice(session, edition, NoticeKind.LINK, text, via=via)


def alert_pilot(
    session: Session, settings: Settings, comparison_id: str, text: str, is_of_link: bool = False
) -> None:
    lock(session, f"key comparison {comparison_id}")
    stored = session.get_one(KeyComparison, comparison_id, populate_existing=True)
    dossier = Dossier.model_validate(stored.dossier)
    dossier.alerts.append(str(text))
    if is_of_link:
        dossier.link_alert = str(text)
    stored.dossier, stored.has_alerts = dossier.model_dump(mode="json"), True
    outbox.post(
        session,
        settings,
        User.lab == dossier.pilot,
        f"{dossier.designation}: a change in the public record",
        f"A change in the public record concerns the comparison {dossier.designation}.",
        f"/key-comparisons/{comparison_id}",
    )
    session.flush()
