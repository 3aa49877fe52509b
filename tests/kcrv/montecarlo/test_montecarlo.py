import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from kcrv.montecarlo import intervals, tails
from kcrv.montecarlo.blocks import NarrowTailsError, Workload
from kcrv.montecarlo.differences import half_width
from kcrv.montecarlo.distributions import Gaussian, Rectangular, Student, Triangular
from kcrv.montecarlo.median import column_medians

SAMPLES = {
    "gaussian": lambda rng, n: rng.normal(size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "97 % ties": lambda rng, n: rng.normal(size=n) * (rng.random(n) > 0.97),
    "ties at one end": lambda rng, n: np.maximum(rng.normal(size=n), -0.5),
    "few values": lambda rng, n: rng.poisson(3, n).astype(float),
}


def merged(values, shards, coverage):
    partials = []
    for shard in np.array_split(values, shards):
        recorder = tails.Recorder(1, shard.size, coverage, widening=0)
        for piece in np.array_split(shard, 2):
            recorder.add(0, piece)
        partials.append(recorder.partial())
    return tails.merge(partials, 0, coverage)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("shards", [1, 7])
@pytest.mark.parametrize("percent", [50, 95, 99])
def test_merged_tails_give_the_full_samples_interval(kind, shards, percent):
    values = SAMPLES[kind](np.random.default_rng(5), 100_000)
    sample, ranked = merged(values, shards, percent / 100), np.sort(values)
    span = 1000 * percent
    best = np.argmin(ranked[span:] - ranked[:-span])
    shortest = intervals.shortest(sample, percent / 100)
    assert (shortest.low, shortest.high) == (ranked[best], ranked[best + span])
    central, tail = intervals.central(sample, percent / 100), (100_000 - span) // 2
    assert (central.low, central.high) == (ranked[tail - 1], ranked[-tail - 1])
    assert (sample.mean, sample.sd) == approx((values.mean(), values.std(ddof=1)))


@pytest.mark.parametrize("trials", [101, 333, 1000])
def test_breakpoints_find_what_the_papers_search_converges_to(trials):
    values = np.random.default_rng(trials).exponential(size=trials) ** 0.5
    p = (np.arange(trials) + 0.5) / trials  # step 3a
    rho = np.linspace(p[0], p[-1] - 0.95, 500_000)  # step 3b, on a finer grid
    lengths = np.interp(rho + 0.95, p, np.sort(values)) - np.interp(rho, p, np.sort(values))
    found = intervals.shortest(merged(values, 1, 0.95), 0.95)
    assert found.high - found.low == approx(lengths.min(), abs=1e-5)


def test_shards_that_differ_are_noticed():
    values = np.random.default_rng(0).normal(size=40_000)
    values[:10_000] -= 10
    with pytest.raises(NarrowTailsError):
        merged(values, 4, 0.95)


@pytest.mark.parametrize("n", [*range(1, 36), 64, 101, 200])
def test_the_sorting_network_gives_the_median(n):
    rows = np.random.default_rng(n).normal(size=(n, 9000)).round(1)
    before = rows.copy()
    assert np.array_equal(column_medians(list(rows)), np.median(rows, axis=0))
    assert np.array_equal(rows, before)


@pytest.mark.parametrize("ratio", [1, 7, 1e-6])
@pytest.mark.parametrize("coverage", [0.5, 0.95, 0.9999])
def test_two_cauchy_errors_differ_by_a_cauchy_error(ratio, coverage):
    exact = (1 + ratio) * math.tan(math.pi * coverage / 2)
    assert half_width(Student(1, 1), Student(ratio, 1), coverage) == approx(exact, rel=1e-8)


def test_two_rectangles_differ_by_a_triangle():
    exact = 2 * math.sqrt(3) * (1 - math.sqrt(0.05))
    assert half_width(Rectangular(1), Rectangular(1), 0.95) == approx(exact, rel=1e-10)


LAWS = [
    (Gaussian(0.7), stats.norm(0, 0.7)),
    (Student(1.3, 0.6), stats.t(0.6, 0, 1.3)),
    (Student(0.2, 9), stats.t(9, 0, 0.2)),
    (Rectangular(2), stats.uniform(-2 * 3**0.5, 4 * 3**0.5)),
    (Triangular(1), stats.triang(0.5, -(6**0.5), 2 * 6**0.5)),
]


@pytest.mark.parametrize(("i", "j"), [(i, j) for i in range(5) for j in range(i)])
def test_the_quadrature_covers_what_it_claims(i, j):
    (first, law), (second, other) = LAWS[i], LAWS[j]
    h = half_width(first, second, 0.95)
    p = (np.arange(100_000) + 0.5) / 100_000
    y = law.ppf(p)
    assert integrate.trapezoid(other.cdf(y + h) - other.cdf(y - h), p) == approx(0.95, abs=2e-5)
    assert half_width(second, first, 0.95) == approx(h, rel=1e-11)


def test_rows_recorded_together_keep_what_they_would_singly():
    rows = np.random.default_rng(3).standard_t(3, (23, 5000))
    together, singly = (tails.Recorder(23, 5000, 0.95, 0) for _ in range(2))
    for piece in (rows[:, :3000], rows[:, 3000:]):
        together.add_rows(0, piece)
        for series, row in enumerate(piece):
            singly.add(series, row)
    found, expected = together.partial(), singly.partial()
    assert all(np.array_equal(found[name], expected[name]) for name in expected)


@pytest.mark.parametrize("threads", [1, 2, 7, 200])
def test_tapered_shards_hold_each_block_once(threads):
    work = Workload(10**7, series=20)
    shards = [shard.blocks for shard in work.tapered_shards(threads)]
    assert [block for shard in shards for block in shard] == list(range(work.blocks))
    assert max(map(len, shards)) <= work.blocks_per_shard
