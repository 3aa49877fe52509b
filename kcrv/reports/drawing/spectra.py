"""Figures across the measurands, with a panel for each laboratory."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from kcrv.methods.ccpr.disclosure import RelativeDatum
from kcrv.model.prose import Text, rich
from kcrv.model.result import MeasurandResult, Unilateral
from kcrv.reports.drawing import style
from kcrv.reports.drawing.degrees import KINDS, Graph, in_words, kind_of, look_of, of_degrees
from kcrv.reports.drawing.style import Axes, Canvas
from kcrv.reports.drawing.window import Point, Window, draw_beyond, note, window_for
from kcrv.reports.notation import Notation, Scale

_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY)
_MARKERS = "o^sDv"
Mark = tuple[float, float]
_NUMBER_AND_UNIT = re.compile(r"([0-9]{1,12}(?:[.,][0-9]+)?) ?([^0-9]*)")
_SMALL_LEGEND: dict[str, Any] = {"ncols": 3, "fontsize": 6, "borderaxespad": 0}
_SMALL_LEGEND |= {"handlelength": 0.8, "handletextpad": 0, "columnspacing": 0.6}
# With more points on a page, they are drawn as pixels, which keeps the file small.
_MOST_MARKS = 3000


def _panels(
    canvas: Canvas, labs: Sequence[str], names: Iterable[str], axis: str, quantity: Text
) -> tuple[dict[str, Axes], dict[str, float]]:
    """The panels, and each measurand's place: its number if all are like `300 nm`."""
    columns = min(len(labs), 3 if len(labs) <= 9 else 4) if len(labs) != 4 else 2
    rows = -(-len(labs) // columns)
    canvas.set_size_inches(style.WIDTH, 1.1 + rows * (1.9 if rows < 3 else 1.45))
    grid = list(canvas.subplots(rows, columns, squeeze=False).flat)
    for spare in grid[len(labs) :]:
        spare.remove()

    parsed = {name: _NUMBER_AND_UNIT.fullmatch(name) for name in names}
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
        axes.locator_params(axis="x", nbins=4)
        axes.locator_params(axis="y", nbins=6)
        if not numeric:
            some = list(places)[:: -(-len(places) // 8)]
            labels = [style.short(name, 12) for name in some]
            axes.set_xticks([places[name] for name in some], labels, rotation=90)
    unit = units.pop() if numeric else None
    style.name_axis(canvas.supxlabel, str(Scale(unit or "").header(axis)), size=9)
    style.name_axis(canvas.supylabel, quantity, size=9)
    return dict(zip(labs, grid, strict=False)), places


def _common_scale(panels: Sequence[Axes], window: Window | None = None) -> None:
    """Matplotlib's own sharing takes quadratic time."""
    lows, highs = zip(*(window or axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        spec = axes.get_subplotspec()
        axes.set_ylim(min(lows), max(highs))
        if 1e-5 < max(highs) - min(lows) < 1e6:
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        if spec and not spec.is_first_col():
            axes.tick_params(labelleft=False)
            axes.yaxis.offsetText.set_visible(False)


class Degrees:
    """Measurands with no notation in common cannot share an axis, so those are drawn as D/U."""

    def __init__(
        self, measurands: Sequence[MeasurandResult], notation: Notation | None, labs: Sequence[str]
    ) -> None:
        self._notation, self._labs = notation, labs
        self._names = [each.name for each in measurands]
        wanted = set(labs)
        rows = [(each, row) for each in measurands for row in each.unilateral if row.lab in wanted]
        self._places = [(row.lab, each.name) for each, row in rows]
        points = [self._point(each, row) for each, row in rows]
        if notation:
            self.graph = of_degrees([], points, notation)
        else:
            window = window_for(points, [0])
            self.graph = Graph([], points, window, note(window, points))

    def _point(self, measurand: MeasurandResult, row: Unilateral) -> Point:
        if self._notation:
            factor = self._notation.shown(measurand, row, 10.0**-self._notation.plotted.power)
        else:
            factor = 1 / (row.U or row.u_x)
        low, high = row.interval
        return Point(factor * row.d, factor * low, factor * high, kind_of(measurand, row))

    def draw(self, axis: str, canvas: Canvas) -> None:
        notation, window, count = self._notation, self.graph.window, len(self._names)
        quantity = notation.plotted.header(notation.symbol()) if notation else rich("$D_i$ / $U_i$")
        panels, places = _panels(canvas, self._labs, self._names, axis, quantity)
        is_few = len(self._places) <= _MOST_MARKS
        own: dict[str, list[tuple[float, Point]]] = {lab: [] for lab in self._labs}
        for (lab, name), point in zip(self._places, self.graph.points, strict=True):
            own[lab].append((places[name], point))
            if is_few:
                sizes = (
                    in_words(point, notation.plotted) if notation else f"D/U = {point.value:.2f}"
                )
                level = window.nearest(point.value) if window else point.value
                style.tell_of_point(panels[lab], places[name], level, f"{lab}, {name}: {sizes}")
        size = 3.5 if count <= 15 else 2.2 if count <= 60 else 1.2
        for lab, axes in panels.items():
            _plot(axes, own[lab], window, size, rasterized=not is_few)
        _common_scale(list(panels.values()), window)
        style.legend(canvas)


def _plot(
    axes: Axes, own: Sequence[tuple[float, Point]], window: Window | None, size: float, **how: Any
) -> None:
    axes.axhline(0, color="black", linewidth=0.6, label="KCRV")
    for kind, (_, colour, _) in KINDS.items():
        if points := [(x, point) for x, point in own if point.kind == kind]:
            x, lows, highs = zip(*((x, p.low, p.high) for x, p in points), strict=True)
            axes.vlines(x, lows, highs, colors=colour, alpha=0.5, linewidth=size / 3, **how)
        if shown := [(x, p.value) for x, p in points if not window or window.holds(p.value)]:
            axes.plot(*zip(*shown, strict=True), mew=0.6, ms=size, **look_of(kind), **how)
        if window:
            draw_beyond(axes, window, points, colour, size)


def _in_order(rounds: Iterable[tuple[str, str]]) -> dict[tuple[str, str], int]:
    """Each laboratory's rounds, counted from 0: by their numbers, or else as they come."""
    by_lab: dict[str, list[str]] = {}
    for lab, name in dict.fromkeys(rounds):
        by_lab.setdefault(lab, []).append(name)
    places: dict[tuple[str, str], int] = {}
    for lab, names in by_lab.items():
        if all(name.isdecimal() for name in names if name):
            names.sort(key=lambda name: int(name or 0))
        places |= {(lab, name): place for place, name in enumerate(names)}
    return places


def relative(data: Sequence[RelativeDatum], axis: str, labs: Sequence[str], canvas: Canvas) -> None:
    names = (datum.measurand for datum in data)
    panels, places = _panels(canvas, labs, names, axis, "Relative value")
    # The points, by laboratory, artefact, and the places of its own round and the pilot's.
    own: dict[str, dict[str, dict[tuple[int, int], list[Mark]]]] = {lab: {} for lab in labs}
    own_rounds = _in_order((datum.lab, datum.round) for datum in data)
    pilots_rounds = _in_order((datum.lab, datum.pilot_round) for datum in data)
    read_again = {lab for (lab, _), place in pilots_rounds.items() if place}
    for datum in data:
        if datum.lab in own:
            rounds = own[datum.lab].setdefault(datum.artefact, {})
            point = places[datum.measurand], datum.value
            both = own_rounds[datum.lab, datum.round], pilots_rounds[datum.lab, datum.pilot_round]
            rounds.setdefault(both, []).append(point)
            if len(data) <= _MOST_MARKS:
                when = f"round {datum.round}" if datum.round else ""
                if datum.lab in read_again and datum.pilot_round:
                    when = f"{when}, pilot's round {datum.pilot_round}".lstrip(", ")
                name = ", ".join(filter(None, (datum.lab, datum.measurand, datum.artefact, when)))
                style.tell_of_point(panels[datum.lab], *point, f"{name}: {datum.value:.6f}")
    for lab, axes in panels.items():
        axes.axhline(1, color="black", linewidth=0.6)
        for a, (artefact, rounds) in enumerate(own[lab].items()):
            for r, ((round, pilots), series) in enumerate(sorted(rounds.items())):
                x, y = zip(*sorted(series), strict=True)
                axes.plot(
                    x,
                    y,
                    marker=_MARKERS[round % len(_MARKERS)],
                    markerfacecolor="white" if pilots else None,
                    markeredgewidth=0.6,
                    color=_COLOURS[a % len(_COLOURS)],
                    linewidth=0.4,
                    markersize=3 if len(places) <= 15 else 1.2,
                    label=f" {style.short(artefact, 12)}" if r == 0 and a < len(_COLOURS) else None,
                    rasterized=len(data) > _MOST_MARKS,
                )
        if any(own[lab]):  # each laboratory has artefacts of its own
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.97), **_SMALL_LEGEND)
            axes.set_title(style.short(lab), size=8, pad=12 if len(own[lab]) <= 3 else 20)
    _common_scale(list(panels.values()))
