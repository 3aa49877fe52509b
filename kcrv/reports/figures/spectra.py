"""Figures across the measurands, with a panel for each laboratory."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from kcrv.methods.ccpr.disclosure import RelativeDatum
from kcrv.model.result import MeasurandResult
from kcrv.reports.figures import style
from kcrv.reports.rounding import per_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY)
_MARKERS = "o^sDv"


def _panels(
    canvas: "Canvas", labs: Sequence[str], names: Iterable[str], quantity: str
) -> tuple[dict[str, "Axes"], dict[str, float]]:
    """The panels, and each measurand's place: its number if all are like `300 nm`."""
    columns = min(len(labs), 3 if len(labs) <= 9 else 4) if len(labs) != 4 else 2
    rows = -(-len(labs) // columns)
    canvas.set_size_inches(style.WIDTH, 0.9 + rows * (1.9 if rows < 3 else 1.45))
    grid = list(canvas.subplots(rows, columns, squeeze=False).flat)
    for spare in grid[len(labs) :]:
        spare.remove()

    parsed = {
        name: re.fullmatch(r"([0-9]{1,12}(?:[.,][0-9]+)?) ?([^0-9]*)", name) for name in names
    }
    units = {found[2] if found else None for found in parsed.values()}
    places = {name: float(found[1].replace(",", ".")) for name, found in parsed.items() if found}
    numeric = len(units) == 1 and len(set(places.values())) == len(parsed)
    if not numeric:
        places = {name: i for i, name in enumerate(parsed)}
    low, high = min(places.values()), max(places.values())
    margin = (high - low) / 15 or 1
    for number, (lab, axes) in enumerate(zip(labs, grid, strict=False)):
        axes.set_title(style.short(lab), size=8)
        axes.set_xlim(low - margin, high + margin)
        axes.tick_params(labelsize=6.5, labelbottom=number + columns >= len(labs))
        axes.locator_params(nbins=4)
        if not numeric:
            some = list(places)[:: -(-len(places) // 8)]
            axes.set_xticks(
                [places[name] for name in some],
                [style.short(name, 12) for name in some],
                rotation=90,
            )
    canvas.supxlabel(
        style.short(per_unit("Measurand", (numeric and units.pop()) or ""), 50), size=9
    )
    canvas.supylabel(style.short(quantity, 50), size=9)
    return dict(zip(labs, grid, strict=False)), places


def _common_scale(panels: Sequence["Axes"]) -> None:
    """Matplotlib's own sharing takes quadratic time."""
    lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        spec = axes.get_subplotspec()
        axes.set_ylim(min(lows), max(highs))
        if 1e-5 < max(highs) - min(lows) < 1e6:
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        if spec and not spec.is_first_col():
            axes.tick_params(labelleft=False)
            axes.yaxis.offsetText.set_visible(False)


def degrees(measurands: Sequence[MeasurandResult], labs: Sequence[str], canvas: "Canvas") -> None:
    """Measurands in different units cannot share an axis, so those are drawn as d/U."""
    units = {each.unit for each in measurands}
    quantity = per_unit("d", measurands[0].unit) if len(units) == 1 else "d / U"
    panels, places = _panels(canvas, labs, (each.name for each in measurands), quantity)
    own: dict[str, list[tuple[float, float, float, float, bool]]] = {lab: [] for lab in labs}
    for each in measurands:
        for row in each.unilateral:
            if row.lab in own:
                scale = 1 if len(units) == 1 else row.U or row.u_x
                low, high = row.interval
                own[row.lab].append(
                    (
                        places[each.name],
                        row.d / scale,
                        low / scale,
                        high / scale,
                        row.included or bool(each.link),
                    )
                )
    size = 3 if len(measurands) <= 15 else 1.5
    for lab, axes in panels.items():
        x, _, lows, highs, _ = zip(*own[lab], strict=True)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.vlines(x, lows, highs, colors=style.SKY, linewidth=size / 3)
        for included, colour, face in (
            (True, style.BLUE, style.BLUE),
            (False, style.VERMILION, "white"),
        ):
            points = [point for point in own[lab] if point[4] == included]
            axes.plot(
                [p[0] for p in points],
                [p[1] for p in points],
                "o",
                color=colour,
                markerfacecolor=face,
                markersize=size,
            )
    _common_scale(list(panels.values()))


def relative(data: Sequence[RelativeDatum], labs: Sequence[str], canvas: "Canvas") -> None:
    panels, places = _panels(canvas, labs, (datum.measurand for datum in data), "Relative value")
    own: dict[str, dict[str, dict[tuple[str, str], list[RelativeDatum]]]] = {
        lab: {} for lab in labs
    }
    for datum in data:
        if datum.lab in own:
            rounds = own[datum.lab].setdefault(datum.artefact, {})
            rounds.setdefault((datum.round, datum.pilot_round), []).append(datum)
    for lab, axes in panels.items():
        axes.axhline(1, color="black", linewidth=0.6)
        for a, rounds in enumerate(own[lab].values()):
            for r, series in enumerate(rounds.values()):
                x, y = zip(
                    *sorted((places[each.measurand], each.value) for each in series), strict=True
                )
                axes.plot(
                    x,
                    y,
                    marker=_MARKERS[r % len(_MARKERS)],
                    color=_COLOURS[a % len(_COLOURS)],
                    linewidth=0.4,
                    markersize=3 if len(places) <= 15 else 1.2,
                )
    _common_scale(list(panels.values()))
