from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import kcrv
from kcrv import Comparison, Measurement
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from kcrv.montecarlo.distributions import Lognormal, Rectangular, Student, Triangular
from testbed.tables import GAUGE, MIXED, NICKEL, PLATE, VOLUME, one, table

METHOD = "extended-chi2"
U = np.array([1.0, 2.0, 0.5, 1.5])


def uniform(p_values):
    return stats.kstest(p_values, "uniform").pvalue > 0.005


@pytest.mark.parametrize(
    ("use_dof", "classical", "pairs"), [(False, 0.065, 0.049), (True, 0.104, 0.082)]
)
def test_the_null_distributions_at_the_papers_statistics(use_dof, classical, pairs):
    """Tables 2 and 3 give 6.5, 4.9, 10.2 and 8.1 %, from the inputs before rounding."""
    part = Plan(kcrv.read(GAUGE), METHOD, {"use_dof": use_dof}).part(0)
    part.observed[:2] = 1.975, 2.181
    details = part.reduce([part.run(shard) for shard in part.workload.shards()]).details
    assert (details["classical"]["p"], details["pairs"]["p"]) == approx(
        (classical, pairs), abs=0.0015
    )


def test_gaussian_results_give_the_tabulated_chi_squared():
    result = one(VOLUME, METHOD, trials=200_000)
    classical = result.details["classical"]
    assert classical["p"] == approx(result.consistency.p, abs=4 * classical["p_error"])
    assert result.reference == one(VOLUME, "procedure-a").reference


@pytest.mark.parametrize("estimator", ["mean", "median"])
def test_the_statistics_are_equations_1_and_2(estimator):
    rows = kcrv.read(NICKEL).rows
    inside = [row for row in rows if row.include]
    centre = getattr(np, estimator)([row.value for row in inside])
    result = one(NICKEL, METHOD, estimator=estimator, trials=1000)
    assert result.reference.value == approx(centre)
    classical = sum(((row.value - centre) / row.u) ** 2 for row in inside) / (len(inside) - 1)
    assert result.details["classical"]["statistic"] == approx(classical)
    own = [
        np.mean([(a.value - b.value) ** 2 / (a.u**2 + b.u**2) for b in inside if b is not a])
        for a in rows
    ]
    assert [each["statistic"] for each in result.details["labs"]] == approx(own)


def test_degrees_of_equivalence_about_the_median_cover_95_per_cent():
    errors = np.random.default_rng(0).normal(size=(200_000, 4)) * U
    deviations = errors - np.median(errors, axis=1, keepdims=True)
    result = one(table([0, 1, 2, 3], U), METHOD, estimator="median", trials=200_000)
    covered = (abs(deviations) <= [row.U for row in result.unilateral]).mean(axis=0)
    assert covered == approx(0.95, abs=0.003)


@pytest.mark.parametrize("estimator", ["weighted-mean", "mean", "median"])
def test_under_agreement_p_is_uniform(estimator):
    rng, found = np.random.default_rng(1), []
    for seed in range(200):
        x = U * [rng.standard_t(3), rng.normal(), rng.uniform(-1, 1) * 3**0.5, rng.standard_t(2)]
        comparison = table(
            x, U, dof=[3, None, None, 2], distribution=[None, None, "rectangular", None]
        )
        details = one(comparison, METHOD, estimator=estimator, trials=1000, seed=seed).details
        found.append(
            [each["p"] for each in (details["classical"], details["pairs"], *details["labs"])]
        )
    assert all(map(uniform, np.transpose(found)))


