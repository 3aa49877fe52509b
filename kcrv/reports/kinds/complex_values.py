"""Complex results, whose coverage regions are ellipses."""

from collections.abc import Iterable, Sequence
from functools import partial

from kcrv.model.details import Record
from kcrv.model.prose import rich
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import plane
from kcrv.reports.kinds.kind import Kind
from kcrv.reports.kinds.part import Fact, Heading, Size
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Column, Figure, Table

_CORRELATION = Heading(
    "$r$",
    "The parts of a complex one have the standard uncertainties $u$ and the correlation $r$.",
    has_unit=False,
)


class ComplexKind(Kind[Record]):
    symbol = "$z_ref$"
    explains_results = True
    graphs = ("equivalence", "ellipses")
    of_graphs = "@equivalence@ is their graph. @ellipses@ shows the complex differences."
    of_degrees = " $D_i$ is the magnitude of the complex difference $d_i$."

    def applies(self) -> bool:
        return self.measurand.is_complex

    def reference_facts(self) -> Iterable[Fact]:
        found, size = self.reference, self.scale.stated_size
        assert found.ellipse
        yield "Reference value", self.scale.complex(found)
        yield "Standard uncertainties", f"{size(found.u)} and {size(found.u_imag)}"
        yield "Their correlation", rounding.fixed(found.r, 3)
        axes = f"semi-axes {size(found.ellipse.major)} and {size(found.ellipse.minor)}"
        yield "Coverage ellipse", f"{axes}, at {rounding.fixed(found.ellipse.angle, 1)}°"

    def cells(self, scale: Scale) -> dict[Heading, str]:
        found = self.reference
        return {
            Heading("Re $z_ref$"): scale.value(found.value, found.u or 0),
            Heading("$u$(Re)"): scale.uncertainty(found.u),
            Heading("Im $z_ref$"): scale.value(found.value_imag or 0, found.u_imag or 0),
            Heading("$u$(Im)"): scale.uncertainty(found.u_imag),
            _CORRELATION: rounding.fixed(found.r, 3),
        }

    def reference_table(self, sizes: Sequence[Size]) -> Table:
        ellipse, scale = self.reference.ellipse, self.scale
        assert ellipse
        own = [
            *(Column(each.header(scale), [cell]) for each, cell in self.cells(scale).items()),
            columns.uncertainties(scale, "Major", [ellipse.major]),
            columns.uncertainties(scale, "Minor", [ellipse.minor]),
            Column("Angle / °", [rounding.fixed(ellipse.angle, 1)]),
        ]
        caption = rich(
            "The two parts of the reference value, their standard uncertainties and their"
            " correlation $r$. The semi-axes and the angle to the real axis are those of its"
            " ellipse ({coverage}).",
            coverage=rounding.coverage(self.coverages.reference),
        )
        return Table.of(caption, own, "kcrv")

    def inputs(self) -> list[Column]:
        scale = self.notation.degrees
        parts = [
            (scale.difference(row.d_real or 0, row.U), scale.difference(row.d_imag or 0, row.U))
            for row in self.measurand.unilateral
        ]
        return columns.in_pairs(scale, (rich("Re $d_i$"), rich("Im $d_i$")), parts)

    def figures(self) -> Iterable[Figure]:
        own = self.measurand, self.notation
        caption = "The results and the KCRV in the complex plane, with their coverage ellipses."
        yield self.figure("results", caption, partial(plane.results, *own), shows="the results")
        caption = (
            "Each result's difference from the KCRV, with its coverage ellipse. A result is"
            " discrepant if its ellipse leaves out the cross."
        )
        yield self.figure("ellipses", caption, partial(plane.differences, *own))
