"""The median, maximum likelihood, inflation and the BIPM's earlier mean."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import kcrv
from kcrv import Comparison
from testbed.tables import CO60, VOLUME, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def drawn(method, u, scatter, count, **options):
    """Evaluations of results that scatter about zero by `scatter`, and that state `u`."""
    rng = np.random.default_rng(0)
    tables = (table(rng.normal(0, scatter), u) for _ in range(count))
    return [one(each, method, bilateral=False, **options) for each in tables]


def seen_over_stated(sizes, uncertainties):
    return np.std(sizes) / np.sqrt(np.mean(np.square(uncertainties)))


def of_references(results):
    return seen_over_stated(*np.array([(r.reference.value, r.reference.u) for r in results]).T)


def of_first_degrees(results):
    return seen_over_stated(*np.array([(r.unilateral[0].d, r.unilateral[0].u) for r in results]).T)


@pytest.mark.parametrize(
    ("spread", "s"),
    [("mad", 1.4826 * stats.median_abs_deviation(X)), ("niqr", 0.7413 * stats.iqr(X))],
)
def test_the_median(spread, s):
    result = one(CO60, "median", spread=spread)
    assert result.reference.value == np.median(X)
    assert result.reference.u == approx(1.25 * s / len(X) ** 0.5)
    assert [row.u for row in result.unilateral] == approx(np.hypot(U, result.reference.u))
    u = np.ones(41)
    assert of_references(drawn("median", u, u, 1000, spread=spread)) == approx(1, abs=0.07)


def test_maximum_likelihood_against_a_general_optimiser_and_sampling():
    best = optimize.minimize(
        lambda p: -stats.norm.logpdf(X, p[0], np.hypot(U, p[1])).sum(),
        [X.mean(), X.std()],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-12},
    )
    result = one(CO60, "maximum-likelihood")
    assert (result.reference.value, result.tau) == approx(best.x, abs=1e-4)
    u = np.linspace(0.5, 1.5, 40)
    results = drawn("maximum-likelihood", u, np.hypot(u, 2), 600)
    assert (of_references(results), of_first_degrees(results)) == approx((1, 1), abs=0.09)


@pytest.mark.parametrize("method", ["procedure-a", "least-squares"])
def test_inflating_is_multiplying_every_uncertainty_but_for_the_check(method):
    plain, inflated = one(CO60, method), one(CO60, method, inflate=2.5)
    wider = one(Comparison(replace(r, u=2.5 * r.u) for r in kcrv.read(CO60).rows), method)
    for kind in ("unilateral", "bilateral"):
        ours, theirs = ([(r.d, r.U) for r in getattr(e, kind)] for e in (inflated, wider))
        assert np.array(ours) == approx(np.array(theirs))
    assert inflated.consistency.chi2 == approx(plain.consistency.chi2)
    assert inflated.details["inflation"] == approx({"factor": 2.5, "chi2": wider.consistency.chi2})
    assert one(CO60, method, inflate="birge").details["inflation"]["chi2"] == approx(len(X) - 1)
    agreeing = table([1, 1.1, 0.9], [1, 1, 1])
    assert one(agreeing, method, inflate="birge").reference == one(agreeing, method).reference


def test_the_birge_ratio_restores_understated_uncertainties():
    u = np.linspace(0.5, 1.5, 8)
    results = drawn("procedure-a", u, 4 * u, 1500, inflate="birge")
    assert (of_references(results), of_first_degrees(results)) == approx((1, 1), abs=0.06)


def test_the_earlier_mean_of_the_bipm_propagates_into_its_degrees_alone():
    result = one(VOLUME, "mean", degrees="propagated")
    assert result.reference == one(VOLUME, "mean").reference
    u = np.array([row.u_x for row in result.unilateral])
    x = np.random.default_rng(0).normal(0, u, (400_000, len(u)))
    seen = (x - x.mean(axis=1, keepdims=True)).std(axis=0)
    assert [row.u for row in result.unilateral] == approx(seen, rel=0.004)


def test_only_a_value_from_outside_serves_one_participant():
    alone = table([10.7], [0.3])
    (row,) = one(alone, "given-reference", value=10.1, u=0.4).unilateral
    assert (row.d, row.U) == approx((0.6, 1))
    for method, options in (("auto", {}), ("given-reference", {"lab": "A"})):
        with pytest.raises(kcrv.InputError, match="at least two included"):
            one(alone, method, **options)


def test_the_new_estimators_are_compared():
    (found,) = kcrv.compare(VOLUME, trials=1000).measurands
    assert {"median", "maximum-likelihood"} <= {each.method for each in found.references}
