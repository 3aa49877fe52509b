"""A method that was chosen by another."""

from collections.abc import Iterable

from kcrv.model.details import Choice, TreeTests
from kcrv.reports import rounding
from kcrv.reports.kinds.part import Fact, Part
from kcrv.reports.structure import Block, Paragraph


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
