"""The procedures that a key comparison can follow. No other file asks which one it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from dateutil.relativedelta import relativedelta

from services.workflow.phases import Phase, Role
from services.workflow.record import parts_of

ProcedureName = Literal["ccpr", "mra", "continuing"]


@dataclass(frozen=True)
class Periods:
    """How long things may take. What has no period gets no date."""

    # From month 0, when the last result is in:
    to_review: relativedelta | None = None
    to_first_draft: relativedelta | None = None
    to_participants_approval: relativedelta | None = None
    to_working_groups_approval: relativedelta | None = None
    to_committees_approval: relativedelta | None = None
    # From the start of Pre-Draft A:
    confirming: relativedelta | None = None
    responding: relativedelta | None = None
    commenting: relativedelta | None = None
    correcting: relativedelta | None = None
    # From a draft's issue, or from the start of a role's turn to approve it:
    revising_draft: relativedelta | None = None
    approving_first_draft: relativedelta | None = None
    approving_revised_draft: relativedelta | None = None
    reviewing_draft: relativedelta | None = None
    #: From a Final Report. It is the CCPR's (8.1), and we take it for every procedure.
    checking_cmcs: relativedelta = relativedelta(months=2)  # noqa: RUF009


@dataclass(frozen=True)
class Words:
    """What the pages say of a procedure. Those that are empty are left out."""

    title: str
    short_title: str
    as_suggestion: str
    as_choice: str
    summary: str
    end_of_free_changes: str
    who_reads_budget: str
    without_budget: str
    on_method: str = ""
    on_dates: str = ""
    on_silence: str = ""
    on_confirming: str = ""
    source_of_exclusion_rule: str = ""


@dataclass(frozen=True)
class Procedure:
    name: ProcedureName
    #: Those in which there is something to do, in their order.
    phases: tuple[Phase, ...]
    #: The names of the steps that it has besides the common ones.
    own_steps: tuple[str, ...]
    periods: Periods
    default_method: str
    #: Who approves, one role after another.
    draft_approvers: Mapping[Phase, list[Role]]
    method_approvers: list[Role]
    #: A participant can withdraw only in these phases.
    withdrawal_approvers: Mapping[Phase, list[Role]]
    words: Words
    #: The areas for whose key and supplementary comparisons it is suggested.
    areas: tuple[str, ...] = ()
    #: The names of the common steps that it does without.
    lacks_steps: tuple[str, ...] = ()
    #: Whether results come at any time, and each edition adds them to those of the last.
    continues: bool = False
    has_relative_data: bool = False
    #: Whether only those whom the pilot has queried confirm their values, and so in secret.
    confirms_on_query: bool = False
    leaves_out_results_without_budget: bool = False
    publishes_pilot_studies: bool = True

    @property
    def preparing_phase(self) -> Phase:
        """The one in which the pilot evaluates the results, and issues the first draft."""
        return self.phases[self.phases.index(Phase.DRAFT_A) - 1]

    @property
    def evaluates_while_collecting(self) -> bool:
        return self.preparing_phase == Phase.COLLECTING


_PARTICIPANTS_THEN_REVIEWERS = {
    Phase.DRAFT_A: [Role.PARTICIPANT],
    Phase.DRAFT_B: [Role.WORKING_GROUP, Role.COMMITTEE],
}

_CCPR = Procedure(
    name="ccpr",
    phases=(Phase.COLLECTING, Phase.PRE_DRAFT_A, Phase.DRAFT_A, Phase.DRAFT_B),
    own_steps=("open-review",),
    periods=Periods(
        to_review=relativedelta(months=2),
        to_first_draft=relativedelta(months=6),
        to_participants_approval=relativedelta(months=8),
        to_working_groups_approval=relativedelta(months=10, weeks=6),
        to_committees_approval=relativedelta(months=13),
        confirming=relativedelta(weeks=3),  # 1.1.2
        responding=relativedelta(months=1),
        commenting=relativedelta(weeks=6),
        correcting=relativedelta(months=2),
        revising_draft=relativedelta(months=4),  # 6.6: two months from the close of comments
        approving_first_draft=relativedelta(months=2),
        approving_revised_draft=relativedelta(months=1),
        reviewing_draft=relativedelta(weeks=6),
    ),
    default_method="weighted-mean-cutoff",
    draft_approvers=_PARTICIPANTS_THEN_REVIEWERS,
    method_approvers=[Role.PARTICIPANT, Role.WORKING_GROUP],  # 5.3 and 6.4
    withdrawal_approvers={
        Phase.COLLECTING: [],
        Phase.PRE_DRAFT_A: [Role.WORKING_GROUP],  # as for a removal, 2.1.2
        Phase.DRAFT_A: [Role.COMMITTEE],  # 6.2
    },
    areas=("PR",),
    has_relative_data=True,
    words=Words(
        title="The CCPR's",
        short_title="The CCPR's",
        as_suggestion="the CCPR's",
        as_choice="The CCPR's procedure, for photometry and radiometry",
        summary=(
            "Before Draft A, the participants confirm their values and review each other's budgets."
        ),
        end_of_free_changes="begins Pre-Draft A",
        who_reads_budget=(
            "All participants will read the budget before Draft A, so leave your measured values"
            " out of it."
        ),
        without_budget="Draft A needs it",
        on_method="The CCPR's guidelines ask for the weighted mean with cut-off.",
        on_dates=(
            "The dates follow the CCPR's guidelines. The date of a step that has not begun is an"
            " estimate. It gets its real date when it begins. Issuing Draft A ends the periods for"
            " comments."
        ),
        on_silence="If you do neither, they stand after three weeks.",
        on_confirming=(
            "Once everybody has confirmed, the pilot can end the review by issuing Draft A, so make"
            " your comments first."
        ),
        source_of_exclusion_rule="section 6.3 of the guidelines",
    ),
)

_GENERAL = Procedure(
    name="mra",
    phases=(Phase.COLLECTING, Phase.DRAFT_A, Phase.DRAFT_B),
    own_steps=("query-result",),
    periods=Periods(),  # it has no time line that we could check, so only the pilot's date counts
    default_method="auto",
    draft_approvers=_PARTICIPANTS_THEN_REVIEWERS,
    method_approvers=[Role.PARTICIPANT, Role.WORKING_GROUP],
    withdrawal_approvers={Phase.COLLECTING: [], Phase.DRAFT_A: [Role.PARTICIPANT]},
    confirms_on_query=True,
    leaves_out_results_without_budget=True,
    publishes_pilot_studies=False,
    words=Words(
        title="The general procedure of the CIPM MRA",
        short_title="The general one",
        as_suggestion="the general one",
        as_choice="The general procedure of the CIPM MRA",
        summary="You collect the results, query any that look anomalous, and issue Draft A.",
        end_of_free_changes="issues Draft A",
        who_reads_budget="The other participants see the budget with Draft A.",
        without_budget="without it your results stay out of the report",
    ),
)

_CONTINUING = Procedure(
    name="continuing",
    phases=(Phase.COLLECTING, Phase.DRAFT_A, Phase.DRAFT_B),
    own_steps=("query-result", "plan-edition", "set-standing"),
    lacks_steps=("set-exclusion", "remove-artefact"),
    periods=Periods(),
    default_method="power-moderated-mean",
    draft_approvers=_PARTICIPANTS_THEN_REVIEWERS,
    # Most participants have no part in the edition under way, and some no longer answer.
    method_approvers=[Role.WORKING_GROUP],
    withdrawal_approvers={Phase.COLLECTING: [], Phase.DRAFT_A: [Role.WORKING_GROUP]},
    continues=True,
    confirms_on_query=True,
    publishes_pilot_studies=False,
    words=Words(
        title="A continuing comparison, by this registry's own rules",
        short_title="A continuing comparison",
        as_suggestion="a continuing comparison",
        as_choice="A continuing comparison, like the BIPM's own",
        summary="An institute sends a result when it is ready, and you issue a new edition.",
        end_of_free_changes="issues the draft of its edition",
        who_reads_budget="The other participants see the budget with that edition's draft.",
        without_budget="only until that draft is issued",
        on_method="The BIPM uses the power-moderated mean for radionuclides.",
    ),
)

#: In the order in which a page offers them.
PROCEDURES: dict[str, Procedure] = {each.name: each for each in (_GENERAL, _CCPR, _CONTINUING)}
#: Of a request that names none, and of a dossier of 1.0.0.
DEFAULT_PROCEDURE = _CCPR


def suggested_procedure(designation: str) -> Procedure:
    parts = parts_of(designation)
    for procedure in PROCEDURES.values():
        if parts and parts.area in procedure.areas and parts.kind != "P":
            return procedure
    return _GENERAL
