"""The figures that a result has. Each is drawn only once it is rendered."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Literal

from kcrv.methods.ccpr.disclosure import RelativeDatum, relative_data
from kcrv.model.errors import Fault, InputError, nearest
from kcrv.model.messages import say
from kcrv.model.prose import rich
from kcrv.reports.bilateral import current_pairs
from kcrv.reports.drawing import degrees, heat_map, spectra
from kcrv.reports.drawing.style import Canvas
from kcrv.reports.kinds import View
from kcrv.reports.notation import common_notation
from kcrv.reports.structure import Figure, Subject

FigureName = Literal[
    "results",
    "equivalence",
    "bilateral",
    "distribution",
    "link",
    "spectrum",
    "relative-data",
    "ellipses",
    "fit",
    "artefacts",
]

#: Those that span the measurands.
OVERALL = ("spectrum", "relative-data")
_PANELS_A_PAGE, _MOST_PANELS = 20, 60
_EQUIVALENCE = "Graph of equivalence: each degree of equivalence with its coverage interval."
_BILATERAL = (
    "The degrees of equivalence between laboratories, as $D_ij$/$U_ij$ for the row minus the"
    " column. A dot marks a coverage interval that excludes zero."
)
_SPECTRUM = "Each laboratory's degrees of equivalence, with their coverage intervals."
RELATIVE_DATA_MARKS = (
    "Each of a laboratory's artefacts has its own colour. The laboratory's first round is drawn as"
    " circles, a second as triangles, and a third as squares. A filled mark is set against the"
    " pilot's first reading, and an open one against a later reading."
)
_RELATIVE_DATA = (
    "Relative Data: each ratio to the pilot's reading, divided by the mean of the"
    f" laboratory's ratios for the same measurand. {RELATIVE_DATA_MARKS}"
)


def figures_of(view: View) -> Iterator[Figure]:
    measurand = view.measurand
    if not measurand.unilateral:
        return
    yield from view.kind.figures()
    draw = partial(degrees.equivalence, measurand, view.notation)
    yield view.kind.figure("equivalence", _EQUIVALENCE, draw)
    if current_pairs(measurand):
        yield view.kind.figure("bilateral", _BILATERAL, partial(heat_map.bilateral, measurand))
    for part in view.parts:
        if part is not view.kind:
            yield from part.figures()


def overall_figures(subject: Subject, paged: bool) -> Iterator[Figure]:
    """Those with a panel for each laboratory; `paged` cuts them to fit pages."""
    measurands, axis = subject.result.measurands, subject.comparison.axis
    labels = [row.lab for each in measurands for row in each.unilateral]
    if len(measurands) > 1:
        notation = common_notation(measurands, subject.cover.doe_unit)
        draw = partial(spectra.degrees, measurands, notation, axis)
        yield from _pages("spectrum", _SPECTRUM, draw, labels, paged)
    if (pilot := subject.result.options.get("pilot")) and subject.comparison.rows:
        data = cache(lambda: relative_data(subject.comparison, pilot))

        def relative(labs: list[str], canvas: Canvas) -> None:
            spectra.relative(data(), axis, labs, canvas)

        others = [lab for lab in labels if lab != pilot]
        yield from _pages("relative-data", _RELATIVE_DATA, relative, others, paged)


def relative_data_figures(
    data: Sequence[RelativeDatum], paged: bool, axis: str = "Measurand"
) -> Iterator[Figure]:
    draw = partial(spectra.relative, data, axis)
    return _pages("relative-data", _RELATIVE_DATA, draw, [datum.lab for datum in data], paged)


def _pages(
    name: str, text: str, draw: Callable[[list[str], Canvas], None], labels: list[str], paged: bool
) -> Iterator[Figure]:
    """A figure for each page. `draw` is given the laboratories on it."""
    labs = list(dict.fromkeys(labels))
    if not paged and len(labs) > _MOST_PANELS:
        labs = labs[:_MOST_PANELS]
        text += f" These are the first {_MOST_PANELS} laboratories."
    size = _PANELS_A_PAGE if paged else _MOST_PANELS
    for start in range(0, len(labs), size):
        yield Figure(name, rich(text), partial(draw, labs[start : start + size]), key=name)


def choose_figure(subject: Subject, name: str | None, measurand: str | None) -> Figure:
    """By default the graph of equivalence, or its counterpart for a link or a spectrum."""
    measurands = {each.name: each for each in subject.result.measurands}
    if measurand is None and len(measurands) == 1:
        (measurand,) = measurands
    own: list[Figure] = []
    if measurand is not None:
        if measurand not in measurands:
            message = say("unknown-measurand", name=measurand, near=nearest(measurand, measurands))
            raise InputError(Fault(message, option="measurand"))
        view = View(measurands[measurand], subject.result.options, subject.cover.doe_unit)
        own += figures_of(view)
    found = {figure.name: figure for figure in (*own, *overall_figures(subject, paged=False))}
    for wanted in [name] if name else ["link", "equivalence", "spectrum"]:
        if wanted in found:
            return found[wanted]
    remedy = say("name-the-measurand") if measurand is None else ""
    message = say("unknown-figure", known=list(found) or ["none"], remedy=remedy)
    raise InputError(Fault(message, option="figure"))
