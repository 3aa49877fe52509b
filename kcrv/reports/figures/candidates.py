"""The reference values of several evaluations."""

from typing import TYPE_CHECKING

from kcrv.evaluation.side_by_side import MeasurandSideBySide
from kcrv.reports.figures.style import BLUE, WIDTH, short
from kcrv.reports.rounding import per_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def candidates(measurand: MeasurandSideBySide, canvas: "Canvas") -> None:
    references = [each.reference for each in measurand.references]
    places = range(len(references))
    canvas.set_size_inches(WIDTH, 0.9 + 0.24 * len(references))
    axes = canvas.subplots()
    axes.hlines(
        places,
        [r.interval[0] for r in references],
        [r.interval[1] for r in references],
        colors=BLUE,
        linewidth=1,
    )
    axes.plot([each.value for each in references], places, "o", color=BLUE, markersize=4.5)
    axes.set_yticks(places, [short(each.label, 32) for each in measurand.references], size=8)
    axes.set(
        ylim=(len(references) - 0.4, -0.6),
        xlabel=short(per_unit("Reference value", measurand.unit), 50),
    )
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="x")
