"""What an action is carried out with: the dossier, its store, and who is acting when."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Protocol

from kcrv import Fault, InputError, Measurement, Result
from kcrv.evaluation.plan import choose
from kcrv.model.errors import refuse
from services.base.errors import ConflictError, say
from services.workflow import design, linking
from services.workflow.contents import (
    Agreement,
    AppendixEntry,
    Departure,
    Notice,
    Participant,
    Secrecy,
)
from services.workflow.dossier import Dossier
from services.workflow.fields import File, MethodChoice
from services.workflow.next_edition import NextEdition
from services.workflow.phases import Phase, Role
from services.workflow.remarks import Remark

_MOST_NOTICES = 200


class DossierStore(Protocol):
    """The storage around a dossier, within one transaction."""

    @property
    def most_attachment_bytes(self) -> int: ...

    def read(
        self, lab: str, content: bytes, quantity: str
    ) -> tuple[list[Measurement], list[Remark]]:
        """And what the reader has to say of them."""

    def rows(self, lab: str, version: int) -> list[Measurement]: ...

    def add_submission(
        self,
        lab: str,
        version: int,
        rows: list[Measurement],
        remarks: list[Remark] | None,
        budget: str | None,
        reason: str,
        file: File | None,
    ) -> None:
        """Where the remarks or the budget are None, those of the version before stay."""

    def add_file(self, number: int, content: bytes) -> None: ...

    def next_edition(self) -> NextEdition:
        """Of a continuing comparison, as of today."""

    def freeze_input(self) -> None:
        """Merges the current submissions as the dossier's `input_version`."""

    def evaluated_labs(self) -> set[str]:
        """Those that the agreed method would evaluate, if it can take the current data."""

    def failure_of(self, dossier: Dossier) -> str:
        """Why its method could not evaluate its results. Nothing if too few are in to try."""

    def last_version(self, lab: str) -> int:
        """That of the institute's last submission, or 0."""

    def current_result(self, evaluation_id: str) -> tuple[Result, str | None]:
        """Of an evaluation of the current data; and the CIPM evaluation that it links to."""

    def full_names(self, users: list[str]) -> list[str]:
        """For a report. A user who has given none keeps the user name."""

    def require_reviewers(self, names: list[str], option: str) -> None: ...

    def is_published(self, designation: str) -> bool: ...

    def was_typed_by_pilot(self, lab: str) -> bool:
        """Whether the pilot entered the figures that stand."""

    def publishable(self, cipm_evaluation_id: str) -> str:
        """The name of its comparison. Refuses one whose results the drafts must not show."""

    def cipm_labs(self) -> list[str]:
        """Those of the comparison that the agreed method links to."""

    def link_faults(self, dossier: Dossier) -> Sequence[Fault]:
        """Why its link could not be made, whatever its participants come to report."""


