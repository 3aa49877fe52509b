"""The records that a dossier holds."""

import enum
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field, model_validator

from kcrv.evaluation.plan import choose
from kcrv.reports.structure import Cover
from services.workflow import old_records
from services.workflow.deadlines import has_passed
from services.workflow.phases import Phase, Role

RELATIVE_DATA, EXCLUSIONS = "Relative Data", "Exclusions"
#: What a comment before Draft A can be about besides a budget, in words. It is put to the pilot.
PILOTS_TOPICS = {RELATIVE_DATA: "the Relative Data", EXCLUSIONS: "the exclusions"}


def draft_title(name: str) -> str:
    """
    >>> draft_title("A-2"), draft_title("Final"), draft_title("Final-2")
    ('Draft A-2', 'Final Report', 'Final Report 2')
    """
    letter, _, number = name.partition("-")
    return f"Final Report {number}".strip() if letter == "Final" else f"Draft {name}"


class Secrecy(enum.StrEnum):
    """Of an entry in the log."""

    NONE = "none"
    AUTHOR = "author"  # only the pilot learns who it was
    WHOLE = "whole"  # until Draft A, only the pilot learns of it


class Gaps(BaseModel):
    """What an institute's results lack. It holds no figure."""

    #: In words: what the protocol asks of it, and it has not sent.
    missing: str = ""
    #: In words: what it has measured of its own artefacts, and the pilot has not.
    unread: str = ""
    #: The measurands for which that leaves it no result.
    lost: list[str] = []


class Participant(BaseModel):
    version: int = 0
    has_budget: bool = False
    #: The pilot entered the current results on its behalf, and it has not yet endorsed them.
    typed_by_pilot: bool = False
    #: The pilot has so replaced figures that were the institute's own.
    is_overruled: bool = False
    #: If it has left and come back: how many it had sent until then.
    withdrawn_versions: int = 0
    #: Earlier versions that it entered, confirmed or let stand. No uncertainty may go below theirs.
    endorsed: list[int] = []
    confirmed: bool = False
    confirm_by: datetime | None = None
    removed_artefacts: list[str] = []
    #: By artefact: the measurands for which it is removed, if that is not for all.
    removed_at: dict[str, list[str]] = {}
    #: Its artefacts that may get a further round; and those that it has yet to measure again.
    measured_again: list[str] = []
    to_measure_again: list[str] = []
    reported_error: bool = False
    #: Whether the pilot has ever queried its results, and whether it has yet to answer.
    was_queried: bool = False
    has_open_query: bool = False
    #: Whether its results have fewer rounds than the protocol asks for.
    lacks_rounds: bool = False
    gaps: Gaps = Field(default_factory=Gaps)
    #: The number of the last notice that it has read.
    has_read: int = 0

    @property
    def has_own_figures(self) -> bool:
        """Whether it has sent or confirmed its results, if only in an earlier version."""
        return self.is_overruled or not self.typed_by_pilot

    def has_removed(self, artefact: str, measurand: str) -> bool:
        return artefact in self.removed_artefacts or measurand in self.removed_at.get(artefact, ())

    def has_time_to_confirm(self, now: datetime) -> bool:
        return self.confirm_by is not None and not has_passed(self.confirm_by, now)

    def is_clerical(self, now: datetime) -> bool:
        """1.1.1, 1.1.3: the pilot's typing is mended either way, until confirmed or overdue."""
        return self.typed_by_pilot and self.has_time_to_confirm(now)


class Agreement(BaseModel):
    """The method that a draft must use."""

    method: str
    options: dict[str, Any]
    cipm_evaluation_id: str | None = None

    def takes(self, column: str) -> bool:
        """One of those that change what a row means, such as `against`."""
        method, options = choose(self.method, self.options)
        return column in method.takes(options)

    @property
    def fits_drift(self) -> bool:
        return bool(self.options.get("drift") == "linear")


class Approvals(BaseModel):
    """Of one draft or one proposal: from every holder of each role, one role after another."""

    needed: list[Role]
    given: dict[Role, list[str]] = {}
    #: The participants that are asked, if not all are.
    labs: list[str] | None = None
    #: When the turn of the role now awaited began.
    since: datetime


