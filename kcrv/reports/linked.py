"""A CIPM comparison and those that are linked to it: one graph of equivalence, and their tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, cycle

from kcrv.methods.linking.cipm import restored
from kcrv.model.details import Linked
from kcrv.model.prose import listed, rich
from kcrv.model.result import Coverage, MeasurandResult, Unilateral, label_of
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import style
from kcrv.reports.drawing.degrees import in_words, plotted
from kcrv.reports.drawing.style import Axes, Canvas
from kcrv.reports.notation import Notation, notation_for
from kcrv.reports.structure import Column, Figure, Table

# Six colours and seven markers, so that 42 comparisons all differ.
# Vermilion comes last, since in a report it marks a discrepant result.
_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, style.ORANGE, style.SKY, style.VERMILION)
_MARKERS = "os^DvPX"


@dataclass(frozen=True)
class Member:
    """One comparison's evaluation of the measurand."""

    designation: str
    result: MeasurandResult
    coverage: Coverage | None
    id: str = ""
    #: Where the designation is only words, how they begin a line.
    title: str = ""

    @property
    def heading(self) -> str:
        return self.title or self.designation


def cipm_within(link: Member) -> Member:
    """A link holds the CIPM comparison's degrees of equivalence too."""
    result, coverage = restored(link.result), Coverage(link.result.detail(Linked).cipm_k)
    return Member("the CIPM comparison", result, coverage, title="The CIPM comparison")


def notation_of(members: Sequence[Member]) -> Notation:
    return notation_for([next(each.result for each in members if each.result.unilateral)])


def graph(members: Sequence[Member]) -> Figure:
    caption = "Graph of equivalence: each degree of equivalence with its coverage interval."
    shown = [each for each in members if each.result.unilateral]
    return Figure("equivalence", caption, partial(_draw, shown))


def _draw(members: Sequence[Member], canvas: Canvas) -> None:
    notation = notation_of(members)
    labels = [label_of(row) for each in members for row in each.result.unilateral]
    canvas.set_layout_engine(None)
    axes = style.by_laboratory(canvas, labels, notation.plotted.header(notation.symbol()))
    axes.axhline(0, color="black", linewidth=0.8, label="Reference value")
    starts = accumulate((len(each.result.unilateral) for each in members), initial=0)
    for each, start, colour, marker in zip(members, starts, cycle(_COLOURS), cycle(_MARKERS)):
        points = [plotted(each.result, notation, row) for row in each.result.unilateral]
        places = range(start, start + len(points))
        values, lows, highs, _ = zip(*points, strict=True)
        axes.vlines(places, lows, highs, colors=colour, linewidth=1)
        axes.plot([*places] * 2, lows + highs, "_", color=colour, markersize=4)
        name = f" {style.short(each.heading, 28)}"  # one that began with _ would have no entry
        axes.plot(places, values, marker, color=colour, markersize=4.5, label=name)
        outside = [n for n, row in enumerate(each.result.unilateral) if _is_outside(each, row)]
        if outside:
            x, y = [places[n] for n in outside], [values[n] for n in outside]
            hollow = "Not in the reference value"
            axes.plot(x, y, marker, color=colour, mfc="white", markersize=4.5, label=hollow)
        for place, point in zip(places, points, strict=True):
            said = f"{labels[place]} in {each.designation}: {in_words(point, notation.plotted)}"
            style.tell_of_point(axes, place, point.value, said)
    rows = (row for each in members for row in each.result.unilateral)
    for label, row in zip(axes.get_xticklabels(), rows, strict=True):
        label.set_fontweight("bold" if row.fails else "normal")
    _set_margins(canvas, axes)


def _set_margins(canvas: Canvas, axes: Axes) -> None:
    """In inches, and by rule: to measure every label would take twice as long as to draw it."""
    marks, names = axes.get_legend_handles_labels()
    entries, labels = dict(zip(names, marks, strict=True)), axes.get_xticklabels()
    across = 3 if len(entries) in (5, 6) or max(map(len, entries)) > 22 else 4
    canvas.legend(entries.values(), entries, loc="upper center", ncols=across)
    letters = max(len(each.get_text()) for each in labels) if labels[0].get_rotation() else 2
    below = 0.15 + letters * float(labels[0].get_fontsize()) * 0.8 / 72
    above, (width, _) = 0.2 + 0.18 * math.ceil(len(entries) / across), canvas.get_size_inches()
    canvas.set_figheight(height := below + 2.4 + above)
    canvas.subplots_adjust(0.85 / width, below / height, 1 - 0.1 / width, 1 - above / height)


def _is_outside(member: Member, row: Unilateral) -> bool:
    return not row.included and not member.result.link


def meaning_of_bars(members: Sequence[Member]) -> str:
    """Linked comparisons keep their own coverage factors."""
    shown = [each for each in members if each.result.unilateral]
    used = [str(rounding.coverage(each.coverage)) for each in shown]
    own = (f"{how} in {each.designation}" for each, how in zip(shown, used, strict=True))
    coverage = listed(own) if len(set(used)) > 1 else "".join(used[:1])
    any_discrepant = any(row.fails for each in shown for row in each.result.unilateral)
    bold = " The names of discrepant results are bold." * any_discrepant
    return f"The bars are coverage intervals ({coverage}).{bold}"


def table(member: Member, members: Sequence[Member]) -> Table:
    """With the two sides of the interval apart, if any is asymmetric."""
    scale, rows = notation_of(members).degrees, member.result.unilateral
    sides = [rounding.sides(row.d, row.interval) for row in rows]
    is_asymmetric = any(map(rounding.is_lopsided, sides))
    lines, remarks = [], []
    for row, both in zip(rows, sides, strict=True):
        d, expanded = scale.degree(row.d, row.U)
        sizes = [scale.difference(each, row.U) for each in both] if is_asymmetric else [expanded]
        lines.append([rounding.typeset(each) for each in (d, *sizes)])
        is_outside = _is_outside(member, row)
        remarks.append({"discrepant": row.fails, "not in the reference value": is_outside})
    own = [Column("Lab", list(map(label_of, rows)), is_text=True)]
    for n, symbol in enumerate(["D_i", "U_neg", "U_pos"] if is_asymmetric else ["D_i", "U_i"]):
        own.append(Column(scale.header(rich(f"${symbol}$")), [line[n] for line in lines]))
    caption = rich("{name} ({used})", name=member.heading, used=rounding.coverage(member.coverage))
    return Table.of(caption, own + columns.filled([columns.remarks(remarks)]))
