"""The table of methods, with a folder for each page of docs/methods/."""

from typing import Any

from kcrv.methods.ccpr import weighted_mean_cutoff
from kcrv.methods.dark_uncertainty import (
    decision_tree,
    dersimonian_laird,
    hierarchical,
    likelihood,
    mandel_paule,
)
from kcrv.methods.extended_chi2 import sampled_tests
from kcrv.methods.least_squares import adjustment
from kcrv.methods.linking import cox_shirono
from kcrv.methods.means import given_reference, mean, power_moderated_mean
from kcrv.methods.method import Method
from kcrv.methods.procedures import auto, procedure_a, procedure_b
from kcrv.methods.reference_function import mixtures
from kcrv.methods.robust import (
    algorithm_a,
    largest_consistent_subset,
    linear_pool,
    median,
    weighted_median,
)
from kcrv.model.errors import Fault, InputError, nearest
from kcrv.model.messages import say

# The command, the API, the site and the reports all learn of a method from this list.
_ALL: list[Method[Any]] = [
    auto.METHOD,
    procedure_a.METHOD,
    procedure_b.METHOD,
    sampled_tests.METHOD,
    weighted_mean_cutoff.METHOD,
    adjustment.METHOD,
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
METHODS = {method.name: method for method in _ALL}


def find_method(name: str) -> Method[Any]:
    if not isinstance(name, str) or name not in METHODS:
        message = say("unknown-method", name=name, near=nearest(name, METHODS), known=list(METHODS))
        raise InputError(Fault(message, option="method"))
    return METHODS[name]
