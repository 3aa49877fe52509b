from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import kcrv
from kcrv.methods.robust import largest_consistent_subset
from testbed.tables import CO60, grid, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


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


@pytest.mark.parametrize("seed", range(6))
def test_ruling_out_stretches_loses_no_larger_or_better_subset(seed, monkeypatch):
    comparison = kcrv.read(grid(90, 1, seed))
    pruned = one(comparison, "largest-consistent-subset", bilateral=False)
    monkeypatch.setattr(largest_consistent_subset, "_STRETCH", 10**6)  # so that all are tried
    assert one(comparison, "largest-consistent-subset", bilateral=False) == pruned


def test_a_rival_subset_that_no_swap_reaches_is_named_with_its_effect():
    # The two means are 0.5 and 10.55, and u = 1/√2.
    (warning,) = one(table([0, 1, 10, 11.1], [1] * 4), "largest-consistent-subset").warnings
    assert "With C and D in place of A and B, the reference value would move by 14.2" in warning
