"""Registering a key comparison, changing its members and particulars, and abandoning it."""

from typing import Annotated

from pydantic import Field

from kcrv import Fault, InputError
from kcrv.model.errors import refuse
from kcrv.model.options import Correlation
from services.base.errors import ConflictError, say
from services.base.messages import Line, Text
from services.workflow import continuing, design, gaps, linking
from services.workflow.contents import Agreement, Participant
from services.workflow.context import ActionContext
from services.workflow.deadlines import has_passed
from services.workflow.dossier import Dossier
from services.workflow.fields import Committee, Labs, Registration, Version, WorkingGroup, end_of
from services.workflow.phases import OPEN, PILOT, Phase, Role
from services.workflow.procedures import PROCEDURES
from services.workflow.protocol import PlannedArtefact, Protocol
from services.workflow.series import Series
from services.workflow.step import Action, Link, Outlook, Rule, Viewer, allow


def blank(registration: Registration, pilot: str) -> Dossier:
    continues = PROCEDURES[registration.procedure].continues
    if registration.valid_years and not continues:
        raise InputError(say("only-continuing-expires"), option="valid_years")
    return Dossier(
        designation=registration.designation,
        description=registration.description or "",
        procedure=registration.procedure,
        pilot=pilot,
        participants={},
        working_group=[],
        committee=[],
        agreement=Agreement(method=registration.method, options={}),
        publishes_typed_budgets=True,
        series=Series(valid_years=registration.valid_years) if continues else None,
        results_due=end_of(registration.results_due),
        owners_consent=registration.owners_consent,
    )


def register(context: ActionContext, registration: Registration) -> None:
    if "method" not in registration.model_fields_set:
        method = context.dossier.rules.default_method
        registration = registration.model_copy(update={"method": method})
    context.dossier.agreement, context.dossier.linked_to = context.agreement(registration)
    _seat(context, registration)
    _plan(context, registration)
    context.dossier.cipm_labs = context.store.cipm_labs()
    context.require_workable(context.dossier)
    if context.dossier.series:
        continuing.prepare(context)
        context.dossier.series.settle()
    is_published = context.store.is_published(registration.designation)
    context.dossier.is_taken = is_published and not context.dossier.has_editions
    context.log("registered the comparison")


def _plan(context: ActionContext, given: Protocol) -> None:
    refuse(given.faults(list(context.dossier.others)))
    context.dossier.protocol = Protocol(**given.model_dump(include=set(Protocol.model_fields)))


def _carry_cutoffs(context: ActionContext, before: Protocol) -> None:
    """One that was agreed for a measurand follows it if its name is mended in its place."""
    dossier = context.dossier
    cutoffs = design.cutoff_of(dossier.agreement)
    old, new = ([each.name for each in p.measurands] for p in (before, dossier.protocol))
    if not (isinstance(cutoffs, dict) and new):
        return
    renamed = dict(zip(old, new, strict=True)) if len(old) == len(new) else {}
    kept = {name: size for name, size in cutoffs.items() if name in new}
    for name in [name for name in cutoffs if name not in new]:
        if name in renamed and renamed[name] not in old:
            kept[renamed[name]] = cutoffs[name]
            said = say("cutoff-follows", old=name, new=renamed[name])
        else:
            said = say("cutoff-goes", old=name)
        context.caution(said)
        context.tell(dossier.others, "An agreed cut-off has changed", said)
    options = dossier.agreement.options | {"cutoff": kept or None}
    dossier.agreement = dossier.agreement.model_copy(update={"options": options})


class SetProtocol(Action, Protocol):
    """Change the measurands and the artefacts"""

    name = "set-protocol"
    who = allow(PILOT, Phase.COLLECTING)
    done = "The protocol is changed."
    help = ("how-to/pilot/register.md",)

    protocol_version: Version

    def apply(self, context: ActionContext) -> None:
        """Results that are in must fit it as they stand."""
        dossier = context.dossier
        if self.protocol_version != dossier.protocol_version:
            raise ConflictError(say("protocol-changed-meanwhile"))
        before = dossier.model_copy()
        _plan(context, self)
        _carry_cutoffs(context, before.protocol)
        refuse(design.continuing_faults(dossier))
        if not list(design.protocol_faults(before.protocol, before.agreement)):
            refuse(design.protocol_faults(dossier.protocol, dossier.agreement))
        context.effect_on_link(before, dossier)
        for lab in dossier.participants:
            if rows := context.current_rows(lab):
                try:
                    if design.checked(dossier, lab, dossier.fitting(lab).fitted(rows))[0] != rows:
                        raise InputError(say("names-would-change"))
                except InputError as error:
                    cause = error.faults[0].message
                    raise ConflictError(
                        say("protocol-does-not-fit", lab=lab, cause=cause)
                    ) from None
        if dossier.series:
            context.data_changed()
        dossier.protocol_version += 1
        gaps.update(dossier, context.store.rows)
        if dossier.protocol != before.protocol:
            advice = "If you have yet to send your results, download the workbook again."
            text = f"The pilot has changed the measurands or the artefacts. {advice}"
            context.tell(dossier.others, "The protocol has changed", text)
        context.log("changed the measurands or the artefacts")


