"""Checking the results that are in, and what counts of them: sections 1 to 4."""

from pydantic import Field

from kcrv import InputError, unlabelled_ratios
from kcrv.methods.ccpr.disclosure import FEW_LABS
from kcrv.model.prose import listed
from services.base.errors import ConflictError, say
from services.base.messages import Id, Text
from services.workflow import gaps
from services.workflow.contents import Secrecy
from services.workflow.context import ActionContext
from services.workflow.deadlines import after
from services.workflow.dossier import Dossier
from services.workflow.fields import Lab, Version
from services.workflow.phases import LABS, PILOT, Phase
from services.workflow.series import Series
from services.workflow.step import Action, Link, Outlook, Rule, Viewer, allow
from services.workflow.timeline import awaited_results

_MOST_ENTRIES = 2000
QUERY = (
    "The pilot asks you to check your results for numerical errors. It will not say which result"
    " is in question, nor how large the difference is, nor in which direction."
)


def require_readings_of_all(context: ActionContext) -> None:
    dossier = context.dossier
    if left_out := set(dossier.reporting) - {dossier.pilot} - context.store.evaluated_labs():
        if dossier.protocol.differences:
            raise ConflictError(say("no-differences-left", labs=sorted(left_out)))
        raise ConflictError(say("readings-match-nothing", labs=sorted(left_out)))


class OpenReview(Action):
    """Close the collection and begin Pre-Draft A"""

    name = "open-review"
    who = allow(PILOT, Phase.COLLECTING)
    is_common = False
    done = "Pre-Draft A has begun."
    help = ("how-to/pilot/collect.md", "how-to/pilot/pre-draft-a.md")
    heading = "Begin Pre-Draft A"
    button = "Close the collection and begin Pre-Draft A"

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        dossier = viewer.dossier
        missing, bare = awaited_results(dossier), dossier.without_budget
        still_open = (
            [f"Draft A will need the uncertainty budget of {listed(bare)}."] if bare else []
        )
        still_open += gaps.still_open(dossier)
        if short := [lab for lab, each in dossier.others.items() if each.lacks_rounds]:
            asked = f"{dossier.protocol.rounds} rounds that the protocol asks for"
            still_open.append(f"The results of {listed(short)} do not have all the {asked}.")
        has_ratios = dossier.protocol.owners and dossier.takes_ratios
        shared = "budget, and the Relative Data" if has_ratios else "budget"
        due = after(viewer.now, dossier.rules.periods.confirming)
        return Outlook(
            [
                "The collection closes, and no participant can be added.",
                f"Each participant is asked to confirm its values, by {due:%Y-%m-%d}.",
                f"All participants see every uncertainty {shared}. They see nobody else's values.",
                "A correction then needs a reason, which the report records. An uncertainty can be"
                " raised, but not lowered. Missing results can be added until Draft A.",
            ],
            still_open,
            [f"There are no results yet from {listed(missing)}."] if missing else [],
        )

    def apply(self, context: ActionContext) -> None:
        dossier = context.dossier
        if missing := dossier.without_results:
            raise ConflictError(say("results-missing", labs=list(missing)))
        if dossier.lacks_pilots_readings:
            raise ConflictError(say("pilot-readings-missing"))
        context.data_changed()
        require_readings_of_all(context)
        gaps.update(dossier, context.store.rows)
        dossier.move_to(Phase.PRE_DRAFT_A)
        dossier.review_opened_at = context.now
        due = after(context.now, dossier.rules.periods.confirming)
        for lab, each in dossier.participants.items():
            each.confirmed, each.confirm_by = lab == dossier.pilot, due
        context.log("began Pre-Draft A")


class Confirm(Action):
    """Confirm your values as received, or after a query"""

    name = "confirm"
    done = "Your values are confirmed."
    help = ("how-to/participant/review.md",)

    version: Version

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        return allow(LABS, dossier.rules.preparing_phase)

    def apply(self, context: ActionContext) -> None:
        participant = context.participant(context.lab or "")
        if self.version != participant.version:
            raise ConflictError(say("own-results-changed-meanwhile", version=participant.version))
        is_query = context.dossier.rules.confirms_on_query
        if is_query and not (participant.has_open_query or participant.typed_by_pilot):
            raise ConflictError(say("not-queried"))
        participant.confirmed, participant.typed_by_pilot = True, False
        participant.has_open_query = False
        secrecy = Secrecy.WHOLE if is_query else Secrecy.NONE
        context.log(f"confirmed version {self.version} of {context.lab}'s results", secrecy)


