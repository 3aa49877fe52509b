import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import kcrv
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from kcrv.montecarlo import tails
from testbed.tables import CO60, GAUGE, MIXED, VOLUME, one, table


def test_with_the_weighted_mean_it_reproduces_procedure_a():
    """The paper's own validation: section 6, note 1."""
    a = one(VOLUME, "procedure-a", k=stats.norm.ppf(0.975))
    b = one(VOLUME, "procedure-b", estimator="weighted-mean", interval="central", trials=400_000)
    errors = b.details["standard_errors"]
    assert b.reference.value == approx(a.reference.value, abs=4 * errors["reference"]["value"])
    for exact, sampled, error in zip(a.unilateral, b.unilateral, errors["unilateral"], strict=True):
        assert sampled.U == approx(exact.U, abs=4 * error["U"])
        assert sampled.weight == exact.weight
    assert [row.U for row in b.bilateral] == approx([row.U for row in a.bilateral])


@pytest.mark.parametrize("estimator", ["median", "mean"])
def test_against_a_literal_transcription_with_every_distribution(estimator):
    trials, rng = 300_000, np.random.default_rng(1)
    x, u = np.array([10.0, 10.9, 10.4, 9.1, 10.2, 12.0]), np.array([0.1, 0.2, 0.1, 3.0, 0.1, 0.5])
    sigma = math.sqrt(math.log(1 + (3.0 / 9.1) ** 2))
    laws = [
        stats.t(5, x[0], u[0]),
        stats.uniform(x[1] - u[1] * 3**0.5, 2 * u[1] * 3**0.5),
        stats.triang(0.5, x[2] - u[2] * 6**0.5, 2 * u[2] * 6**0.5),
        stats.lognorm(sigma, scale=x[3] * math.exp(-(sigma**2) / 2)),
        stats.norm(x[4], u[4]),
        stats.norm(x[5], u[5]),
    ]
    z = np.array([law.rvs(trials, rng) for law in laws])
    q = getattr(np, estimator)(z[:5], axis=0)

    def half_length(series):
        ranked, span = np.sort(series), int(0.95 * trials)
        return (ranked[span:] - ranked[:-span]).min() / 2

    names = [None, "rectangular", "triangular", "lognormal", "gaussian", None]
    comparison = table(x, u, dof=[5] + [None] * 5, distribution=names, include=[True] * 5 + [False])
    result = one(comparison, "procedure-b", estimator=estimator, trials=trials)
    assert result.reference.value == approx(q.mean(), abs=6 * q.std() / trials**0.5)
    assert result.reference.u == approx(q.std(), rel=0.01)
    assert [r.U for r in result.unilateral] == approx([half_length(r - q) for r in z], rel=0.015)
    assert [r.u for r in result.unilateral] == approx((z - q).std(axis=1), rel=0.015)
    pairs = [z[i] - z[j] for i in range(6) for j in range(i + 1, 6)]
    assert [r.U for r in result.bilateral] == approx([half_length(p) for p in pairs], rel=0.015)


@pytest.mark.parametrize("interval", ["shortest", "central"])
def test_standard_errors_match_the_scatter_between_seeds(interval):
    comparison = kcrv.read(GAUGE)
    options = {"trials": 20_000, "interval": interval, "bilateral": False}
    runs = [one(comparison, "procedure-b", seed=seed, **options) for seed in range(100)]
    found = [[r.reference.value, r.reference.U, *(row.U for row in r.unilateral)] for r in runs]
    errors = [run.details["standard_errors"] for run in runs]
    claimed = [
        [e["reference"]["value"], e["reference"]["U"], *(row["U"] for row in e["unilateral"])]
        for e in errors
    ]
    # The scatter of 100 runs is itself known to 7 %.
    assert np.mean(claimed, axis=0) == approx(np.std(found, axis=0, ddof=1), rel=0.28)


@pytest.mark.parametrize("blocks_per_shard", [1, 2, 100])
def test_the_size_of_shards_changes_no_bit(blocks_per_shard):
    plan = Plan(kcrv.read(MIXED), "auto", {"trials": 200_001})
    assert runner.run(plan, blocks_per_shard).to_json() == runner.run(plan, 3).to_json()


def test_tails_that_prove_too_narrow_are_drawn_wider(monkeypatch):
    plan = Plan(kcrv.read(CO60), "procedure-b", {"trials": 140_000})
    expected, steps = runner.run(plan), []
    monkeypatch.setattr(tails, "MARGIN", -3.0)
    assert runner.run(plan, 1, steps.append) == expected
    assert -3 in steps


def test_the_order_of_rows_and_an_excluded_row_change_no_draw():
    rows = kcrv.read(GAUGE).rows
    other = kcrv.Comparison([kcrv.Measurement("X", 900, 1, include=False), *reversed(rows)])
    for estimator in ("median", "weighted-mean"):
        first, second = (
            one(c, "procedure-b", estimator=estimator, trials=5000) for c in (GAUGE, other)
        )
        assert first.reference == second.reference
        assert first.unilateral == second.unilateral[:0:-1]


def test_a_laboratory_that_is_always_the_median():
    result = one(table([0, 1, 2], [0.1] * 3), "procedure-b", trials=20_000)
    middle = result.unilateral[1]
    assert (middle.interval, middle.U, middle.En, middle.discrepant) == ((0, 0), 0, None, False)
    assert "B is the median" in result.warnings[0]


@pytest.mark.parametrize(
    ("dof", "estimator", "has_u"),
    [
        ([2, None, None], "median", [True, False, True, True]),
        ([1, 1, None], "median", [False] * 4),
        ([2, None], "median", [False] * 3),
        ([2, None, None], "mean", [False] * 4),
    ],
)
def test_what_has_no_variance_has_no_u(dof, estimator, has_u):
    comparison = table(range(len(dof)), [1] * len(dof), dof=dof)
    result = one(comparison, "procedure-b", estimator=estimator, trials=20_000)
    assert [each.u is not None for each in (result.reference, *result.unilateral)] == has_u
    assert result.bilateral[0].u is None
    assert "no variance" in result.warnings[0]


def test_a_mean_over_a_cauchy_result_is_refused_unless_it_is_excluded():
    comparison = table([1, 2, 3], [1, 1, 1], dof=[1, None, None])
    with pytest.raises(kcrv.InputError, match="no expectation"):
        one(comparison, "procedure-b", estimator="mean")
    for way_out in ({"exclude": ["A"]}, {"use_dof": False}):
        assert one(comparison, "procedure-b", estimator="mean", trials=1000, **way_out).reference.u


def test_a_far_outlier_keeps_its_standard_uncertainty():
    result = one(
        table([0, 0, 0, 1e9], [1] * 4, include=[True] * 3 + [False]), "procedure-b", trials=50_000
    )
    assert result.unilateral[3].u == approx(math.hypot(1, result.reference.u), rel=0.02)


def test_the_histogram_counts_every_trial():
    result = one(CO60, "procedure-b", trials=70_000)
    bins = result.details["histogram"]
    assert bins["below"] + sum(bins["counts"]) + bins["above"] == 70_000
    centres = bins["start"] + bins["width"] * (np.arange(len(bins["counts"])) + 0.5)
    assert np.average(centres, weights=bins["counts"]) == approx(result.reference.value, abs=0.05)
