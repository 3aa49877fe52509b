"""Degrees of equivalence from the reference value of the other results alone."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from kcrv.model.comparison import of_measurand
from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Measurand

INDEPENDENT_PAIRS = (
    "The two leave-one-out degrees of equivalence in a bilateral one are taken as independent,"
    " although each one's reference value holds the other's result. Its U is approximate."
)


class LeaveOneOut(BaseModel):
    doe: Literal["mra", "leave-one-out"] = Field(
        "mra",
        description=(
            "Whether each result is compared with the reference value, as the CIPM MRA"
            " asks, or with a value computed from the other results only."
        ),
    )

    def left_out(self, measurand: Measurand) -> dict[int, list[int]]:
        """Each result that is compared with the others alone, and those others by label."""
        if self.doe == "mra":
            return {}
        if measurand.n < 3:
            raise InputError(
                Fault(
                    f"leaving one out needs three included results{of_measurand(measurand.name)}",
                    option="doe",
                )
            )
        members = measurand.members
        return {
            j: [i for i in members if i != j] for j in np.flatnonzero(measurand.included).tolist()
        }
