"""Complex results and their ellipses, with both axes at the same scale."""

import math
from collections.abc import Mapping
from itertools import cycle

from kcrv.model.prose import rich
from kcrv.model.result import Ellipse, MeasurandResult, Reference, Unilateral, label_of
from kcrv.reports.drawing import style
from kcrv.reports.drawing.degrees import kind_of, look_of
from kcrv.reports.drawing.style import Axes, Canvas
from kcrv.reports.notation import Notation, Scale
from kcrv.statistics.bivariate import ellipse

_MOST_LABELLED = 30


def _axes(canvas: Canvas, scale: Scale, symbol: str) -> Axes:
    canvas.set_size_inches(style.WIDTH, 4.8)
    axes = canvas.subplots()
    axes.set_aspect("equal", adjustable="datalim")
    style.name_axis(axes.set_xlabel, scale.header(rich(f"Re ${symbol}$")))
    style.name_axis(axes.set_ylabel, scale.header(rich(f"Im ${symbol}$")))
    axes.grid()
    return axes


def _region(
    axes: Axes, at: tuple[float, float], region: Ellipse, scale: Scale, **look: object
) -> None:
    from matplotlib import patches

    width, height = (2 * scale.size(each) for each in (region.major, region.minor))
    axes.add_patch(patches.Ellipse(at, width, height, angle=region.angle, **look))


def _factor(measurand: MeasurandResult) -> float:
    assert measurand.reference
    return measurand.reference.U / (measurand.reference.u or math.inf)


def _mark(
    axes: Axes,
    measurand: MeasurandResult,
    row: Unilateral,
    parts: tuple[float | None, float | None],
    region: Ellipse,
    scale: Scale,
) -> None:
    kind = kind_of(measurand, row)
    look = look_of(kind)
    x, y = (scale.size(each or 0) for each in parts)
    line = "-" if row.included else "--"
    outline = {"fill": False, "edgecolor": look["color"], "linewidth": 0.8, "linestyle": line}
    _region(axes, (x, y), region, scale, **outline)
    axes.plot(x, y, markersize=4.5, **look)
    if len(measurand.unilateral) <= _MOST_LABELLED:
        name = style.short(label_of(row))
        axes.annotate(name, (x, y), (4, 3), textcoords="offset points", size=7)
    real, imaginary = (scale.amount(scale.difference(each or 0, region.minor)) for each in parts)
    style.tell_of_point(axes, x, y, f"{label_of(row)}: Re {real}, Im {imaginary} ({kind})")


def _centre(reference: Reference, scale: Scale) -> tuple[float, float]:
    return scale.size(reference.value), scale.size(reference.value_imag or 0)


def results(measurand: MeasurandResult, notation: Notation, canvas: Canvas) -> None:
    scale, reference = notation.values, measurand.reference
    assert reference
    assert reference.ellipse
    axes, centre = _axes(canvas, scale, "z"), _centre(reference, scale)
    axes.plot(*centre, "+", color="black", markersize=8, label="KCRV", zorder=3)
    _region(axes, centre, reference.ellipse, scale, color=style.BAND, label="its ellipse")
    for row in measurand.unilateral:
        u, u_imag = row.u_x, row.u_x_imag or 0
        covariance = (row.r_x or 0) * u * u_imag
        region = ellipse([[u**2, covariance], [covariance, u_imag**2]], _factor(measurand))
        _mark(axes, measurand, row, (row.x, row.x_imag), region, scale)
    style.legend(canvas)


def differences(measurand: MeasurandResult, notation: Notation, canvas: Canvas) -> None:
    scale = notation.degrees
    axes = _axes(canvas, scale, "d_i")
    axes.plot(0, 0, "+", color="black", markersize=8, label="KCRV", zorder=3)
    for row in measurand.unilateral:
        region = ellipse(row.covariance, _factor(measurand))
        _mark(axes, measurand, row, (row.d_real, row.d_imag), region, scale)
    style.legend(canvas)


def references(named: Mapping[str, Reference], scale: Scale, canvas: Canvas) -> None:
    axes = _axes(canvas, scale, "z_ref")
    looks = zip(cycle((style.BLUE, style.GREEN, style.PURPLE)), cycle("osD^"))
    for (name, each), (colour, marker) in zip(named.items(), looks, strict=False):
        if each.ellipse:
            centre = _centre(each, scale)
            axes.plot(*centre, marker, color=colour, label=f" {style.short(name, 40)}")
            _region(axes, centre, each.ellipse, scale, fill=False, edgecolor=colour)
    style.legend(canvas)
