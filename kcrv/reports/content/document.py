"""The whole report, fit to send as Draft A; and the part of it that a page of the site shows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse

from kcrv.model.comparison import Comparison
from kcrv.model.measurement import Measurement
from kcrv.model.prose import rich
from kcrv.reports import own_sections
from kcrv.reports.about import About
from kcrv.reports.content import (
    abstract,
    analysis,
    capabilities,
    closing,
    front,
    marks,
    news,
    outcome,
)
from kcrv.reports.content.spectrum import Spectrum
from kcrv.reports.figures import overall_figures
from kcrv.reports.kinds import View, views_of
from kcrv.reports.numbering import numbered
from kcrv.reports.structure import Block, Figure, Paragraph, Report, Section, Subject
from kcrv.reports.tables import submitted

_SUBMITTED = "Results of the participants"
# The keys of the graphs of equivalence.
_GRAPHS = ("equivalence", "link", "spectrum", "last")


def build(subject: Subject) -> Report:
    measurands, about = subject.result.measurands, subject.cover.about or About()
    views, own = views_of(subject), own_sections.with_figures(about)
    if len(views) == 1:
        evaluated = list(outcome.sections(views[0], has_pairs=about.matrix))
    else:
        evaluated = list(Spectrum(subject, views).sections())
    graphs, evaluated = _graphs_apart(evaluated)
    sections = [
        *graphs,
        *news.sections(subject.cover.since, measurands),
        *own["introduction"],
        *front.given_sections(subject.cover),
        *own["measurements"],
        submitted_section(
            subject.comparison,
            _letter(subject, views[0]),
            marks.corrected(subject.cover, subject.comparison),
        ),
        *analysis.sections(subject, views),
        *evaluated,
        *capabilities.sections(subject, measurands),
        closing.remarks(subject, views),
        *own["conclusions"],
        *own["appendices"],
        *closing.appendices(subject),
    ]
    cover = front.with_years(subject.cover, subject.comparison)
    title_block = front.front(cover, [abstract.outcome(subject, views)])
    return Report(
        title_block, numbered(marks.explained(sections, subject.comparison), about.references)
    )


def _graphs_apart(sections: list[Section]) -> tuple[list[Section], list[Section]]:
    """The graphs of equivalence open a report, since they are what most readers look for."""

    def is_graph(block: Block) -> bool:
        return isinstance(block, Figure) and block.key in _GRAPHS

    graphs = [block for each in sections for block in each.blocks if is_graph(block)]
    rest = [replace(each, blocks=list(filterfalse(is_graph, each.blocks))) for each in sections]
    title = "Graphs of equivalence" if graphs[1:] else "Graph of equivalence"
    return [Section(title, graphs, kind="plain", key="graphs")] if graphs else [], rest


def _letter(subject: Subject, view: View) -> str:
    """For a submitted value. In the formulas of a link, and of lamps, x is something else."""
    return submitted.READING if subject.result.options.get("pilot") else view.kind.letter


def _introduction(rows: Sequence[Measurement]) -> Paragraph:
    text = "@submitted@ gives the results as the participants submitted them."
    if submitted.has_means(rows):
        text = (
            "@submitted@ gives the results. Where a submission has several, it gives the mean of"
            " their values and the mean of their uncertainties."
        )
    return Paragraph(rich(text))


def submitted_section(
    comparison: Comparison, letter: str = "x", corrected: submitted.Keys = frozenset()
) -> Section:
    if not submitted.is_printed(comparison):
        text = f"The {len(comparison.rows)} results are too many to print, and are in the workbook."
        return Section(_SUBMITTED, [Paragraph(text)])
    if len(comparison.measurands) == 1:
        tables = [submitted.table_of(comparison.rows, letter=letter, corrected=corrected)]
    else:
        tables = list(submitted.tables_of(comparison, letter, corrected))
    return Section(_SUBMITTED, [_introduction(comparison.rows), *tables])


def one_page(subject: Subject, name: str) -> list[Section]:
    """One measurand, with its outcome first."""
    views = views_of(subject)
    (view,) = (each for each in views if each.measurand.name == name)
    sections = [
        *news.sections(subject.cover.since, [view.measurand]),
        *outcome.sections(view),
        *capabilities.sections(subject, [view.measurand]),
        closing.remarks(subject, [view]),
    ]
    if len(subject.result.measurands) > 1:
        values = Spectrum(subject, views).reference_values()
        sections.append(Section("All measurands", [values, *overall_figures(subject, paged=False)]))
    rows = subject.comparison.measurands[name]
    table = submitted.table_of(
        rows,
        letter=_letter(subject, view),
        corrected=marks.corrected(subject.cover, subject.comparison),
    )
    alone = replace(subject, result=replace(subject.result, measurands=[view.measurand]))
    sections.append(Section(_SUBMITTED, [_introduction(rows), table]))
    sections += analysis.sections(alone, [view])
    return numbered(marks.explained([*sections, *closing.appendices(subject)], subject.comparison))
