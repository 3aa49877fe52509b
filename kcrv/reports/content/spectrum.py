"""Many measurands: one table of reference values, one of degrees of equivalence, and the curves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.prose import Text, joined, rich
from kcrv.model.result import label_of
from kcrv.reports import columns, rounding
from kcrv.reports.content import verdicts
from kcrv.reports.content.wording import title_of
from kcrv.reports.figures import figures_of, overall_figures
from kcrv.reports.kinds import View, alike, checks
from kcrv.reports.kinds.kind import EXPANDED, OFFSET, STANDARD, VALUE
from kcrv.reports.kinds.part import Heading
from kcrv.reports.notation import Notation, Scale, common_notation
from kcrv.reports.panels import FEW_MEASURANDS, MOST_PRINTED, Cells, by_laboratory
from kcrv.reports.structure import Block, Column, Figure, Paragraph, Section, Subject, Table
from kcrv.reports.tables.one_measurand import weight_of

# Their whole titles would crowd a column.
_SHORT_TITLES = {"procedure-a": "Procedure A", "procedure-b": "Procedure B"}


class Spectrum:
    def __init__(self, subject: Subject, views: Sequence[View]) -> None:
        self._subject, self._views, self._measurands = subject, views, subject.result.measurands
        self._common = common_notation(self._measurands, subject.cover.doe_unit)
        self._axis = subject.comparison.axis

    def sections(self) -> Iterator[Section]:
        figures = list(overall_figures(self._subject, paged=True))
        blocks = list(self._outcome())
        if relative := [each for each in figures if each.name == "relative-data"]:
            text = rich(
                "@relative-data@ shows the Relative Data, in which an unstable artefact would"
                " stand out."
            )
            blocks += [Paragraph(text), *relative]
        yield Section("Reference values and consistency", blocks, key="outcome")
        if any(each.unilateral for each in self._measurands):
            curves = [each for each in figures if each.name == "spectrum"]
            yield Section("Degrees of equivalence", list(self._degrees(curves)))

    def _outcome(self) -> Iterator[Block]:
        first, groups = self._views[0], alike(self._views)
        scale = (self._common or first.notation).values
        for parts in groups:
            yield from parts[0].before_many(parts, self._axis, scale)
        weights, where = list(self._weights()), ""
        if any(view.kind.has_weights() for view in self._views):
            where = ", and @shares@ the weights" if weights else ", and the workbook the weights"
        text = rich(f"@kcrvs@ gives the outcome for each measurand{where}.")
        yield Paragraph(joined([text, verdicts.of_many(self._views, self._subject.result.pooled)]))
        yield from (self.reference_values(), *weights)
        for parts in groups:
            yield from parts[0].after_many(parts, self._axis)

    def _is_printed(self) -> bool:
        return sum(len(each.unilateral) for each in self._measurands) <= MOST_PRINTED

    def _weights(self) -> Iterator[Table]:
        cells = Cells()
        for n, view in enumerate(self._views if self._is_printed() else ()):
            for row in view.measurand.unilateral if view.kind.has_weights() else ():
                cells.setdefault(label_of(row), {})[n] = [weight_of(row)], False
        if cells:
            caption = rich("The weight $w_i$ of each result in the reference value.")
            names = [each.name for each in self._measurands]
            yield from by_laboratory(caption, "shares", self._axis, names, cells, ["$w_i$"])

    def reference_values(self) -> Table:
        scales, kind = self._scales(), self._views[0].kind
        is_shared = len({scale.without_offset for scale in scales.values()}) == 1
        shared = next(iter(scales.values())) if is_shared else Scale("")
        figures = self._figures(scales)
        # The notes on pure numbers come first.
        noted = sorted(figures, key=lambda each: each.has_unit or each == OFFSET)
        own = {each: Column(each.header(shared), cells) for each, cells in figures.items()}
        if OFFSET in own:
            own[VALUE] = Column(shared.header(rich("($x_ref$ − $x_0$)")), figures[VALUE])
        units = ["" if is_shared else scale.unit for scale in scales.values()]
        tests = [view.kind.test() for view in self._views]
        failed = [n for n, test in enumerate(tests) if test and not checks.passes(test)]
        statistics, dofs, probabilities = zip(*map(checks.as_cells, tests), strict=True)
        coverages = [str(rounding.bare_coverage(view.coverages.reference)) for view in self._views]
        methods = [_SHORT_TITLES.get(m.method) or title_of(m.method) for m in self._measurands]
        every = [
            Column(self._axis, list(scales), is_text=True),
            own.pop(OFFSET, Column("", [])),
            Column("Unit", units, is_text=True),
            *own.values(),
            Column(rich(kind.statistic), statistics),
            Column(rich("$ν$"), dofs),
            Column(rich("$p$"), probabilities, marked=failed),
        ]
        for header, words in (("Coverage", coverages), ("Method", methods)):
            if len(set(words)) > 1:
                every.append(Column(header, words, is_text=True))
        caption = [
            self._what(VALUE in figures),
            rich(f"and the consistency check{kind.check_of}."),
            rich("A bold $p$ marks a check that fails.") if failed else "",
            *(rich(each.note) for each in noted if each.note),
        ]
        return Table.of(joined(caption), columns.filled(every), "kcrvs")

    def _scales(self) -> dict[str, Scale]:
        """By the measurands' names."""
        own = {view.measurand.name: view.notation.values for view in self._views}
        has_one_unit = len({each.unit for each in self._measurands}) == 1
        if self._common and has_one_unit and not any(scale.offset for scale in own.values()):
            return dict.fromkeys(own, self._common.values)
        return own

    def _figures(self, scales: dict[str, Scale]) -> dict[Heading, list[str]]:
        """The columns that the parts fill."""
        found: dict[Heading, dict[str, str]] = {h: {} for h in (OFFSET, VALUE, STANDARD, EXPANDED)}
        for parts in alike(self._views):
            for part in parts:
                name = part.measurand.name
                cells = part.cells(scales[name])
                for size in part.sizes():
                    heading = Heading(size.symbol, f"The {size.name} is {size.symbol}.")
                    cells[heading] = scales[name].uncertainty(size.value)
                for heading, cell in cells.items():
                    found.setdefault(heading, {})[name] = cell
        return {
            heading: [cells.get(name, "") for name in scales]
            for heading, cells in found.items()
            if any(cells.values())
        }

    def _what(self, has_values: bool) -> Text:
        """How the caption begins."""
        if not has_values:
            has_others = any(view.kind.has_one_value() for view in self._views)
            return "The reference values," if has_others else "The outcome,"
        text = "The reference values $x_ref$, with their standard and expanded uncertainties"
        used = {rounding.coverage(view.coverages.reference) for view in self._views}
        return rich(f"{text} ({{c}}),", c=used.pop()) if len(used) == 1 else rich(f"{text},")

    def _degrees(self, curves: Sequence[Figure]) -> Iterator[Block]:
        measurands, is_printed = self._measurands, self._is_printed()
        if len(measurands) <= FEW_MEASURANDS:
            curves = [figure for view in self._views for figure in _own_graphs(view)]
        where = "@degrees@ gives" if is_printed else "The workbook has"
        shown = "@spectrum@ shows"
        if curves[1:]:
            curves = [*curves[:-1], replace(curves[-1], key="last")]
            shown = f"@spectrum@ {'to' if curves[2:] else 'and'} @last@ show"
        text = f"{where} each laboratory's degrees of equivalence, and {shown} them."
        if any(each.bilateral for each in measurands):
            text += " The matrices of equivalence between laboratories are in the workbook."
        outcome = [verdicts.discrepant_among(measurands, most=40), *verdicts.caveats(measurands)]
        yield Paragraph(joined([rich(text), *outcome]))
        if is_printed:
            yield from self._table()
        yield from curves

    def _table(self) -> Iterator[Table]:
        notations = [self._common or view.notation for view in self._views]
        is_mixed = len({bool(each.relative) for each in notations}) > 1
        cells, names = Cells(), []
        for n, (view, notation) in enumerate(zip(self._views, notations, strict=True)):
            for row in view.measurand.unilateral:
                d, expanded = notation.degree(view.measurand, row)
                dagger = "†" if view.kind.is_excluded(row) else ""
                cells.setdefault(label_of(row), {})[n] = (d + dagger, expanded), row.fails
            name = view.measurand.name
            if not self._common:
                name = str(notation.plotted.header(name))
            names.append(f"{name}, relative" if is_mixed and notation.relative else name)
        caption = self._caption(replace(notations[0], relative=None) if is_mixed else notations[0])
        return by_laboratory(caption, "degrees", self._axis, names, cells, ("$D_i$", "$U_i$"))

    def _caption(self, notation: Notation) -> Text:
        views = self._views
        used = dict.fromkeys(rounding.coverage(view.coverages.unilateral) for view in views)
        unit = notation.plotted.unit if self._common else "the unit of each measurand"
        text = "The degrees of equivalence $D_i$ and their expanded uncertainties $U_i$ ({used})"
        text += ", relative to the reference value{unit}." if notation.relative else "{unit}."
        if any(each.is_complex for each in self._measurands):
            text += " Of a complex result, this is the magnitude of its difference."
        if any(row.fails for each in self._measurands for row in each.unilateral):
            text += " Bold figures are discrepant."
        if any(view.kind.is_excluded(row) for view in views for row in view.measurand.unilateral):
            text += " A dagger marks an excluded result."
        return rich(text, used=joined(used, " or "), unit=rounding.in_unit(unit))


def _own_graphs(view: View) -> Iterator[Figure]:
    figures = {each.name: each for each in figures_of(view)}
    others = [name for part in view.parts for name in part.among_few]
    for figure in (figures[name] for name in (*view.kind.graphs, *others) if name in figures):
        caption = joined([figure.caption, f"The measurand is {view.measurand.name}."])
        yield replace(figure, key="spectrum", caption=caption)
