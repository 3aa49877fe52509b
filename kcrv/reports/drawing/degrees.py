"""Figures with a point and a bar for each laboratory, or for each of several evaluations."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from kcrv.model.prose import rich
from kcrv.model.result import MeasurandResult, Reference, Unilateral, label_of
from kcrv.reports import rounding
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import BLUE, GREEN, GREY, VERMILION, Axes, Canvas
from kcrv.reports.drawing.window import Point, Window, draw_beyond, note, window_for, write_value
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
OTHER_UNIT = " The axis is not as the pilot set it, since this graph is in another unit."


class Graph(NamedTuple):
    """Its points, with the part of the axis that it shows, if not all."""

    labels: Sequence[str]
    points: Sequence[Point]
    window: Window | None
    #: What its caption must add.
    note: str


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


def _plot(axes: Axes, graph: Graph, told: Iterable[str]) -> None:
    """The bar is drawn apart from its point, since a sampled interval need not hold it."""
    points, window = graph.points, graph.window
    size = 4.5 if len(points) <= 30 else 3
    for kind, (_, colour, _) in KINDS.items():
        if places := [i for i, point in enumerate(points) if point.kind == kind]:
            low, high = zip(*(points[i][1:3] for i in places), strict=True)
            axes.vlines(places, low, high, colors=colour, linewidth=1)
            axes.plot(places * 2, low + high, "_", color=colour, markersize=size)
        # The legend has no entry for a marker that is nowhere to be seen.
        if shown := [i for i in places if not window or window.holds(points[i].value)]:
            axes.plot(shown, [points[i].value for i in shown], markersize=size, **look_of(kind))
        if window:
            draw_beyond(axes, window, [(i, points[i]) for i in places], colour, size)
    for place, (point, text) in enumerate(zip(points, told, strict=True)):
        level = window.nearest(point.value) if window else point.value
        style.tell_of_point(axes, place, level, text)
        if window and level != point.value and len(points) <= 30:
            figure = rounding.to_match(point.value, (point.high - point.low) / 2)
            write_value(axes, window, place, point.value, rounding.typeset(figure))
    if window:
        axes.set_ylim(window)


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


def of_results(measurand: MeasurandResult, scale: Scale, reference: Reference | None) -> Graph:
    points = []
    for row in measurand.unilateral:
        x, bar = scale.level(row.exact_x), 2 * scale.size(row.u_x)
        points.append(Point(x, x - bar, x + bar, kind_of(measurand, row)))
    window = window_for(points, map(scale.level, reference.exact_interval if reference else ()))
    return Graph(list(map(label_of, measurand.unilateral)), points, window, note(window, points))


def results(
    graph: Graph,
    rows: Sequence[Unilateral],
    scale: Scale,
    reference: Reference | None,
    canvas: Canvas,
) -> None:
    axes = style.by_laboratory(canvas, graph.labels, scale.level_header(rich("$x_i$")))
    if reference:
        band(axes.axhline, axes.axhspan, reference, scale)
    told = (
        f"{label}: x = {scale.stated(row.exact_x, row.u_x)}, u = {scale.stated_size(row.u_x)}"
        for label, row in zip(graph.labels, rows, strict=True)
    )
    _plot(axes, graph, told)
    style.legend(canvas)


def of_degrees(labels: Sequence[str], points: Sequence[Point], notation: Notation) -> Graph:
    ends = notation.ends
    window = Window(*ends) if ends else window_for(points, [0])
    said = note(window, points)
    if notation.axis and not ends:
        said += OTHER_UNIT
    return Graph(labels, points, window, said)


def of_measurand(measurand: MeasurandResult, notation: Notation) -> Graph:
    points = [plotted(measurand, notation, row) for row in measurand.unilateral]
    return of_degrees(list(map(label_of, measurand.unilateral)), points, notation)


def about_zero(graph: Graph, notation: Notation, canvas: Canvas) -> None:
    axes = style.by_laboratory(canvas, graph.labels, notation.plotted.header(notation.symbol()))
    axes.axhline(0, color="black", linewidth=0.8, label="KCRV")
    both = zip(graph.labels, graph.points, strict=True)
    _plot(axes, graph, (f"{label}: {in_words(point, notation.plotted)}" for label, point in both))
    style.legend(canvas)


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
