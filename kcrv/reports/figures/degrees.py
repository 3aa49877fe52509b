"""Figures with a point and a bar for each laboratory."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from kcrv.model.result import Interval, MeasurandResult, label_of
from kcrv.reports.figures.style import BAND, BLUE, GREEN, GREY, VERMILION, by_laboratory, legend
from kcrv.reports.rounding import per_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

# Marker, colour, and whether it is filled.
_KINDS = {
    "included": ("o", BLUE, True),
    "excluded": ("o", VERMILION, False),
    "CIPM": ("o", BLUE, True),
    "CIPM, linking": ("D", GREY, True),
    "CIPM, excluded": ("o", VERMILION, False),
    "regional": ("s", GREEN, True),
}


class _Point(NamedTuple):
    value: float
    interval: Interval
    kind: str


def _plot(axes: "Axes", points: Sequence[_Point]) -> None:
    """The bar is drawn apart from its point, since a sampled interval need not hold it."""
    size = 4.5 if len(points) <= 30 else 3
    for kind, (marker, colour, filled) in _KINDS.items():
        if places := [i for i, point in enumerate(points) if point.kind == kind]:
            low, high = zip(*(points[i].interval for i in places), strict=True)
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


def _kind(included: bool) -> str:
    return "included" if included else "excluded"


def _has_several_references(measurand: MeasurandResult) -> bool:
    """With several artefacts or a drift, one band would mislead."""
    fitted = measurand.details.get("references", ())
    return len(fitted) > 1 or any("date" in each for each in fitted)


def results(measurand: MeasurandResult, canvas: "Canvas") -> None:
    rows = measurand.unilateral
    axes = by_laboratory(canvas, list(map(label_of, rows)), per_unit("x", measurand.unit))
    if (reference := measurand.reference) and not _has_several_references(measurand):
        axes.axhspan(*reference.interval, color=BAND, linewidth=0, label="coverage interval")
        axes.axhline(reference.value, color=GREY, linewidth=1, label="reference value")
    _plot(axes, [_Point(r.x, (r.x - 2 * r.u_x, r.x + 2 * r.u_x), _kind(r.included)) for r in rows])
    legend(canvas)


def _about_zero(
    canvas: "Canvas", labels: Sequence[str], points: Sequence[_Point], unit: str
) -> None:
    axes = by_laboratory(canvas, labels, per_unit("d", unit))
    axes.axhline(0, color="black", linewidth=0.8)
    _plot(axes, points)
    if len({point.kind for point in points}) > 1:
        legend(canvas)


def equivalence(measurand: MeasurandResult, canvas: "Canvas") -> None:
    rows = measurand.unilateral
    points = [
        _Point(r.d, r.interval, "regional" if measurand.link else _kind(r.included)) for r in rows
    ]
    _about_zero(canvas, list(map(label_of, rows)), points, measurand.unit)


def linked(measurand: MeasurandResult, canvas: "Canvas") -> None:
    assert measurand.link
    cipm, points = measurand.details["cipm"], []
    for row in cipm:
        links = row["lab"] in measurand.link.linking_labs
        kind = "CIPM, excluded" if not row["included"] else "CIPM, linking" if links else "CIPM"
        points.append(_Point(row["d"], (row["d"] - row["U"], row["d"] + row["U"]), kind))
    points += [_Point(row.d, row.interval, "regional") for row in measurand.unilateral]
    labels = [*(row["lab"] for row in cipm), *map(label_of, measurand.unilateral)]
    _about_zero(canvas, labels, points, measurand.unit)
    canvas.axes[0].axvline(len(cipm) - 0.5, color=GREY, linewidth=0.6, linestyle=":")
