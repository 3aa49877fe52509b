"""The extended chi-squared tests, whose reference value is only a candidate."""

from collections.abc import Iterable, Sequence

from kcrv.model.details import SampledTest, SampledTests
from kcrv.model.prose import Text, listed, rich
from kcrv.reports import columns, rounding
from kcrv.reports.kinds import checks
from kcrv.reports.kinds.kind import KCRV, Kind
from kcrv.reports.kinds.part import Fact, Scope
from kcrv.reports.structure import Column, Table


class SampledTestsKind(Kind[SampledTests]):
    record = SampledTests
    scope = Scope(
        "Conventional χ², for comparison",
        "The results by the conventional test, only for comparison",
        has_verdict=False,
    )
    test_name, statistic = "test of the pair statistic", "$χ_p^2$"

    def in_abstract(self, method: str, value: str) -> str:
        return f"{self.reference_name()} is {value}." if value else ""

    def many_in_abstract(self, methods: Sequence[str]) -> str:
        return f"Their consistency is examined by {listed(methods)}."

    def reference_name(self) -> str:
        return f"The candidate for the {KCRV}"

    def test(self) -> SampledTest:
        return self.found.pairs

    def test_facts(self) -> Iterable[Fact]:
        yield "Classical statistic", checks.as_fact(self.found.classical)
        yield "Pair statistic", checks.as_fact(self.found.pairs)

    def test_in_brief(self) -> Text:
        classical = checks.sampled("classical", self.found.classical)
        pairs = checks.sampled("pair", self.found.pairs)
        return rich("{who} {a}. They {b}.", who=self.tested(), a=classical, b=pairs)

    def test_in_full(self) -> Text:
        return self.test_in_brief()

    def remarks(self) -> Iterable[Text]:
        if check := self.measurand.consistency:
            yield rich("For comparison, the conventional check has {f}.", f=checks.figures(check))

    def evidence(self) -> Iterable[tuple[str, Table]]:
        tests = self.found.labs
        own = [
            columns.laboratories(each.lab for each in tests),
            Column(rich("$χ_i^2$"), [rounding.statistic(each.statistic) for each in tests]),
            Column(rich("$p$"), list(map(checks.p_of, tests))),
        ]
        caption = (
            "Each laboratory's pair statistic against the others, with its sampled probability."
        )
        table = Table.of(caption, own, "own")
        yield "shows how far each laboratory lies from the others", table
