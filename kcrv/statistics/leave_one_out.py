"""Degrees of equivalence from the reference value of the other results alone."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from kcrv.model.errors import Fault, InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say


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
            message = say("too-few-to-leave-out", measurand=measurand.name)
            raise InputError(Fault(message, option="doe"))
        members = measurand.members
        included = np.flatnonzero(measurand.included).tolist()
        return {j: [i for i in members if i != j] for j in included}


def errors_of_degree(
    measurand: Measurand, i: int, weights: Floats, tau2: float, own_tau2: float, factor: float = 1
) -> Floats:
    """Of d = x_i - Σw·x, where w_i = 0: its coefficients on independent errors of unit variance.

    Each result has two of those, its stated error and its dark one. So two degrees of equivalence
    have the dot product of their coefficients as their covariance. `factor` scales u(Σw·x).
    """
    stated, dark = -factor * weights * measurand.u, -factor * weights * math.sqrt(tau2)
    stated[i], dark[i] = measurand.u[i], math.sqrt(own_tau2)
    return np.concatenate([stated, dark])


def correlations(errors: Floats, further_variances: Floats | float = 0) -> Floats:
    """Between the degrees of equivalence that have these rows of coefficients."""
    covariances = np.einsum("ik,jk->ij", errors, errors)
    u = np.sqrt(covariances.diagonal() + further_variances)
    return np.asarray(covariances / u[:, None] / u)
