from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import kcrv
from kcrv.methods.dark_uncertainty.decision_tree import p_symmetry
from testbed.tables import CO60, NICKEL, VOLUME, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def test_the_mean_and_a_given_reference():
    mean = one(table([1, 2, 6, 9], [1, 2, 2, 3], include=[True] * 3 + [False]), "mean")
    assert (mean.reference.value, mean.reference.u) == approx((3, (7 / 3) ** 0.5))
    assert [row.u**2 for row in mean.unilateral[::3]] == approx([1 / 3 + 7 / 3, 9 + 7 / 3])
    outside = one(VOLUME, "given-reference", value=5.5, u=0.1).unilateral[0]
    assert (outside.d, outside.u) == approx((0.1, np.hypot(0.17, 0.1)))
    first, second = one(VOLUME, "given-reference", lab="L2").unilateral[:2]
    assert (first.d, first.u, second.U, second.En) == (
        approx(0.01),
        approx(np.hypot(0.17, 0.22)),
        0,
        None,
    )
    with pytest.raises(kcrv.InputError, match="value and u, or else lab"):
        one(VOLUME, "given-reference", value=5.5)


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


@pytest.mark.parametrize(
    ("method", "options", "tau", "effects"),
    [
        ("dersimonian-laird", {"uncertainty": "bootstrap"}, 1.5, "normal"),
        ("weighted-median", {"bootstrap": "resampling"}, 0, "laplace"),
        ("weighted-median", {"bootstrap": "parametric"}, 0, "laplace"),
    ],
)
def test_bootstraps_cover_the_truth_of_their_model(method, options, tau, effects):
    """A bootstrap of 16 results is only approximate, so this is a check against gross error."""
    rng, covered = np.random.default_rng(1), []
    u = rng.uniform(0.7, 1.4, 16)
    for seed in range(200):
        errors = rng.normal(size=16) if effects == "normal" else rng.laplace(size=16) / 2**0.5
        result = one(
            table(u * errors + rng.normal(0, tau, 16), u),
            method,
            trials=1000,
            seed=seed,
            bilateral=False,
            **options,
        )
        covered.append(result.reference.interval[0] <= 0 <= result.reference.interval[1])
    assert 0.89 <= np.mean(covered) < 1


def test_the_weighted_median_of_equal_weights_and_its_laplace_scale():
    assert one(table([1, 2, 3], [1] * 3), "weighted-median", trials=1000).reference.value == 2
    alone = one(table([0, 50], [1, 1000]), "weighted-median").reference
    assert alone.U == approx(stats.laplace(scale=0.5**0.5).ppf(0.975), rel=0.03)


def test_the_pool_takes_u_as_a_standard_deviation():
    result = one(table([0, 3], [1, 2], dof=[8, 8]), "linear-pool", weights={"A": 3})
    assert (result.reference.value, result.reference.u**2) == approx(
        (0.75, 0.75 * (1 + 0.75**2) + 0.25 * (4 + 2.25**2))
    )
    assert result.unilateral[1].u ** 2 == approx(4 + result.reference.u**2, rel=0.03)
    assert result.bilateral[0].u == approx(5**0.5)
    assert one(table([0, 3], [1, 2], dof=[2, 8]), "linear-pool", trials=1000).reference.u is None


@given(
    st.lists(
        st.tuples(st.integers(-12, 12), st.sampled_from([0.001, 0.5, 1, 1, 2, 5])),
        min_size=2,
        max_size=9,
    )
)
def test_the_largest_consistent_subset_against_enumeration(results):
    x, u = np.array(results).T

    def chi2(subset):
        w = u[list(subset)] ** -2.0
        return (w * (x[list(subset)] - np.average(x[list(subset)], weights=w)) ** 2).sum()

    limits = stats.chi2.isf(0.05, np.arange(len(x)))
    consistent = [
        (-k, chi2(s))
        for k in range(2, len(x) + 1)
        for s in combinations(range(len(x)), k)
        if chi2(s) < limits[k - 1]
    ]
    if not consistent:
        with pytest.raises(kcrv.InputError, match="no two results"):
            one(table(x, u), "largest-consistent-subset")
        return
    result = one(table(x, u), "largest-consistent-subset")
    assert (-result.consistency.dof - 1, result.consistency.chi2) == approx(
        min(consistent), abs=1e-6
    )
    if sum(size == min(consistent)[0] for size, _ in consistent) == 1:
        assert not any("Another subset" in text for text in result.warnings)


def test_a_rival_subset_is_named():
    assert (
        "Swapping in C for A"
        in one(table([0, 2, 4.1], [1] * 3), "largest-consistent-subset").warnings[0]
    )


def test_the_symmetry_test_enumerates_the_signs():
    x = np.array([0.0, 0.1, 0.3, 0.4, 1.1, 5.0])

    def t(values):
        return abs(values.mean() - np.median(values)) / abs(values - np.median(values)).mean()

    literal = np.mean(
        [
            t(np.array(signs) * (x - x.mean())) >= t(x) - 1e-12
            for signs in product((1, -1), repeat=6)
        ]
    )
    assert p_symmetry(x, None) == literal


@pytest.mark.parametrize(
    ("levels", "chosen"),
    [
        ({"homogeneity": 1e-9, "normality": 1e-9}, "dersimonian-laird"),
        ({"homogeneity": 1e-9, "normality": 0.999}, "weighted-median"),
        ({"normality": 1e-9}, "hierarchical-gauss-gauss"),
        ({"normality": 0.999}, "hierarchical-laplace-gauss"),
        ({"symmetry": 0.999}, "hierarchical-skew-student"),
    ],
)
def test_every_path_of_the_tree(levels, chosen):
    options = {"trials": 1000, "exclude": "RC", "bilateral": False}
    result = one(CO60, "decision-tree", **levels, **options)
    assert result.reference == one(CO60, chosen, **options).reference
    assert chosen == result.method in result.details["reason"]
    assert {"p_homogeneity", "p_normality", "p_symmetry"} < result.details.keys()


def test_compare_skips_what_cannot_use_a_correlation():
    found = kcrv.compare(VOLUME, trials=2000, correlation={"L1,L2": 0.5})
    assert [each.label for each in found.measurands[0].references] == [
        "procedure-b",
        "least-squares",
    ]
    assert "independent" in found.skipped["reml"]
    with pytest.raises(kcrv.InputError, match="no method has this option"):
        kcrv.compare(VOLUME, colour="red")


def test_a_k_or_a_coverage_that_does_not_apply_is_said():
    assert "coverage does not apply" in one(VOLUME, "dersimonian-laird", coverage=0.99).warnings[0]
    assert "k does not apply" in one(CO60, k=3, trials=20_000).warnings[-1]
    assert one(VOLUME, k=3).warnings == []
    assert "apply" not in " ".join(one(CO60, coverage=0.9, trials=20_000).warnings)


def test_the_standard_errors_of_sampled_half_widths_match_the_scatter_between_seeds():
    runs = [
        one(table([0, 1, 3], [1, 1, 2]), "linear-pool", trials=10_000, seed=seed, bilateral=False)
        for seed in range(100)
    ]
    claimed = np.mean([run.details["standard_errors"]["unilateral"][0]["U"] for run in runs])
    assert claimed == approx(np.std([run.unilateral[0].U for run in runs]), rel=0.25)
