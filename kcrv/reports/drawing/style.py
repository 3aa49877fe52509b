"""What the figures share. Sizes are in inches, for a page's width."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeAlias

from kcrv.model.prose import Run, Text

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

# In quotes, since Matplotlib is slow to import.
Axes: TypeAlias = "matplotlib.axes.Axes"
Canvas: TypeAlias = "matplotlib.figure.Figure"

WIDTH = 6.6
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY, BAND = "#555555", "#d5e6f2"
_INCHES_A_LABEL = 0.095
_TOLD = "kcrv_points"


def looks() -> Iterator[tuple[str, str]]:
    """Colours and markers, of which 42 all differ. Vermilion is last, as it marks a discrepancy."""
    return zip(cycle((BLUE, GREEN, PURPLE, ORANGE, SKY, VERMILION)), cycle("os^DvPX"))


def short(label: str, longest: int = 22) -> str:
    """Cut in the middle, since long labels tend to differ at their ends."""
    half = longest // 2
    return label if len(label) <= longest else f"{label[:half]}…{label[1 - half :]}"


def name_axis(set_label: Callable[..., object], text: Text, **more: object) -> None:
    """With its symbols in italics. Only our own are set as mathematics; a user's text is not."""
    if isinstance(text, str):
        set_label(short(text, 50), **more)
    else:
        runs = (each for each in text.pieces if isinstance(each, Run))
        set_label("".join(map(_mathtext, runs)).replace("$$", ""), parse_math=True, **more)


def _mathtext(run: Run) -> str:
    if not (run.italic or run.script):
        return short(run.text, 50).replace("\\", "∖").replace("$", "＄")
    letters = run.text if run.italic else rf"\mathrm{{{run.text}}}"
    return "$" + {"": "", "sub": "_", "sup": "^"}[run.script] + "{" + letters + "}$"


def label_size(count: int) -> float:
    return 8 if count <= 30 else 6


def width_for(count: int) -> float:
    return max(WIDTH, 1 + _INCHES_A_LABEL * count)


def by_laboratory(canvas: Canvas, labels: Sequence[str], quantity: Text) -> Axes:
    """Axes with a place for each label, at 0, 1, 2, ..."""
    shown = list(map(short, labels))
    longest = max(map(len, shown))
    upright = longest * len(shown) <= 55
    canvas.set_size_inches(width_for(len(shown)), 2.9 + (0 if upright else 0.055 * longest))
    axes = canvas.subplots()
    rotation = 0 if upright else 90
    axes.set_xticks(range(len(shown)), shown, rotation=rotation, size=label_size(len(shown)))
    axes.set_xlim(-0.7, len(shown) - 0.3)
    name_axis(axes.set_ylabel, quantity)
    axes.grid(axis="y")
    return axes


def tell_of_point(axes: Axes, x: float, y: float, text: str) -> None:
    """What a page says of the point on hover or focus. An SVG keeps it."""
    vars(axes).setdefault(_TOLD, []).append((x, y, text))


def points_of(axes: Axes) -> list[tuple[float, float, str]]:
    return list(vars(axes).get(_TOLD, ()))


def legend(canvas: Canvas) -> None:
    """Of all its panels, with each entry once."""
    entries: dict[str, Any] = {}
    for axes in canvas.axes:
        marks, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, marks, strict=True))
    columns = 3 if len(entries) in (5, 6) or max(map(len, entries), default=0) > 22 else 4
    canvas.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
