import numpy as np
import pytest
from pytest import approx
from scipy import stats

import kcrv
from testbed.tables import CO60, NICKEL, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def test_random_effects_degrees_of_equivalence_literally():
    result = one(CO60, "dersimonian-laird", uncertainty="knapp-hartung", exclude="BEV")
    tau2 = result.tau**2
    v = 1 / (U[:-1] ** 2 + tau2)
    u_ref = np.sqrt((v * (X[:-1] - result.reference.value) ** 2).sum() / 17 / v.sum())
    assert (result.reference.u, result.reference.U) == approx(
        (u_ref, stats.t.ppf(0.975, 17) * u_ref)
    )
    assert [row.u**2 for row in result.unilateral] == approx(
        [*(1 / v - 1 / v.sum()), 17**2 + tau2 + u_ref**2]
    )
    assert result.bilateral[0].u ** 2 == approx(8**2 + 26**2 + 2 * tau2)
    ignoring = one(CO60, "dersimonian-laird", dark_uncertainty="ignore", exclude="BEV")
    assert [row.u**2 for row in ignoring.unilateral[:-1]] == approx(
        (1 - 2 * v / v.sum()) * U[:-1] ** 2 + 1 / v.sum()
    )


@pytest.mark.parametrize("method", ["dersimonian-laird", "mandel-paule", "reml"])
def test_leaving_one_out_is_excluding_it(method):
    left_out, excluded = (
        one(CO60, method, doe="leave-one-out").unilateral[6],
        one(CO60, method, exclude="CIEMAT").unilateral[6],
    )
    assert (left_out.d, left_out.U) == approx((excluded.d, excluded.U))


def test_reml_finds_the_highest_of_its_maxima():
    rng = np.random.default_rng(0)
    for _ in range(30):
        u = 10 ** rng.uniform(-2, 1.5, 5)
        x = rng.normal(size=5) * u * rng.choice([1, 6], 5)
        v = 1 / (
            u**2
            + np.append(one(table(x, u), "reml").tau, np.geomspace(1e-4, 1e3, 3000))[:, None] ** 2
        )
        mean = (v * x).sum(axis=1, keepdims=True) / v.sum(axis=1, keepdims=True)
        deviance = (v * (x - mean) ** 2 - np.log(v)).sum(axis=1) + np.log(v.sum(axis=1))
        assert deviance[0] <= deviance.min() + 1e-9


def test_the_bootstrap_against_a_literal_transcription():
    def fit(x, u):
        w = 1 / u**2
        q, c = (w * (x - np.average(x, weights=w)) ** 2).sum(), w.sum() - (w**2).sum() / w.sum()
        t = (q - len(x) + 1) / c
        return np.average(x, weights=1 / (u**2 + max(0, t))), q, c, t

    x, u, dof = np.array(
        [(row.value, row.u, row.dof) for row in kcrv.read(NICKEL).rows if row.include]
    ).T
    (mu, q, c, t), rng, (s1, s2, s3) = (
        fit(x, u),
        np.random.default_rng(0),
        [(u ** (-2 * r)).sum() for r in (1, 2, 3)],
    )
    variance = 2 * 8 + 4 * c * t + 2 * (s2 - 2 * s3 / s1 + s2**2 / s1**2) * t**2
    draws = []
    for g in rng.gamma(q**2 / variance, variance / q, 10_000):
        x_k = rng.normal(mu, np.sqrt(max(0, (g - 8) / c) + u**2))
        draws.append([mu_k := fit(x_k, u * np.sqrt(dof / rng.chisquare(dof)))[0], *(x_k - mu_k)])
    draws = np.array(draws)
    result = one(NICKEL, "dersimonian-laird", uncertainty="bootstrap", trials=50_000)
    assert (result.reference.value, result.reference.u) == (
        approx(mu),
        approx(draws[:, 0].std(), rel=0.03),
    )
    assert [row.U for row in result.unilateral if row.included] == approx(
        np.quantile(abs(draws[:, 1:]), 0.95, axis=0), rel=0.04
    )
