"""The sampled distribution of a reference value."""

from typing import TYPE_CHECKING

import numpy as np

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult
from kcrv.reports.figures.style import BAND, BLUE, GREY, WIDTH, legend, name_axis
from kcrv.reports.notation import Notation, exact_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def sampled(measurand: MeasurandResult, notation: Notation, canvas: "Canvas") -> None:
    assert measurand.reference
    bins = measurand.details["histogram"]
    counts = np.array(bins["counts"])
    scale = notation.values
    edges = scale.level(exact_in(bins, "start")) + scale.size(bins["width"]) * np.arange(
        counts.size + 1
    )
    canvas.set_size_inches(WIDTH, 2.8)
    axes = canvas.subplots()
    low, high = map(scale.level, measurand.reference.exact_interval)
    axes.axvline(
        scale.level(measurand.reference.exact_value), color=GREY, linewidth=1, label="KCRV"
    )
    axes.axvspan(low, high, color=BAND, linewidth=0, label="its coverage interval")
    axes.stairs(
        100 * counts / (counts.sum() + bins["below"] + bins["above"]),
        edges,
        color=BLUE,
        linewidth=1.2,
    )
    name_axis(axes.set_xlabel, scale.level_header(rich("$x_ref$")))
    axes.set_ylabel("Draws in the bin / %")
    axes.locator_params(axis="x", nbins=6)
    legend(canvas)