@pytest.mark.system
def test_pooled_p_is_uniform_only_with_the_right_correlation():
    rng, right, wrong = np.random.default_rng(2), [], []
    for seed in range(200):
        z = 0.9**0.5 * rng.normal(size=4) + 0.1**0.5 * rng.normal(size=(6, 4))
        z[:, 0] = stats.t.ppf(stats.norm.cdf(z[:, 0]), 5)
        comparison = Comparison(
            Measurement("ABCD"[i], z[m, i] * U[i], U[i], dof=None if i else 5, measurand=str(m))
            for m, i in np.ndindex(z.shape)
        )
        for found, correlation in ((right, 0.9), (wrong, 0)):
            options = {"trials": 500, "seed": seed, "within_lab_correlation": correlation}
            pooled = Plan(comparison, METHOD, options).part(6)
            found.append(pooled.reduce([pooled.run(*pooled.workload.shards())]).p)
    assert uniform(right)
    assert not uniform(wrong)


def test_pooled_is_the_mean_of_the_pair_statistics_in_any_shards():
    plan = Plan(
        kcrv.read(MIXED),
        METHOD,
        {"trials": 140_000, "estimator": "median", "within_lab_correlation": 0.5},
    )
    result = runner.run(plan)
    assert result.pooled.statistic == approx(
        np.mean([m.details["pairs"]["statistic"] for m in result.measurands])
    )
    assert runner.run(plan, 1) == result


@pytest.mark.parametrize(
    ("error", "law"),
    [
        (Student(2, 1), stats.t(1, 0, 2)),
        (Student(2, 7.5), stats.t(7.5, 0, 2)),
        (Rectangular(1), stats.uniform(-(3**0.5), 2 * 3**0.5)),
        (Triangular(1), stats.triang(0.5, -(6**0.5), 2 * 6**0.5)),
        (Lognormal(1, 1), stats.lognorm(np.log(2) ** 0.5, -1, 0.5**0.5)),
    ],
)
def test_the_copula_maps_quantiles_to_quantiles(error, law):
    z = np.linspace(-5, 5, 1000)
    assert error.from_normal(z) == approx(law.ppf(stats.norm.cdf(z)), rel=2e-5)


def test_ball_plate_p_is_uniform_whatever_each_frame():
    rng, found = np.random.default_rng(3), []
    balls = np.array([[0, 0], [80, 0], [0, 80], [80, 80]])
    for seed in range(200):
        rows = []
        for lab, u in zip("ABC", U / 1000, strict=False):
            turn = stats.special_ortho_group.rvs(2, random_state=rng)
            seen = balls @ turn + rng.normal(0, 50, 2) + rng.normal(size=(4, 2)) * [u, 3 * u]
            rows += [
                Measurement(lab, seen[p, a], u * (1, 3)[a], point=str(p), axis="xy"[a])
                for p, a in np.ndindex(seen.shape)
            ]
        details = one(
            Comparison(rows[:-2]), METHOD, invariants="distances", trials=500, seed=seed
        ).details
        found.append(
            [each["p"] for each in (details["classical"], details["pairs"], *details["labs"])]
        )
    assert all(map(uniform, np.transpose(found)))


def test_the_ball_plate_finds_a_misplaced_ball():
    rows = list(kcrv.read(PLATE).rows)
    agreeing = one(PLATE, METHOD, invariants="distances", trials=5000).details
    assert [each["points"] for each in agreeing["distances"]] == [
        [f"B{a}", f"B{b}"] for a, b in combinations(range(1, 10), 2)
    ]
    assert agreeing["pairs"]["p"] > 0.05
    rows[20] = replace(rows[20], value=rows[20].value + 0.003)
    details = one(Comparison(rows), METHOD, invariants="distances", trials=5000).details
    assert details["pairs"]["p"] == 0
    assert max(details["labs"], key=lambda each: each["statistic"])["lab"] == rows[20].lab


def test_coordinates_need_the_option_and_every_axis():
    with pytest.raises(kcrv.InputError, match="invariants=distances"):
        one(PLATE, METHOD)
    with pytest.raises(kcrv.InputError, match="gives no 'x' for the point 'B1'"):
        one(Comparison(kcrv.read(PLATE).rows[1:]), METHOD, invariants="distances")
