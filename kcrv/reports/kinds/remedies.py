"""Two remedies for a failed check: larger uncertainties, and a consistent subset."""

from collections.abc import Iterable

from kcrv.model.details import Inflated, Subset
from kcrv.model.prose import Text, rich
from kcrv.reports import rounding
from kcrv.reports.kinds.part import Fact, Heading, Part, Scope
from kcrv.reports.notation import Scale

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
