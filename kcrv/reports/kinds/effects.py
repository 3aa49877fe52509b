"""Laboratory effects: one degree of equivalence each, and the fit that gave them."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Self

from kcrv.model.details import Effects, Linked, Residual
from kcrv.model.prose import Text, rich
from kcrv.model.result import Consistency
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import drift
from kcrv.reports.kinds import checks
from kcrv.reports.kinds.artefacts import ArtefactsKind, table_of_artefacts
from kcrv.reports.kinds.part import Fact, Heading, Part
from kcrv.reports.notation import Scale, scale_for
from kcrv.reports.panels import MOST_PRINTED
from kcrv.reports.structure import Block, Column, Figure, Paragraph, Table
from kcrv.statistics.weighted_mean import chi_squared_test

_P_OF_FIT = Heading("$p_fit$", "The residuals' own test gives $p_fit$.", has_unit=False)
_RESIDUALS = (
    "The residuals $e_i$ of the fit, with their standard uncertainties. Bold ones are more than"
    " twice that."
)


class EffectsKind(ArtefactsKind):
    gives_weights = True
    index, of_degrees = "l", " Each is the laboratory's effect, and $w_l$ is its weight."
    explains_results = True

    def applies(self) -> bool:
        return self.measurand.has(Effects)

    def title(self) -> str:
        return "The fit and its consistency"

    def in_abstract(self, method: str, value: str) -> str:
        if self.has_one_value():
            return super().in_abstract(method, value)
        return self.many_in_abstract([method])

    def many_in_abstract(self, methods: Sequence[str]) -> str:
        return (
            "Each laboratory's degree of equivalence is its effect in one fit of all"
            " results. The effects are counted from their weighted mean."
        )

    def tested(self, among: Iterable[object] = ()) -> str:
        is_whole = all(row.included for row in self.measurand.unilateral)
        return "The laboratories' effects" if is_whole else "The included laboratories' effects"

    def states_reference(self) -> bool:
        """Otherwise the table of the artefacts has them all."""
        return self.has_one_value()

    def remarks(self) -> Iterable[Text]:
        if (cutoff := self.measurand.detail(Effects).cutoff) is not None:
            size = rounding.unbroken(self.scale.stated_size(cutoff))
            yield rich("The cut-off is $u_cut$\u00a0=\u00a0{size}.", size=size)

    def inputs(self) -> list[Column]:
        weights = (rounding.fixed(row.weight or 0, 4) for row in self.measurand.unilateral)
        return [Column(rich("$w_l$"), list(weights))]

    def figures(self) -> Iterable[Figure]:
        return ()  # the figure of the fit has the results


class FitPart(Part[Effects]):
    """Of laboratory effects, and of a link whose regional results they are."""

    among_few = ("artefacts",)

    def applies(self) -> bool:
        return self._effects is not None

    @cached_property
    def _effects(self) -> Effects | None:
        if self.measurand.link:
            return self.measurand.detail(Linked).regional
        return self.measurand.detail(Effects) if self.measurand.has(Effects) else None

    @property
    def effects(self) -> Effects:
        assert self._effects
        return self._effects

    @cached_property
    def _unit(self) -> str:
        ratio = self.measurand.detail(Linked).ratio if self.measurand.link else None
        return ratio.regional_unit if ratio else self.measurand.unit

    @cached_property
    def _scale(self) -> Scale:
        rows = self.effects.residuals
        return scale_for([row.x for row in rows], [row.u_x for row in rows], self._unit)

    @property
    def _check(self) -> Consistency | None:
        fit = self.effects.fit
        return chi_squared_test(fit.chi2, fit.dof) if fit.dof else None

    def facts(self) -> Iterable[Fact]:
        outcome = checks.as_fact(self._check) if self._check else "not checked: no result is spare"
        yield "Residuals of the fit", outcome

    def cells(self, scale: Scale) -> dict[Heading, str]:
        return {_P_OF_FIT: checks.as_cells(self._check)[2]}

    def steps(self) -> Iterable[tuple[str, Table]]:
        if self.measurand.link and self.effects.references:
            yield table_of_artefacts(self.effects.references, self._scale)

    def remarks(self) -> Iterable[Text]:
        if check := self._check:
            text = "The residuals of the fit {verdict} their own check, with {figures}."
            yield rich(text, verdict=checks.verdict(check), figures=checks.figures(check))
        else:
            yield "No result is spare, so the fit has no residuals to check."

    def long_evidence(self) -> Iterable[tuple[str, Table]]:
        if self._check or not all(row.fitted for row in self.effects.residuals):
            lines = [(row, self._scale) for row in self.effects.residuals]
            yield "gives the residuals", _residuals(lines, self._scale)

    @classmethod
    def after_many(cls, parts: Sequence[Self], axis: str) -> Iterable[Block]:
        own = [(part, row) for part in parts if part._check for row in part.effects.residuals]
        if len(own) > MOST_PRINTED // 10:
            yield Paragraph("The residuals are too many to print, and are in the workbook.")
        elif own:
            first = [
                Column(axis, [part.measurand.name for part, _ in own], is_text=True),
                Column("Unit", [part._scale.unit for part, _ in own], is_text=True),
            ]
            yield Paragraph(rich("@residuals@ gives the residuals of the fits."))
            yield _residuals([(row, part._scale) for part, row in own], Scale(""), first)

    def figures(self) -> Iterable[Figure]:
        found = self.effects.references
        if not found:
            return
        whose = "Each artefact's values" if found[1:] else "The values"
        where = " against the date" if drift.has_dates(self.effects) else ""
        what = "drift" if found[0].date else "value"
        caption = (
            f"{whose}{where}, with bars of twice their standard uncertainties, and the fitted"
            f" {what}. A value lies off it by its laboratory's effect and its residual."
        )
        if not all(row.fitted for row in self.effects.residuals):
            caption += " A hollow one is left out of the fit."
        if len(found) > drift.MOST_PANELS:
            caption += f" These are the first {drift.MOST_PANELS} artefacts."
        draw = partial(drift.draw, self.effects, self._unit)
        yield self.figure("artefacts", caption, draw, shows="the results with the fit")


def _residuals(
    lines: Sequence[tuple[Residual, Scale]], shared: Scale, first: Sequence[Column] = ()
) -> Table:
    """`shared` is for the headers."""
    rows = [row for row, _ in lines]
    far = [n for n, row in enumerate(rows) if abs(row.residual) > 2 * row.u_residual > 0]
    figures = [
        (
            scale.difference(row.residual, row.u_residual or row.u_x),
            scale.uncertainty(row.u_residual),
        )
        for row, scale in lines
    ]
    own = [
        *first,
        columns.laboratories(row.lab for row in rows),
        *(
            Column(name.capitalize(), [getattr(row, name) for row in rows], is_text=True)
            for name in ("against", "artefact", "round", "date")
        ),
        *columns.in_pairs(shared, (rich("$e_i$"), rich("$u(e_i)$")), figures, far),
        columns.remarks({"left out of the fit": not row.fitted} for row in rows),
    ]
    return Table.of(rich(_RESIDUALS), columns.filled(own), "residuals")
