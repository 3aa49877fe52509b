"""A dossier as one user may see it. The dossier itself never leaves `services`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from pydantic import Field

from kcrv.methods.ccpr.disclosure import BlindSummary
from services.access.permissions import Permissions
from services.base.errors import say
from services.base.messages import ForPages, Record
from services.tables import now
from services.workflow import design, gaps
from services.workflow.contents import (
    AccessChange,
    Agreement,
    Approvals,
    AttachmentKind,
    CmcAnswer,
    Draft,
)
from services.workflow.covers import next_name
from services.workflow.dossier import Dossier
from services.workflow.phases import OPEN, Phase, Role
from services.workflow.procedures import PROCEDURES, Procedure, ProcedureName
from services.workflow.protocol import Protocol
from services.workflow.record import Particulars, designation_warnings
from services.workflow.sections import OwnSections
from services.workflow.series import ListedResult
from services.workflow.step import Viewer
from services.workflow.steps.drafts import outlook_of_issuing
from services.workflow.steps.review import QUERY
from services.workflow.timeline import Milestone, Task, milestones, what_is_next


class ParticipantView(Record):
    lab: str
    version: int = Field(description="Of its results; 0 if there are none yet.")
    has_budget: bool
    confirmed: bool
    reported_error: bool
    was_queried: bool
    may_mend_typing: bool = Field(
        description="Whether what the pilot typed may still be corrected to a lower uncertainty."
    )
    query: str | None = Field(description="The pilot's, until it is answered. Nobody else sees it.")
    has_new_result: bool = Field(
        False, description="In a continuing comparison: whether one waits for its edition's draft."
    )
    gaps: list[str] = Field([], description="For itself and the pilot: what its results lack.")
    #: What the appendix says of the errors that it has reported.
    errors: ForPages[Sequence[str]] = ()
    #: Whether the pilot may enter its results now, if it may take that step at all.
    is_enterable: ForPages[bool] = True
    typed_by_pilot: ForPages[bool] = False
    has_own_figures: ForPages[bool] = False
    withdrawn_versions: ForPages[int] = 0


class AttachmentView(Record):
    number: int
    kind: AttachmentKind
    lab: str = Field(description="Whose budget it is.")
    version: int
    name: str
    size: int
    at: datetime


class NoticeView(Record):
    number: int
    at: datetime
    subject: str
    text: str
    is_read: bool


class CommentView(Record):
    number: int
    about: str
    subject: str = Field(description="What it is about, in words.")
    text: str
    at: datetime
    author: str | None = Field(description="Null where it is withheld.")
    is_objection: bool
    reply_to: int | None
    waiting_for: str | None = Field(description="The institute that has yet to answer it.")
    attachment: AttachmentView | None
    #: The name of the draft that it is about, if it is about one.
    draft: ForPages[str] = ""
    #: The author for people, who know a reviewer by the full name.
    signature: ForPages[str] = ""


class _Approved(Record):
    approved_by: list[str]
    waiting_for: list[str]
    awaits_you: bool


class ProposalView(_Approved):
    number: int
    text: str
    reason: str
    status: str
    method: str | None = Field(description="The proposed method, if it is to change.")


class DraftView(_Approved):
    name: str
    evaluation_id: str
    issued_at: datetime
    superseded: bool
    objections: list[str] = Field(description="Those whose objection has no answer yet.")
    held_up_because: str = Field(description="Why nobody can approve it now, if that is so.")
    phase: ForPages[Phase | None] = None


class EditionPlan(Record):
    """The next edition of a continuing comparison. Until there is one, the last."""

    keeps_reference: bool
    follows: str | None = Field(description="The label of the edition before it.")
    news: list[str] = Field(description="Its preview and its report also compare the figures.")
    results: list[ListedResult]


class CmcCheckView(Record):
    """Only the institute itself and the reviewers see what it has answered."""

    lab: str
    due: datetime
    answered_at: datetime | None
    answer: CmcAnswer | None = None
    text: str = ""


# A field with the name of one of the dossier's shows it to every member, unless `view_of` sets it.
class KeyComparisonView(Record):
    id: str
    designation: str
    description: str
    phase: Phase
    pilot: str
    participants: list[ParticipantView]
    working_group: list[str]
    committee: list[str]
    members_version: int
    your_roles: list[Role]
    your_actions: list[str] = Field(description="What your roles allow in this phase.")
    your_tasks: list[Milestone]
    timeline: list[Milestone]
    agreed: Agreement = Field(description="What to post as an evaluation, for a draft.")
    review_is_open: bool = Field(description="Whether you may see the budgets and Relative Data.")
    has_relative_data: bool
    ratios: list[float] | None
    blind_summary: list[BlindSummary] = Field(description="Released with the ratios (5.3.4).")
    warnings: list[str]
    notices: list[NoticeView] = Field([], description="What your institute has been told.")
    comments: list[CommentView]
    proposals: list[ProposalView]
    drafts: list[DraftView]
    appendix: list[str]
    procedure: ProcedureName
    phases: list[Phase] = Field(description="Those that it goes through.")
    abandoned_because: str
    particulars: Particulars
    record_version: int
    sections: OwnSections | None = Field(description="Of the report. Only the pilot gets them.")
    sections_version: int
    figures: list[AttachmentView] = Field(description="Those that the pilot has sent for them.")
    has_claims: bool = Field(description="Whether you may see or enter CMC claims here.")
    protocol: Protocol
    protocol_version: int
    results_due: datetime | None
    owners_consent: bool = Field(False, description="As it was registered.")
    linked_to: str = Field(description="The CIPM comparison, if the agreed method links to one.")
    linking_labs: list[str] = Field(description="The participants that the link goes through.")
    #: Whether the pilot's readings are reduced by their ratios, as those of lamps are.
    takes_ratios: ForPages[bool] = True
    #: For the pilot: the institutes of that comparison, which could link too.
    cipm_labs: ForPages[Sequence[str]] = ()
    left_out_of: dict[str, list[str]] = Field(
        description="The measurands of each laboratory that is excluded from only some."
    )
    attachments: list[AttachmentView] = Field(description="The protocol and the budgets.")
    access_changes: list[AccessChange] = Field(
        description="For the pilot: changes in who has access that you have not taken note of."
    )
    correcting_because: str = Field(description="Empty unless a correction is under way.")
    alerts: list[str] = Field(
        description="For the pilot: changes in the public record that you have not taken note of."
    )
    cmc_checks: list[CmcCheckView] = Field([], description="Asked for after a Final Report.")
    valid_years: int | None = Field(None, description="Of a continuing comparison.")
    next_edition: EditionPlan | None = Field(None, description="For the pilot of such a one.")
    #: Whether the record has an edition of it.
    has_editions: ForPages[bool] = False
    takes_newcomers: ForPages[bool] = False
    #: The agreed method, even while an edition keeps its reference value.
    agreement: ForPages[Agreement | None] = None
    next_draft: str = Field(description="The name that the next draft would have.")
    what_is_next: str
    #: What the overview offers: each step's name, and the text of its link.
    links: ForPages[Sequence[tuple[str, str]]] = ()
    #: The reviewers' full names, by their user names.
    people: ForPages[Mapping[str, str]] = Field({})
    #: The agreed options, as people state them.
    stated_options: ForPages[Mapping[str, Any]] = Field({})

    def called(self, names: Iterable[str]) -> list[str]:
        return [self.people.get(name, name) for name in names]

    @property
    def rules(self) -> Procedure:
        return PROCEDURES[self.procedure]


def _approved(
    permissions: Permissions, approvals: Approvals, is_open: bool, is_held_up: bool = False
) -> dict[str, Any]:
    awaited = permissions.dossier.awaited(approvals) if is_open else None
    return {
        "approved_by": [name for names in approvals.given.values() for name in names],
        "waiting_for": awaited[1] if awaited else [],
        "awaits_you": bool(awaited and not is_held_up and permissions.is_among(*awaited)),
    }


def _draft(permissions: Permissions, draft: Draft) -> DraftView:
    dossier = permissions.dossier
    is_current = draft is dossier.drafts[-1] and dossier.is_in_draft
    cause = dossier.approval_held_up if is_current else ""
    # After a proposal the same version may still be approved, but not after a revision.
    is_open = is_current and not dossier.needs_new_draft
    return DraftView.of(
        draft,
        superseded=dossier.is_superseded(draft),
        objections=dossier.objectors(draft),
        held_up_because=cause,
        **_approved(permissions, draft.approvals, is_open, is_held_up=bool(cause)),
    )


def tasks_of(permissions: Permissions) -> list[Milestone]:
    dossier = permissions.dossier
    steps = milestones(dossier, now())
    found = [each for each in steps if permissions.is_among(each.role, each.waiting_for)]
    for n, task in enumerate(found):
        if task.action == "issue-draft":
            obstacles = outlook_of_issuing(dossier, now()).obstacles
            found[n] = task.model_copy(update={"obstacles": obstacles})
    if permissions.is_pilot and _lacks_own_results(dossier):
        found.insert(0, _reminder(dossier, Task.SEND_OWN_RESULTS))
    if _unnoted(permissions):
        found.append(_reminder(dossier, Task.NOTE_ACCESS))
    if dossier.phase in OPEN and not all(each.is_read for each in _notices(permissions)):
        found.append(_reminder(dossier, Task.READ_NOTICES, permissions.actor.lab))
    return found


def _notices(permissions: Permissions) -> list[NoticeView]:
    dossier, lab = permissions.dossier, permissions.actor.lab or ""
    return [
        NoticeView.of(each, is_read=each.number <= dossier.participants[lab].has_read)
        for each in dossier.notices_for(lab)
    ]


def _reminder(dossier: Dossier, task: Task, lab: str | None = None) -> Milestone:
    """A task that is not on the time line: of this participant, or else of the pilot."""
    role = Role.PARTICIPANT if lab else Role.PILOT
    whose: Any = {"role": role, "waiting_for": [lab or dossier.pilot], "late": []}
    return Milestone(task=task, step=task.words, action=task.action, due=None, done=False, **whose)


def _lacks_own_results(dossier: Dossier) -> bool:
    """Without lamps a pilot may only coordinate, so the time line does not wait for them."""
    protocol, has_sent = dossier.protocol, dossier.participants[dossier.pilot].version
    is_optional = bool(protocol.measurands) and not (protocol.owners or dossier.series)
    return dossier.phase == Phase.COLLECTING and is_optional and not has_sent


def _unnoted(permissions: Permissions) -> list[AccessChange]:
    """Each of the pilot's users takes note for themselves, so a newcomer can hide nothing."""
    dossier = permissions.dossier
    if not permissions.is_pilot or dossier.phase not in OPEN:
        return []
    noted = dossier.access_noted.get(permissions.actor.name, 0)
    return [each for each in dossier.access_changes if each.number > noted]


