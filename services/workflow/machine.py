"""Carrying out an action that has been authorised."""

from collections.abc import Callable
from typing import Any

from services.workflow import actions
from services.workflow.context import ActionContext
from services.workflow.handlers import (
    attachments,
    comments,
    drafts,
    members,
    proposals,
    submissions,
)

_HANDLERS: dict[type[actions.Action], Callable[[ActionContext, Any], None]] = {
    actions.SetMembers: members.set_members,
    actions.Submit: submissions.submit,
    actions.OpenReview: submissions.open_review,
    actions.Confirm: submissions.confirm,
    actions.AddComment: comments.comment,
    actions.ReleaseRatios: submissions.release_ratios,
    actions.SetExclusion: submissions.set_exclusion,
    actions.ReportError: submissions.report_error,
    actions.RemoveArtefact: proposals.remove_artefact,
    actions.RemoveParticipant: proposals.remove_participant,
    actions.WithdrawResults: proposals.withdraw_results,
    actions.ChangeMethod: proposals.change_method,
    actions.Decide: proposals.decide,
    actions.IssueDraft: drafts.issue,
    actions.Approve: drafts.approve,
    actions.Reopen: drafts.reopen,
    actions.SetProtocol: members.set_protocol,
    actions.AttachProtocol: attachments.attach_protocol,
    actions.Object: comments.object_to_draft,
    actions.Reply: comments.reply,
    actions.TakeNote: comments.take_note,
    actions.SetRecord: members.set_record,
    actions.QueryResult: submissions.query_result,
    actions.Abandon: members.abandon,
}
ACTIONS = list(_HANDLERS)


def apply(context: ActionContext, action: actions.Action) -> None:
    """It may leave the dossier half changed when it raises, so drop the dossier then."""
    _HANDLERS[type(action)](context, action)
    proposals.carry_approved(context)
    drafts.advance_approved(context)