@dataclass
class ActionContext:
    dossier: Dossier
    store: DossierStore
    user: str
    lab: str | None
    now: datetime
    events: list[tuple[str, Secrecy]] = field(default_factory=list)
    #: The laboratories that report an error with this action.
    errors_reported: list[str] = field(default_factory=list)
    #: The subjects of what institutes are told with it, and their labels.
    told: list[tuple[str, list[str]]] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def log(self, text: str, secrecy: Secrecy = Secrecy.NONE) -> None:
        """Every member reads the log: never put a figure or a user's own words in it."""
        self.events.append((text, secrecy))

    def tell(self, labs: Iterable[str], subject: str, text: str) -> None:
        """The subject is mailed, so it must hold no figure and none of a user's own words."""
        notices, labs = self.dossier.notices, list(labs)
        number = notices[-1].number + 1 if notices else 1
        new = Notice(number=number, at=self.now, labs=labs, subject=subject, text=text)
        self.dossier.notices = [*notices, new][-_MOST_NOTICES:]
        self.told.append((subject, labs))

    def caution(self, text: str) -> None:
        """What its user may not expect of the action. The site asks before it goes on."""
        self.cautions.append(text)

    def dismiss(self, lab: str, why: str) -> None:
        """The institute leaves the comparison, and its artefacts leave the protocol."""
        dossier = self.dossier
        del dossier.participants[lab]
        dossier.departures[lab] = Departure(at=self.now, text=why)
        if dossier.phase == Phase.COLLECTING and lab in dossier.protocol.owners.values():
            kept = [each for each in dossier.protocol.artefacts if each.owner != lab]
            dossier.protocol = dossier.protocol.model_copy(update={"artefacts": kept})
            dossier.protocol_version += 1
        self.told.append(("Your institute no longer takes part", [lab]))

    def name_as(self, role: Role) -> str | None:
        return self.lab if role in (Role.PILOT, Role.PARTICIPANT) else self.user

    def participant(self, lab: str) -> Participant:
        if lab not in self.dossier.participants:
            raise InputError(say("not-a-participant", lab=lab), option="lab")
        return self.dossier.participants[lab]

    def rows(self, lab: str, version: int) -> list[Measurement]:
        """Without the pilot's readings of those who have left."""
        stored = self.store.rows(lab, version) if version else []
        return [row for row in stored if row.lab in self.dossier.participants]

    def current_rows(self, lab: str) -> list[Measurement]:
        self.participant(lab)
        return self.rows(lab, self.dossier.open_version(lab))

    def add_to_appendix(self, text: str, *reveals: str, **about: Any) -> None:
        """A draft in circulation then lacks something, and must be issued again."""
        dated = f"{self.now:%Y-%m-%d}. {text}"
        entry = AppendixEntry(text=dated, reveals=sorted(set(reveals)), **{"error_of": ""} | about)
        self.dossier.appendix.append(entry)
        self.dossier.needs_new_draft = self.dossier.is_in_draft

    def data_changed(self) -> None:
        dossier = self.dossier
        dossier.input_version += 1
        try:
            self.store.freeze_input()
            dossier.unfit_because = ""
        except ConflictError as error:
            if dossier.phase != Phase.COLLECTING or not dossier.rules.evaluates_while_collecting:
                raise
            # Others' results must not keep a participant from sending its own.
            dossier.unfit_because = str(error)

    def require_workable(self, dossier: Dossier) -> None:
        refuse(design.continuing_faults(dossier))
        refuse(design.protocol_faults(dossier.protocol, dossier.agreement))
        self.cautions += design.cautions(dossier)
        if dossier.agreement.cipm_evaluation_id:  # a name that was mistyped must not be dropped
            refuse(linking.strangers(dossier.agreement.options, dossier.participants))
        refuse(self.store.link_faults(dossier))

    def try_out(self, then: Dossier, needs_other_results: bool = False) -> None:
        """Refuses a change that leaves the results unfit, unless further ones could mend that."""
        if cause := self.store.failure_of(then):
            is_open = then.series or then.without_results or needs_other_results
            if not (is_open and (then.series or then.phase == Phase.COLLECTING)):
                raise ConflictError(cause)
            self.caution(say("fails-so-far", cause=cause))

    def effect_on_link(self, before: Dossier, after: Dossier) -> str:
        """A sentence, or nothing. It refuses a change that would break the link."""
        was, then = before.standing_linking_labs, after.standing_linking_labs
        if was and not then:
            raise ConflictError(say("last-linking-lab"))
        faults = self.store.link_faults(after.after_open_proposals())
        if faults and not self.store.link_faults(before.after_open_proposals()):
            raise ConflictError(say("link-would-fail", cause=faults[0].message))
        return linking.effect(was, then)

    def agreement(self, choice: MethodChoice) -> tuple[Agreement, str]:
        """And the name of the comparison that it links to."""
        method, _ = choose(choice.method, choice.options)
        if "exclude" in choice.options or choice.options.get("reasons"):
            raise InputError(say("exclusion-as-option"), option="exclude")
        for name in ("samples", "quantiles"):
            if choice.options.get(name):
                raise InputError(say("option-reveals-a-result"), option=name)
        if choice.options.get("cmc") is not None:
            raise InputError(say("claims-as-option"), option="cmc")
        if method.links != bool(choice.cipm_evaluation_id):
            raise InputError(say("link-needs-cipm"), option="cipm_evaluation_id")
        if choice.options.get("pilot") not in (None, self.dossier.pilot):
            raise InputError(say("other-pilot", pilot=self.dossier.pilot), option="pilot")
        cipm = choice.cipm_evaluation_id
        agreement = Agreement(**choice.model_dump(include=set(Agreement.model_fields)))
        return agreement, self.store.publishable(cipm) if cipm else ""