def _participant(permissions: Permissions, lab: str) -> ParticipantView:
    dossier, is_told = permissions.dossier, permissions.knows_of_query(lab)
    own, appendix = dossier.participants[lab], dossier.appendix if permissions.sees_appendix else []
    return ParticipantView.of(
        own,
        lab=lab,
        confirmed=own.confirmed and (is_told or not dossier.rules.confirms_on_query),
        was_queried=own.was_queried and is_told,
        may_mend_typing=own.is_clerical(now()) and is_told,
        query=QUERY if own.has_open_query and is_told else None,
        reported_error=own.reported_error and permissions.sees_appendix,
        gaps=list(gaps.sentences(dossier, lab)) if is_told and dossier.is_before_drafts else [],
        errors=[entry.text for entry in appendix if entry.error_of == lab],
        is_enterable=dossier.is_before_drafts or bool(dossier.series) or lab in dossier.retypable,
        has_new_result=bool(dossier.series and dossier.open_version(lab)),
    )


def _comments(permissions: Permissions) -> Iterator[CommentView]:
    files, unanswered = permissions.attachments(), dict(permissions.dossier.open_comments())
    for number, each in permissions.comments().items():
        author, person = permissions.author_of(each), permissions.dossier.called([each.author])[0]
        yield CommentView.of(
            each,
            number=number,
            author=author,
            signature=author.replace(each.author, person, 1) if author else "",
            is_objection=bool(each.objector),
            waiting_for=each.addressee if number in unanswered else None,
            attachment=files.get(each.attachment or 0),
        )


