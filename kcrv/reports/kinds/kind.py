"""What a report says of a plain result: one real reference value, and the chi-squared check."""

from collections.abc import Iterable, Sequence
from functools import partial

from kcrv.model.details import R
from kcrv.model.prose import Text, rich
from kcrv.model.result import Bilateral, Consistency, Reference, Unilateral, label_of
from kcrv.reports import columns, rounding
from kcrv.reports.drawing import degrees
from kcrv.reports.kinds import checks
from kcrv.reports.kinds.part import Fact, Heading, Part, Size
from kcrv.reports.notation import Scale
from kcrv.reports.structure import Column, Figure, Table

KCRV = "key comparison reference value (KCRV)"
OFFSET = Heading("$x_0$", "The nominal value $x_0$ is taken out.", has_unit=False)
VALUE, STANDARD, EXPANDED = map(Heading, ("$x_ref$", "$u(x_ref)$", "$U(x_ref)$"))


class Kind(Part[R]):
    """A part that changes what a report says of any result. This one is for a plain result."""

    #: Of a laboratory's value, its index, its uncertainty, and the reference value.
    letter, index, u_symbol, symbol = "x", "i", "$u_i$", "$x_ref$"
    #: Whether its method's description says what the results are, and how they are correlated.
    explains_results = False
    excluded_from = "the reference value"
    #: Of its `test`: the name, the statistic, and what a caption adds to "the consistency check".
    test_name, statistic, check_of = "consistency check", "$χ^2$", ""
    #: The figures that go with the degrees of equivalence, and what is said of them.
    graphs: Sequence[str] = ("equivalence",)
    of_graphs = "@equivalence@ is their graph."
    #: For the caption of the degrees of equivalence.
    of_degrees = ""

    # The reference value

    @property
    def reference(self) -> Reference:
        assert self.measurand.reference
        return self.measurand.reference

    def has_one_value(self) -> bool:
        """Whether all the results are compared with the same reference value."""
        return self.measurand.reference is not None

    def states_reference(self) -> bool:
        return self.measurand.reference is not None

    def has_weights(self) -> bool:
        return any(row.weight is not None for row in self.measurand.unilateral)

    def title(self) -> str:
        return "Reference value and consistency" if self.measurand.reference else "Consistency"

    def in_abstract(self, method: str, value: str) -> str:
        return f"The {KCRV}, obtained by {method}, is {value}."

    def many_in_abstract(self, methods: Sequence[str]) -> str:
        how = " or ".join(methods)
        return f"The key comparison reference values (KCRVs) are obtained by {how}."

    def reference_name(self) -> str:
        return f"The {KCRV}"

    def after_reference(self) -> Iterable[Text]:
        return ()

    def reference_facts(self) -> Iterable[Fact]:
        found, scale = self.reference, self.scale
        size = found.u or found.U
        yield "Reference value", scale.stated(found.exact_value, size)
        yield "Standard uncertainty", scale.stated_size(found.u)
        yield "Expanded uncertainty", scale.stated_size(found.U)
        yield "Coverage interval", scale.stated_interval(found.exact_interval, size)

    def reference_table(self, sizes: Sequence[Size]) -> Table:
        found, scale = self.reference, self.scale
        size = found.u or found.U
        interval = rounding.unbroken(scale.stated_interval(found.exact_interval, size))
        own = [
            columns.values(scale, VALUE.symbol, [(found.exact_value, size)]),
            columns.uncertainties(scale, STANDARD.symbol, [found.u]),
            columns.uncertainties(scale, EXPANDED.symbol, [found.U]),
            Column("Coverage interval", [interval]),
            *(columns.uncertainties(scale, each.symbol, [each.value]) for each in sizes),
        ]
        notes = "".join(f", and the {each.name} {each.symbol}" for each in sizes)
        caption = rich(
            f"The reference value, with its standard and its expanded uncertainty ({{c}}){notes}.",
            c=rounding.coverage(self.coverages.reference),
        )
        return Table.of(caption, own, "kcrv")

    def sizes(self) -> Iterable[Size]:
        if self.measurand.tau is not None:
            yield Size("dark uncertainty", "$τ$", self.measurand.tau)

    def cells(self, scale: Scale) -> dict[Heading, str]:
        if not self.has_one_value():
            return {}
        found = self.reference
        return {
            OFFSET: scale.nominal if scale.offset else "",
            VALUE: scale.value(found.exact_value, found.u or found.U),
            STANDARD: scale.uncertainty(found.u),
            EXPANDED: scale.uncertainty(found.U),
        }

    def figures(self) -> Iterable[Figure]:
        band = self.reference if self.has_one_value() else None
        graph = degrees.of_results(self.measurand, self.scale, band)
        caption = "The results, with bars of twice their standard uncertainties"
        caption += f", and the KCRV.{graph.note}" if band else f".{graph.note}"
        draw = partial(degrees.results, graph, self.measurand.unilateral, self.scale, band)
        yield self.figure("results", caption, draw, shows="the results")

    # The check

    def test(self) -> checks.Test | None:
        """The one whose verdict people are given."""
        return self.measurand.consistency

    def tested(self, among: Iterable["Kind[R]"] = ()) -> str:
        """Who passes or fails it, for this measurand or `among` many."""
        rows = (row for each in (self, *among) for row in each.measurand.unilateral)
        return "The results" if all(row.included for row in rows) else "The included results"

    def test_facts(self) -> Iterable[Fact]:
        """Of any tests besides the result's `consistency`."""
        return ()

    def test_in_brief(self) -> Text:
        test = self.test()
        if test is None:
            return ""
        without = "" if self.measurand.tau is None else " without the dark uncertainty"
        return rich(f"{self._verdict(test)}{without} ({{p}}).", p=checks.probability(test))

    def test_in_full(self) -> Text:
        test = self.test()
        if not isinstance(test, Consistency):
            return "No check of consistency was made."
        without = "" if self.measurand.tau is None else " when no dark uncertainty is added"
        return rich(f"{self._verdict(test)}{without}, with {{f}}.", f=checks.figures(test))

    def _verdict(self, test: checks.Test) -> str:
        return f"{self.tested()} {checks.verdict(test)} the {self.test_name}"

    # The degrees of equivalence

    def is_excluded(self, row: Unilateral) -> bool:
        return not row.included

    def excluded(self) -> list[str]:
        """The results that `excluded_from` leaves out."""
        return [label_of(row) for row in self.measurand.unilateral if not row.included]

    def inputs(self) -> list[Column]:
        """What a degree of equivalence is made of."""
        rows, scale = self.measurand.unilateral, self.scale
        header = scale.level_header(rich(f"${self.letter}_{self.index}$"))
        return [
            Column(header, [scale.reported(row.exact_x, row.u_x) for row in rows]),
            columns.uncertainties(scale, self.u_symbol, (row.u_x for row in rows)),
        ]

    def has_relative_pairs(self) -> bool:
        """Whether a pair has one reference value that it can be relative to."""
        return self.has_one_value()

    def pairs_across(self) -> list[Bilateral]:
        """Its current results against those of another comparison."""
        return []

    def widest_matrix(self) -> int:
        return len(self.measurand.unilateral)
