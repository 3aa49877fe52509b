"""Figures: which ones a result has, and how each is drawn once it is rendered."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Literal

from kcrv.methods.ccpr.disclosure import RelativeDatum, relative_data
from kcrv.model.errors import Fault, InputError
from kcrv.model.result import MeasurandResult
from kcrv.reports.figures import degrees, distribution, heat_map, spectra
from kcrv.reports.structure import Figure, Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

FigureName = Literal[
    "results", "equivalence", "bilateral", "distribution", "link", "spectrum", "relative-data"
]

#: Those that span the measurands.
OVERALL = ("spectrum", "relative-data")
_PANELS_A_PAGE, _MOST_PANELS = 20, 60
_RELATIVE = (
    "Relative Data: each ratio to the pilot over the mean of the laboratory's ratios. Colours are"
    " artefacts; shapes are rounds."
)


def figures_of(measurand: MeasurandResult) -> Iterator[Figure]:
    if measurand.link:
        caption = "Degrees of equivalence of both comparisons, with their coverage intervals."
        yield Figure("link", caption, partial(degrees.linked, measurand), measurand.name)
    elif measurand.unilateral:
        caption = (
            "The results with twice their standard uncertainties, and the reference value with its"
            " coverage interval."
        )
        yield Figure("results", caption, partial(degrees.results, measurand), measurand.name)
    if measurand.unilateral:
        caption = "Graph of equivalence: each degree of equivalence with its coverage interval."
        yield Figure(
            "equivalence", caption, partial(degrees.equivalence, measurand), measurand.name
        )
    if measurand.bilateral:
        caption = "Bilateral En, row less column. A dot marks an interval that leaves out zero."
        yield Figure("bilateral", caption, partial(heat_map.bilateral, measurand), measurand.name)
    if "histogram" in measurand.details:
        caption = "The sampled distribution of the reference value, with its coverage interval."
        yield Figure(
            "distribution", caption, partial(distribution.sampled, measurand), measurand.name
        )


def overall_figures(subject: Subject, paged: bool) -> Iterator[Figure]:
    """Those with a panel for each laboratory; `paged` cuts them to fit pages."""
    measurands = subject.result.measurands
    labels = [row.lab for each in measurands for row in each.unilateral]
    if len(measurands) > 1:
        caption = "Degrees of equivalence across the measurands, with their coverage intervals."
        for labs, remark in _pages(labels, paged):
            yield Figure("spectrum", caption + remark, partial(spectra.degrees, measurands, labs))
    if pilot := subject.result.options.get("pilot"):
        data = cache(lambda: relative_data(subject.comparison, pilot))
        for labs, remark in _pages([lab for lab in labels if lab != pilot], paged):
            yield Figure("relative-data", _RELATIVE + remark, partial(_relative, data, labs))


def _relative(data: Callable[[], list[RelativeDatum]], labs: list[str], canvas: "Canvas") -> None:
    spectra.relative(data(), labs, canvas)


def relative_data_figures(data: Sequence[RelativeDatum], paged: bool) -> Iterator[Figure]:
    for labs, remark in _pages([datum.lab for datum in data], paged):
        yield Figure("relative-data", _RELATIVE + remark, partial(spectra.relative, data, labs))


def _pages(labels: list[str], paged: bool) -> list[tuple[list[str], str]]:
    """The laboratories on each page, and what its caption must add."""
    labs = list(dict.fromkeys(labels))
    if not paged and len(labs) > _MOST_PANELS:
        return [(labs[:_MOST_PANELS], f" These are the first {_MOST_PANELS} laboratories.")]
    size = _PANELS_A_PAGE if paged else max(1, len(labs))
    return [(labs[start : start + size], "") for start in range(0, len(labs), size)]


def choose_figure(subject: Subject, name: str | None, measurand: str | None) -> Figure:
    """By default the graph of equivalence, or its counterpart for a link or a spectrum."""
    measurands = {each.name: each for each in subject.result.measurands}
    if measurand is None and len(measurands) == 1:
        (measurand,) = measurands
    if measurand is not None and measurand not in measurands:
        raise InputError(Fault(f"there is no measurand {measurand!r}", option="measurand"))
    own = [] if measurand is None else list(figures_of(measurands[measurand]))
    found = {figure.name: figure for figure in (*own, *overall_figures(subject, paged=False))}
    for wanted in [name] if name else ["link", "equivalence", "spectrum"]:
        if wanted in found:
            return found[wanted]
    hint = "; for one measurand's figures, name the measurand" if measurand is None else ""
    raise InputError(
        Fault(f"this result has these figures: {', '.join(found) or 'none'}{hint}", option="figure")
    )
