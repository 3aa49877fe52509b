"""A reference function through the mixtures, and their residuals."""

from typing import TYPE_CHECKING

import numpy as np

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult, label_of
from kcrv.reports.figures import style
from kcrv.reports.figures.degrees import KINDS, in_words, plotted
from kcrv.reports.notation import Notation

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def function(measurand: MeasurandResult, notation: Notation, canvas: "Canvas") -> None:
    rows, scale = measurand.unilateral, notation.values
    canvas.set_size_inches(style.WIDTH, 4.8)
    above, below = canvas.subplots(2, sharex=True, height_ratios=(3, 2))
    responses = [row.response or 0 for row in rows]
    # Through the reference values, since the coefficients themselves may cancel each other.
    levels = [scale.level(row.x_ref or 0) for row in rows]
    curve = np.polynomial.Polynomial.fit(
        responses, levels, len(measurand.details["coefficients"]) - 1
    )
    above.plot(*curve.linspace(200), color=style.GREY, linewidth=1, label="reference function")
    below.axhline(0, color=style.GREY, linewidth=1)
    for row, y in zip(rows, responses, strict=True):
        point = plotted(measurand, notation, row)
        marker, colour, is_filled = KINDS[point.kind]
        face = colour if is_filled else "white"
        for axes, level, bars in (
            (above, scale.level(row.x), (2 * scale.size(row.u_x), 2 * (row.u_response or 0))),
            (below, point.value, (point.high - point.value, None)),
        ):
            axes.errorbar(y, level, *bars, fmt="none", color=colour, linewidth=1)
            axes.plot(
                y,
                level,
                marker,
                color=colour,
                markerfacecolor=face,
                markersize=4.5,
                label=point.kind,
            )
        said = f"{label_of(row)}: {in_words(point, notation.plotted)}"
        style.tell_of_points(below, [(y, point.value, said)])
    style.name_axis(above.set_ylabel, scale.level_header(rich("$x_i$")))
    style.name_axis(below.set_ylabel, notation.plotted.header(notation.symbol()))
    style.name_axis(below.set_xlabel, rich("Response $y_i$"))
    above.grid()
    below.grid()
    style.legend(canvas)
