"""The table of methods, with a folder for each page of docs/methods/."""

from collections import UserDict
from functools import cached_property
from typing import Any

from kcrv.methods.method import Method
from kcrv.methods.procedures import auto, procedure_a, procedure_b
from kcrv.model.errors import InputError, nearest
from kcrv.model.messages import say

_USUAL: list[Method[Any]] = [auto.METHOD, procedure_a.METHOD, procedure_b.METHOD]


def _others() -> list[Method[Any]]:
    """The command, the API, the site and the reports all learn of a method from this list."""
    from kcrv.methods.ccpr import weighted_mean_cutoff
    from kcrv.methods.dark_uncertainty import (
        decision_tree,
        dersimonian_laird,
        hierarchical,
        likelihood,
        mandel_paule,
    )
    from kcrv.methods.extended_chi2 import sampled_tests
    from kcrv.methods.least_squares import adjustment, effects
    from kcrv.methods.linking import cox_shirono
    from kcrv.methods.means import given_reference, mean, power_moderated_mean
    from kcrv.methods.reference_function import mixtures
    from kcrv.methods.robust import (
        algorithm_a,
        largest_consistent_subset,
        linear_pool,
        median,
        weighted_median,
    )

    return [
        sampled_tests.METHOD,
        weighted_mean_cutoff.METHOD,
        adjustment.METHOD,
        effects.METHOD,
        mixtures.METHOD,
        given_reference.METHOD,
        mean.METHOD,
        power_moderated_mean.METHOD,
        dersimonian_laird.METHOD,
        mandel_paule.METHOD,
        likelihood.REML,
        likelihood.MAXIMUM_LIKELIHOOD,
        largest_consistent_subset.METHOD,
        median.METHOD,
        weighted_median.METHOD,
        algorithm_a.METHOD,
        linear_pool.METHOD,
        hierarchical.GAUSS_GAUSS,
        hierarchical.LAPLACE_GAUSS,
        hierarchical.SKEW_STUDENT,
        decision_tree.METHOD,
        cox_shirono.COX_SHIRONO,
        cox_shirono.DECKER,
        cox_shirono.ELSTER,
    ]


class _Methods(UserDict[str, Method[Any]]):
    """Looking up one of the usual methods imports none of the others."""

    def __init__(self) -> None:
        self._usual = {method.name: method for method in _USUAL}

    @cached_property
    def data(self) -> dict[str, Method[Any]]:  # type: ignore[override]
        return {method.name: method for method in _USUAL + _others()}

    def __contains__(self, name: object) -> bool:
        return name in self._usual or name in self.data

    def __getitem__(self, name: str) -> Method[Any]:
        return self._usual.get(name) or self.data[name]


METHODS = _Methods()


def find_method(name: str) -> Method[Any]:
    if not isinstance(name, str) or name not in METHODS:
        message = say("unknown-method", name=name, near=nearest(name, METHODS), known=list(METHODS))
        raise InputError(message, option="method")
    return METHODS[name]
