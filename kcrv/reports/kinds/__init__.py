"""What a report says and shows for each kind of result. The rest of the reports ask a `View`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kcrv.model.result import MeasurandResult
from kcrv.reports.axis import parsed_axis
from kcrv.reports.kinds import (
    artefacts,
    ccpr,
    complex_values,
    effects,
    link,
    own_references,
    reference_function,
    remedies,
    sampled_tests,
    sampling,
)
from kcrv.reports.kinds.kind import Kind
from kcrv.reports.kinds.part import Part, Scope
from kcrv.reports.notation import notation_for
from kcrv.reports.structure import Subject
from kcrv.statistics.coverage import coverages_of

#: In the order in which a report gives their facts, sentences, tables and columns. Of the kinds
#: among them only the first that applies counts, so a special case stands before the general one.
PARTS: tuple[type[Part[Any]], ...] = (
    ccpr.LampsPart,
    complex_values.ComplexKind,
    sampled_tests.SampledTestsKind,
    reference_function.ReferenceFunctionKind,
    own_references.GivenReferencesKind,
    link.LinkKind,
    effects.EffectsKind,
    effects.FitPart,
    ccpr.CutOffPart,
    remedies.InflationPart,
    remedies.SubsetPart,
    sampling.DrawsPart,
    sampling.ChainsPart,
    remedies.ChoicePart,
    remedies.TreePart,
    artefacts.ArtefactsKind,
)
_WITHOUT_TAU = Scope(
    "Consistency without the dark uncertainty", "The results without the dark uncertainty"
)


class View:
    """One measurand's result, with the `parts` that apply to it. One of those is its `kind`."""

    def __init__(
        self,
        measurand: MeasurandResult,
        options: Mapping[str, Any],
        doe_unit: str = "",
        axis: str = "",
    ) -> None:
        self.measurand = measurand
        self.notation = replace(notation_for([measurand], doe_unit), axis=parsed_axis(axis))
        self.coverages = coverages_of(measurand, options)
        given = measurand, self.notation, self.coverages, options
        every = (part(*given) for part in PARTS)
        found = [part for part in every if part.applies()]
        kinds = [part for part in found if isinstance(part, Kind)]
        self.kind: Kind[Any] = kinds[0] if kinds else Kind(*given)
        self.parts = [part for part in found if part not in kinds[1:]]
        if not kinds:
            self.parts.insert(0, self.kind)

    def scope(self) -> Scope:
        """What the result's `consistency` is a check of."""
        usual = Scope("Consistency", "") if self.measurand.tau is None else _WITHOUT_TAU
        return next((part.scope for part in self.parts if part.scope), usual)


def views_of(subject: Subject) -> list[View]:
    result, cover = subject.result, subject.cover
    return [View(each, result.options, cover.doe_unit, cover.axis) for each in result.measurands]


def alike(views: Sequence[View]) -> list[list[Part[Any]]]:
    """The parts of many measurands, with those of one class together."""
    groups: dict[object, list[Part[Any]]] = {each: [] for each in (Kind, *PARTS)}
    for view in views:
        for part in view.parts:
            groups[type(part)].append(part)
    return [group for group in groups.values() if group]
