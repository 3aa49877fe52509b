"""The sampled distribution of a reference value."""

from typing import TYPE_CHECKING

import numpy as np

from kcrv.model.result import MeasurandResult
from kcrv.reports.figures.style import BAND, BLUE, GREY, WIDTH, legend, short
from kcrv.reports.rounding import per_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def sampled(measurand: MeasurandResult, canvas: "Canvas") -> None:
    assert measurand.reference
    bins = measurand.details["histogram"]
    counts = np.array(bins["counts"])
    edges = bins["start"] + bins["width"] * np.arange(counts.size + 1)
    canvas.set_size_inches(WIDTH, 2.8)
    axes = canvas.subplots()
    axes.axvspan(*measurand.reference.interval, color=BAND, linewidth=0, label="coverage interval")
    axes.stairs(
        100 * counts / (counts.sum() + bins["below"] + bins["above"]),
        edges,
        color=BLUE,
        linewidth=1.2,
    )
    axes.axvline(measurand.reference.value, color=GREY, linewidth=1, label="reference value")
    axes.set(xlabel=short(per_unit("Estimate", measurand.unit), 50), ylabel="Trials in the bin / %")
    axes.locator_params(axis="x", nbins=6)
    legend(canvas)
