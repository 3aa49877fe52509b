"""A CIPM comparison and those that are linked to it: one graph of equivalence, and their tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, cycle
from typing import TYPE_CHECKING

from kcrv.methods.linking.cipm import restored
from kcrv.model.prose import Text, rich
from kcrv.model.result import Coverage, MeasurandResult, label_of
from kcrv.reports import rounding
from kcrv.reports.figures import style
from kcrv.reports.figures.degrees import in_words, plotted
from kcrv.reports.notation import Notation, notation_for
from kcrv.reports.structure import Figure, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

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


def cipm_within(link: Member) -> Member:
    """A link holds the CIPM comparison's degrees of equivalence too."""
    return Member(
        "The CIPM comparison", restored(link.result), Coverage(link.result.details.get("cipm_k"))
    )


def notation_of(members: Sequence[Member]) -> Notation:
    return notation_for([next(each.result for each in members if each.result.unilateral)])


def graph(members: Sequence[Member]) -> Figure:
    caption = "Graph of equivalence: each degree of equivalence with its coverage interval."
    return Figure(
        "equivalence", caption, partial(_draw, [m for m in members if m.result.unilateral])
    )


def _draw(members: Sequence[Member], canvas: "Canvas") -> None:
    notation = notation_of(members)
    labels = [label_of(row) for each in members for row in each.result.unilateral]
    axes = style.by_laboratory(canvas, labels, notation.plotted.header(notation.symbol()))
    axes.axhline(0, color="black", linewidth=0.8, label="Reference value")
    starts = accumulate((len(each.result.unilateral) for each in members), initial=0)
    for each, start, colour, marker in zip(members, starts, cycle(_COLOURS), cycle(_MARKERS)):
        points = [plotted(each.result, notation, row) for row in each.result.unilateral]
        places = range(start, start + len(points))
        values, lows, highs, _ = zip(*points, strict=True)
        axes.vlines(places, lows, highs, colors=colour, linewidth=1)
        axes.plot([*places] * 2, lows + highs, "_", color=colour, markersize=4)
        name = f" {style.short(each.designation, 28)}"  # one that began with _ would have no entry
        axes.plot(places, values, marker, color=colour, markersize=4.5, label=name)
        for place, point in zip(places, points, strict=True):
            said = f"{labels[place]} in {each.designation}: {in_words(point, notation.plotted)}"
            style.tell_of_points(axes, [(place, point.value, said)])
    style.legend(canvas)


def table(member: Member, members: Sequence[Member]) -> Table:
    """With the two sides of the interval apart, if any is asymmetric."""
    scale, rows = notation_of(members).degrees, member.result.unilateral
    sides = [(row.d - row.interval[0], row.interval[1] - row.d) for row in rows]
    is_asymmetric = not all(math.isclose(*each, rel_tol=0.01) for each in sides)
    cells = []
    for row, both in zip(rows, sides, strict=True):
        d, expanded = scale.degree(row.d, row.U)
        sizes = [scale.difference(each, row.U) for each in both] if is_asymmetric else [expanded]
        remarks = ["discrepant"] * row.discrepant
        remarks += ["not in the reference value"] * (not row.included and not member.result.link)
        cells.append([label_of(row), *map(rounding.typeset, (d, *sizes)), ", ".join(remarks)])
    symbols = ["$D_i$", *(["$U_neg$", "$U_pos$"] if is_asymmetric else ["$U_i$"])]
    headers: list[Text] = ["Lab", *(scale.header(rich(each)) for each in symbols), "Remark"]
    caption = rich(
        "{name} ({used})", name=member.designation, used=rounding.coverage(member.coverage)
    )
    found = Table(caption, headers, cells, (0, len(headers) - 1))
    if any(row[-1] for row in cells):
        return found
    return replace(found, headers=headers[:-1], rows=[row[:-1] for row in cells], text_columns=(0,))
