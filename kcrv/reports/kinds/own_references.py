"""Results that are each compared with a reference value of their own."""

from collections.abc import Iterable, Sequence

from kcrv.model.details import R
from kcrv.model.prose import Text
from kcrv.model.result import Unilateral
from kcrv.reports import columns
from kcrv.reports.kinds.kind import Kind
from kcrv.reports.structure import Column, Figure


class WithOwnReferences(Kind[R]):
    def inputs(self) -> list[Column]:
        own = [(row.x_ref or 0, row.u_ref or row.u_x) for row in self.measurand.unilateral]
        sizes = (row.u_ref for row in self.measurand.unilateral)
        return [
            *super().inputs(),
            columns.values(self.scale, "$x_{ref,i}$", own),
            columns.uncertainties(self.scale, "$u(x_{ref,i})$", sizes),
        ]


class GivenReferencesKind(WithOwnReferences[R]):
    of_degrees = " Each result has its own reference value $x_{ref,i}$."

    def applies(self) -> bool:
        return self.measurand.has_own_references

    def title(self) -> str:
        return "Reference values"

    def in_abstract(self, method: str, value: str) -> str:
        return self.many_in_abstract([method])

    def many_in_abstract(self, methods: Sequence[str]) -> str:
        return "Each result is compared with a given reference value of its own."

    def test_in_full(self) -> Text:
        return "Each result has a reference value of its own, which is given beside it below."

    def is_excluded(self, row: Unilateral) -> bool:
        return False  # no result could have been in a reference value

    def excluded(self) -> list[str]:
        return []

    def figures(self) -> Iterable[Figure]:
        return ()  # the values themselves need not agree
