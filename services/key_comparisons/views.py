"""A dossier as one user may see it. The dossier itself never leaves `services`."""

from datetime import datetime
from typing import Any

from pydantic import Field

from kcrv.methods.ccpr.disclosure import BlindSummary
from services.access.permissions import Permissions
from services.base.messages import Record
from services.tables import now
from services.workflow.dossier import Agreement, Approvals, Phase, Role
from services.workflow.timeline import Milestone, milestones


class ParticipantView(Record):
    lab: str
    version: int = Field(description="Of its results; 0 if there are none yet.")
    has_budget: bool
    confirmed: bool


class CommentView(Record):
    about: str
    text: str
    at: datetime
    author: str | None = Field(description="Null where it is withheld.")


class _Approved(Record):
    approved_by: list[str]
    waiting_for: list[str]
    awaits_you: bool


class ProposalView(_Approved):
    number: int
    text: str
    reason: str
    status: str


class DraftView(_Approved):
    name: str
    evaluation_id: str
    issued_at: datetime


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
    ratios: list[float] | None
    blind_summary: list[BlindSummary] = Field(description="Released with the ratios (5.3.4).")
    warnings: list[str]
    comments: list[CommentView]
    proposals: list[ProposalView]
    drafts: list[DraftView]
    appendix: list[str]


def _approved(permissions: Permissions, approvals: Approvals, is_open: bool) -> dict[str, Any]:
    awaited = permissions.dossier.awaited(approvals) if is_open else None
    return {
        "approved_by": [name for names in approvals.given.values() for name in names],
        "waiting_for": awaited[1] if awaited else [],
        "awaits_you": bool(awaited and permissions.is_among(*awaited)),
    }


def tasks_of(permissions: Permissions) -> list[Milestone]:
    return [
        each
        for each in milestones(permissions.dossier, now())
        if permissions.is_among(each.role, each.waiting_for)
    ]


def view_of(comparison_id: str, permissions: Permissions) -> KeyComparisonView:
    dossier = permissions.dossier
    options = dossier.agreed_options() if permissions.sees_appendix else dossier.agreement.options
    return KeyComparisonView(
        id=comparison_id,
        **dossier.model_dump(
            include={
                "designation",
                "description",
                "phase",
                "pilot",
                "working_group",
                "committee",
                "members_version",
            }
        ),
        participants=[
            ParticipantView(
                lab=lab, version=each.version, has_budget=each.has_budget, confirmed=each.confirmed
            )
            for lab, each in dossier.participants.items()
        ],
        your_roles=[role for role in Role if role in permissions.roles],
        your_actions=[action.name for action in permissions.actions],
        your_tasks=tasks_of(permissions),
        timeline=milestones(dossier, now()),
        agreed=dossier.agreement.model_copy(update={"options": options}),
        review_is_open=permissions.sees_review,
        ratios=dossier.ratios if permissions.sees_review else None,
        blind_summary=dossier.blind_summary if permissions.sees_review else [],
        warnings=dossier.ratio_warnings if permissions.is_pilot else [],
        comments=[
            CommentView(
                about=each.about, text=each.text, at=each.at, author=permissions.author_of(each)
            )
            for each in dossier.comments
            if permissions.sees_comment(each)
        ],
        proposals=[
            ProposalView(
                **each.model_dump(include={"number", "text", "reason", "status"}),
                **_approved(permissions, each.approvals, each.status == "open"),
            )
            for each in dossier.proposals
            if permissions.sees_proposal(each)
        ],
        drafts=[
            DraftView(
                **each.model_dump(include={"name", "evaluation_id", "issued_at"}),
                **_approved(
                    permissions,
                    each.approvals,
                    each is dossier.drafts[-1] and not dossier.needs_new_draft,
                ),
            )
            for each in dossier.drafts
            if permissions.sees_draft(each.phase)
        ],
        appendix=dossier.appendix_texts if permissions.sees_appendix else [],
    )