def _seat(context: ActionContext, members: "Registration | SetMembers") -> None:
    dossier = context.dossier
    labs = dict.fromkeys([dossier.pilot, *members.participants])
    if len(labs) < 2:
        raise InputError(say("no-other-participant"), option="participants")
    if not dossier.takes_newcomers and labs.keys() != dossier.participants.keys():
        raise ConflictError(say("members-fixed"))
    if gone := [
        lab for lab, each in dossier.participants.items() if each.version and lab not in labs
    ]:
        raise ConflictError(say("member-has-results", labs=list(gone)))
    context.store.require_reviewers(members.working_group, "working_group")
    context.store.require_reviewers(members.committee, "committee")
    for lab in [lab for lab in dossier.participants if lab not in labs]:
        _drop(context, lab)
    dossier.participants = {
        lab: dossier.participants.get(lab) or _newcomer(context, lab) for lab in labs
    }
    dossier.working_group = list(dict.fromkeys(members.working_group))
    dossier.committee = list(dict.fromkeys(members.committee))


def _drop(context: ActionContext, lab: str) -> None:
    dossier = context.dossier
    if own := [name for name, owner in dossier.protocol.owners.items() if owner == lab]:
        context.caution(say("artefacts-leave", lab=lab, artefacts=own))
    context.dismiss(lab, f"The pilot has taken {lab} off the list of participants.")


def _newcomer(context: ActionContext, lab: str) -> Participant:
    """One that has left and comes back begins anew."""
    context.dossier.departures.pop(lab, None)
    if version := context.store.last_version(lab):
        context.caution(say("results-anew", lab=lab))
    if file := context.dossier.current_file("budget", lab):
        file.is_replaced = True
    return Participant(withdrawn_versions=version)


def _who_can_change(viewer: Viewer) -> str:
    is_open = viewer.dossier.takes_newcomers
    return "Change the participants or the reviewers" if is_open else "Change the reviewers"


