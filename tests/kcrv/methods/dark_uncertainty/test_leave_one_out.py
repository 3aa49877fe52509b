"""A pair of leave-one-out degrees of equivalence, each of which holds the other's result."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

import kcrv
from testbed.tables import one, table

X, U = [0, 0.22, 0.1, 0.1, 0.1], [0.1, 0.1, 2, 2, 2]
LEFT_OUT = {"doe": "leave-one-out"}


@pytest.mark.parametrize("method", ["dersimonian-laird", "mandel-paule", "reml"])
def test_its_uncertainty_is_that_of_propagation(method):
    x = [0, 0.1, 0.1, 0.1, 0.1, 0.3]
    rows = [replace(row, include=row.lab != "F") for row in table(x, [*U, 0.5]).rows]

    def differences(moved):
        shifted = [replace(row, value=row.value + 1e-4 * (row is moved)) for row in rows]
        found = one(kcrv.Comparison(shifted), method, **LEFT_OUT)
        return np.array([pair.d for pair in found.bilateral])

    slopes = [(differences(row) - differences(None)) / 1e-4 * row.u for row in rows]
    found = one(kcrv.Comparison(rows), method, **LEFT_OUT)
    assert [pair.u for pair in found.bilateral] == approx(np.linalg.norm(slopes, axis=0), rel=1e-6)
    assert found.warnings == []


def test_two_precise_results_among_rough_ones():
    pair = one(table(X, U), "dersimonian-laird", **LEFT_OUT).bilateral[0]
    assert pair.d == approx(-0.438362282878)
    assert pair.U == approx(0.563579896072)


@pytest.mark.parametrize("dark", ["recognise", "ignore"])
def test_with_a_dark_uncertainty_it_is_the_spread_of_simulated_pairs(dark):
    x, u = np.array([0, 2.0, -1.5, 3, 0.5]), np.array([0.3, 0.5, 0.4, 1, 0.6])
    found = one(table(x, u), "mandel-paule", dark_uncertainty=dark, **LEFT_OUT)
    stated, effects = np.random.default_rng(1).standard_normal((2, 5, 200_000))
    degrees = []
    for i in range(5):
        others = np.arange(5) != i
        tau = one(table(x[others], u[others]), "mandel-paule").tau
        errors = u[:, None] * stated + tau * effects
        own = errors[i] if dark == "recognise" else u[i] * stated[i]
        weights = 1 / (u[others] ** 2 + tau**2)
        degrees.append(own - np.average(errors[others], axis=0, weights=weights))
    simulated = [np.std(a - b) for a, b in combinations(degrees, 2)]
    assert [pair.u for pair in found.bilateral] == approx(simulated, rel=0.01)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("dersimonian-laird", {"uncertainty": "bootstrap"}),
        ("hierarchical-gauss-gauss", {"trials": 20_000}),
    ],
)
def test_a_sampled_pair_of_like_results_is_as_wide_as_their_algebra_says(method, options):
    # With equal weights, d_i - d_j = (x_i - x_j)·n/(n - 1), so the correlation is -1/(n - 1).
    found = one(table([0, 0.1, -0.1, 0.05, -0.05], [1] * 5), method, **LEFT_OUT, **options)
    first, second = found.unilateral[:2]
    assert found.bilateral[0].u == approx(np.sqrt(1.25 * (first.u**2 + second.u**2)), rel=0.03)
    assert any("first order" in each for each in found.warnings)


def test_a_pair_of_the_linear_pool_is_that_of_results_drawn_once():
    x, u, generator = np.array([0, 0.5, 1.0]), np.array([1, 0.8, 1.2]), np.random.default_rng(2)
    drawn = x[:, None] + u[:, None] * generator.standard_normal((3, 200_000))
    trials = np.arange(drawn.shape[1])
    first = drawn[0] - drawn[generator.choice([1, 2], trials.size), trials]
    second = drawn[1] - drawn[generator.choice([0, 2], trials.size), trials]
    pair = one(table(x, u), "linear-pool", **LEFT_OUT).bilateral[0]
    assert pair.u == approx(np.std(first - second), rel=0.01)
