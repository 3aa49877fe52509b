"""The fit against a general optimiser, and its uncertainties against sampling."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from pytest import approx
from scipy import optimize

import kcrv
from kcrv import Comparison
from testbed.tables import MIXTURES, one, table

ROWS = [replace(row, include=row.lab not in ("Lab3", "Lab6")) for row in kcrv.read(MIXTURES).rows]
X, U, Y, UY = np.array([(r.value, r.u, r.response, r.u_response) for r in ROWS]).T
INSIDE = np.array([row.include for row in ROWS])
every_degree = pytest.mark.parametrize("degree", [1, 2, 3])


def fit(rows, **options):
    return one(Comparison(rows), "reference-function", **options)


def figures(result, unit=1, shift=0):
    found = {"chi2": result.consistency.chi2, "gamma": result.details["gamma"]}
    for row in result.unilateral:
        own = {"d": row.d, "U": row.U, "x_ref": row.x_ref - shift, "u_ref": row.u_ref}
        found |= {(row.lab, name): size / unit for name, size in own.items()}
    return found | {frozenset([r.lab, r.other]): r.U / unit for r in result.bilateral}


@every_degree
def test_the_fit_against_a_general_optimiser(degree):
    x, u, y, u_y = (each[INSIDE] for each in (X, U, Y, UY))

    def residuals(p):
        b, adjusted = p[: degree + 1], p[degree + 1 :]
        return np.concatenate([(x - polyval(adjusted, b)) / u, (y - adjusted) / u_y])

    start = [*np.polyfit(y, x, degree)[::-1], *y]
    best = optimize.least_squares(residuals, start, "cs", method="lm", xtol=1e-14, ftol=1e-14)
    covariance = np.linalg.inv(best.jac.T @ best.jac)[: degree + 1, : degree + 1]
    result = fit(ROWS, degree=degree)
    assert result.details["coefficients"] == approx(best.x[: degree + 1], abs=1e-6)
    assert np.array(result.details["covariance"]) == approx(covariance, rel=1e-6)
    assert (result.consistency.chi2, result.consistency.dof) == (approx(2 * best.cost), 5 - degree)
    assert result.details["gamma"] == approx(abs(best.fun).max(), rel=1e-5)


@pytest.mark.parametrize("degree", [1, 2])
def test_every_uncertainty_against_sampling(degree):
    rng, stated = np.random.default_rng(degree), fit(ROWS, degree=degree)
    true = polyval(Y, stated.details["coefficients"])
    # Draws with exactly the model's mean and covariance, so that a hundred are enough.
    errors = rng.normal(size=(100, 2 * len(ROWS)))
    errors = 10 * np.linalg.qr(errors - errors.mean(axis=0))[0]
    results = [
        fit(
            (
                replace(r, value=x, response=y)
                for r, x, y in zip(ROWS, true + U * of_x, Y + UY * of_y, strict=True)
            ),
            degree=degree,
            bilateral=False,
        )
        for of_x, of_y in errors.reshape(100, 2, -1)
    ]
    within = 0.002
    d, x_ref = (
        np.array([[getattr(row, name) for row in each.unilateral] for each in results])
        for name in ("d", "x_ref")
    )
    b = np.array([each.details["coefficients"] for each in results])
    assert b.std(axis=0) == approx(stated.details["u_coefficients"], rel=within)
    assert d.std(axis=0) == approx([row.u for row in stated.unilateral], rel=within)
    assert x_ref.std(axis=0)[~INSIDE] == approx(
        [row.u_ref for row in stated.unilateral if not row.included], rel=within
    )
    pairs = [(d[:, i] - d[:, j]).std() for i, j in combinations(range(len(ROWS)), 2)]
    assert pairs == approx([row.u for row in stated.bilateral], rel=within)


@every_degree
def test_units_shifts_and_order_change_only_what_they_must(degree):
    expected = figures(fit(ROWS, degree=degree))
    for unit, gain, shift, offset in ((1e-18, 1e9, 0, 0), (3e12, -2e-7, 0, 0), (1, 1, 1e4, 1e3)):
        rows = (
            replace(
                r,
                value=r.value * unit + shift,
                u=r.u * unit,
                response=r.response * gain + offset,
                u_response=r.u_response * abs(gain),
            )
            for r in ROWS
        )
        assert figures(fit(rows, degree=degree), unit, shift) == approx(expected, abs=1e-7)
    assert figures(fit(ROWS[::-1], degree=degree)) == approx(expected, rel=1e-11)


def test_ignoring_the_covariance_treats_everybody_as_outside_the_fit():
    rows = fit(ROWS, covariance="ignore").unilateral
    assert [row.u for row in rows] == approx([np.hypot(row.u_x, row.u_ref) for row in rows])


def test_an_excluded_mixture_changes_no_other_and_a_laboratory_may_have_two():
    extra = replace(ROWS[0], artefact="second", value=500.0, response=3.0, include=False)
    plain, more = fit(ROWS), fit([*ROWS, extra])
    assert more.details == plain.details
    assert more.unilateral[-1].discrepant
    assert any("extrapolated for Lab1" in each for each in more.warnings)


def test_warnings_and_refusals():
    def mixtures(x, y):
        return table(x, [0.1] * len(x), response=y, u_response=[0.01] * len(x)).rows

    arch = mixtures([0, 3, 4, 3, 0], [0, 1, 2, 3, 4])
    assert "changes sign" in " ".join(fit(arch, degree=2).warnings)
    assert "does not fit well" in " ".join(fit(mixtures([0, 1, 3, 3], [0, 1, 2, 3])).warnings)
    for rows, degree, cause in (
        (arch[:3], 2, "needs 4 included results"),
        (mixtures([1, 2, 3], [1, 1, 1]), 1, "needs 2 different responses"),
        (table([1, 2, 3], [1, 1, 1]).rows, 1, "needs the columns response"),
    ):
        with pytest.raises(kcrv.InputError, match=cause):
            fit(rows, degree=degree)


def test_the_blind_summary_is_of_the_residuals():
    result = kcrv.evaluate(MIXTURES, "reference-function")
    (summary,) = kcrv.unlabelled_ratios(result).summary
    residuals = [row.d for row in result.measurands[0].unilateral]
    assert summary.standard_deviation == approx(np.std(residuals, ddof=1))
