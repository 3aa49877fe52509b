"""Importing one file into the record, whole or not at all."""

import gzip
import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import PurePosixPath

from pydantic import Field, computed_field
from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session, undefer

from kcrv import Fault, InputError
from kcrv.model import published
from kcrv.model.errors import refuse
from kcrv.model.prose import listed
from kcrv.model.published import Publication, key_of
from kcrv.readers.published import read_published
from kcrv.reports.rounding import with_unit
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.messages import Record, as_lines, stored_faults
from services.base.settings import Settings
from services.record import acronyms, acts, differences, editions, links
from services.tables import (
    Edition,
    EditionMeasurand,
    EditionReport,
    Entry,
    Import,
    KeyComparison,
    Origin,
    Participation,
    Status,
    StoredDegree,
    User,
    new_id,
    now,
)
from services.workflow.phases import Phase
from services.workflow.record import kind_of, parts_of

_ROWS_AT_ONCE = 10_000
_KEYS_AT_ONCE = 500
_ROWS_LISTED = 1000
#: So much of an import's id begins those of its editions.
_PREFIX = 24


class ImportedEdition(Record):
    designation: str
    edition: str
    is_new: bool = Field(description="If not, the record has it already, with the same figures.")
    degrees: int
    notes: list[str]
    figures: list[str] = Field([], description="Of a small file: each row as it was read.")