def _phases(dossier: Dossier) -> list[Phase]:
    own = dossier.rules.phases
    if dossier.abandoned_in:
        return [*own[: own.index(dossier.abandoned_in) + 1], Phase.ABANDONED]
    return [*own, dossier.last_phase]


def _links(permissions: Permissions, tasks: list[Milestone]) -> list[tuple[str, str]]:
    actor = permissions.actor
    viewer = Viewer(permissions.dossier, actor.name, actor.lab, now(), tasks)
    offered = sorted(
        (link.place, kind.name, link.text(viewer) if callable(link.text) else link.text)
        for kind in permissions.actions
        for link in kind.links
        if link.when(viewer)
    )
    return [(name, text) for _, name, text in offered]


def _cmc_checks(permissions: Permissions) -> Iterator[CmcCheckView]:
    readable = permissions.claimants()
    for lab, each in permissions.dossier.cmc_checks.items():
        if lab in readable:
            yield CmcCheckView.of(each, lab=lab)
        else:
            yield CmcCheckView(lab=lab, due=each.due, answered_at=each.answered_at)


def _plan(dossier: Dossier) -> EditionPlan | None:
    if not (series := dossier.series):
        return None
    since = series.outline.since
    return EditionPlan(
        keeps_reference=series.keeps_reference,
        follows=since.edition if since else None,
        news=list(since.news) if since else [],
        results=series.outline.results,
    )


