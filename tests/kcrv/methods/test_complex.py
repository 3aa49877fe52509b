"""Complex results, against sampling from their model, and under rotation."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import kcrv
from kcrv import Comparison, Measurement
from testbed.tables import REFLECTION, one

ROWS = [
    replace(row, measurand="", include=row.lab != "Lab5", u_transfer=0.001 * (row.lab == "Lab2"))
    for row in kcrv.read(REFLECTION).measurands["18 GHz"]
]
both_means = pytest.mark.parametrize("method", ["procedure-a", "mean"])


def covariance(row, transfer=True):
    both = row.r * row.u * row.u_imag
    own = np.array([[row.u**2, both], [both, row.u_imag**2]])
    return own + transfer * row.u_transfer**2 * np.eye(2)


def of_reference(reference):
    return covariance(Measurement("", 0, reference.u, u_imag=reference.u_imag, r=reference.r))


def turned(row, matrix, shift=0):
    z = matrix @ [row.value, row.value_imag] + shift
    own = matrix @ covariance(row, transfer=False) @ matrix.T
    u = np.sqrt(own.diagonal())
    parts = {"value": z[0], "value_imag": z[1], "u": u[0], "u_imag": u[1]}
    size = np.linalg.norm(matrix[0])
    return replace(row, **parts, r=own[0, 1] / u.prod(), u_transfer=row.u_transfer * size)


def degrees(result, unit=1):
    found = {}
    for row in (*result.unilateral, *result.bilateral):
        labs = frozenset([row.lab, getattr(row, "other", "")])
        found |= {(labs, "D"): row.d / unit, (labs, "U"): row.U / unit, (labs, "En"): row.En}
    return found | {"chi2": result.consistency.chi2}


def drawn(size, rng):
    """Results about zero, as trials x laboratories x 2."""
    return np.stack([rng.multivariate_normal([0, 0], covariance(r), size) for r in ROWS], axis=1)


def test_the_weighted_mean_against_sampling():
    z, result = drawn(400_000, np.random.default_rng(0)), one(Comparison(ROWS), "procedure-a")
    # Least squares on all parts, each result whitened by its own covariance.
    whiten = [np.linalg.inv(np.linalg.cholesky(covariance(row))) for row in ROWS[:4]]
    observed = np.concatenate([w @ z[:, i].T for i, w in enumerate(whiten)])
    reference, squares, *_ = np.linalg.lstsq(np.concatenate(whiten), observed, rcond=None)
    assert np.cov(reference) == approx(of_reference(result.reference), abs=3e-8)
    assert squares.mean() == approx(result.consistency.dof, rel=0.005)
    for i, row in enumerate(result.unilateral):
        assert np.cov(z[:, i].T - reference) == approx(np.array(row.covariance), abs=2e-7)
    assert np.cov((z[:, 0] - z[:, 1]).T) == approx(
        np.array(result.bilateral[0].covariance), abs=4e-7
    )


@both_means
@pytest.mark.system
def test_evaluations_of_drawn_results_have_the_covariance_and_the_coverage_that_they_state(method):
    results = [
        one(
            Comparison(
                replace(row, value=x, value_imag=y) for row, (x, y) in zip(ROWS, z, strict=True)
            ),
            method,
            bilateral=False,
        )
        for z in drawn(2000, np.random.default_rng(1))
    ]
    references = np.array([(r.reference.value, r.reference.value_imag) for r in results])
    stated = np.mean([of_reference(each.reference) for each in results], axis=0)
    assert np.cov(references.T) == approx(stated, abs=0.1 * stated.max())  # 3 standard errors
    for i in (0, 4):
        rows = [each.unilateral[i] for each in results]
        stated = np.mean([row.covariance for row in rows], axis=0)
        seen = np.cov([[row.d_real for row in rows], [row.d_imag for row in rows]])
        assert seen == approx(stated, abs=0.1 * stated.max())
        if method == "procedure-a":
            assert np.mean([row.discrepant for row in rows]) == approx(0.05, abs=0.015)


@both_means
def test_rotation_unit_shift_and_order_change_only_what_they_must(method):
    plain = one(Comparison(ROWS), method)
    centre = [plain.reference.value, plain.reference.value_imag]
    for angle, unit, shift in ((0.7, 1, 0), (2.9, 1e-21, 0), (0, 3e15, 0), (-1.3, 1, 500)):
        matrix = unit * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        found = one(Comparison(turned(row, matrix, shift) for row in ROWS), method)
        assert degrees(found, unit) == approx(degrees(plain), rel=1e-8)
        moved = np.array([found.reference.value, found.reference.value_imag]) - shift
        assert moved / unit == approx(matrix @ centre / unit, abs=1e-12)
        before, after = plain.reference.ellipse, found.reference.ellipse
        assert (after.major / unit, after.minor / unit) == approx((before.major, before.minor))
        assert np.sin(np.radians(after.angle - before.angle) - angle) == approx(0, abs=1e-8)
    assert degrees(one(Comparison(ROWS[::-1]), method)) == approx(degrees(plain), rel=1e-12)


@pytest.mark.parametrize("coverage", [0.68, 0.95, 0.99])
def test_a_difference_of_zero_has_the_minor_semi_axis(coverage):
    rows = [Measurement(lab, 1, 3, value_imag=2, u_imag=1) for lab in "AB"]
    (pair,) = one(Comparison(rows), coverage=coverage).bilateral
    assert (pair.d, pair.U, pair.u) == (0, approx((2 * stats.chi2.ppf(coverage, 2)) ** 0.5), None)


@pytest.mark.parametrize(
    ("change", "method", "cause"),
    [
        ({"r": 1.0}, "auto", "'r'"),
        ({"value_imag": None, "u_imag": None, "r": 0.0}, "auto", "complex"),
        ({"u_imag": 0.0}, "auto", "'u_imag'"),
        ({}, "procedure-b", "only real"),
        ({}, "median", "only real"),
    ],
)
def test_refusals(change, method, cause):
    with pytest.raises(kcrv.InputError, match=cause):
        one(Comparison([replace(ROWS[0], **change), *ROWS[1:]]), method)


def test_the_plain_mean_needs_results_that_are_not_on_a_line():
    rows = [Measurement(lab, x, 1, value_imag=2 * x, u_imag=1) for x, lab in enumerate("ABC")]
    with pytest.raises(kcrv.InputError, match="line"):
        one(Comparison(rows), "mean")


def test_the_imaginary_part_has_its_slips_named_and_its_share_in_the_blind_summary():
    slipped = one(Comparison([replace(ROWS[0], u_imag=1000 * ROWS[0].u_imag), *ROWS[1:]]))
    assert "The uncertainty of Lab1 is about" in " ".join(slipped.warnings)
    rows = [
        Measurement(lab, 1, 3, value_imag=2 * n, u_imag=1, u_transfer=2)
        for n, lab in enumerate("ABC")
    ]
    (summary,) = kcrv.unlabelled_ratios(kcrv.evaluate(Comparison(rows))).summary
    assert (summary.standard_deviation, summary.mean_u) == approx((1, 2))
