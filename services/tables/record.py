"""The public record: every published comparison in every edition, and the office's work on it."""

import enum
from typing import Any

from sqlalchemy import JSON, ForeignKey, Index, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id
from services.tables.evaluations import Status


class Origin(enum.StrEnum):
    REGISTRY = "registry"  # it went through this registry's workflow
    IMPORTED = "imported"


class Sequel(enum.StrEnum):
    """What has become of the reference value."""

    KEPT = "kept"
    RECOMPUTED = "recomputed"


class Entry(Base):
    """A published comparison. If this registry runs it, its key comparison has the same id."""

    __tablename__ = "entries"
    __table_args__ = (UniqueConstraint("key", "twin"),)

    id: Mapped[Id]
    designation: Mapped[str]
    #: The designation without its spaces and its letter case.
    key: Mapped[str]
    #: Above 0 if an earlier release let it be published under the designation of another.
    twin: Mapped[int] = mapped_column(default=0)
    #: Of its current edition.
    origin: Mapped[Origin]
    #: The designation's parts; empty if it has not the usual form.
    body: Mapped[str]
    area: Mapped[str]
    kind: Mapped[str]
    is_being_corrected: Mapped[bool] = mapped_column(default=False)
    #: The institute that the office has let continue it, in place of its pilot.
    handed_to: Mapped[str] = mapped_column(default="", server_default="")
    #: The laboratories' own results, where the file of its current edition had them.
    results: Mapped[list[dict[str, Any]]] = mapped_column(JSON, deferred=True, default=list)

    # The rest repeats of its editions what lists and searches need.
    pilot: Mapped[str] = mapped_column(default="")
    summary: Mapped[str] = mapped_column(default="")
    published_at: Mapped[Created] = mapped_column(index=True)
    #: Of the measurements, or else of the publication.
    first_year: Mapped[int | None]
    last_year: Mapped[int | None]
    is_withdrawn: Mapped[bool] = mapped_column(default=False)
    search_text: Mapped[str] = mapped_column(deferred=True, default="")


class Edition(Base):
    """Triggers forbid deleting it, and changing its measurands, degrees or participations."""

    __tablename__ = "editions"
    __table_args__ = (UniqueConstraint("entry_id", "label"),)

    id: Mapped[Id]
    entry_id: Mapped[str] = mapped_column(ForeignKey("entries.id"))
    label: Mapped[str]
    #: A date such as 2003-05-31, or only a year. With `number`, it puts the editions in order.
    published: Mapped[str]
    number: Mapped[int]
    reason: Mapped[str]
    title: Mapped[str]
    pilot: Mapped[str]
    doi: Mapped[str]
    notes: Mapped[list[str]]
    degree_count: Mapped[int]
    #: Of the measurements, or else of the publication.
    first_year: Mapped[int]
    last_year: Mapped[int]
    search_text: Mapped[str] = mapped_column(deferred=True)
    created_at: Mapped[Created]

    #: Of this registry's own: its evaluation, the `link_id` beneath it, and the dossier then.
    evaluation_id: Mapped[str | None] = mapped_column(ForeignKey("evaluations.id"), index=True)
    cipm_evaluation_id: Mapped[str | None] = mapped_column(String(32), index=True)
    dossier: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True), deferred=True)

    #: Set if it adds to a continuing comparison, and corrects nothing.
    sequel: Mapped[Sequel | None]

    is_current: Mapped[bool] = mapped_column(default=False)
    #: When what the public is told of it last changed.
    changed_at: Mapped[Created]

    @property
    def origin(self) -> Origin:
        return Origin.REGISTRY if self.evaluation_id else Origin.IMPORTED

    @property
    def link_id(self) -> str:
        """What a link names it by. A correction of words keeps its evaluation, and so its links."""
        return self.evaluation_id or self.id


class EditionMeasurand(Base):
    __tablename__ = "edition_measurands"

    edition_id: Mapped[str] = mapped_column(String(32), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    reference: Mapped[str]
    u_reference: Mapped[str]
    unit: Mapped[str]
    #: Its degrees of equivalence have the positions from `first` on.
    first: Mapped[int]
    degree_count: Mapped[int]
    #: The hash of their figures, which tells whether another edition has the same.
    sha256: Mapped[str] = mapped_column(String(64))
    #: `services.record.evaluated.Evaluated`, if this registry computed it.
    evaluated: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))


