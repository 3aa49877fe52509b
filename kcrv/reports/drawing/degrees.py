"""Figures with a point and a bar for each laboratory, or for each of several evaluations."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult, Reference, Unilateral, label_of
from kcrv.reports import rounding
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import BLUE, GREEN, GREY, VERMILION, Axes, Canvas
from kcrv.reports.notation import Notation, Scale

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
    "linked to": ("s", GREY, True),
    "regional": ("s", GREEN, True),
    "regional, discrepant": ("^", VERMILION, True),
    "regional, expired": ("s", GREY, True),
}


class Point(NamedTuple):
    value: float
    low: float
    high: float
    kind: str


def look_of(kind: str) -> dict[str, Any]:
    """How Matplotlib is to plot its points."""
    marker, colour, is_filled = KINDS[kind]
    face = colour if is_filled else "white"
    return {"marker": marker, "color": colour, "mfc": face, "linestyle": "none", "label": kind}


def in_words(point: Point, scale: Scale) -> str:
    """Of a degree of equivalence, whose numbers are in the scale's unit already."""
    half = (point.high - point.low) / 2
    d, expanded = rounding.degree(point.value, half)
    said = f"D = {scale.amount(d)}, U = {scale.amount(expanded)}"
    if not math.isclose(point.value - point.low, half, rel_tol=0.02):
        low, high = rounding.about_zero((point.low, point.high), half)
        said = f"D = {scale.amount(d)}, interval {scale.amount(f'[{low}, {high}]')}"
    return f"{said.replace('-', '−')} ({point.kind})"


def _plot(axes: Axes, points: Sequence[Point]) -> None:
    """The bar is drawn apart from its point, since a sampled interval need not hold it."""
    size = 4.5 if len(points) <= 30 else 3
    for kind, (_, colour, _) in KINDS.items():
        if places := [i for i, point in enumerate(points) if point.kind == kind]:
            low, high = zip(*(points[i][1:3] for i in places), strict=True)
            axes.vlines(places, low, high, colors=colour, linewidth=1)
            axes.plot(places * 2, low + high, "_", color=colour, markersize=size)
            axes.plot(places, [points[i].value for i in places], markersize=size, **look_of(kind))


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


def band(
    line: Callable[..., object], span: Callable[..., object], reference: Reference, scale: Scale
) -> None:
    line(scale.level(reference.exact_value), color=GREY, linewidth=1, label="KCRV")
    low, high = map(scale.level, reference.exact_interval)
    span(low, high, color=style.BAND, linewidth=0, label="its coverage interval")


def results(
    measurand: MeasurandResult, scale: Scale, reference: Reference | None, canvas: Canvas
) -> None:
    rows = measurand.unilateral
    axes = style.by_laboratory(canvas, list(map(label_of, rows)), scale.level_header(rich("$x_i$")))
    if reference:
        band(axes.axhline, axes.axhspan, reference, scale)
    levels = [(scale.level(row.exact_x), 2 * scale.size(row.u_x), row) for row in rows]
    _plot(axes, [Point(x, x - bar, x + bar, kind_of(measurand, row)) for x, bar, row in levels])
    for place, (level, _, row) in enumerate(levels):
        value, u = scale.stated(row.exact_x, row.u_x), scale.stated_size(row.u_x)
        style.tell_of_point(axes, place, level, f"{label_of(row)}: x = {value}, u = {u}")
    style.legend(canvas)


def about_zero(
    canvas: Canvas, labels: Sequence[str], points: Sequence[Point], notation: Notation
) -> None:
    axes = style.by_laboratory(canvas, labels, notation.plotted.header(notation.symbol()))
    axes.axhline(0, color="black", linewidth=0.8, label="KCRV")
    _plot(axes, points)
    for place, (label, point) in enumerate(zip(labels, points, strict=True)):
        said = f"{label}: {in_words(point, notation.plotted)}"
        style.tell_of_point(axes, place, point.value, said)
    style.legend(canvas)


def equivalence(measurand: MeasurandResult, notation: Notation, canvas: Canvas) -> None:
    points = [plotted(measurand, notation, row) for row in measurand.unilateral]
    about_zero(canvas, list(map(label_of, measurand.unilateral)), points, notation)


def references(named: Mapping[str, Reference], scale: Scale, canvas: Canvas) -> None:
    places = range(len(named))
    canvas.set_size_inches(style.WIDTH, 0.9 + 0.24 * len(named))
    axes = canvas.subplots()
    levels = (map(scale.level, (each.exact_value, *each.exact_interval)) for each in named.values())
    values, lows, highs = zip(*levels, strict=True)
    axes.hlines(places, lows, highs, colors=BLUE, linewidth=1)
    axes.plot(values, places, "o", color=BLUE, markersize=4.5)
    axes.set_yticks(places, [style.short(label, 50) for label in named], size=8)
    axes.set_ylim(len(named) - 0.4, -0.6)
    style.name_axis(axes.set_xlabel, scale.level_header(rich("$x_ref$")))
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="x")
