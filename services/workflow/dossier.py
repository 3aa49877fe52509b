"""Everything about a key comparison but the laboratories' figures, and what follows from it."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field

from kcrv.methods.ccpr.disclosure import BlindSummary
from services.base.errors import say
from services.workflow import linking
from services.workflow.contents import (
    AccessChange,
    Agreement,
    AppendixEntry,
    Approvals,
    Attachment,
    AttachmentKind,
    CmcCheck,
    Comment,
    Departure,
    Draft,
    Notice,
    Participant,
    Proposal,
)
from services.workflow.phases import OPEN, TRANSITIONS, Phase, Role
from services.workflow.procedures import DEFAULT_PROCEDURE, PROCEDURES, Procedure, ProcedureName
from services.workflow.protocol import Fitting, PlannedMeasurand, Protocol
from services.workflow.record import Particulars, kind_of
from services.workflow.sections import OwnSections
from services.workflow.series import Sent, Series

KEEPING_METHOD = "given-reference"


class Dossier(BaseModel):
    designation: str
    description: str
    procedure: ProcedureName = DEFAULT_PROCEDURE.name
    particulars: Particulars = Particulars()
    record_version: int = 1
    sections: OwnSections = OwnSections()
    sections_version: int = 1
    #: By name, the files of the figures that the sections show.
    figure_files: dict[str, int] = {}
    pilot: str
    participants: dict[str, Participant]
    working_group: list[str]
    committee: list[str]
    members_version: int = 1
    agreement: Agreement
    #: The name of the CIPM comparison, if the agreed method links to one.
    linked_to: str = ""
    #: The laboratories of that comparison.
    cipm_labs: list[str] = []
    protocol: Protocol = Protocol()
    protocol_version: int = 1
    #: Whether the pilot has read the participants' own artefacts, as it does with lamps.
    has_pilots_readings: bool = False
    excluded: list[str] = []
    #: The measurands of each laboratory that is excluded from only some.
    left_out_of: dict[str, list[str]] = {}
    attachments: list[Attachment] = []
    #: Participants of a comparison that 1.0.0 registered were not told that these become public.
    publishes_typed_budgets: bool = False
    #: Whether an artefact's removal before Draft A needs its owner's approval.
    owners_consent: bool = False
    notices: list[Notice] = []
    departures: dict[str, Departure] = {}
    access_changes: list[AccessChange] = []
    #: For each of the pilot's users, the last of those changes that they have taken note of.
    access_noted: dict[str, int] = {}

    phase: Phase = Phase.COLLECTING
    #: Of an abandoned comparison: the phase that it was in, and why.
    abandoned_in: Phase | None = None
    abandoned_because: str = ""
    #: While collecting: why the results that are in cannot be evaluated together.
    unfit_because: str = ""
    results_due: datetime | None
    #: Month 0 of the time line.
    last_result_at: datetime | None = None
    review_opened_at: datetime | None = None
    #: Counts the changes to the data since the review opened; the stored input's version.
    input_version: int = 0
    ratios: list[float] | None = None
    blind_summary: list[BlindSummary] = []
    ratio_warnings: list[str] = []
    comments: list[Comment] = []
    proposals: list[Proposal] = []
    appendix: list[AppendixEntry] = []
    drafts: list[Draft] = []
    #: Something has changed that the last draft does not show.
    needs_new_draft: bool = False
    events: int = 0
    #: While a correction is under way: why, and whose results the pilot may enter again.
    correcting_because: str = ""
    retypable: list[str] = []
    #: Changes in the public record that concern it, and that the pilot has yet to look at.
    alerts: list[str] = []
    #: That one of them which says that the edition beneath its link no longer stands.
    link_alert: str = ""
    #: By institute: the latest request to check its CMCs against an edition.
    cmc_checks: dict[str, CmcCheck] = {}
    #: Only a continuing comparison has it.
    series: Series | None = None
    #: Whether the record has another comparison of this designation. It is never stored.
    is_taken: bool = Field(False, exclude=True)
    #: Those of its reviewers, by their user names. They are never stored either.
    full_names: dict[str, str] = Field({}, exclude=True)

    @property
    def rules(self) -> Procedure:
        return PROCEDURES[self.procedure]

    def move_to(self, phase: Phase) -> None:
        assert phase in TRANSITIONS.get(self.phase, ()), f"{self.phase} cannot become {phase}"
        self.phase = phase

    def end_correction(self) -> None:
        self.correcting_because, self.retypable, self.needs_new_draft = "", [], False

    @property
    def reached(self) -> Phase:
        """What its members may see goes by this."""
        return self.abandoned_in or self.phase

    @property
    def is_before_drafts(self) -> bool:
        return self.reached in (Phase.COLLECTING, Phase.PRE_DRAFT_A)

    @property
    def is_in_draft(self) -> bool:
        return self.phase in (Phase.DRAFT_A, Phase.DRAFT_B)

    @property
    def takes_newcomers(self) -> bool:
        return self.phase == Phase.COLLECTING or bool(self.series)

    @property
    def has_editions(self) -> bool:
        """Its own, or imported ones that it continues."""
        return bool(self.finals or (self.series and self.series.imported))

    @property
    def has_published_submissions(self) -> bool:
        """Then a submission can only correct a result. In a series it is a new one."""
        return bool(self.finals) and not self.series

    @property
    def new_results(self) -> dict[str, Sent]:
        """Of a continuing comparison: those of the edition that is being prepared."""
        if not self.series:
            return {}
        return self.series.drafted if self.is_in_draft else self.series.waiting

    def open_version(self, lab: str) -> int:
        """The version that this institute's next submission would replace."""
        if not self.series:
            return self.participants[lab].version
        return self.series.waiting[lab].version if lab in self.series.waiting else 0

    def shown_version(self, lab: str) -> int:
        """The version whose budget others read."""
        if not self.series:
            return self.participants[lab].version
        return sent.version if (sent := self.series.shown(lab)) else 0

    @property
    def last_phase(self) -> Phase:
        is_public = self.rules.publishes_pilot_studies or kind_of(self.designation) != "P"
        return Phase.FINAL if is_public or self.has_editions else Phase.COMPLETED

    @property
    def finals(self) -> list[Draft]:
        """One for each edition."""
        return [each for each in self.drafts if each.phase == Phase.FINAL]

    @property
    def without_cmc_answer(self) -> list[str]:
        asked = self.cmc_checks.items()
        return [lab for lab, each in asked if not each.answered_at and lab in self.participants]

    @property
    def must_be_renamed(self) -> bool:
        return self.is_taken and self.phase in OPEN and self.last_phase == Phase.FINAL

    def is_superseded(self, draft: Draft) -> bool:
        """An edition stays current until the next is published."""
        if draft.phase == Phase.FINAL or self.phase in (Phase.FINAL, Phase.COLLECTING):
            return [draft] != self.finals[-1:]
        return draft is not self.drafts[-1]

    @property
    def reporting(self) -> list[str]:
        """Those whose results a draft has."""
        if self.series:
            return self.series.outline.institutes
        left_out = self.left_out
        return [lab for lab, p in self.participants.items() if p.version and lab not in left_out]

    @property
    def left_out(self) -> list[str]:
        return self.without_budget if self.rules.leaves_out_results_without_budget else []

    @property
    def without_budget(self) -> list[str]:
        """Of those whose results are in."""
        everybody = self.participants.items()
        return [lab for lab, each in everybody if self.open_version(lab) and not each.has_budget]

    @property
    def without_results(self) -> list[str]:
        """Of the participants besides the pilot. A continuing comparison waits for nobody."""
        return [lab for lab, each in self.others.items() if not (each.version or self.series)]

    @property
    def lacks_pilots_readings(self) -> bool:
        return bool(self.protocol.owners) and not self.participants[self.pilot].version

    @property
    def has_relative_data(self) -> bool:
        return self.rules.has_relative_data and "pilot" in self.agreed_options()

    def holders(self, role: Role) -> list[str]:
        return {
            Role.PILOT: [self.pilot],
            Role.PARTICIPANT: list(self.participants),
            Role.WORKING_GROUP: self.working_group,
            Role.COMMITTEE: self.committee,
        }[role]

    def called(self, names: Iterable[str]) -> list[str]:
        """For people: a reviewer by the full name, and an institute by its label."""
        return [n if n in self.participants else self.full_names.get(n, n) for n in names]

    def departure_of(self, lab: str) -> Departure:
        """Earlier releases kept only the proposal."""
        carried = (p for p in self.proposals if p.status == "carried" and not p.artefact)
        texts = [f"{each.text}. Reason: {each.reason}" for each in carried if each.lab == lab]
        return self.departures.get(lab) or Departure(at=None, text="".join(texts[-1:]))

    def notices_for(self, lab: str | None) -> list[Notice]:
        return [each for each in self.notices if lab in each.labs and lab in self.participants]

    @property
    def without_artefacts(self) -> list[str]:
        """Where each participant has its own: those that the protocol names none of."""
        owners = set(self.protocol.owners.values())
        return [lab for lab in self.others if owners and lab not in owners]

    @property
    def others(self) -> dict[str, Participant]:
        return {lab: each for lab, each in self.participants.items() if lab != self.pilot}

    @property
    def open_proposals(self) -> list[Proposal]:
        return [each for each in self.proposals if each.status == "open"]

    @property
    def approval_held_up(self) -> str:
        """Why nobody can approve the current draft, if that is so."""
        name = self.drafts[-1].name
        if self.drafts[-1].phase == Phase.FINAL:
            return say("correction-has-no-draft")
        if self.needs_new_draft:
            return say("draft-being-revised", name=name)
        if self.open_proposals:
            return say("draft-awaits-proposal", name=name)
        if self.must_be_renamed and self.phase == Phase.DRAFT_B:
            return say("draft-awaits-renaming", name=name, designation=self.designation)
        return ""

    def awaited(self, approvals: Approvals) -> tuple[Role, list[str]] | None:
        """Whose turn it is. What the pilot puts forward, it has approved."""
        for role in approvals.needed:
            holders = self.holders(role)
            if role == Role.PARTICIPANT:
                asked = holders if approvals.labs is None else approvals.labs
                holders = [lab for lab in self.others if lab in asked]
            if missing := [name for name in holders if name not in approvals.given.get(role, [])]:
                return role, missing
        return None

    @property
    def agreed(self) -> Agreement:
        """What the next draft's evaluation must be."""
        if self.series and self.series.keeps_reference:
            return Agreement(method=KEEPING_METHOD, options={"k": self.series.outline.k or 2})
        return self.agreement.model_copy(update={"options": self.agreed_options()})

    def agreed_options(self) -> dict[str, Any]:
        options = self.agreement.options | ({"exclude": self.excluded} if self.excluded else {})
        if self.agreement.cipm_evaluation_id:
            options = linking.adapted(options, self.expected, self.excluded)
        is_reduced = self.has_pilots_readings and self.takes_ratios
        return options | ({"pilot": self.pilot} if is_reduced else {})

    @property
    def takes_ratios(self) -> bool:
        """Whether the pilot's readings of others' artefacts are reduced as those of lamps are."""
        return not self.agreement.takes("measured_by")

    @property
    def expected(self) -> list[str]:
        """Those whose results a draft is to have. The pilot may turn out to have none."""
        is_optional = not (
            self.without_results or self.protocol.owners or self.protocol.differences
        )
        idle = [self.pilot] if is_optional and not self.participants[self.pilot].version else []
        return [lab for lab in self.participants if lab not in (*self.left_out, *idle)]

    @property
    def linking_labs(self) -> list[str]:
        """As they were agreed. An exclusion may still be secret."""
        common = [lab for lab in self.participants if lab in self.cipm_labs]
        return linking.linking_labs(self.agreement.options, common)

    @property
    def standing_linking_labs(self) -> list[str]:
        return [lab for lab in self.linking_labs if lab not in self.excluded]

    def without(self, *labs: str) -> Self:
        """As it would be if these left."""
        staying = {lab: each for lab, each in self.participants.items() if lab not in labs}
        return self.model_copy(update={"participants": staying})

    def after_open_proposals(self) -> Self:
        """Two of them must not each take away one of the last two linking laboratories."""
        return self.without(*(each.lab for each in self.open_proposals if not each.artefact))

    @property
    def asked_for(self) -> Protocol:
        """Where the protocol names no measurands, a new result has those that are published."""
        has_table = self.has_editions or self.is_in_draft
        if self.protocol.measurands or not (self.series and has_table):
            return self.protocol
        units = self.series.outline.units.items()
        planned = [PlannedMeasurand.model_construct(name=name, unit=unit) for name, unit in units]
        return self.protocol.model_copy(update={"measurands": planned})

    def fitting(self, lab: str) -> Fitting:
        return Fitting(self.asked_for, lab, self.pilot, self.takes_ratios)

    @property
    def figures(self) -> dict[str, int]:
        """By name, the last file of each that the pilot has sent."""
        return {each.name: each.number for each in self.attachments if each.kind == "figure"}

    def current_file(self, kind: AttachmentKind, lab: str = "") -> Attachment | None:
        if self.series and kind == "budget":  # that of a waiting result is still confidential
            number = sent.budget_file if (sent := self.series.shown(lab)) else None
            return next((each for each in self.attachments if each.number == number), None)
        files = reversed(self.attachments)
        last = next((each for each in files if (each.kind, each.lab) == (kind, lab)), None)
        return None if last and last.is_replaced else last

    def open_comments(self) -> list[tuple[int, Comment]]:
        """With their numbers."""
        return [
            (number, each)
            for number, each in enumerate(self.comments, 1)
            if each.is_open and each.addressee in self.participants
        ]

    def objectors(self, draft: Draft) -> list[str]:
        """Those whose objection the pilot has yet to answer."""
        objections = (each for _, each in self.open_comments() if not each.proposal)
        return [each.objector for each in objections if each.objector and each.about == draft.name]
