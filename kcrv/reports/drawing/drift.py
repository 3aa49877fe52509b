"""Each artefact's values against the date, with what the fit finds for it."""

import math

from kcrv.methods.least_squares.artefacts import moment_of
from kcrv.model.details import Artefact, Effects, Residual
from kcrv.model.prose import rich
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import Axes, Canvas
from kcrv.reports.notation import Scale, scale_for

MOST_PANELS = 24
# With more laboratories than this, a legend would fill the page.
_MOST_NAMED = 24


def has_dates(effects: Effects) -> bool:
    try:
        return all(moment_of(row.date) for row in effects.residuals if not row.against)
    except ValueError:
        return False


def draw(effects: Effects, unit: str, canvas: Canvas) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter  # slow to import

    shown, is_dated = effects.references[:MOST_PANELS], has_dates(effects)
    across = 1 if len(shown) <= 3 else 2 if len(shown) <= 8 else 3
    down = math.ceil(len(shown) / across)
    canvas.set_size_inches(style.WIDTH, min(8.5, 0.7 + 2 * down))
    panels = canvas.subplots(down, across, squeeze=False).flatten()
    labs = list(dict.fromkeys(row.lab for row in effects.residuals))
    looks = dict(zip(labs, style.looks(), strict=False))
    for axes, artefact in zip(panels, shown, strict=False):
        rows = [e for e in effects.residuals if e.artefact == artefact.artefact and not e.against]
        scale = scale_for([row.x for row in rows], [row.u_x for row in rows], unit)
        places = [_day(row.date) if is_dated else n for n, row in enumerate(rows)]
        _fitted(axes, artefact, scale, places)
        for row, place in zip(rows, places, strict=True):
            _point(axes, row, place, scale, looks[row.lab], len(labs) <= _MOST_NAMED)
        if is_dated:
            ticks = AutoDateLocator(minticks=2, maxticks=3 + 6 // across)
            axes.xaxis.set_major_locator(ticks)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
        else:
            axes.set_xticks(places, [style.short(row.lab, 10) for row in rows], size=7)
            axes.margins(x=0.5 / len(rows))
        axes.set_title(style.short(artefact.artefact, 40), loc="left", size=9)
        style.name_axis(axes.set_ylabel, scale.level_header(rich("$x_i$")), size=10 - across)
        axes.grid(axis="y")
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    style.legend(canvas)


def _day(date: str) -> float:
    """Since 1970, as Matplotlib counts."""
    return moment_of(date).timestamp() / 86_400


def _fitted(axes: Axes, artefact: Artefact, scale: Scale, places: list[float]) -> None:
    level = scale.level(artefact.exact_value)
    if artefact.drift_per_year is None:
        axes.axhline(level, color=style.GREY, linewidth=1, label="fitted value")
        return
    ends, middle = [min(places), max(places)], _day(artefact.date)
    levels = [level + scale.size(artefact.drift_per_year) * (end - middle) / 365.25 for end in ends]
    axes.plot(ends, levels, color=style.GREY, linewidth=1, label="fitted drift")


def _point(
    axes: Axes, row: Residual, place: float, scale: Scale, look: tuple[str, str], is_named: bool
) -> None:
    (colour, marker), level, bar = look, scale.level(row.exact_x), 2 * scale.size(row.u_x)
    # A name that began with _ would have no entry.
    label = f" {style.short(row.lab)}" if is_named and row.fitted else None
    face = colour if row.fitted else "white"
    axes.plot([place, place], [level - bar, level + bar], color=colour, linewidth=1)
    axes.plot(place, level, marker, color=colour, mfc=face, markersize=4.5, label=label)
    value, u = scale.stated(row.exact_x, row.u_x), scale.stated_size(row.u_x)
    who = f"{row.lab} {row.date}".strip()
    style.tell_of_point(axes, place, level, f"{who}: x = {value}, u = {u}")
