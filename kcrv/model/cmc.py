"""One entry of an institute's list of calibration and measurement capabilities."""

from typing import Annotated

from pydantic import Field

from kcrv.model.options import Claim, Name, Words


class Cmc(Claim):
    """A claim, with what tells it from the institute's others. `cmc_id` is its code."""

    quantity: Words = ""
    #: The KCDB's service category, such as L/DimMet-2.2.1.
    category: Name = ""
    #: Such as L or PR.
    area: Name = ""
    description: Words = ""
    #: The contents of its table of uncertainties, which is kept and not read.
    table: Annotated[str, Field(max_length=200_000)] = ""
    notes: tuple[str, ...] = ()

    @property
    def claim(self) -> Claim:
        return Claim.model_construct(**{name: getattr(self, name) for name in Claim.model_fields})
