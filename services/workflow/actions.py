"""What people can do to a key comparison. Each is a route of the API and a page of the site.

One that would replace or endorse something names the version that its author saw, so that two
people working at once cannot lose a change.
"""

import base64
from datetime import date
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from services.base.messages import Id, Line, Options, Request, Text
from services.workflow.protocol import Protocol
from services.workflow.record import Particulars, Procedure

Labs = Annotated[list[Line], Field(min_length=1, max_length=500, title="Participating institutes")]
WorkingGroup = Annotated[
    list[Line],
    Field(min_length=1, max_length=100, title="Working group", description="User names."),
]
Committee = Annotated[
    list[Line], Field(min_length=1, max_length=100, title="Committee", description="User names.")
]
Lab = Annotated[Line, Field(title="Institute")]
Reason = Annotated[Text, Field(description="It goes into the report's appendix.")]
Version = Annotated[int, Field(ge=0, le=10**9)]


def _is_base64(text: str) -> str:
    base64.b64decode(text, validate=True)
    return text


class File(Request):
    name: Line
    content: Annotated[str, AfterValidator(_is_base64)] = Field(
        min_length=1, description="Its bytes, in base64."
    )

    @property
    def decoded(self) -> bytes:
        return base64.b64decode(self.content)


class MethodChoice(Request):
    method: str = "weighted-mean-cutoff"
    options: Options = Field({}, description="The method's options, from GET /methods.")
    cipm_evaluation_id: Id | None = Field(
        None, title="CIPM evaluation", description="For a link: its id."
    )


class Identity(Request):
    designation: Line = Field(description="Such as CCPR-K6-2009.")
    description: Text | None = None
    results_due: date | None = Field(None, ge=date(1950, 1, 1), le=date(2200, 1, 1))


class Registration(Protocol, MethodChoice, Identity):
    """Your institute becomes the pilot. Under `mra` the default method is `auto`."""

    procedure: Procedure = Field("ccpr", description="The CCPR's, or the general one.")
    participants: Labs
    working_group: WorkingGroup
    committee: Committee


class Action(Request):
    name: ClassVar[str]


class SetMembers(Action):
    """Change who takes part"""

    name = "set-members"
    participants: Labs
    working_group: WorkingGroup
    committee: Committee
    members_version: Version


class SetProtocol(Action, Protocol):
    """Change the measurands and the artefacts"""

    name = "set-protocol"
    protocol_version: Version


class AttachProtocol(Action):
    """Attach the technical protocol, or a new version of it"""

    name = "attach-protocol"
    file: File


class SetRecord(Action, Particulars):
    """Set the authors, and what the report and the public record say of the comparison"""

    name = "set-record"
    record_version: Version


class QueryResult(Action):
    """Ask a participant to look for numerical errors, in fixed words that reveal nothing"""

    name = "query-result"
    lab: Lab


class Abandon(Action):
    """Abandon the comparison, which then stays confidential"""

    name = "abandon"
    reason: Text


class Submit(Action):
    """Submit results and their budget"""

    name = "submit"
    lab: Lab
    results: Annotated[str, Field(max_length=20_000_000)] | list[Any] | None = Field(
        None,
        description=(
            "A table, such as the two lines `value, u` and `5.60, 0.17`. Left out, the results"
            " stay."
        ),
    )
    results_file: File | None = Field(
        None, description="In place of `results`: a workbook, or a Digital Calibration Certificate."
    )
    quantity: Line | None = Field(
        None, description="Of a certificate: the numbers of the values to read, or their name."
    )
    budget: Text | None = Field(
        None,
        title="Uncertainty budget",
        description="All participants will see it, so leave your values out.",
    )
    budget_file: File | None = Field(None, description="The budget as a PDF, Excel or Word file.")
    reason: Text | None = Field(
        None, description="Needed for a correction; it goes into the report's appendix."
    )
    replaces: Version = Field(0, description="The version that this replaces; 0 for the first.")


class OpenReview(Action):
    """Close the collection and begin Pre-Draft A"""

    name = "open-review"


class Confirm(Action):
    """Confirm your values as received, or after a query"""

    name = "confirm"
    version: Version


class AddComment(Action):
    """Comment"""

    name = "comment"
    about: Line = Field(
        description=(
            "Before Draft A, an institute or `Relative Data`: others will not see who you are,"
            " unless it is your own institute. Then, a draft."
        )
    )
    text: Text = Field(title="Comment")
    file: File | None = None


class Object(Action):
    """Object to the draft, with a reason that the pilot must answer"""

    name = "object"
    draft: Line
    reason: Text
    file: File | None = None


class Reply(Action):
    """Answer a comment or an objection"""

    name = "reply"
    comment: Version = Field(description="The number of the comment that began the discussion.")
    text: Text
    file: File | None = None
    will_revise: bool = Field(
        False, description="From the pilot: hold the current draft until the next is issued."
    )


class TakeNote(Action):
    """Take note of a comment that needs no answer, or of changes in who can act for an institute"""

    name = "take-note"
    comment: Version | None = None
    access_change: Version | None = Field(None, description="The last one that you have seen.")


class ReleaseRatios(Action):
    """Release the unlabelled ratios d/U"""

    name = "release-ratios"
    evaluation_id: Id = Field(title="Evaluation")


class RemoveArtefact(Action):
    """Remove an artefact's results; from Draft A on, all participants must agree"""

    name = "remove-artefact"
    lab: Lab
    artefact: Line
    reason: Reason


class RemoveParticipant(Action):
    """Ask the working group to remove a participant that has given no budget"""

    name = "remove-participant"
    lab: Lab
    reason: Reason


class WithdrawResults(Action):
    """Ask the committee, or under `mra` all participants, to let a participant withdraw"""

    name = "withdraw-results"
    lab: Lab
    reason: Reason


class ChangeMethod(Action, MethodChoice):
    """Propose another method to the participants and the working group"""

    name = "change-method"
    reason: Reason


class Decide(Action):
    """Approve or reject a proposal"""

    name = "decide"
    proposal: Version
    approve: bool
    reason: Text | None = Field(None, description="Why you reject it.")


class SetExclusion(Action):
    """Exclude a result from the reference value, or include it again"""

    name = "set-exclusion"
    lab: Lab
    excluded: bool = True
    measurands: list[Line] = Field([], max_length=10_000, description="By default, all of them.")
    reason: Reason


class ReportError(Action):
    """Report an error in your results, for the appendix"""

    name = "report-error"
    text: Text = Field(title="The error, and what would be right")


class IssueDraft(Action):
    """Issue the next draft"""

    name = "issue-draft"
    evaluation_id: Id = Field(title="Evaluation")
    note: Text | None = Field(None, description="It stands on the report's first page.")
    follows: str = Field(
        "", max_length=20, description="The name of the last draft; empty for the first."
    )


class Approve(Action):
    """Approve the draft"""

    name = "approve"
    draft: Line


class Reopen(Action):
    """Return Draft B to the participants, for a major revision"""

    name = "reopen"
    reason: Reason
