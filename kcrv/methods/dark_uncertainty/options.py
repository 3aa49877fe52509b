"""The choices that every method with a dark uncertainty τ has."""

from typing import Literal

from kcrv.model.options import option
from kcrv.statistics.leave_one_out import LeaveOneOut


class DarkUncertainty(LeaveOneOut):
    dark_uncertainty: Literal["recognise", "ignore"] = option(
        "recognise",
        "Whether the dark uncertainty τ adds to a laboratory's own uncertainty in its"
        " degrees of equivalence.",
    )

    @property
    def recognises(self) -> bool:
        return self.dark_uncertainty == "recognise"
