"""An institute's D/U over the years, with a panel for each area."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kcrv.model.prose import rich
from kcrv.reports import rounding
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import Axes, Canvas

#: A ratio beyond this is drawn at the edge, so that one far result does not flatten the others.
_EDGE = 3


class Span(NamedTuple):
    """The institute's results of one year in one comparison."""

    designation: str
    year: int
    results: int
    lowest: float
    highest: float

    @property
    def farthest(self) -> float:
        return max(self.lowest, self.highest, key=abs)


def draw(areas: Mapping[str, Sequence[Span]], canvas: Canvas) -> None:
    canvas.set_size_inches(style.WIDTH, 0.5 + 1.4 * len(areas))
    panels = canvas.subplots(len(areas), sharex=True, squeeze=False)[:, 0]
    years = [span.year for spans in areas.values() for span in spans]
    first, last = min(years) - 1, max(years) + 1
    for axes, (area, spans) in zip(panels, areas.items(), strict=True):
        axes.set_title(area, loc="left", size=9)
        axes.set_xlim(first, last)
        axes.set_ylim(-_EDGE - 0.4, _EDGE + 0.4)
        axes.set_yticks([-_EDGE, -1, 0, 1, _EDGE])
        axes.axhspan(-1, 1, color=style.BAND, linewidth=0)
        style.name_axis(axes.set_ylabel, rich("$D$ / $U$"))
        _plot(axes, spans)
    panels[-1].set_xticks(range(first, last + 1, 1 + (last - first) // 12))


def _within(ratio: float) -> float:
    return max(-_EDGE, min(_EDGE, ratio))


def _plot(axes: Axes, spans: Sequence[Span]) -> None:
    by_year: dict[int, list[Span]] = {}
    for span in spans:
        by_year.setdefault(span.year, []).append(span)
    # Those of one year stand side by side.
    placed = [
        (year + 0.6 * ((n + 0.5) / len(own) - 0.5), span)
        for year, own in by_year.items()
        for n, span in enumerate(own)
    ]
    lows = [_within(span.lowest) for _, span in placed]
    highs = [_within(span.highest) for _, span in placed]
    axes.vlines([x for x, _ in placed], lows, highs, colors=style.GREY, linewidth=0.8)
    marks: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for x, span in placed:
        marks.setdefault(_look(span.farthest), []).append((x, _within(span.farthest)))
        ratio = rounding.typeset(rounding.normalised_error(span.farthest))
        among = f", the farthest of {span.results} results" if span.results > 1 else ""
        said = f"{span.designation}, {span.year}: D/U = {ratio}{among}"
        style.tell_of_point(axes, x, _within(span.farthest), said)
    for (marker, colour), points in marks.items():
        axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=4)


def _look(ratio: float) -> tuple[str, str]:
    if abs(ratio) > _EDGE:
        return "^" if ratio > 0 else "v", style.VERMILION
    return ("s", style.VERMILION) if abs(ratio) > 1 else ("o", style.BLUE)
