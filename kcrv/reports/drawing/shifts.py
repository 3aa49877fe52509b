"""Which reference values move most, and where a verdict changes."""

from collections.abc import Callable, Sequence

from kcrv.evaluation.summaries import Shift
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import Canvas

MOST = 30
#: A shift beyond this is drawn at the edge, so that one far value does not flatten the others.
EDGE = 10


def _name(row: Shift) -> str:
    return ", ".join(filter(None, (row.designation, row.measurand)))


def draw(rows: Sequence[Shift], in_words: Callable[[Shift], str], canvas: Canvas) -> None:
    """They all have a shift, and the largest comes first."""
    shown = rows[:MOST]
    canvas.set_size_inches(style.WIDTH, 1.3 + 0.19 * len(shown))
    axes = canvas.subplots()
    reach = min(EDGE, max(1, abs(shown[0].shift or 0)))
    axes.set_xlim(-1.1 * reach, 1.1 * reach)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_yticks(range(len(shown)), [style.short(_name(row), 34) for row in shown], size=8)
    axes.axvspan(-1, 1, color=style.BAND, linewidth=0, label="One standard uncertainty")
    axes.axvline(0, color=style.GREY, linewidth=0.6)
    style.name_axis(axes.set_xlabel, "Shift, in earlier standard uncertainties")
    for place, row in enumerate(shown):
        shift = row.shift or 0
        within = max(-reach, min(reach, shift))
        colour, marker, label = style.BLUE, "o", "No verdict changes"
        if row.changed:
            colour, marker, label = style.VERMILION, "s", "A verdict changes"
        axes.plot([0, within], [place, place], color=colour, linewidth=0.8)
        if within == shift:
            axes.plot(within, place, marker, color=colour, markersize=5, label=label)
        else:
            axes.plot(within, place, ">" if shift > 0 else "<", color=colour, markersize=6)
        style.tell_of_point(axes, within, place, f"{_name(row)}: {in_words(row)}")
    style.legend(canvas)
