"""The reference values of several evaluations."""

from collections.abc import Mapping

from kcrv.model.prose import rich
from kcrv.model.result import Reference
from kcrv.reports.drawing.style import BLUE, WIDTH, Canvas, name_axis, short
from kcrv.reports.notation import Scale


def candidates(references: Mapping[str, Reference], scale: Scale, canvas: Canvas) -> None:
    places = range(len(references))
    canvas.set_size_inches(WIDTH, 0.9 + 0.24 * len(references))
    axes = canvas.subplots()
    levels = (
        map(scale.level, (each.exact_value, *each.exact_interval)) for each in references.values()
    )
    values, lows, highs = zip(*levels, strict=True)
    axes.hlines(places, lows, highs, colors=BLUE, linewidth=1)
    axes.plot(values, places, "o", color=BLUE, markersize=4.5)
    axes.set_yticks(places, [short(label, 50) for label in references], size=8)
    axes.set_ylim(len(references) - 0.4, -0.6)
    name_axis(axes.set_xlabel, scale.level_header(rich("$x_ref$")))
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="x")