class QueryResult(Action):
    """Ask a participant to look for numerical errors, in fixed words that reveal nothing"""

    name = "query-result"
    who = allow(PILOT, Phase.COLLECTING)
    is_common = False
    done = "The query is sent."
    help = ("how-to/pilot/collect.md",)
    links = (Link(10, "Query a result that looks anomalous", Viewer.others_have_results),)

    lab: Lab

    def apply(self, context: ActionContext) -> None:
        """It has no text, which could reveal the anomaly's size or its sign."""
        participant = context.participant(self.lab)
        if self.lab == context.dossier.pilot or not context.dossier.open_version(self.lab):
            raise InputError(say("no-results-to-query"), option="lab")
        if participant.has_open_query:
            raise ConflictError(say("query-unanswered", lab=self.lab))
        participant.was_queried = participant.has_open_query = True
        participant.confirmed = False
        context.log(f"asked {self.lab} to check its results for numerical errors", Secrecy.WHOLE)


class ReleaseRatios(Action):
    """Release the unlabelled ratios d/U"""

    name = "release-ratios"
    who = allow(PILOT, Phase.PRE_DRAFT_A)
    done = "The ratios are released."
    help = ("how-to/pilot/pre-draft-a.md",)
    links = (
        Link(
            80,
            "Release the unnamed ratios, which show how far the results lie from the"
            " reference value",
        ),
    )

    evaluation_id: Id = Field(title="Evaluation")

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook:
        dossier = viewer.dossier
        labs = sum(bool(each.version) for each in dossier.participants.values())
        still_open = []
        if labs < FEW_LABS:
            still_open.append(
                f"Only {labs} laboratories take part. With fewer than {FEW_LABS}, a participant may"
                " well work out which ratios are its own, and how far the others lie from it."
            )
        for lab, each in dossier.others.items():
            if not each.confirmed:
                still_open.append(f"{lab} has not confirmed its values, and may still change them.")
        return Outlook(
            [
                "All participants see each result's deviation from the reference value over its"
                " expanded uncertainty. These ratios are rounded and sorted, and bear no names.",
                "They also see the scatter of the results, to discuss outliers and the method.",
                "What they have seen cannot be taken back.",
                "They can still correct their results until you issue Draft A. The report records"
                " any such correction with its reason, and says that it came after this release.",
            ],
            still_open,
        )

    def apply(self, context: ActionContext) -> None:
        result, _ = context.store.current_result(self.evaluation_id)
        found = unlabelled_ratios(result)
        context.dossier.ratios, context.dossier.ratio_warnings = found.ratios, found.warnings
        context.dossier.blind_summary = found.summary
        context.log("released the unnamed ratios d/U")


def _has_published_result(series: Series, lab: str | None) -> bool:
    return any(each.lab == lab and not each.is_new for each in series.outline.results)


def _has_shown_results(viewer: Viewer) -> bool:
    series = viewer.dossier.series
    if series is None:
        return viewer.has_results()
    return viewer.lab in series.drafted or _has_published_result(series, viewer.lab)


class ReportError(Action):
    """Report an error in your results, for the appendix"""

    name = "report-error"
    done = "The error is recorded for the report's appendix."
    help = ("how-to/participant/approve.md",)
    links = (Link(60, "Report an error in your results", _has_shown_results),)

    text: Text = Field(title="The error, and what would be right")

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        between_editions = [Phase.COLLECTING] if dossier.has_editions else []
        return allow(LABS, Phase.DRAFT_A, Phase.DRAFT_B, Phase.FINAL, *between_editions)

    def apply(self, context: ActionContext) -> None:
        lab = context.lab or ""
        if len(context.dossier.appendix) >= _MOST_ENTRIES:
            raise ConflictError(say("appendix-full", limit=_MOST_ENTRIES))
        context.participant(lab).reported_error = True
        dossier = context.dossier
        said = f"{lab} reported an error in its results, which stand as submitted: {self.text}"
        if not dossier.series:
            context.add_to_appendix(said, lab, error_of=lab)
            context.errors_reported.append(lab)
        elif dossier.is_in_draft and lab in dossier.new_results:
            context.add_to_appendix(said, lab, error_of=lab)
        elif _has_published_result(dossier.series, lab):  # which gets the caveat, and keeps it
            context.add_to_appendix(said)
            context.errors_reported.append(lab)
        else:
            raise ConflictError(say("no-result-to-report", lab=lab))
        if not context.dossier.is_in_draft:
            context.dossier.alerts.append(str(say("alert-error", lab=lab, text=self.text)))
        context.log(f"reported an error in {lab}'s results")
