"""The transfer uncertainty is an error of its own: Gaussian, and independent of everything."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import kcrv
from kcrv import Comparison
from kcrv.methods import METHODS
from kcrv.montecarlo.differences import half_width
from kcrv.montecarlo.distributions import Gaussian, Student, with_transfer
from testbed.tables import one, table

X = np.array([0.0, 0.9, -0.6, 1.4, 0.3])
U, TRANSFER = np.array([0.5, 0.4, 0.6, 0.3, 0.5]), np.array([0.4, 0.5, 0.3, 0.6, 0.0])
TOTAL = np.hypot(U, TRANSFER)
COVARIANCE = np.diag(TOTAL**2)
COVARIANCE[0, 1] = COVARIANCE[1, 0] = 0.8 * U[0] * U[1]
TIED = {"correlation": {"A,B": 0.8}}
SAMPLED = [
    *((name, {}) for name, method in METHODS.items() if method.compared),
    ("extended-chi2", {"estimator": "median"}),
    ("dersimonian-laird", {"uncertainty": "bootstrap"}),
    ("dersimonian-laird", {"uncertainty": "bootstrap", "doe": "leave-one-out"}),
    ("hierarchical-gauss-gauss", {"doe": "leave-one-out"}),
]


@pytest.mark.parametrize(("method", "options"), SAMPLED, ids=str)
def test_what_is_claimed_for_a_negligible_u_does_not_reach_the_transfer(method, options):
    plain = table(X, np.full(5, 1e-4), u_transfer=TOTAL)
    claims = [{"dof": 1.5}, {"distribution": "rectangular"}, {"dof": 3}, {"dof": 3}, {}]
    claimed = Comparison(replace(r, **own) for r, own in zip(plain.rows, claims, strict=True))
    first, second = (one(each, method, trials=20_000, **options) for each in (plain, claimed))
    for kind in ("unilateral", "bilateral"):
        assert [row.U for row in getattr(second, kind)] == approx(
            [row.U for row in getattr(first, kind)], rel=0.08
        )
    assert [row.u_lab for row in second.unilateral] == [1e-4] * 5


@pytest.mark.parametrize("dof", [0.5, 1, 3, 40, 1e5])
def test_an_exact_pair_against_integration(dof):
    h = half_width(with_transfer(Student(0.7, dof), 0.5), Gaussian(0.2), 0.95)
    beyond, _ = integrate.quad(
        lambda z: stats.norm.pdf(z) * stats.t.sf((h - np.hypot(0.5, 0.2) * z) / 0.7, dof), -9, 9
    )
    assert beyond == approx(0.025, rel=1e-7)


def test_procedure_b_against_a_literal_sampling():
    rng, size = np.random.default_rng(0), 400_000
    z = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], size).T
    own = [z[0], stats.t.ppf(stats.norm.cdf(z[1]), 3), rng.uniform(-(3**0.5), 3**0.5, size)]
    own += [rng.standard_t(4, size), rng.standard_t(5, size)]
    drawn = X[:, None] + U[:, None] * own + TRANSFER[:, None] * rng.normal(size=(5, size))
    series = [*(drawn - np.median(drawn, axis=0))]
    series += [drawn[i] - drawn[j] for i in range(5) for j in range(i + 1, 5)]
    comparison = table(
        X,
        U,
        u_transfer=TRANSFER,
        dof=[None, 3, None, 4, 5],
        distribution=[None, None, "rectangular", None, None],
    )
    result = one(comparison, "procedure-b", interval="central", trials=size, **TIED)
    assert [row.U for row in (*result.unilateral, *result.bilateral)] == approx(
        [np.ptp(np.quantile(each, [0.025, 0.975])) / 2 for each in series], rel=0.012
    )


def test_a_correlation_is_the_covariance_of_the_laboratories_own_errors():
    comparison, inverse = table(X, U, u_transfer=TRANSFER), np.linalg.inv(COVARIANCE)
    mean = inverse.sum(axis=0) @ X / inverse.sum()
    fitted = one(comparison, "least-squares", **TIED)
    assert (fitted.reference.value, fitted.reference.u) == approx((mean, inverse.sum() ** -0.5))
    for method in ("least-squares", "procedure-b", "extended-chi2"):
        result = one(comparison, method, trials=1000, **TIED)
        assert result.consistency.chi2 == approx((X - mean) @ inverse @ (X - mean))
        assert result.bilateral[0].u ** 2 == approx(
            np.array([1, -1]) @ COVARIANCE[:2, :2] @ [1, -1]
        )


def test_the_extended_chi2_with_a_correlation_against_a_literal_sampling():
    variances = TOTAL[:, None] ** 2 + TOTAL**2 - 2 * COVARIANCE + np.eye(5)
    weights = TOTAL**-2 / (TOTAL**-2).sum()

    def statistics(x):
        pairs = ((x[:, :, None] - x[:, None]) ** 2 / variances).sum(axis=(1, 2)) / 20
        return (((x - (x @ weights)[:, None]) / TOTAL) ** 2).sum(axis=1) / 4, pairs

    null = statistics(np.random.default_rng(0).multivariate_normal(0 * X, COVARIANCE, 200_000))
    result = one(table(X, U, u_transfer=TRANSFER), "extended-chi2", trials=200_000, **TIED)
    for name, (observed,), drawn in zip(
        ("classical", "pairs"), statistics(X[None]), null, strict=True
    ):
        assert result.details[name]["statistic"] == approx(observed)
        assert result.details[name]["p"] == approx(np.mean(drawn >= observed), abs=0.005)
    to_d = np.eye(5) - weights
    assert result.reference.u**2 == approx(weights @ COVARIANCE @ weights)
    assert [row.u**2 for row in result.unilateral] == approx(np.diag(to_d @ COVARIANCE @ to_d.T))


def test_a_correlation_across_measurands_does_not_tie_the_transfers():
    rows = table(X, np.full(5, 1e-4), u_transfer=TOTAL).rows
    comparison = Comparison(replace(row, measurand=name) for name in "abcd" for row in rows)
    free, tied = (
        kcrv.evaluate(comparison, "extended-chi2", trials=40_000, within_lab_correlation=r).pooled
        for r in (0, 1)
    )
    assert tied.p == approx(free.p, abs=4 * free.p_error)