def view_of(
    comparison_id: str, permissions: Permissions, cautions: Sequence[str] = ()
) -> KeyComparisonView:
    dossier = permissions.dossier
    timeline = [
        each
        for each in milestones(dossier, now())
        if each.task != Task.ANSWER_QUERY or all(map(permissions.knows_of_query, each.waiting_for))
    ]
    appendix = dossier.appendix if permissions.sees_appendix else []
    warnings = dossier.ratio_warnings + designation_warnings(dossier.designation)
    if dossier.must_be_renamed:
        warnings.append(say("designation-taken", designation=dossier.designation))
    tasks, files = tasks_of(permissions), permissions.attachments()
    return KeyComparisonView.of(
        dossier,
        id=comparison_id,
        participants=[_participant(permissions, lab) for lab in dossier.participants],
        your_roles=[role for role in Role if role in permissions.roles],
        your_actions=[action.name for action in permissions.actions],
        your_tasks=tasks,
        timeline=timeline,
        agreed=dossier.agreed if permissions.sees_appendix else dossier.agreement,
        valid_years=dossier.series.valid_years if dossier.series else None,
        next_edition=_plan(dossier) if permissions.is_pilot else None,
        linking_labs=dossier.standing_linking_labs
        if permissions.sees_appendix
        else dossier.linking_labs,
        cipm_labs=dossier.cipm_labs if permissions.is_pilot else [],
        review_is_open=permissions.sees_review,
        ratios=dossier.ratios if permissions.sees_review else None,
        blind_summary=dossier.blind_summary if permissions.sees_review else [],
        warnings=[*warnings, *cautions] if permissions.is_pilot else [],
        notices=_notices(permissions),
        people={name: dossier.called([name])[0] for name in dossier.full_names},
        stated_options=design.as_stated(dossier, dossier.agreement),
        comments=list(_comments(permissions)),
        proposals=[
            ProposalView.of(
                each,
                method=each.agreement.method if each.agreement else None,
                **_approved(permissions, each.approvals, each.status == "open"),
            )
            for each in dossier.proposals
            if permissions.sees_proposal(each)
        ],
        drafts=[
            _draft(permissions, each)
            for each in dossier.drafts
            if permissions.sees_draft(each.phase)
        ],
        appendix=[entry.text for entry in appendix],
        phases=_phases(dossier),
        has_claims=bool(permissions.claimants() and dossier.drafts),
        left_out_of=dossier.left_out_of if permissions.sees_appendix else {},
        sections=dossier.sections if permissions.is_pilot else None,
        figures=[files[number] for number in dossier.figures.values() if number in files],
        attachments=[each for each in files.values() if each.kind in ("protocol", "budget")],
        access_changes=_unnoted(permissions),
        alerts=dossier.alerts if permissions.is_pilot else [],
        cmc_checks=list(_cmc_checks(permissions)),
        next_draft=next_name(dossier) if dossier.phase in OPEN else "",
        what_is_next=what_is_next(dossier, timeline),
        links=_links(permissions, tasks),
    )
