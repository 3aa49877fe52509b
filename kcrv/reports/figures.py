"""The figures that a result has. Each is drawn only once it is rendered."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Literal

from kcrv.methods.ccpr.disclosure import RelativeDatum, relative_data
from kcrv.model.errors import Fault, InputError, nearest
from kcrv.model.messages import say
from kcrv.model.prose import listed, rich
from kcrv.reports.axis import parsed_axis
from kcrv.reports.bilateral import current_pairs, leaves_out_zero
from kcrv.reports.drawing import degrees, heat_map, spectra
from kcrv.reports.drawing.style import Canvas
from kcrv.reports.kinds import View
from kcrv.reports.notation import Notation, common_notation
from kcrv.reports.structure import Draw, Figure, Subject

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
    " column."
)
_DOT = " A dot marks a coverage interval that excludes zero."
_SPECTRUM = "Each laboratory's degrees of equivalence, with their coverage intervals."
_AS_RATIOS = " Each is divided by its expanded uncertainty, so that they can share an axis."
_RELATIVE_DATA = (
    "Relative Data: each ratio to the pilot's reading, divided by the mean of the"
    " laboratory's ratios for the same measurand."
)
#: What a figure says and draws, given the laboratories on its page.
_Page = Callable[[list[str]], tuple[str, Draw]]
#: Whose artefacts were measured, whether by the pilot, and in which round.
_Round = tuple[str, bool, str]


def figures_of(view: View) -> Iterator[Figure]:
    measurand = view.measurand
    if not measurand.unilateral:
        return
    yield from view.kind.figures()
    graph = degrees.of_measurand(measurand, view.notation)
    draw = partial(degrees.about_zero, graph, view.notation)
    yield view.kind.figure("equivalence", _EQUIVALENCE + graph.note, draw)
    if pairs := current_pairs(measurand):
        caption = _BILATERAL + _DOT * any(map(leaves_out_zero, pairs))
        yield view.kind.figure("bilateral", caption, partial(heat_map.bilateral, measurand))
    for part in view.parts:
        if part is not view.kind:
            yield from part.figures()


def overall_figures(subject: Subject, paged: bool) -> Iterator[Figure]:
    """Those with a panel for each laboratory; `paged` cuts them to fit pages."""
    measurands = subject.result.measurands
    labs = [row.lab for each in measurands for row in each.unilateral]
    if len(measurands) > 1:
        if notation := common_notation(measurands, subject.cover.doe_unit):
            notation = replace(notation, axis=parsed_axis(subject.cover.axis))
        yield from _pages("spectrum", partial(_spectrum, subject, notation), labs, paged)
    if (pilot := subject.result.options.get("pilot")) and subject.comparison.rows:
        table = subject.comparison
        data = cache(lambda: relative_data(table, pilot))
        rounds = [(row.lab, row.measurer != row.lab, row.round) for row in table.rows]
        page = partial(_relative_data, data, rounds, table.axis)
        yield from _pages("relative-data", page, [lab for lab in labs if lab != pilot], paged)


def relative_data_figures(
    data: Sequence[RelativeDatum], paged: bool, axis: str = "Measurand"
) -> Iterator[Figure]:
    page = partial(_relative_data, lambda: data, _rounds_in(data), axis)
    return _pages("relative-data", page, [datum.lab for datum in data], paged)


def _spectrum(subject: Subject, notation: Notation | None, labs: list[str]) -> tuple[str, Draw]:
    found = spectra.Degrees(subject.result.measurands, notation, labs)
    caption = _SPECTRUM + found.graph.note
    if notation is None:
        caption += _AS_RATIOS + degrees.OTHER_UNIT * bool(subject.cover.axis)
    return caption, partial(found.draw, subject.comparison.axis)


def _relative_data(
    data: Callable[[], Sequence[RelativeDatum]], rounds: list[_Round], axis: str, labs: list[str]
) -> tuple[str, Draw]:
    def draw(canvas: Canvas) -> None:
        spectra.relative(data(), axis, labs, canvas)

    return f"{_RELATIVE_DATA} {_marks(each for each in rounds if each[0] in labs)}", draw


def relative_data_marks(data: Sequence[RelativeDatum]) -> str:
    return _marks(_rounds_in(data))


def _rounds_in(data: Sequence[RelativeDatum]) -> list[_Round]:
    own = [(each.lab, False, each.round) for each in data]
    return own + [(each.lab, True, each.pilot_round) for each in data]


def _marks(rounds: Iterable[_Round]) -> str:
    counts = Counter((lab, is_pilots) for lab, is_pilots, _ in set(rounds))
    own = max((n for (_, is_pilots), n in counts.items() if not is_pilots), default=0)
    said = "Each of a laboratory's artefacts has its own colour."
    if own > 1:
        shapes = ["circles", "a second as triangles", "a third as squares"][:own]
        said += f" The laboratory's first round is drawn as {listed(shapes)}."
    if any(n > 1 for (_, is_pilots), n in counts.items() if is_pilots):
        said += (
            " A filled mark is set against the pilot's first reading, and an open one against a"
            " later reading."
        )
    return said


def _pages(name: str, page: _Page, labels: list[str], paged: bool) -> Iterator[Figure]:
    labs, cut = list(dict.fromkeys(labels)), ""
    if not paged and len(labs) > _MOST_PANELS:
        labs, cut = labs[:_MOST_PANELS], f" These are the first {_MOST_PANELS} laboratories."
    size = _PANELS_A_PAGE if paged else _MOST_PANELS
    for start in range(0, len(labs), size):
        caption, draw = page(labs[start : start + size])
        yield Figure(name, rich(caption + cut), draw, key=name)


def choose_figure(subject: Subject, name: str | None, measurand: str | None) -> Figure:
    """By default the graph of equivalence, or its counterpart for a link or a spectrum."""
    cover = subject.cover
    measurands = {each.name: each for each in subject.result.measurands}
    if measurand is None and len(measurands) == 1:
        (measurand,) = measurands
    own: list[Figure] = []
    if measurand is not None:
        if measurand not in measurands:
            message = say("unknown-measurand", name=measurand, near=nearest(measurand, measurands))
            raise InputError(Fault(message, option="measurand"))
        view = View(measurands[measurand], subject.result.options, cover.doe_unit, cover.axis)
        own += figures_of(view)
    found = {figure.name: figure for figure in (*own, *overall_figures(subject, paged=False))}
    for wanted in [name] if name else ["link", "equivalence", "spectrum"]:
        if wanted in found:
            return found[wanted]
    remedy = say("name-the-measurand") if measurand is None else ""
    message = say("unknown-figure", known=list(found) or ["none"], remedy=remedy)
    raise InputError(Fault(message, option="figure"))
