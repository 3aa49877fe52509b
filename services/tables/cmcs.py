"""Each institute's CMCs, and their ties to the record. Only it and its reviewers see them."""

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, Id, part_of


class CmcVerdict(enum.StrEnum):
    """What needs attention comes first."""

    NOT_SUPPORTED = "not-supported"
    UNDECIDED = "undecided"
    NO_RECENT_EVIDENCE = "no-recent-evidence"
    NO_EVIDENCE = "no-evidence"
    SUPPORTED = "supported"

    @property
    def in_words(self) -> str:
        return self.replace("-", " ").capitalize()


class CmcList(Base):
    __tablename__ = "cmc_lists"

    #: The label under which its users act.
    lab: Mapped[str] = mapped_column(primary_key=True)
    evidence_years: Mapped[int]
    #: `services.cmcs.loading.Loaded`.
    last_load: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))


class CmcReviewer(Base):
    __tablename__ = "cmc_reviewers"

    lab: Mapped[str] = mapped_column(ForeignKey("cmc_lists.lab"), primary_key=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"), primary_key=True, index=True)


class StoredCmc(Base):
    __tablename__ = "cmcs"
    __table_args__ = (UniqueConstraint("lab", "key"),)

    id: Mapped[Id]
    lab: Mapped[str] = mapped_column(ForeignKey("cmc_lists.lab"))
    #: Its code, without the version that the KCDB raises with each revision.
    key: Mapped[str]
    #: `kcrv.model.cmc.Cmc`.
    content: Mapped[dict[str, Any]]
    area: Mapped[str]
    search_text: Mapped[str] = mapped_column(deferred=True)
    #: A later list has lacked it. It keeps its ties, in case it comes back.
    is_retired: Mapped[bool] = mapped_column(default=False)

    # The year of its latest evidence of each kind. Its verdict follows from these and the date.
    failed_in: Mapped[int | None]
    open_in: Mapped[int | None]
    supported_in: Mapped[int | None]
    expired_in: Mapped[int | None]


class Tie(Base):
    """Of a CMC to one measurand of a comparison. It follows the current edition."""

    __tablename__ = "cmc_ties"
    __table_args__ = (UniqueConstraint("cmc_id", "entry_id", "measurand"),)

    id: Mapped[Id]
    cmc_id: Mapped[str] = part_of("cmcs")
    entry_id: Mapped[str] = mapped_column(ForeignKey("entries.id"))
    measurand: Mapped[str]
    match: Mapped[str]
    note: Mapped[str]
    tied_by: Mapped[str]
    created_at: Mapped[Created]

    # What the institute has stated, as it was typed.
    level: Mapped[str]
    claimed: Mapped[str]
    reported: Mapped[str]
    #: The digest of the claim, and the edition, for which those two were stated.
    claimed_for: Mapped[str] = mapped_column(String(64))
    reported_for: Mapped[str] = mapped_column(String(32))

    #: Each is a `services.cmcs.results.OwnResult`, from this edition as it was at that moment.
    results: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    edition_id: Mapped[str] = mapped_column(ForeignKey("editions.id"))
    edition_changed_at: Mapped[datetime]


class CmcChange(Base):
    """A change in the record has changed a verdict."""

    __tablename__ = "cmc_changes"

    id: Mapped[Id]
    cmc_id: Mapped[str] = part_of("cmcs", index=True)
    was: Mapped[CmcVerdict]
    became: Mapped[CmcVerdict]
    cause: Mapped[str]
    at: Mapped[Created]
    is_seen: Mapped[bool] = mapped_column(default=False)
