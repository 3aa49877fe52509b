"""A regional comparison that is linked to a CIPM one."""

from collections.abc import Iterable, Sequence
from functools import partial

from kcrv.methods import METHODS
from kcrv.model.details import CipmResult, Figures, Linked, Ratio
from kcrv.model.prose import Text, listed, rich
from kcrv.model.published import PUBLISHED
from kcrv.model.result import Bilateral, Consistency, Link, Unilateral, label_of
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import degrees, style
from kcrv.reports.drawing.window import Point
from kcrv.reports.kinds import checks
from kcrv.reports.kinds.kind import KCRV, Kind
from kcrv.reports.kinds.part import Fact, Heading, Scope
from kcrv.reports.notation import Scale
from kcrv.reports.rounding import unbroken
from kcrv.reports.structure import Column, Figure, Table


class LinkKind(Kind[Linked]):
    record = Linked
    scope = Scope("Consistency of the CIPM comparison", "The CIPM comparison, and not the link")
    letter, index, u_symbol = "y", "j", "$u(y_j)$"
    explains_results = True
    excluded_from = "the CIPM reference value"
    check_of = " of the link"
    graphs = ("link",)
    of_graphs = (
        "@link@ sets them beside those of the CIPM comparison. The linking laboratories keep theirs"
        " from @cipm@."
    )

    @property
    def link(self) -> Link:
        assert self.measurand.link
        return self.measurand.link

    @property
    def _figures(self) -> Figures:
        return self.found.cipm_figures or Figures([])

    @property
    def _of_h(self) -> Scale:
        """The logarithm of a ratio has no unit."""
        return Scale("") if self.found.ratio else self.scale

    def _factor(self, ratio: Ratio) -> str:
        figure = rounding.to_match(ratio.factor, ratio.factor * self.link.u)
        if ratio.regional_unit == self.measurand.unit:
            return figure
        return f"{figure} {self.measurand.unit or 1} per {ratio.regional_unit or 1}"

    def has_weights(self) -> bool:
        return False

    def title(self) -> str:
        return "The link"

    def in_abstract(self, method: str, value: str) -> str:
        through = f"They are linked through {listed(self.link.linking_labs)}, by {method},"
        if self._figures.is_link:
            return f"{through} to another linked comparison, and so to the CIPM's {KCRV}."
        if self._figures.is_about_zero:
            return f"{through} to the degrees of equivalence of the CIPM comparison."
        return f"{through} to the {KCRV} of the CIPM comparison, which is {value}."

    def many_in_abstract(self, methods: Sequence[str]) -> str:
        return f"They are linked to the CIPM reference values (KCRVs) by {listed(methods)}."

    def reference_name(self) -> str:
        if self._figures.is_link:
            return "The KCRV, as that link carries it over to the comparison linked to,"
        if self._figures.is_about_zero:
            return "The origin of the CIPM comparison's degrees of equivalence"
        if self.found.cipm_method == PUBLISHED:
            return f"The KCRV of the CIPM comparison, as published in {self._figures.source},"
        if not self.found.cipm_method:
            return super().reference_name()
        method = METHODS[self.found.cipm_method].description.title
        return f"The KCRV of the CIPM comparison, obtained by {method},"

    def after_reference(self) -> Iterable[Text]:
        link, scale = self.link, self._of_h
        product = link.u * (self.reference.u or 0)
        yield rich(
            "The link goes through {labs}, and has the invariant $h$\u00a0=\u00a0{h}, with a"
            " standard uncertainty of {u}. Its correlation with $x_ref$ is {r}.",
            labs=listed(link.linking_labs),
            h=unbroken(scale.amount(scale.difference(link.h, link.u))),
            u=unbroken(scale.stated_size(link.u)),
            r=unbroken(rounding.fixed(self.found.covariance / product if product else 0.0, 3)),
        )
        if ratio := self.found.ratio:
            text = (
                "The link is by a ratio, so each regional result is multiplied by exp($h$)\u00a0="
                "\u00a0{factor}. The tables below give the results after that."
            )
            yield rich(text, factor=self._factor(ratio))
        excluded = self.excluded()
        if outside := [lab for lab in link.linking_labs if lab in excluded]:
            yield f"The CIPM reference value leaves out {listed(outside)}, but the link does not."

    def facts(self) -> Iterable[Fact]:
        link, scale = self.link, self._of_h
        if self.found.cipm_method:
            yield "CIPM reference value by", self.found.cipm_method
        if self._figures.source:
            yield "Published in", self._figures.source
        yield "Linking laboratories", ", ".join(link.linking_labs)
        yield "Linking invariant", scale.amount(scale.difference(link.h, link.u))
        yield "Its standard uncertainty", scale.stated_size(link.u)
        if self.found.ratio:
            yield "Results multiplied by", f"exp(h) = {self._factor(self.found.ratio)}"

    def cells(self, scale: Scale) -> dict[Heading, str]:
        link, has_unit = self.link, not self.found.ratio
        of_h = scale if has_unit else self._of_h
        return super().cells(scale) | {
            Heading("$h$", "The linking invariant is $h$.", has_unit): of_h.difference(
                link.h, link.u
            ),
            Heading("$u(h)$", "", has_unit): of_h.uncertainty(link.u),
        }

    def steps(self) -> Iterable[tuple[str, Table]]:
        yield f"gives the results of the {self._other}", self._cipm_table()
        yield "gives the contribution of each linking laboratory", self._linking_table()

    @property
    def _other(self) -> str:
        return "comparison linked to" if self._figures.is_link else "CIPM comparison"

    def _cipm_table(self) -> Table:
        rows, k, of_degrees = self.found.cipm, self.found.cipm_k, self.notation.degrees
        failing = [n for n, row in enumerate(rows) if row.fails]
        figures = [of_degrees.degree(row.d, row.U) for row in rows]
        own = [
            columns.laboratories(row.lab for row in rows),
            columns.values(self.scale, "$x_i$", ((row.exact_x, row.u_x or row.U) for row in rows)),
            columns.uncertainties(self.scale, "$u(x_i)$", (row.u_x for row in rows)),
            *columns.in_pairs(of_degrees, (rich("$D_i$"), rich("$U_i$")), figures, failing),
        ]
        coverage = "" if k is None else f" ($k$\u00a0=\u00a0{k:g})"
        if probability := self._figures.probability:
            coverage = f" ({100 * probability:g}\u00a0%)"
        bold = " Bold figures are discrepant." if failing else ""
        caption = f"The {self._other}, with its own degrees of equivalence{coverage}.{bold}"
        if self._figures.tau:
            caption += " Here $u(x_i)$ includes the dark uncertainty."
        return Table.of(rich(caption), own, "cipm")

    def _linking_table(self) -> Table:
        rows, scale = self.found.linking, self._of_h
        terms = [scale.difference(row.h, self.link.u / 10) for row in rows]
        own = [
            columns.laboratories(row.lab for row in rows),
            Column("Correlation", [f"{row.correlation:g}" for row in rows]),
            Column(scale.header(rich("$h_i$")), terms),
            Column("Weight", [rounding.fixed(row.weight, 4) for row in rows]),
        ]
        caption = rich(
            "The linking laboratories: the stated correlation of each one's two results, its own"
            " term for $h$, and its share of the weight."
        )
        return Table.of(caption, own, "linking")

    def inputs(self) -> list[Column]:
        """A result that has been scaled or fitted has no digits of its own."""
        if not (self.found.ratio or self.found.regional):
            return super().inputs()
        rows = self.measurand.unilateral
        y = "exp($h$) $y_j$" if self.found.ratio else "$y_j$"
        u = "exp($h$) $u(y_j)$" if self.found.ratio else self.u_symbol
        return [
            columns.values(self.scale, y, ((row.exact_x, row.u_x) for row in rows)),
            columns.uncertainties(self.scale, u, (row.u_x for row in rows)),
        ]

    def test(self) -> Consistency | None:
        return self.link.consistency

    def tested(self, among: Iterable[Kind[Linked]] = ()) -> str:
        return "The linking laboratories"

    def test_facts(self) -> Iterable[Fact]:
        if self.link.consistency:
            outcome = checks.as_fact(self.link.consistency)
        elif len(self.link.linking_labs) > 1:
            outcome = "not checked by kcrv 1.0.0; evaluate the link again"
        else:
            outcome = "not checked: that takes two linking laboratories"
        yield "Consistency of the link", outcome

    def test_in_full(self) -> Text:
        if len(self.link.linking_labs) == 1:
            return "With one linking laboratory, the consistency of the link cannot be checked."
        return super().test_in_full()

    def remarks(self) -> Iterable[Text]:
        own, cipm = self.link.consistency, self.measurand.consistency
        if own and not own.consistent:
            yield (
                "They disagree about the link, so the linked degrees of equivalence are not"
                " reliable."
            )
        if cipm:
            text = "The CIPM results {verdict} the check of that comparison, with {figures}."
            yield rich(text, verdict=checks.verdict(cipm), figures=checks.figures(cipm))

    def is_excluded(self, row: Unilateral) -> bool:
        return False  # no regional result could have been in the reference value

    def excluded(self) -> list[str]:
        if self._figures.is_link:
            return []
        return [row.lab for row in self.found.cipm if not row.included]

    def pairs_across(self) -> list[Bilateral]:
        regional = {row.lab for row in self.measurand.unilateral if row.expired}
        cipm = {row.lab for row in self.found.cipm if row.expired}
        return [p for p in self.link.bilateral if p.lab not in regional and p.other not in cipm]

    def widest_matrix(self) -> int:
        return max(len(self.measurand.unilateral), len(self.found.cipm))

    def figures(self) -> Iterable[Figure]:
        caption = "The degrees of equivalence of both comparisons, with their coverage intervals."
        used = self.coverages.unilateral
        if used and self.found.cipm_k not in (None, used.k):
            caption += " Each comparison keeps its own coverage factor."
        graph = self._graph()
        yield self.figure("link", caption + graph.note, partial(self._draw, graph))

    def _graph(self) -> degrees.Graph:
        measurand, notation, cipm = self.measurand, self.notation, self.found.cipm
        points = []
        for row in cipm:
            shown = (notation.shown(measurand, None, size) for size in (row.d, *row.ends))
            d, low, high = map(notation.plotted.size, shown)
            points.append(Point(d, low, high, self._role(row)))
        points += [degrees.plotted(measurand, notation, row) for row in measurand.unilateral]
        labels = [*(row.lab for row in cipm), *map(label_of, measurand.unilateral)]
        return degrees.of_degrees(labels, points, notation)

    def _draw(self, graph: degrees.Graph, canvas: style.Canvas) -> None:
        degrees.about_zero(graph, self.notation, canvas)
        border = len(self.found.cipm) - 0.5
        canvas.axes[0].axvline(border, color=style.GREY, linewidth=0.6, linestyle=":")

    def _role(self, row: CipmResult) -> str:
        if self._figures.is_link:
            return "linked to"
        if not row.included:
            return "CIPM, excluded"
        if row.lab in self.link.linking_labs:
            return "CIPM, linking"
        return "CIPM, discrepant" if row.fails else "CIPM"