class SetMembers(Action):
    """Change who takes part"""

    name = "set-members"
    done = "The members are changed."
    help = ("how-to/pilot/register.md",)
    links = (Link(140, _who_can_change),)

    participants: Labs
    working_group: WorkingGroup
    committee: Committee
    members_version: Version
    correlations: dict[Line, Correlation] = Field(
        {},
        max_length=500,
        description=(
            "Of new participants that took part in the comparison linked to, and are to link: the"
            " correlation of each one's two results."
        ),
    )
    artefacts: dict[Line, Annotated[list[Line], Field(max_length=500)]] = Field(
        {},
        max_length=500,
        description="Where each participant has its own: the names of each new one's.",
    )

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(PILOT, *OPEN, *[Phase.FINAL] if dossier.series else [])

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        if self.members_version != dossier.members_version:
            raise ConflictError(say("members-changed-meanwhile"))
        before = {
            role: list(dossier.holders(role)) for role in (Role.WORKING_GROUP, Role.COMMITTEE)
        }
        earlier = dossier.model_copy(deep=True)
        _seat(context, self)
        if dossier.participants.keys() != earlier.participants.keys() or self.artefacts:
            self._welcome(context, earlier)
        self._relink(context, earlier)
        for role, names in before.items():
            # Dropping one who objects must neither complete an approval nor go unseen.
            if set(names) != set(dossier.holders(role)):
                for proposal in dossier.open_proposals:
                    proposal.approvals.given.pop(role, None)
                if dossier.phase == Phase.DRAFT_B or dossier.open_proposals:
                    old, new = (
                        ", ".join(context.store.full_names(each))
                        for each in (names, list(dossier.holders(role)))
                    )
                    context.add_to_appendix(f"The {role.in_words} was changed from {old} to {new}.")
        dossier.members_version += 1
        groups = {
            "participants": dossier.participants,
            "working group": context.store.full_names(dossier.working_group),
            "committee": context.store.full_names(dossier.committee),
        }
        context.log(
            "set the " + "; ".join(f"{name}: {', '.join(group)}" for name, group in groups.items())
        )

    def _welcome(self, context: ActionContext, earlier: Dossier) -> None:
        dossier = context.dossier
        new = [lab for lab in dossier.participants if lab not in earlier.participants]
        refuse(
            Fault(say("artefacts-of-no-newcomer", lab=lab), option="artefacts")
            for lab in self.artefacts
            if lab not in new or not earlier.protocol.owners
        )
        if self.artefacts:
            named = self.artefacts.items()
            added = [PlannedArtefact(name=name, owner=lab) for lab, own in named for name in own]
            every = [*dossier.protocol.artefacts, *added]
            _plan(context, dossier.protocol.model_copy(update={"artefacts": every}))
            dossier.protocol_version += 1
        for lab in new if earlier.protocol.owners else ():
            if not self.artefacts.get(lab):
                context.caution(say("newcomer-without-artefacts", lab=lab))
        due = None if dossier.has_editions else dossier.results_due
        if new and due and has_passed(due, context.now):
            context.caution(say("newcomer-is-late", labs=new, day=f"{due:%Y-%m-%d}"))
        gaps.update(dossier, context.store.rows)

    def _relink(self, context: ActionContext, earlier: Dossier) -> None:
        """A newcomer with no correlation does not link, unless one was agreed for all."""
        dossier, agreement = context.dossier, context.dossier.agreement
        new = [lab for lab in dossier.participants if lab not in earlier.participants]
        common = [lab for lab in new if lab in dossier.cipm_labs]
        refuse(
            Fault(say("correlation-of-no-newcomer", lab=lab), option="correlations")
            for lab in self.correlations
            if lab not in common
        )
        if common:
            staying = [lab for lab in earlier.linking_labs if lab in dossier.participants]
            if not (staying or self.correlations or linking.links_unasked(agreement.options)):
                raise ConflictError(say("last-linking-lab"))
            agreement.options = linking.with_newcomers(
                agreement.options, staying, self.correlations
            )
        if dossier.participants.keys() != earlier.participants.keys():
            effect = context.effect_on_link(earlier, dossier)
            if effect:
                context.add_to_appendix(f"The participants were changed. {effect}")


def _what_is_abandoned(viewer: Viewer) -> str:
    if not viewer.dossier.has_editions:
        return "Abandon the comparison"
    return "Abandon the next edition" if viewer.dossier.series else "Abandon the correction"


class Abandon(Action):
    """Abandon the comparison, which then stays confidential; or abandon its correction"""

    name = "abandon"
    who = allow(PILOT, *OPEN)
    done = "It is abandoned."
    help = ("how-to/pilot/collect.md",)
    links = (Link(160, _what_is_abandoned),)

    reason: Text

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        if viewer.dossier.series and viewer.dossier.has_editions:
            return Outlook(
                [
                    "The published edition stays current, and the comparison goes on.",
                    "The new results of this edition are not published, and your choices for it"
                    " are undone. An institute can send its result again.",
                ]
            )
        if viewer.dossier.finals:
            return Outlook(
                [
                    "The published edition stays current, and no longer says that a correction is"
                    " under way.",
                    "What you have changed stays on record here. A later correction begins with"
                    " those changes, and its appendix has your reason.",
                ]
            )
        return Outlook(
            [
                "The comparison is closed for good, and nothing more can be sent or approved.",
                "It is never published. Its members keep seeing what they see now, and your"
                " reason.",
            ]
        )

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        for proposal in dossier.open_proposals:
            proposal.status = "rejected"
        if dossier.series and dossier.has_editions:
            continuing.give_up(context, self.reason)
            context.log("abandoned the next edition")
            return
        if dossier.finals:
            context.add_to_appendix(f"A correction was abandoned. Reason: {self.reason}")
            dossier.move_to(Phase.FINAL)
            dossier.end_correction()
            context.log("abandoned the correction")
            return
        dossier.abandoned_in, dossier.abandoned_because = dossier.phase, self.reason
        dossier.move_to(Phase.ABANDONED)
        context.log("abandoned the comparison")
