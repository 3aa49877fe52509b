"""Which laboratories link a regional comparison to a CIPM one, and how they are correlated."""

import operator
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator

from kcrv.methods.linking.cipm import CipmEvaluation
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.measurand import Measurand
from kcrv.model.messages import say
from kcrv.model.options import Correlation, CoverageFactor, Labels, Options, option
from kcrv.model.result import MeasurandResult, label_of

# No label is empty, so this key is free to mean every linking laboratory.
EVERY = ""


def _for_every(value: Any) -> Any:
    return value if isinstance(value, dict) else {EVERY: value}


class LinkOptions(Options):
    k: CoverageFactor = 1.96
    correlation: Annotated[
        dict[str, Correlation],
        BeforeValidator(_for_every, json_schema_input_type=dict[str, Correlation] | Correlation),
    ] = option(
        {},
        "The correlation between a linking laboratory's results in the two comparisons."
        " Give one number for all of them, or a number for each label.",
    )
    linking: Labels = option(
        (),
        "A linking laboratory must have taken part in both comparisons. If you name none, all"
        " such laboratories link.",
    )
    linking_results: Labels = option(
        (),
        "If a linking laboratory has several CIPM results and all are excluded, the one that"
        " links. Give its label in the CIPM evaluation, such as PTB (2).",
        exclude_if=operator.not_,
    )


def cipm_of(measurand: Measurand) -> MeasurandResult:
    cipm = measurand.cipm
    if cipm is None:
        raise InputError(say("no-cipm-measurand", measurand=measurand.name))
    if measurand.unit and cipm.unit and measurand.unit != cipm.unit:
        raise InputError(
            say(
                "different-cipm-unit",
                measurand=measurand.name,
                unit=measurand.unit,
                cipm_unit=cipm.unit,
            )
        )
    return cipm


def common_labs(measurand: Measurand) -> list[str]:
    in_cipm = {row.lab for row in cipm_of(measurand).unilateral}
    return [lab for lab in measurand.labs if lab in in_cipm]


def linking_labs(measurand: Measurand, options: LinkOptions) -> dict[str, float]:
    """Each with its correlation, in the regional table's order."""
    labs = [lab for lab in common_labs(measurand) if lab in (options.linking or [lab])]
    if not labs:
        if options.linking:
            raise InputError(say("no-linking-lab", measurand=measurand.name))
        raise InputError(say("no-common-lab", measurand=measurand.name))
    stated = dict.fromkeys(labs, options.correlation.get(EVERY)) | options.correlation
    refuse(_unchosen(measurand, [*labs, *options.correlation], options.linking_results))
    refuse(_faults(measurand, {lab: stated[lab] for lab in labs}, options.linking_results))
    return {lab: stated[lab] or 0.0 for lab in labs}


def of_totals(correlation: float, lab: str, *comparisons: Measurand) -> float:
    """The paper's ρ. A stated correlation ties the laboratory's own errors, not the transfers."""
    for each in comparisons:
        row = each.rows[each.labs.index(lab)]
        correlation *= row.u / row.u_total
    return correlation


def _candidates(measurand: Measurand, lab: str) -> list[str]:
    """The labels of its CIPM results that might link: the included one, or else all."""
    own = [row for row in cipm_of(measurand).unilateral if row.lab == lab]
    return [label_of(row) for row in [row for row in own if row.included] or own]


def _unchosen(measurand: Measurand, labs: list[str], chosen: Sequence[str]) -> Iterator[Fault]:
    for lab in dict.fromkeys(labs):
        candidates = _candidates(measurand, lab)
        if len(candidates) > 1 and len(set(candidates) & set(chosen)) != 1:
            message = say(
                "unchosen-cipm-result",
                lab=lab,
                measurand=measurand.name,
                labels=list(map(repr, candidates)),
            )
            yield Fault(message, option="linking_results")


def _faults(
    measurand: Measurand, correlations: dict[str, float | None], chosen: Sequence[str]
) -> Iterator[Fault]:
    excluded = measurand.labs_where(~measurand.included)
    for lab, rho in correlations.items():
        if lab in excluded:
            yield Fault(say("excluded-linking-lab", lab=lab), option="linking")
        elif rho is None:
            yield Fault(say("missing-correlation", lab=lab), option="correlation")
    cipm = CipmEvaluation(cipm_of(measurand), chosen).results
    perfect = [
        lab for lab, r in correlations.items() if of_totals(r or 0, lab, cipm, measurand) in (1, -1)
    ]
    if len(perfect) > 1:
        yield Fault(say("several-perfect-correlations", labs=list(perfect)), option="correlation")


def check_labels(measurands: Sequence[Measurand], options: LinkOptions) -> None:
    """A linking laboratory may miss some wavelengths, but not all."""
    known = {EVERY}.union(*map(common_labs, measurands))
    refuse(
        Fault(say("not-in-both", lab=lab, near=nearest(lab, known)), option=option)
        for option, labs in (("linking", options.linking), ("correlation", options.correlation))
        for lab in labs
        if lab not in known
    )
    rows = (row for each in measurands for row in cipm_of(each).unilateral)
    excluded = {label_of(row) for row in rows if row.lab in known and not row.included}
    refuse(
        Fault(
            say("unknown-cipm-result", label=label, near=nearest(label, excluded)),
            option="linking_results",
        )
        for label in options.linking_results
        if label not in excluded
    )
