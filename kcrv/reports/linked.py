"""A published comparison and those that are linked to it: one graph of equivalence, and tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from kcrv.model.prose import listed, rich
from kcrv.model.published import Judged
from kcrv.model.result import Coverage
from kcrv.readers.values.units import factor_between
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import style
from kcrv.reports.drawing.style import Axes, Canvas
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Column, Figure, Table


@dataclass(frozen=True)
class Member:
    """One comparison's degrees of equivalence for one measurand. They have one unit."""

    designation: str
    rows: Sequence[Judged]
    coverage: Coverage | None
    #: Without one, the figures keep the digits that they were published with.
    scale: Scale | None = None
    id: str = ""
    #: Where the designation is only words, how they begin a line.
    title: str = ""
    #: None of a link's results counts in the reference value, so that is no remark.
    is_link: bool = False

    @property
    def heading(self) -> str:
        return self.title or self.designation

    @property
    def unit(self) -> str:
        return self.rows[0].degree.unit

    def is_outside(self, row: Judged) -> bool:
        return row.degree.in_kcrv is False and not self.is_link


def as_published(unit: str) -> Scale:
    return Scale(rounding.unit_in_print(unit))


def _is_lopsided(row: Judged, scale: Scale | None) -> bool:
    if scale is None or not row.degree.below:
        return bool(row.degree.below)
    return rounding.is_lopsided((float(row.degree.below), float(row.degree.above)))


def _figures(row: Judged, scale: Scale | None, with_sides: bool) -> list[str]:
    """D, and then U or the two sides of its interval."""
    own = row.degree
    sides = own.below or own.expanded, own.above or own.expanded
    if scale is None:
        return [own.d, *(sides if with_sides else [own.expanded])]
    d, expanded = scale.degree(float(own.d), float(own.expanded))
    rounded = (scale.difference(float(each), float(own.expanded)) for each in sides)
    return [d, *(rounded if with_sides else [expanded])]


def stated(row: Judged, scale: Scale | None) -> tuple[str, str]:
    """D and U, each with its unit."""
    amount = (scale or as_published(row.degree.unit)).amount
    figures = _figures(row, scale, _is_lopsided(row, scale))
    d, *sizes = (rounding.typeset(amount(each)) for each in figures)
    return d, f"{sizes[0]} below, {sizes[1]} above" if sizes[1:] else sizes[0]


def caveats_of(members: Sequence[Member]) -> list[str]:
    """Each once. The tables refer to them by their places, from 1."""
    rows = (row for each in members for row in each.rows)
    return list(dict.fromkeys(text for row in rows for text in row.degree.caveats))


def table(member: Member, caveats: Sequence[str]) -> Table:
    """With the two sides of the interval apart, if any is asymmetric."""
    rows, scale = member.rows, member.scale
    numbers = {text: str(number) for number, text in enumerate(caveats, 1)}
    with_sides = any(_is_lopsided(row, scale) for row in rows)
    lines = [list(map(rounding.typeset, _figures(row, scale, with_sides))) for row in rows]
    own = [Column("Lab", [row.degree.lab for row in rows], is_text=True)]
    own += columns.filled([Column("Year", [row.degree.year for row in rows], is_text=True)])
    header = (scale or as_published(member.unit)).header
    for n, symbol in enumerate(["D_i", "U_neg", "U_pos"] if with_sides else ["D_i", "U_i"]):
        own.append(Column(header(rich(f"${symbol}$")), [line[n] for line in lines]))
    remarks = (
        {
            "discrepant": row.fails,
            "not in the reference value": member.is_outside(row),
            **{f"caveat {numbers[text]}": True for text in row.degree.caveats},
        }
        for row in rows
    )
    caption = rich("{name} ({used})", name=member.heading, used=rounding.coverage(member.coverage))
    return Table.of(caption, own + columns.filled([columns.remarks(remarks)]))


def _drawn(members: Sequence[Member]) -> list[tuple[Member, float]]:
    """Those whose unit converts into that of the first, each with its factor."""
    target = members[0].unit
    factors = (1 if m.unit == target else factor_between(m.unit, target) for m in members)
    return [(each, float(factor)) for each, factor in zip(members, factors, strict=True) if factor]


def graph(members: Sequence[Member]) -> Figure:
    caption = "Graph of equivalence: each degree of equivalence with its coverage interval."
    return Figure("equivalence", caption, partial(_draw, members))


def _draw(members: Sequence[Member], canvas: Canvas) -> None:
    scale, drawn = members[0].scale or as_published(members[0].unit), _drawn(members)
    rows = [row for each, _ in drawn for row in each.rows]
    labels = [row.degree.lab + (" †" if row.degree.caveats else "") for row in rows]
    canvas.set_layout_engine(None)
    axes = style.by_laboratory(canvas, labels, scale.header(rich("$D_i$")))
    axes.axhline(0, color="black", linewidth=0.8, label="Reference value")
    starts = accumulate((len(each.rows) for each, _ in drawn), initial=0)
    for (each, factor), start, look in zip(drawn, starts, style.looks(), strict=False):
        points = [(float(row.degree.d), *row.verdict[:2]) for row in each.rows]
        sizes = [[scale.size(factor * size) for size in point] for point in points]
        _draw_member(axes, each, start, sizes, look)
    for label, row in zip(axes.get_xticklabels(), rows, strict=True):
        label.set_fontweight("bold" if row.fails else "normal")
    _set_margins(canvas, axes)


def _draw_member(
    axes: Axes, member: Member, start: int, points: list[list[float]], look: tuple[str, str]
) -> None:
    (colour, marker), places = look, range(start, start + len(points))
    values, lows, highs = zip(*points, strict=True)
    axes.vlines(places, lows, highs, colors=colour, linewidth=1)
    axes.plot([*places] * 2, lows + highs, "_", color=colour, markersize=4)
    name = f" {style.short(member.heading, 28)}"  # one that began with _ would have no entry
    axes.plot(places, values, marker, color=colour, markersize=4.5, label=name)
    if outside := [n for n, row in enumerate(member.rows) if member.is_outside(row)]:
        x, y = [places[n] for n in outside], [values[n] for n in outside]
        hollow = "Not in the reference value"
        axes.plot(x, y, marker, color=colour, mfc="white", markersize=4.5, label=hollow)
    for place, value, row in zip(places, values, member.rows, strict=True):
        d, expanded = stated(row, member.scale)
        said = f"{row.degree.lab} in {member.designation}: D = {d}, U = {expanded}."
        remarks = ["It is discrepant."] if row.fails else []
        style.tell_of_point(axes, place, value, " ".join([said, *remarks, *row.degree.caveats]))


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


def meaning_of_bars(members: Sequence[Member]) -> str:
    """Linked comparisons keep their own coverage factors."""
    shown = [each for each, _ in _drawn(members)]
    used = [str(rounding.coverage(each.coverage)) for each in shown]
    own = (f"{how} in {each.designation}" for each, how in zip(shown, used, strict=True))
    said = [f"The bars are coverage intervals ({listed(own) if len(set(used)) > 1 else used[0]})."]
    if any(row.fails for each in shown for row in each.rows):
        said.append("The names of discrepant results are bold.")
    if caveats_of(shown):
        said.append("A result with a † has a caveat, which stands under the tables.")
    if len(shown) < len(members):
        said.append("Results whose unit does not convert into the graph's are only in the tables.")
    return " ".join(said)
