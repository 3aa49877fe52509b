"""A reference value that was sampled, perhaps by Markov chains."""

from collections.abc import Iterable

import numpy as np

from kcrv.model.details import Chains, Draws
from kcrv.model.prose import Text, rich
from kcrv.reports.drawing import degrees, style
from kcrv.reports.kinds.part import Fact, Part
from kcrv.reports.rounding import unbroken
from kcrv.reports.structure import Figure


class DrawsPart(Part[Draws]):
    record = Draws

    def remarks(self) -> Iterable[Text]:
        if error := self.found.error_of_value:
            size = unbroken(self.scale.stated_size(error))
            yield f"The reference value has a Monte Carlo standard error of {size}."

    def figures(self) -> Iterable[Figure]:
        caption = "The sampled distribution of the reference value."
        yield self.figure("distribution", caption, self._draw, "the reference value's distribution")

    def _draw(self, canvas: style.Canvas) -> None:
        assert self.measurand.reference
        bins, scale = self.found.histogram, self.scale
        counts = np.array(bins.counts)
        edges = scale.level(bins.exact_start) + scale.size(bins.width) * np.arange(counts.size + 1)
        shares = 100 * counts / (counts.sum() + bins.below + bins.above)
        canvas.set_size_inches(style.WIDTH, 2.8)
        axes = canvas.subplots()
        degrees.band(axes.axvline, axes.axvspan, self.measurand.reference, scale)
        axes.stairs(shares, edges, color=style.BLUE, linewidth=1.2)
        style.name_axis(axes.set_xlabel, scale.level_header(rich("$x_ref$")))
        axes.set_ylabel("Draws in the bin / %")
        axes.locator_params(axis="x", nbins=6)
        style.legend(canvas)


class ChainsPart(Part[Chains]):
    record = Chains

    def facts(self) -> Iterable[Fact]:
        yield "Chains", f"R-hat {self.found.r_hat:.3f}, effective sample size {self.found.ess:.0f}"

    def remarks(self) -> Iterable[Text]:
        rounded = float(f"{self.found.ess:.2g}")
        samples = f"{rounded:,.0f}".replace(",", "\u00a0")
        yield (
            f"The chains' potential scale reduction is {self.found.r_hat:.3f}, where a value below"
            " 1.05 shows that they have converged. The reference value has an effective sample size"
            f" of about {samples}."
        )
