"""The part of an axis that a graph shows. Arrows at its edges point to what lies beyond."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

from kcrv.reports.drawing.style import Axes

# A result is far if it reaches so many times further from the middle than most do.
_FAR = 8
_FEWEST, _LARGEST_SHARE = 4, 1 / 3
# Of the range that the others need: room for the arrows.
_MARGIN = 0.22
# Each points up, with its tip at the origin.
_HEAD = [(0, 0), (2, -4), (0, -3), (-2, -4), (0, 0)]
_ARROW = [(0, 0), (2, -4), (0.4, -4), (0.4, -10), (-0.4, -10), (-0.4, -4), (-2, -4), (0, 0)]


class Point(NamedTuple):
    value: float
    low: float
    high: float
    kind: str = ""


class Window(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def nearest(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def window_for(points: Sequence[Point], levels: Iterable[float]) -> Window | None:
    """None if no few results would flatten the others. The `levels` are always shown.

    >>> near = [Point(x, x - 1, x + 1) for x in (-1, 0, 1)]
    >>> window_for([*near, Point(9, 8, 10)], [0]), window_for([*near, Point(90, 89, 91)], [0])
    (None, Window(low=-2.88, high=2.88))
    """
    if len(points) < _FEWEST:
        return None
    middle = median(each.value for each in points)
    reaches = [max(abs(size - middle) for size in each[:3]) for each in points]
    farthest = _FAR * median(reaches)
    near = [each for each, reach in zip(points, reaches, strict=True) if reach <= farthest]
    if not 0 < len(points) - len(near) <= _LARGEST_SHARE * len(points):
        return None
    shown = [*levels, *(size for each in near for size in each[:3])]
    shown += (each.value for each in points if abs(each.value - middle) <= farthest)
    margin = _MARGIN * (max(shown) - min(shown))
    found = Window(min(shown) - margin, max(shown) + margin)
    return found if margin and note(found, points) else None


def note(window: Window | None, points: Sequence[Point]) -> str:
    """For the caption."""
    if window is None:
        return ""
    inside = [each for each in points if window.holds(each.value)]
    is_cut = any(not (window.holds(each.low) and window.holds(each.high)) for each in inside)
    far = " An arrow at the edge points to a result that lies beyond it."
    cut = " A bar that ends in an arrowhead goes on beyond the edge."
    return far * (len(inside) < len(points)) + cut * is_cut


def draw_beyond(
    axes: Axes, window: Window, points: Sequence[tuple[float, Point]], colour: str, size: float
) -> None:
    """Of points of one kind, each with its place. Markers stay quick with thousands of arrows."""
    for edge, up in ((window.low, -1), (window.high, 1)):
        far = [x for x, each in points if up * (each.value - edge) > 0]
        inside = [(x, each) for x, each in points if window.holds(each.value)]
        cut = [x for x, each in inside if any(up * (end - edge) > 0 for end in each[1:3])]
        look: dict[str, Any] = {"ls": "", "color": colour, "mew": 0}
        look |= {"clip_on": False, "in_layout": False}
        if far:
            arrow, kind = [(x, up * y) for x, y in _ARROW], points[0][1].kind
            axes.plot(far, [edge] * len(far), marker=arrow, ms=7 * size, **look)
            # The legend has room only for a small arrow.
            small = [(x, y + 5) for x, y in _ARROW]
            axes.plot([], [], marker=small, ms=9, label=f"{kind}, beyond the edge", **look)
        if cut:
            head = [(x, up * y) for x, y in _HEAD]
            axes.plot(cut, [edge] * len(cut), marker=head, ms=2.4 * size, **look)


def write_value(axes: Axes, window: Window, place: float, value: float, text: str) -> None:
    """Of a far result, at the tail of its arrow."""
    is_above = value > window.high
    axes.annotate(
        text,
        (place, window.nearest(value)),
        xytext=(0, -18 if is_above else 18),
        textcoords="offset points",
        ha="center",
        va="top" if is_above else "bottom",
        size=7,
    )