class Proposal(BaseModel):
    number: int
    kind: Literal[
        "remove-participant",
        "withdraw-results",
        "remove-artefact",
        "re-measurement",
        "change-method",
    ]
    text: str
    reason: str
    lab: str = ""
    artefact: str = ""
    #: Those that the artefact is removed for, if not all.
    measurands: list[str] = []
    #: Those that are to measure it again.
    measurers: list[str] = []
    agreement: Agreement | None = None
    linked_to: str = ""
    phase: Phase
    approvals: Approvals
    status: Literal["open", "carried", "rejected"] = "open"


class Comment(BaseModel):
    text: str
    at: datetime
    phase: Phase
    author: str
    author_lab: str | None
    #: A laboratory's label before Draft A, and then a draft's name.
    about: str
    #: The number of the proposal, if it is about one.
    proposal: int | None = None
    #: The number of the comment that began its discussion. Comments count from 1.
    reply_to: int | None = None
    #: Of an objection: the institute or the reviewer that objects.
    objector: str | None = None
    #: The institute that is to answer, and whether it still has to.
    addressee: str | None = None
    is_open: bool = False
    attachment: int | None = None

    @property
    def is_on_budget(self) -> bool:
        return self.phase == Phase.PRE_DRAFT_A and not self.proposal

    @property
    def draft(self) -> str:
        """The name of the draft that it is about, if it is about one."""
        is_on_draft = not (self.proposal or self.is_on_budget or self.about in PILOTS_TOPICS)
        return self.about if is_on_draft else ""

    @property
    def subject(self) -> str:
        if self.proposal:
            return f"proposal {self.proposal}"
        if self.about in PILOTS_TOPICS:
            return PILOTS_TOPICS[self.about]
        return f"{self.about}'s budget" if self.is_on_budget else draft_title(self.about)


AttachmentKind = Literal["protocol", "budget", "comment", "figure"]


class Attachment(BaseModel):
    number: int
    kind: AttachmentKind
    #: Whose budget it is.
    lab: str
    version: int
    name: str
    media_type: str
    size: int
    at: datetime
    #: Whether a typed budget has taken its place.
    is_replaced: bool = False


class AccessChange(BaseModel):
    """A change in who can act for a member. `number` is that of its entry in the log."""

    number: int
    at: datetime
    by: str
    text: str


class Notice(BaseModel):
    """What some participants are told. Only its `subject` goes into a mail."""

    number: int
    at: datetime
    labs: list[str]
    subject: str
    text: str


CmcAnswer = Literal["consistent", "will-act", "no-cmcs"]
CMC_ANSWERS: dict[CmcAnswer, str] = {
    "consistent": "Our CMCs agree with the results, and we will change nothing",
    "will-act": "We will change a CMC, or take other action",
    "no-cmcs": "We have no CMC that this comparison tests",
}


class CmcCheck(BaseModel):
    """What a participant is asked after a Final Report, and what it has said."""

    due: datetime
    answered_at: datetime | None = None
    answer: CmcAnswer | None = None
    text: str = ""


class Departure(BaseModel):
    """Why an institute no longer takes part."""

    at: datetime | None
    text: str


class AppendixEntry(BaseModel):
    """An entry of the report's appendix."""

    text: str
    #: The laboratories whose figures it may hold; it goes if one of them leaves.
    reveals: list[str]
    #: The laboratory, if this is its own report of an error.
    error_of: str
    #: The laboratory, if this is its exclusion; and from which measurands, if not from all.
    exclusion_of: str = ""
    measurands: list[str] = []
    #: The key of each result whose figures this corrects.
    corrected: list[tuple[str, ...]] = []

    def excludes(self, lab: str, measurand: str) -> bool:
        return lab == self.exclusion_of and measurand in (self.measurands or [measurand])

    @model_validator(mode="before")
    @classmethod
    def _upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return stored if "error_of" in stored else old_records.appendix_entry(stored)


class Draft(BaseModel):
    name: str
    phase: Phase
    evaluation_id: str
    issued_at: datetime
    note: str
    cover: Cover
    approvals: Approvals
    #: Why it corrects a published edition, if it does.
    corrects: str = ""
    #: Of a continuing comparison: what each institute's results have brought with them.
    caveats: dict[str, list[str]] = {}