class Outcome(Record):
    """The counts are of what is added, or in a dry run of what would be."""

    comparisons: int = 0
    editions: int = 0
    degrees: int = 0
    reports: int = 0
    items: list[ImportedEdition] = Field([])
    notes: list[str] = Field([], description="About the file as a whole, and its institutes.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def added(self) -> str:
        """In words."""
        counts = {
            ("comparison", "comparisons"): self.comparisons,
            ("edition", "editions"): self.editions,
            ("degree of equivalence", "degrees of equivalence"): self.degrees,
            ("report", "reports"): self.reports,
        }
        said = [f"{count} {names[count > 1]}" for names, count in counts.items() if count]
        return listed(said) if said else "nothing"


def run(backend: Backend, import_id: str) -> None:
    """It may be run again after a crash, and then stores nothing twice."""
    with backend.database.read() as session:
        job = session.get_one(Import, import_id, options=[undefer(Import.content)])
    if job.status.ended or job.content is None:
        return
    content = gzip.decompress(job.content)
    if content.startswith(b"%PDF-"):
        _import_report(backend, job, content)
        return
    found = read_published(content, job.name, backend.settings)
    del content
    with backend.database.read() as session:
        new = _new_among(session, found)
        found.notes += _of_rows_left_out(session, found, new)
    try:
        if not job.dry_run:
            _stage(backend, job, new)
        with backend.database.write(editions.LOCK, "users", durable=True) as session:
            _finish(session, backend.settings, job, found, new)
    finally:
        _drop_staged(backend, job)


def _entries(session: Session, found: Publication) -> dict[str, Entry]:
    """Those that the record has of the file's comparisons, by their keys."""
    keys = list({key_of(each.designation) for each in found.editions})
    entries: dict[str, Entry] = {}
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        query = select(Entry).where(Entry.key.in_(keys[start : start + _KEYS_AT_ONCE]))
        entries |= {each.key: each for each in session.scalars(query.order_by(Entry.twin.desc()))}
    return entries


def _new_among(session: Session, found: Publication) -> list[published.Edition]:
    """Refuses the file if any of its editions is at odds with the record."""
    entries, new, faults = _entries(session, found), [], []
    for each in found.editions:
        entry = entries.get(key_of(each.designation))
        stored = _stored(session, entry, each.label) if entry else None
        name, label = each.designation, each.label
        if not each.published:
            faults.append(Fault(say("import-undated", designation=name), column="published"))
        elif stored:
            if changes := list(islice(differences.from_stored(session, stored, each), 10)):
                cause = say("import-other-figures", designation=name, label=label, changes=changes)
                faults.append(Fault(cause))
            each.notes += _other_facts(stored, each)
        elif entry and _is_ours(session, entry):
            faults.append(Fault(say("import-of-our-own", designation=name, label=label)))
        else:
            new.append(each)
    refuse(faults)
    return new


def _of_rows_left_out(
    session: Session, found: Publication, new: list[published.Edition]
) -> Iterator[str]:
    """A correction with only the corrected rows would drop all others from the current edition."""
    latest = {key_of(e.designation): e for e in sorted(new, key=lambda each: each.published)}
    for key, entry in _entries(session, found).items():
        current, given = editions.editions_of(session, entry.id)[-1], latest.get(key)
        if not given or given.published < current.published:
            continue
        if rows := differences.left_out(session, current, given):
            yield say(
                "import-rows-left-out",
                designation=entry.designation,
                label=given.label,
                current=current.label,
                rows=rows,
            )


def _is_ours(session: Session, entry: Entry) -> bool:
    """Whether this registry has published an edition of it, or has the draft of one."""
    is_drafted = KeyComparison.phase.in_([Phase.DRAFT_A, Phase.DRAFT_B])
    drafted = exists().where(KeyComparison.id == entry.id, is_drafted)
    return entry.origin == Origin.REGISTRY or bool(session.scalar(select(drafted)))


def _stored(session: Session, entry: Entry, label: str) -> Edition | None:
    return session.scalar(select(Edition).filter_by(entry_id=entry.id, label=label))


def _other_facts(stored: Edition, given: published.Edition) -> Iterator[str]:
    for name in ("published", "doi", "title", "pilot"):
        kept, other = getattr(stored, name), getattr(given, name)
        if other and " ".join(kept.split()) != other:
            yield say("import-other-fact", column=name, given=other, kept=kept)


def _edition_id(job: Import, number: int) -> str:
    return f"{job.id[:_PREFIX]}{number:08x}"


def _stage(backend: Backend, job: Import, new: list[published.Edition]) -> None:
    """In short transactions, so that on SQLite everybody else's writes get their turns."""
    _drop_staged(backend, job)
    waiting: dict[type, list[dict[str, object]]] = {}
    for number, each in enumerate(new):
        for table, rows in editions.rows_of(_edition_id(job, number), each):
            waiting.setdefault(table, []).extend(rows)
        if len(waiting[StoredDegree]) >= _ROWS_AT_ONCE or number == len(new) - 1:
            with backend.database.write() as session:
                editions.store_rows(session, waiting.items())
            waiting = {}


def _drop_staged(backend: Backend, job: Import) -> None:
    """What an attempt has stored that never became an edition."""
    first, last = _edition_id(job, 0), _edition_id(job, 16**8 - 1)
    with backend.database.write() as session:
        if not session.get(Edition, first):
            for table in (StoredDegree, EditionMeasurand, Participation):
                session.execute(delete(table).where(table.edition_id.between(first, last)))


def _finish(
    session: Session,
    settings: Settings,
    job: Import,
    found: Publication,
    new: list[published.Edition],
) -> None:
    """The one transaction that makes it all public."""
    entries = _entries(session, found)
    added = {key_of(each.designation) for each in new} - entries.keys()
    notes = [*found.notes, *_of_designations(new, added)]
    if job.dry_run:
        with session.begin_nested() as trial:
            notes += _add_institutes(session, found, new)
            trial.rollback()
    else:
        notes += _add_institutes(session, found, new)
        for superseded in _add_editions(session, job, new, entries):
            links.flag_those_linked_to(session, settings, superseded, superseded.entry_id)
            session.get_one(Entry, superseded.entry_id).results = []
        if found.results and new:
            entry = entries[key_of(new[0].designation)]
            if editions.editions_of(session, entry.id)[-1].label in {
                e.label for e in found.editions
            }:
                entry.results = found.results
    is_new = set(map(id, new))
    is_small = sum(len(each.degrees) for each in found.editions) <= _ROWS_LISTED
    items = [
        ImportedEdition.of(
            each,
            edition=each.label,
            is_new=id(each) in is_new,
            degrees=len(each.degrees),
            figures=list(map(_as_read, each.degrees)) if is_small else [],
        )
        for each in found.editions
    ]
    degrees = sum(len(each.degrees) for each in new)
    counts = {"comparisons": len(added), "editions": len(new), "degrees": degrees}
    _succeed(session, job, Outcome(**counts, items=items, notes=notes))


def _as_read(row: published.Degree) -> str:
    sizes = f"{row.below} below and {row.above} above" if row.below else row.expanded
    said = [
        f"D = {with_unit(row.d, row.unit)}",
        f"U = {with_unit(sizes, row.unit)}",
        f"k = {row.k}",
    ]
    if row.reference:
        said.append(f"reference value {with_unit(row.reference, row.reference_unit)}")
    return f"{', '.join(filter(None, (row.measurand, row.lab, row.via)))}: {', '.join(said)}"


def _of_designations(new: list[published.Edition], added: set[str]) -> Iterator[str]:
    names = dict.fromkeys(each.designation for each in new if key_of(each.designation) in added)
    if odd := [name for name in names if not parts_of(name)]:
        yield say("import-odd-designations", designations=odd)
    if studies := [name for name in names if kind_of(name) == "P"]:
        yield say("import-pilot-studies", designations=studies)


def _add_editions(
    session: Session, job: Import, new: list[published.Edition], entries: dict[str, Entry]
) -> list[Edition]:
    """Gives those that were current until now."""
    is_staged = StoredDegree.edition_id.between(_edition_id(job, 0), _edition_id(job, len(new)))
    if session.scalar(select(func.count()).where(is_staged)) != sum(len(e.degrees) for e in new):
        raise ConflictError(say("changed-meanwhile"))
    every: dict[str, list[Edition]] = {}
    for number, each in enumerate(new):
        key = key_of(each.designation)
        if key not in entries:
            entries[key] = editions.new_entry(new_id(), each.designation, Origin.IMPORTED)
            every[key] = []
        elif key not in every:
            every[key] = editions.editions_of(session, entries[key].id, to_index=True)
        if every[key] and _is_ours(session, entries[key]):  # it has become so since the check
            raise ConflictError(say("changed-meanwhile"))
        edition_id = _edition_id(job, number)
        every[key].append(editions.new_edition(edition_id, entries[key], each, len(every[key])))
    were_current = [edition for own in every.values() for edition in own if edition.is_current]
    for key, own in every.items():
        editions.index(entries[key], own)
    session.add_all(entries.values())
    session.flush()
    session.add_all(edition for own in every.values() for edition in own)
    withdrawn = session.scalars(select(Entry).where(Entry.is_withdrawn)).all()
    links.flag_rows_from(session, withdrawn, is_staged)
    return [edition for edition in were_current if not edition.is_current]


def _add_institutes(
    session: Session, found: Publication, new: list[published.Edition]
) -> list[str]:
    """Gives the notes. Two institutes that the office has described are never merged here."""
    if not new:
        return []
    labels = Counter(row.institute or row.lab for each in new for row in each.degrees)
    labels.update(each.pilot for each in new if each.pilot)
    known, notes, renamed = acronyms.Directory(session), [], []
    former = {old: lab for lab, own in found.former_acronyms.items() for old in own}
    acronyms.note_acronyms(session, {*labels, *former})
    if unknown := [lab for lab in labels if lab not in known.rows and lab not in former]:
        notes.append(say("import-new-institutes", acronyms=unknown))
    for old, lab in former.items():
        directory = acronyms.Directory(session)
        row, today = directory.rows[old], directory.today(lab)
        if directory.today(old) == today:
            continue
        has_users = session.scalar(select(exists().where(User.lab == old)))
        if row.name or row.successor or has_users:
            notes.append(say("import-not-merged", former=old, acronym=today))
        else:
            acronyms.make_former(session, old, today)
            renamed.append(f"{old} of {today}")
    if renamed:
        notes.append(say("import-former-acronyms", acronyms=renamed))
    acronyms.note_rors(session, found.rors)
    return notes


def _succeed(session: Session, job: Import, outcome: Outcome) -> None:
    stored = session.get_one(Import, job.id, with_for_update=True)
    if stored.status.ended:  # it has timed out, or another attempt was quicker
        raise ConflictError(say("changed-meanwhile"))
    stored.status, stored.outcome = Status.SUCCEEDED, outcome.model_dump(mode="json")
    if job.dry_run:
        return
    stored.content = None
    if outcome.editions or outcome.reports:
        text = say("act-imported", name=job.name, added=outcome.added)
        acts.log(session, Actor.model_validate(session.get_one(User, job.owner_id)), text)


def _import_report(backend: Backend, job: Import, content: bytes) -> None:
    backend.settings.check("max_attachment_bytes", len(content), "bytes in the report")
    sha256 = hashlib.sha256(content).hexdigest()
    with backend.database.write(editions.LOCK, durable=True) as session:
        entry, edition = _edition_of_report(session, job)
        name, label = entry.designation, edition.label
        if edition.origin == Origin.REGISTRY:
            raise InputError(say("import-of-our-own", designation=name, label=label))
        kept = session.get(EditionReport, edition.id)
        if kept and kept.sha256 != sha256:
            raise InputError(say("import-other-report", designation=name, label=label))
        if not (kept or job.dry_run):
            session.add(EditionReport(edition_id=edition.id, sha256=sha256, content=content))
            edition.changed_at = now()
        notes = [say("import-report")]
        item = ImportedEdition(
            designation=name, edition=label, is_new=not kept, degrees=0, notes=notes
        )
        _succeed(session, job, Outcome(reports=0 if kept else 1, items=[item]))


def _edition_of_report(session: Session, job: Import) -> tuple[Entry, Edition]:
    """From the request, or else from a name such as `CCM.FF-K4 2006.pdf`."""
    stem = PurePosixPath(job.name).name.removesuffix(".pdf").removesuffix(".PDF")
    name, _, label = stem.replace("_", " ").rpartition(" ")
    readings = [(job.designation, "")] if job.designation else [(stem, ""), (name, label)]
    for designation, own in readings:
        if entry := editions.entry_called(session, designation):
            every = {each.label: each for each in editions.editions_of(session, entry.id)}
            wanted = job.edition or own or (next(iter(every)) if len(every) == 1 else "")
            if wanted not in every:
                cause = say(
                    "import-which-edition", designation=entry.designation, labels=list(every)
                )
                raise InputError(cause, option="edition")
            return entry, every[wanted]
    raise InputError(say("import-whose-report", name=job.designation or stem), option="designation")


def fail(session: Session, import_id: str, error: str, faults: Sequence[Fault] = ()) -> None:
    stored = session.get_one(Import, import_id)
    if not stored.status.ended:
        stored.status, stored.error, stored.content = Status.FAILED, as_lines(error), None
        stored.faults = stored_faults(faults)
