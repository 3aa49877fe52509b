"""Figures with a point and a bar for each laboratory."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult, Unilateral, label_of
from kcrv.reports import rounding
from kcrv.reports.bilateral import fails_in_cipm
from kcrv.reports.figures.style import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    by_laboratory,
    legend,
    tell_of_points,
)
from kcrv.reports.notation import Notation, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

# Marker, colour, and whether it is filled.
KINDS = {
    "included": ("o", BLUE, True),
    "included, discrepant": ("^", VERMILION, True),
    "excluded": ("o", BLUE, False),
    "excluded, discrepant": ("^", VERMILION, False),
    "included, expired": ("o", GREY, True),
    "excluded, expired": ("o", GREY, False),
    "CIPM": ("o", GREY, True),
    "CIPM, linking": ("D", GREY, True),
    "CIPM, excluded": ("o", GREY, False),
    "CIPM, discrepant": ("^", GREY, True),
    "regional": ("s", GREEN, True),
    "regional, discrepant": ("^", VERMILION, True),
    "regional, expired": ("s", GREY, True),
}


class Point(NamedTuple):
    value: float
    low: float
    high: float
    kind: str


def in_words(point: Point, scale: Scale) -> str:
    """Of a degree of equivalence, whose numbers are in the scale's unit already."""
    half = (point.high - point.low) / 2
    d, expanded = rounding.degree(point.value, half)
    said = f"D = {scale.amount(d)}, U = {scale.amount(expanded)}"
    if not math.isclose(point.value - point.low, half, rel_tol=0.02):
        ends = rounding.about_zero((point.low, point.high), half)
        said = f"D = {scale.amount(d)}, interval {scale.amount(ends)}"
    return f"{said.replace('-', '−')} ({point.kind})"


def _plot(axes: "Axes", points: Sequence[Point]) -> None:
    """The bar is drawn apart from its point, since a sampled interval need not hold it."""
    size = 4.5 if len(points) <= 30 else 3
    for kind, (marker, colour, filled) in KINDS.items():
        if places := [i for i, point in enumerate(points) if point.kind == kind]:
            low, high = zip(*(points[i][1:3] for i in places), strict=True)
            axes.vlines(places, low, high, colors=colour, linewidth=1)
            axes.plot(places * 2, low + high, "_", color=colour, markersize=size)
            face = colour if filled else "white"
            axes.plot(
                places,
                [points[i].value for i in places],
                marker,
                color=colour,
                markerfacecolor=face,
                markersize=size,
                label=kind,
            )


def kind_of(measurand: MeasurandResult, row: Unilateral) -> str:
    kind = "included" if row.included else "excluded"
    if measurand.link:
        kind = "regional"
    if row.expired:
        return f"{kind}, expired"
    return f"{kind}, discrepant" if row.discrepant else kind


def plotted(measurand: MeasurandResult, notation: Notation, row: Unilateral) -> Point:
    sizes = (notation.shown(measurand, row, size) for size in (row.d, *row.interval))
    d, low, high = map(notation.plotted.size, sizes)
    return Point(d, low, high, kind_of(measurand, row))


def _has_several_references(measurand: MeasurandResult) -> bool:
    """With several artefacts or a drift, one band would mislead."""
    fitted = measurand.details.get("references", ())
    return len(fitted) > 1 or any("date" in each for each in fitted)


def results(measurand: MeasurandResult, notation: Notation, canvas: "Canvas") -> None:
    rows, scale = measurand.unilateral, notation.values
    axes = by_laboratory(canvas, list(map(label_of, rows)), scale.level_header(rich("$x_i$")))
    if (reference := measurand.reference) and not _has_several_references(measurand):
        low, high = map(scale.level, reference.exact_interval)
        axes.axhline(scale.level(reference.exact_value), color=GREY, linewidth=1, label="KCRV")
        axes.axhspan(low, high, color=BAND, linewidth=0, label="its coverage interval")
    levels = [(scale.level(row.exact_x), 2 * scale.size(row.u_x), row) for row in rows]
    _plot(axes, [Point(x, x - bar, x + bar, kind_of(measurand, row)) for x, bar, row in levels])
    for place, (level, _, row) in enumerate(levels):
        value, u = scale.stated(row.exact_x, row.u_x), scale.amount(scale.uncertainty(row.u_x))
        tell_of_points(axes, [(place, level, f"{label_of(row)}: x = {value}, u = {u}")])
    legend(canvas)


def _about_zero(
    canvas: "Canvas", labels: Sequence[str], points: Sequence[Point], notation: Notation
) -> None:
    axes = by_laboratory(canvas, labels, notation.plotted.header(notation.symbol()))
    axes.axhline(0, color="black", linewidth=0.8, label="KCRV")
    _plot(axes, points)
    for place, (label, point) in enumerate(zip(labels, points, strict=True)):
        tell_of_points(
            axes, [(place, point.value, f"{label}: {in_words(point, notation.plotted)}")]
        )
    legend(canvas)


def equivalence(measurand: MeasurandResult, notation: Notation, canvas: "Canvas") -> None:
    points = [plotted(measurand, notation, row) for row in measurand.unilateral]
    _about_zero(canvas, list(map(label_of, measurand.unilateral)), points, notation)


def linked(measurand: MeasurandResult, notation: Notation, canvas: "Canvas") -> None:
    assert measurand.link
    cipm, points = measurand.details["cipm"], []
    for row in cipm:
        links = row["lab"] in measurand.link.linking_labs
        kind = "CIPM, excluded" if not row["included"] else "CIPM, linking" if links else "CIPM"
        kind = "CIPM, discrepant" if kind == "CIPM" and fails_in_cipm(row) else kind
        d, bar = (notation.plotted.size(notation.shown(measurand, None, row[key])) for key in "dU")
        points.append(Point(d, d - bar, d + bar, kind))
    points += [plotted(measurand, notation, row) for row in measurand.unilateral]
    labels = [*(row["lab"] for row in cipm), *map(label_of, measurand.unilateral)]
    _about_zero(canvas, labels, points, notation)
    canvas.axes[0].axvline(len(cipm) - 0.5, color=GREY, linewidth=0.6, linestyle=":")
