"""The remedies for a failed check: larger uncertainties, a consistent subset, another method."""

from collections.abc import Iterable

from kcrv.model.details import Choice, Inflated, Subset, TreeTests
from kcrv.model.prose import Text, rich
from kcrv.reports import rounding
from kcrv.reports.kinds.part import Fact, Heading, Part, Scope
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Block, Paragraph

_FACTOR = Heading(
    "$f$", "After the check, the uncertainties are multiplied by $f$.", has_unit=False
)


class InflationPart(Part[Inflated]):
    record = Inflated
    scope = Scope("Consistency as stated", "The results as stated")
    is_in_abstract = True

    def facts(self) -> Iterable[Fact]:
        found = self.found.inflation
        after = "" if found.chi2 is None else f", which makes χ² = {found.chi2:.4g}"
        yield "Uncertainties multiplied by", f"{found.factor:.4g}{after}"

    def remarks(self) -> Iterable[Text]:
        found = self.found.inflation
        text = f"Every uncertainty is then multiplied by {found.factor:.3g}"
        if found.chi2 is not None:
            text += f", which makes $χ^2$\u00a0=\u00a0{rounding.statistic(found.chi2)}"
        yield rich(f"{text}.")

    def cells(self, scale: Scale) -> dict[Heading, str]:
        return {_FACTOR: rounding.fixed(self.found.inflation.factor, 2)}


class SubsetPart(Part[Subset]):
    record = Subset
    scope = Scope("Consistency of the subset", "The subset")

    def applies(self) -> bool:
        return super().applies() and bool(self.found.left_out)


class ChoicePart(Part[Choice]):
    record = Choice

    def in_terminal(self) -> Iterable[Block]:
        yield Paragraph(self.found.reason)


class TreePart(Part[TreeTests]):
    record = TreeTests

    def facts(self) -> Iterable[Fact]:
        tests = {
            "homogeneity": self.found.p_homogeneity,
            "symmetry": self.found.p_symmetry,
            "normality": self.found.p_normality,
        }
        said = (f"{name} {rounding.probability(tests[name], self.options[name])}" for name in tests)
        yield "p of the tree's tests", ", ".join(said)
