"""Mixtures, to which a reference function gives a reference value each."""

from collections.abc import Iterable

import numpy as np

from kcrv.model.details import ReferenceFunction
from kcrv.model.prose import Text, rich
from kcrv.model.result import label_of
from kcrv.reports import rounding
from kcrv.reports.drawing import degrees, style
from kcrv.reports.kinds.kind import KCRV
from kcrv.reports.kinds.own_references import WithOwnReferences
from kcrv.reports.kinds.part import Fact, Heading
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Block, Column, Figure, Table

_GAMMA = Heading(
    "$Γ$",
    "The reference function has the coefficients $b_j$, and $Γ$ is its largest residual.",
    has_unit=False,
)


class ReferenceFunctionKind(WithOwnReferences[ReferenceFunction]):
    record = ReferenceFunction
    among_few = ("fit",)
    of_degrees = " Each mixture has its own reference value $x_{ref,i}$."

    def title(self) -> str:
        return "Reference function and consistency"

    def in_abstract(self, method: str, value: str) -> str:
        return f"Each mixture's {KCRV} is obtained by {method}."

    def _gamma(self) -> str:
        return rounding.fixed(self.found.gamma, 2)

    def _coefficients(self) -> list[str]:
        return list(map(rounding.to_match, self.found.coefficients, self.found.u_coefficients))

    def facts(self) -> Iterable[Fact]:
        yield "Largest weighted residual", self._gamma()

    def remarks(self) -> Iterable[Text]:
        yield rich(f"The largest weighted residual is $Γ$\u00a0=\u00a0{self._gamma()}.")

    def cells(self, scale: Scale) -> dict[Heading, str]:
        own = {Heading(f"$b_{j}$", has_unit=False): b for j, b in enumerate(self._coefficients())}
        return own | {_GAMMA: self._gamma()}

    def in_terminal(self) -> Iterable[Block]:
        yield self._table()

    def steps(self) -> Iterable[tuple[str, Table]]:
        yield "gives the function that was fitted", self._table()

    def _table(self) -> Table:
        sizes = self.found.u_coefficients
        own = [
            Column(rich("$j$"), [str(j) for j in range(len(sizes))], is_text=True),
            Column(rich("$b_j$"), self._coefficients()),
            Column(rich("$u(b_j)$"), list(map(rounding.uncertainty, sizes))),
        ]
        for j, other in enumerate(sizes):
            lines = zip(self.found.covariance, sizes, strict=True)
            correlations = [rounding.fixed(line[j] / u / other, 4) for line, u in lines]
            own.append(Column(rich(f"$r(b_j, b_{j})$"), correlations))
        caption = rich(
            "The coefficients $b_j$ of the reference function, with their standard uncertainties"
            " and correlations. They are for the values and the responses in their own units."
        )
        return Table.of(caption, own, "coefficients")

    def figures(self) -> Iterable[Figure]:
        caption = (
            "The reference function through the mixtures, whose bars are twice their standard"
            " uncertainties. Below it are the residuals $D_i$, with their coverage intervals."
        )
        yield self.figure("fit", caption, self._draw, shows="the function and its residuals")

    def _draw(self, canvas: style.Canvas) -> None:
        rows, notation, scale = self.measurand.unilateral, self.notation, self.scale
        canvas.set_size_inches(style.WIDTH, 4.8)
        above, below = canvas.subplots(2, sharex=True, height_ratios=(3, 2))
        responses = [row.response or 0 for row in rows]
        # Through the reference values, since the coefficients themselves may cancel each other.
        levels = [scale.level(row.x_ref or 0) for row in rows]
        curve = np.polynomial.Polynomial.fit(responses, levels, len(self.found.coefficients) - 1)
        above.plot(*curve.linspace(200), color=style.GREY, linewidth=1, label="reference function")
        below.axhline(0, color=style.GREY, linewidth=1)
        for row, y in zip(rows, responses, strict=True):
            point = degrees.plotted(self.measurand, notation, row)
            look = degrees.look_of(point.kind)
            for axes, level, bars in (
                (above, scale.level(row.x), (2 * scale.size(row.u_x), 2 * (row.u_response or 0))),
                (below, point.value, (point.high - point.value, None)),
            ):
                axes.errorbar(y, level, *bars, fmt="none", color=look["color"], linewidth=1)
                axes.plot(y, level, markersize=4.5, **look)
            said = f"{label_of(row)}: {degrees.in_words(point, notation.plotted)}"
            style.tell_of_point(below, y, point.value, said)
        style.name_axis(above.set_ylabel, scale.level_header(rich("$x_i$")))
        style.name_axis(below.set_ylabel, notation.plotted.header(notation.symbol()))
        style.name_axis(below.set_xlabel, rich("Response $y_i$"))
        above.grid()
        below.grid()
        style.legend(canvas)
