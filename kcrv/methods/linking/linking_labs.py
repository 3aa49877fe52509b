"""Which laboratories link a regional comparison to a CIPM one, and how they are correlated."""

import operator
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kcrv.methods.least_squares.artefacts import Drift
from kcrv.methods.linking.cipm import CipmEvaluation, candidates
from kcrv.model.details import Figures
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import labs_of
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
        "If a linking laboratory has several CIPM results, and not just one is included, the one"
        " that links. Give its label in the CIPM evaluation, such as PTB (2).",
        exclude_if=operator.not_,
    )
    invariant: Literal["difference", "ratio"] = option(
        "difference",
        "What carries a regional result over to the CIPM comparison. With a ratio, the two may"
        " have different units.",
        exclude_if=lambda invariant: invariant == "difference",
    )
    first_stage: Literal["as-given", "laboratory-effects", "given-reference"] = option(
        "as-given",
        "How each regional laboratory gets the one result that is linked: as it is given, by a"
        " fit of laboratory effects, or as the difference from its own reference value.",
        exclude_if=lambda stage: stage == "as-given",
    )
    drift: Drift = Field("none", exclude_if=lambda drift: drift == "none")

    @model_validator(mode="after")
    def _drift_is_fitted(self) -> Self:
        if self.drift != "none" and self.first_stage != "laboratory-effects":
            raise ValueError(say("drift-without-effects"))
        return self


def cipm_of(measurand: Measurand) -> MeasurandResult:
    cipm = measurand.cipm
    if cipm is None:
        raise InputError(say("no-cipm-measurand", measurand=measurand.name))
    return cipm


def common_labs(measurand: Measurand) -> list[str]:
    in_cipm = {row.lab for row in cipm_of(measurand).unilateral}
    return [lab for lab in measurand.labs if lab in in_cipm]


def linking_labs(measurand: Measurand, options: LinkOptions) -> dict[str, float]:
    """Each with its correlation, in the regional table's order. An excluded one does not link."""
    refuse(_of_the_invariant(measurand, options))
    common, included = common_labs(measurand), measurand.labs_where(measurand.included)
    labs = [lab for lab in common if lab in (options.linking or [lab]) and lab in included]
    if not labs:
        if options.linking or common:
            raise InputError(say("no-linking-lab", measurand=measurand.name))
        raise InputError(say("no-common-lab", measurand=measurand.name))
    stated = dict.fromkeys(labs, options.correlation.get(EVERY)) | options.correlation
    refuse(_unchosen(measurand, [*labs, *options.correlation], options.linking_results))
    refuse(_faults(measurand, {lab: stated[lab] for lab in labs}, options.linking_results))
    return {lab: stated[lab] or 0.0 for lab in labs}


def _of_the_invariant(measurand: Measurand, options: LinkOptions) -> Iterator[Fault]:
    cipm, name = cipm_of(measurand), measurand.name
    if options.invariant == "ratio":
        assert cipm.reference
        values = {say("cipm-reference-value"): cipm.reference.value}
        values |= {say("cipm-result-of", lab=row.lab): row.x for row in cipm.unilateral}
        values |= {say("result-of", lab=row.lab): row.value for row in measurand.rows}
        for what, value in values.items():
            if value <= 0:
                message = say("ratio-not-positive", what=what, measurand=name, value=value)
                yield Fault(message, option="invariant")
                return
    elif cipm.has(Figures) and cipm.detail(Figures).is_by_ratio:
        yield Fault(say("only-by-ratio"), option="invariant")
    elif measurand.unit and cipm.unit and measurand.unit != cipm.unit:
        own, other = measurand.unit, cipm.unit
        yield Fault(say("different-cipm-unit", measurand=name, unit=own, cipm_unit=other))


def of_totals(correlation: float, lab: str, *comparisons: Measurand) -> float:
    """The paper's ρ. A stated correlation ties the laboratory's own errors, not the transfers."""
    for each in comparisons:
        row = each.rows[each.labs.index(lab)]
        correlation *= row.u / row.u_total if row.u else 0
    return correlation


def _unchosen(measurand: Measurand, labs: list[str], chosen: Sequence[str]) -> Iterator[Fault]:
    for lab in dict.fromkeys(labs):
        labels = candidates(cipm_of(measurand), lab)
        if len(labels) > 1 and len(set(labels) & set(chosen)) != 1:
            message = say(
                "unchosen-cipm-result",
                lab=lab,
                measurand=measurand.name,
                labels=list(map(repr, labels)),
            )
            yield Fault(message, option="linking_results")


def _faults(
    measurand: Measurand, correlations: dict[str, float | None], chosen: Sequence[str]
) -> Iterator[Fault]:
    key = CipmEvaluation(cipm_of(measurand), chosen)
    cipm = key.results
    for lab, rho in correlations.items():
        position = cipm.labs.index(lab)
        if not cipm.u[position]:
            message = say("linking-lab-without-u", lab=lab, measurand=measurand.name)
            yield Fault(message, option="linking")
        elif not key.has_covariance(position):
            message = say("contradictory-figures", lab=lab, measurand=measurand.name)
            yield Fault(message, option="linking")
        elif rho is None:
            yield Fault(say("missing-correlation", lab=lab), option="correlation")
    perfect = [
        lab for lab, r in correlations.items() if of_totals(r or 0, lab, cipm, measurand) in (1, -1)
    ]
    if len(perfect) > 1:
        yield Fault(say("several-perfect-correlations", labs=list(perfect)), option="correlation")


def check_labels(measurands: Sequence[Measurand], options: LinkOptions) -> None:
    """A linking laboratory may miss some wavelengths, but not all."""
    known = {EVERY}
    for each in measurands:
        known |= {row.lab for row in cipm_of(each).unilateral} & set(labs_of(each.rows))
    refuse(
        Fault(say("not-in-both", lab=lab, near=nearest(lab, known)), option=option)
        for option, labs in (("linking", options.linking), ("correlation", options.correlation))
        for lab in labs
        if lab not in known
    )
    rows = [row for each in measurands for row in each.rows]
    included = set(labs_of(row for row in rows if row.include)) - set(options.exclude)
    refuse(
        Fault(say("excluded-linking-lab", lab=lab), option="linking")
        for lab in options.linking
        if lab not in included
    )
    if not options.linking_results:
        return
    own = (candidates(cipm_of(each), lab) for each in measurands for lab in known)
    labels = {label for found in own if len(found) > 1 for label in found}
    results = (row for each in measurands for row in cipm_of(each).unilateral)
    labels |= {label_of(row) for row in results if row.lab in known and not row.included}
    refuse(
        Fault(
            say("unknown-cipm-result", label=label, near=nearest(label, labels)),
            option="linking_results",
        )
        for label in options.linking_results
        if label not in labels
    )
