"""Storing an edition, whoever computed it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session, undefer

from kcrv.model import published
from kcrv.model.published import Degree, Judged, Verdict, key_of
from services.base.digests import digest
from services.tables import (
    Edition,
    EditionMeasurand,
    Entry,
    Notice,
    NoticeKind,
    Origin,
    Participation,
    StoredDegree,
    now,
)
from services.workflow.record import parts_of

#: Held by whatever adds to the record, so that two cannot take one designation or one label.
LOCK = "record"
IN_ORDER = Edition.published, Edition.number
_ACCENTS = re.compile("[\\u0300-\\u036f]")
# Unicode does not take these apart into a letter and an accent.
_STROKED = str.maketrans("łøđħı", "lodhi")
_FIELDS_OF = attrgetter(*Degree._fields)


@dataclass
class Computed:
    """What this registry knows of an edition of its own, beyond the published table."""

    verdicts: list[Verdict] = field(default_factory=list)
    #: By measurand.
    evaluated: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: Also those that have no degree of equivalence, as a linking laboratory has none.
    participants: Sequence[str] = ()


def folded(text: str) -> str:
    """For searching.

    >>> folded("Český metrologický")
    'cesky metrologicky'
    """
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold())).translate(_STROKED)


def _verdict(row: Degree) -> Verdict:
    """From the printed digits, so that D = U is no discrepancy."""
    d = Decimal(row.d)
    low, high = d - Decimal(row.below or row.expanded), d + Decimal(row.above or row.expanded)
    return Verdict(float(low), float(high), not low <= 0 <= high)


def fingerprint(measurand: published.Measurand, rows: Iterable[Degree]) -> str:
    return digest(repr((tuple(measurand), sorted(repr(row.figures) for row in rows))))


def rows_of(
    edition_id: str, new: published.Edition, computed: Computed | None = None
) -> Iterator[tuple[Any, list[dict[str, Any]]]]:
    """Each table, with the rows that it gets for this edition."""
    verdicts = computed.verdicts if computed else list(map(_verdict, new.degrees))
    groups: dict[str, list[tuple[Degree, Verdict]]] = {name: [] for name in new.measurands}
    for row, verdict in zip(new.degrees, verdicts, strict=True):
        groups[row.measurand].append((row, verdict))
    measurands, degrees = list[dict[str, Any]](), list[dict[str, Any]]()
    for name, group in groups.items():
        measurands.append(
            {
                "edition_id": edition_id,
                "position": len(measurands),
                "name": name,
                **new.measurands[name]._asdict(),
                "first": len(degrees),
                "degree_count": len(group),
                "sha256": fingerprint(new.measurands[name], (row for row, _ in group)),
                "evaluated": computed.evaluated[name] if computed else None,
            }
        )
        for row, verdict in group:
            own = {"institute": row.institute or row.lab, "caveats": "\n".join(row.caveats)}
            place = {"edition_id": edition_id, "position": len(degrees)}
            degrees.append(row._asdict() | verdict._asdict() | own | place)
    counts = dict.fromkeys(computed.participants if computed else (), 0)
    counts |= Counter(row["institute"] for row in degrees)
    took_part = [
        {"edition_id": edition_id, "institute": institute, "degree_count": count}
        for institute, count in counts.items()
    ]
    yield from ((EditionMeasurand, measurands), (StoredDegree, degrees), (Participation, took_part))


def store_rows(session: Session, tables: Iterable[tuple[Any, list[dict[str, Any]]]]) -> None:
    for table, rows in tables:
        if rows:
            session.connection().execute(insert(table), rows)


def degree_of(stored: Any) -> Degree:
    """From a row of `StoredDegree`."""
    *figures, caveats, has_verdict = _FIELDS_OF(stored)
    return Degree._make((*figures, tuple(caveats.splitlines()), has_verdict))


def judged(stored: Any, notices: Sequence[Notice] = ()) -> Judged:
    """The same with its verdict, and with the caveats that its edition has gained since."""
    degree = degree_of(stored)
    theirs = (each for each in notices if each.institute in ("", degree.institute))
    if own := [each for each in theirs if each.via in ("", degree.via)]:
        stands = degree.has_verdict and all(each.kind == NoticeKind.DESIGNATION for each in own)
        caveats = (*degree.caveats, *(each.text for each in own))
        degree = degree._replace(caveats=caveats, has_verdict=stands)
    return Judged(degree, Verdict(stored.low, stored.high, stored.discrepant))


def entry_called(session: Session, designation: str) -> Entry | None:
    """Of two that the office has yet to tell apart, the first."""
    query = select(Entry).filter_by(key=key_of(designation)).order_by(Entry.twin)
    return session.scalar(query.limit(1))


def ids_of(session: Session, designations: Iterable[str]) -> dict[str, str]:
    """By designation, for those that the record has. Each is the one that `entry_called` gives."""
    keys = {name: key_of(name) for name in designations}
    query = select(Entry.key, Entry.id).where(Entry.key.in_(keys.values()))
    ids = dict(session.execute(query.order_by(Entry.twin.desc())).all()) if keys else {}
    return {name: ids[key] for name, key in keys.items() if key in ids}


def set_designation(entry: Entry, designation: str) -> None:
    parts = parts_of(designation)
    entry.designation, entry.key = designation, key_of(designation)
    for name in ("body", "area", "kind"):
        setattr(entry, name, getattr(parts, name, ""))


def new_entry(entry_id: str, designation: str, origin: Origin, twin: int = 0) -> Entry:
    entry = Entry(id=entry_id, origin=origin, twin=twin)
    set_designation(entry, designation)
    return entry


def new_edition(edition_id: str, entry: Entry, new: published.Edition, number: int) -> Edition:
    years = [int(row.year[:4]) for row in new.degrees if row.year] or [int(new.published[:4])]
    words = [new.title, new.pilot, *new.measurands]
    words += dict.fromkeys(each for row in new.degrees for each in (row.lab, row.via))
    return Edition(
        id=edition_id,
        entry_id=entry.id,
        label=new.label,
        published=new.published,
        number=number,
        reason=new.reason,
        title=new.title,
        pilot=new.pilot,
        doi=new.doi,
        notes=list(map(str, new.notes)),
        degree_count=len(new.degrees),
        first_year=min(years),
        last_year=max(years),
        search_text=folded(" ".join(filter(None, words))),
        created_at=now(),
    )


def editions_of(session: Session, entry_id: str, to_index: bool = False) -> list[Edition]:
    """The oldest first."""
    query = select(Edition).filter_by(entry_id=entry_id).order_by(*IN_ORDER)
    return list(session.scalars(query.options(undefer(Edition.search_text)) if to_index else query))


def moment_of(edition: Edition) -> datetime:
    """Of its publication. Where only the day or the year is known, the start of that."""
    if edition.origin == Origin.REGISTRY:
        return edition.created_at
    return datetime.fromisoformat(f"{edition.published}-01-01"[:10]).replace(tzinfo=UTC)


def index(entry: Entry, editions: Iterable[Edition]) -> None:
    """Makes the latest of all its editions the current one, and the entry's lists follow that."""
    ordered = sorted(editions, key=lambda each: (each.published, each.number))
    current = ordered[-1]
    if not current.is_current:
        entry.is_withdrawn = False
    for each in ordered:
        if bool(each.is_current) != (each is current):
            each.is_current, each.changed_at = each is current, now()
    entry.pilot = next((each.pilot for each in reversed(ordered) if each.pilot), "")
    entry.summary = next((each.title for each in reversed(ordered) if each.title), "")
    entry.origin, entry.published_at = current.origin, moment_of(current)
    entry.first_year = min(each.first_year for each in ordered)
    entry.last_year = max(each.last_year for each in ordered)
    words = [entry.designation, entry.key, *(each.doi for each in ordered)]
    texts = dict.fromkeys(each.search_text for each in ordered)
    entry.search_text = " ".join([folded(" ".join(words)), *texts])


def add_notice(
    session: Session,
    edition: Edition,
    kind: NoticeKind,
    text: str,
    institute: str = "",
    via: str = "",
) -> None:
    line = " ".join(text.split())
    session.add(Notice(edition_id=edition.id, kind=kind, institute=institute, via=via, text=line))
    edition.changed_at = now()


def is_withdrawn(notices: Iterable[Notice]) -> bool:
    return any(each.kind == NoticeKind.WITHDRAWAL for each in notices)


def notices_of(session: Session, edition_ids: Sequence[str]) -> Mapping[str, list[Notice]]:
    found: dict[str, list[Notice]] = {each: [] for each in edition_ids}
    query = select(Notice).where(Notice.edition_id.in_(edition_ids))
    for notice in session.scalars(query.order_by(Notice.at, Notice.id)):
        found[notice.edition_id].append(notice)
    return found
