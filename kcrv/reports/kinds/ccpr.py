"""The CCPR's lamps, which are reduced to differences from the pilot, and its cut-off."""

from collections.abc import Iterable, Sequence
from typing import Self

from kcrv.model.details import CutOff, Lamps
from kcrv.model.prose import rich
from kcrv.model.result import label_of
from kcrv.reports import columns, rounding
from kcrv.reports.kinds.part import Fact, Part, Size
from kcrv.reports.notation import Scale
from kcrv.reports.panels import MOST_PRINTED, Cells, by_laboratory
from kcrv.reports.structure import Block, Column, Paragraph, Table

_GIVES = "gives each laboratory's relative difference from the pilot"


class LampsPart(Part[Lamps]):
    record = Lamps

    def steps(self) -> Iterable[tuple[str, Table]]:
        rows, scale = self.found.differences, self.scale
        own = [
            columns.laboratories(row.lab for row in rows),
            columns.values(scale, "$x_i$", ((row.delta, row.u_delta) for row in rows)),
            columns.uncertainties(scale, "$u_i$", (row.u_delta for row in rows)),
            columns.uncertainties(scale, "$u_{lab,i}$", (row.u_rel for row in rows)),
            columns.uncertainties(scale, "$u_{T,i}$", (row.u_transfer for row in rows)),
        ]
        caption = rich(
            "The relative differences $x_i$ from the pilot, and the parts of their uncertainties."
        )
        yield _GIVES, Table.of(caption, own, "differences")

    @classmethod
    def before_many(cls, parts: Sequence[Self], axis: str, scale: Scale) -> Iterable[Block]:
        measurands, cells = [part.measurand for part in parts], Cells()
        if sum(len(each.unilateral) for each in measurands) > MOST_PRINTED:
            return
        for n, each in enumerate(measurands):
            for row in each.unilateral:
                figures = scale.value(row.x, row.u_x), scale.uncertainty(row.u_x)
                cells.setdefault(label_of(row), {})[n] = figures, False
        caption = rich(
            "The relative differences $x_i$ from the pilot, and their standard uncertainties"
            " $u_i${unit}.",
            unit=rounding.in_unit(scale.unit),
        )
        text = f"@differences@ {_GIVES}. The workbook has those of the single artefacts."
        yield Paragraph(rich(text))
        names = [each.name for each in measurands]
        yield from by_laboratory(caption, "differences", axis, names, cells, ("$x_i$", "$u_i$"))


class CutOffPart(Part[CutOff]):
    record, gives_weights = CutOff, True

    def facts(self) -> Iterable[Fact]:
        yield "Cut-off", self.scale.stated_size(self.found.cutoff)

    def sizes(self) -> Iterable[Size]:
        yield Size("cut-off", "$u_cut$", self.found.cutoff)

    def steps(self) -> Iterable[tuple[str, Table]]:
        rows = self.found.adjusted
        weights = {row.lab: row.weight for row in self.measurand.unilateral}
        own = [
            columns.laboratories(row.lab for row in rows),
            columns.uncertainties(self.scale, "$u_{lab,i}$", (row.u for row in rows)),
            columns.uncertainties(self.scale, "$u_{adj,i}$", (row.u_for_weight for row in rows)),
            Column(rich("$w_i$"), [rounding.fixed(weights.get(row.lab, 0.0), 4) for row in rows]),
        ]
        caption = rich("The uncertainties as reported and as adjusted, and the weights $w_i$.")
        yield "shows the effect of the cut-off", Table.of(caption, own, "adjusted")
