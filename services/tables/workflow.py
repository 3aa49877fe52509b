"""Key comparisons: those that the registry carries from registration to the final report."""

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, Index, String, exists, false
from sqlalchemy.orm import Mapped, column_property, mapped_column

from services.tables.base import Base, Created
from services.tables.record import Entry


class KeyComparison(Base):
    __tablename__ = "key_comparisons"

    id: Mapped[str] = mapped_column(ForeignKey("comparisons.id"), primary_key=True)
    #: `services.workflow.dossier.Dossier`. The other columns, `members` and `drafts` repeat of it
    #: what queries need.
    dossier: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    designation: Mapped[str]
    pilot: Mapped[str]
    phase: Mapped[str]
    created_at: Mapped[Created]
    published_at: Mapped[datetime | None] = mapped_column(index=True)
    #: As an entry's in the record.
    key: Mapped[str] = mapped_column(default="", server_default="", index=True)
    #: The evaluation that its agreed method links to.
    linked_to: Mapped[str | None] = mapped_column(String(32), index=True)
    #: Whether it may have a task although it is published.
    has_alerts: Mapped[bool] = mapped_column(default=False, server_default=false())
    #: Whether it is unpublished, and the record has another comparison of its designation.
    is_taken: Mapped[bool] = column_property(
        exists().where(Entry.key == key).correlate_except(Entry) & published_at.is_(None)
    )

    # The index of releases up to 1.1.0. It is kept as they stored it, and no longer read.
    search_text: Mapped[str] = mapped_column(default="", deferred=True)
    body: Mapped[str] = mapped_column(default="", server_default="")
    area: Mapped[str] = mapped_column(default="", server_default="")
    kind: Mapped[str] = mapped_column(default="", server_default="")
    summary: Mapped[str] = mapped_column(default="", server_default="")
    first_year: Mapped[int | None]
    last_year: Mapped[int | None]
    cipm_evaluation_id: Mapped[str | None] = mapped_column(String(32), index=True)


class Standing(Base):
    """The rest of that index."""

    __tablename__ = "standings"

    lab: Mapped[str] = mapped_column(primary_key=True)
    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    results: Mapped[int]
    discrepant: Mapped[int]
    first: Mapped[list[dict[str, Any]]] = mapped_column(JSON)


class ClaimVersion(Base):
    """One version of an institute's CMC claims. Triggers forbid changing it."""

    __tablename__ = "claims"

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    lab: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    claims: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    entered_by: Mapped[str]
    created_at: Mapped[Created]


class Member(Base):
    __tablename__ = "members"
    __table_args__ = (Index(None, "name", "role"),)

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    role: Mapped[str] = mapped_column(primary_key=True)
    #: An institute's label, or for a reviewer a user's name.
    name: Mapped[str] = mapped_column(primary_key=True)


class Submission(Base):
    """One version of an institute's results and budget. Triggers forbid changing it."""

    __tablename__ = "submissions"

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    lab: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    #: The rows, as gzipped JSON.
    content: Mapped[bytes] = mapped_column(deferred=True)
    #: The file that they were read from, as it came, if they came in one.
    file_name: Mapped[str | None]
    file: Mapped[bytes | None] = mapped_column(deferred=True)
    budget: Mapped[str]
    reason: Mapped[str]
    #: Each is a `services.workflow.remarks.Remark`.
    warnings: Mapped[list[Any]] = mapped_column(JSON)
    entered_by: Mapped[str]
    created_at: Mapped[Created]


class IssuedDraft(Base):
    """Opens an evaluation to those who may see its phase. Triggers forbid changing it."""

    __tablename__ = "drafts"

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    phase: Mapped[str]
    evaluation_id: Mapped[str] = mapped_column(ForeignKey("evaluations.id"), index=True)
    cover: Mapped[dict[str, Any]]


class Event(Base):
    """Who did what and when. Triggers forbid changing it."""

    __tablename__ = "events"

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime]
    user: Mapped[str]
    lab: Mapped[str | None]
    text: Mapped[str]
    secrecy: Mapped[str]


class AttachedFile(Base):
    """The bytes of a dossier's attachment. Triggers forbid changing them."""

    __tablename__ = "attached_files"

    comparison_id: Mapped[str] = mapped_column(ForeignKey("key_comparisons.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]