class StoredDegree(Base):
    """A `kcrv.model.published.Degree`.

    An import stores these first, in short transactions, and nobody sees them until their edition
    exists. So they have no foreign key, and nor have the measurands and the participations.
    """

    __tablename__ = "degrees"
    __table_args__ = (Index(None, "institute", "edition_id"),)

    edition_id: Mapped[str] = mapped_column(String(32), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    measurand: Mapped[str]
    lab: Mapped[str]
    d: Mapped[str]
    expanded: Mapped[str]
    below: Mapped[str]
    above: Mapped[str]
    k: Mapped[str]
    unit: Mapped[str]
    reference: Mapped[str]
    u_reference: Mapped[str]
    reference_unit: Mapped[str]
    u: Mapped[str]
    in_kcrv: Mapped[bool | None]
    year: Mapped[str]
    via: Mapped[str]
    #: The institute's acronym when the edition was stored.
    institute: Mapped[str]
    #: A sentence on each line.
    caveats: Mapped[str]
    #: The ends of its coverage interval.
    low: Mapped[float]
    high: Mapped[float]
    discrepant: Mapped[bool]
    has_verdict: Mapped[bool]


class Participation(Base):
    """An institute took part in an edition, perhaps with no degree of equivalence."""

    __tablename__ = "participations"

    edition_id: Mapped[str] = mapped_column(String(32), primary_key=True)
    institute: Mapped[str] = mapped_column(primary_key=True, index=True)
    degree_count: Mapped[int]


class NoticeKind(enum.StrEnum):
    WITHDRAWAL = "withdrawal"
    LINK = "link"  # the edition that it is linked to has been corrected or withdrawn
    ERROR = "error"  # a laboratory has declared one in its results
    DESIGNATION = "designation"  # it was published under another


class Notice(Base):
    """A caveat that an edition has gained since it was published. Triggers forbid changing it."""

    __tablename__ = "notices"

    id: Mapped[Id]
    edition_id: Mapped[str] = mapped_column(ForeignKey("editions.id"), index=True)
    kind: Mapped[NoticeKind]
    #: Whose results it is about, and from which linked comparison. Empty stands for any.
    institute: Mapped[str]
    via: Mapped[str]
    text: Mapped[str]
    at: Mapped[Created]


class EditionReport(Base):
    """The PDF of an imported edition. Triggers forbid changing it."""

    __tablename__ = "edition_reports"

    edition_id: Mapped[str] = mapped_column(ForeignKey("editions.id"), primary_key=True)
    sha256: Mapped[str] = mapped_column(String(64))
    content: Mapped[bytes] = mapped_column(deferred=True)


class PublicFile(Base):
    """A table or a graph of the record, kept once it has been made."""

    __tablename__ = "public_files"

    #: The hashes of what it is, and of all that it was made from.
    id: Mapped[str] = mapped_column(String(64), primary_key=True)
    version: Mapped[str] = mapped_column(String(64))
    content: Mapped[bytes] = mapped_column(deferred=True)


class Import(Base):
    """One file that was sent to be imported, or only to see what it would add."""

    __tablename__ = "imports"

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    dry_run: Mapped[bool]
    #: Of a PDF: whose report it is, if its name does not say so.
    designation: Mapped[str]
    edition: Mapped[str]
    #: The gzipped file, for as long as it may still be imported.
    content: Mapped[bytes | None] = mapped_column(deferred=True)
    status: Mapped[Status] = mapped_column(default=Status.QUEUED)
    #: `services.record.importing.Outcome`.
    outcome: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    error: Mapped[str | None]
    faults: Mapped[list[dict[str, Any]]] = mapped_column(JSON, default=list)
    created_at: Mapped[Created] = mapped_column(index=True)


class OfficeAct(Base):
    """Who did what to the record, and when. Triggers forbid changing it."""

    __tablename__ = "office_acts"

    id: Mapped[Id]
    at: Mapped[Created] = mapped_column(index=True)
    user: Mapped[str]
    text: Mapped[str]
