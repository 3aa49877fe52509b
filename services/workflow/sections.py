"""The sections that the pilot writes for the report, and how it is to be laid out."""

from collections.abc import Collection, Sequence

from pydantic import Field

from kcrv.reports import own_sections
from kcrv.reports.about import About, Axis, Markdown
from services.base.messages import Request


class OwnSections(Request):
    """The texts are Markdown."""

    introduction: Markdown = ""
    measurements: Markdown = Field("", description="These stand before the results.")
    conclusions: Markdown = ""
    appendices: Markdown = ""
    axis: Axis = Field("", description="Of the graph of equivalence, such as -50 to 50 µg.")
    matrix: bool = Field(True, description="Whether an appendix has the matrix of pairs.")

    def figures_shown(self, references: Sequence[str], figures: Collection[str]) -> list[str]:
        """Refuses a text that a report could not be made of."""
        about = About(**self.model_dump(), references=tuple(references))
        return own_sections.figures_in(own_sections.read(about, figures))
