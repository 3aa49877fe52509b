from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison, Measurement
from testbed.tables import NICKEL, VOLUME, one, table

METHOD = "least-squares"
LOOPS = kcrv.read(b"""lab,artefact,date,value,u,include
P,one,2020-01-01,10.0,0.1,
A,one,2020-06-01,10.3,0.3,
B,one,2021-01-01,10.1,0.2,
P,one,2022-01-01,10.6,0.1,
P,two,2020-02-01,20.1,0.1,
C,two,2020-09-01,19.8,0.25,
D,two,2021-03-01,21.0,0.2,false
P,two,2022-02-01,19.7,0.15,
""")
OPTIONS = {"drift": "linear", "correlation": {"P,P": 0.6, "A,D": 0.3}}


def model():
    rows = LOOPS.rows
    years = np.array([np.datetime64(row.date).astype(int) / 365.25 for row in rows])
    inside, u = np.array([row.include for row in rows]), np.array([row.u for row in rows])
    own = np.array([[row.artefact == name for name in ("one", "two")] for row in rows])
    design = np.hstack(
        [own, own * (years[:, None] - [years[inside & each].mean() for each in own.T])]
    )
    rho = np.array(
        [[{"PP": 0.6, "AD": 0.3, "DA": 0.3}.get(a.lab + b.lab, 0) for b in rows] for a in rows]
    )
    np.fill_diagonal(rho, 1)
    return design, rho * np.outer(u, u), inside


@pytest.mark.parametrize("comparison", [NICKEL, table([1, 1.5, 3], [1, 1, 1e-6])])
def test_with_nothing_special_it_is_procedure_a(comparison):
    ours, plain = one(comparison, METHOD), one(comparison, "procedure-a")
    for kind in ("unilateral", "bilateral"):
        for name in ("d", "u"):
            assert [getattr(r, name) for r in getattr(ours, kind)] == approx(
                [getattr(r, name) for r in getattr(plain, kind)], rel=1e-8, abs=0
            )
    assert (ours.reference.u, ours.consistency.chi2) == approx(
        (plain.reference.u, plain.consistency.chi2)
    )


def test_loops_with_drift_against_the_normal_equations():
    design, covariance, inside = model()
    x, precision = (
        np.array([row.value for row in LOOPS.rows]),
        np.linalg.inv(covariance[np.ix_(inside, inside)]),
    )
    of_beta = np.linalg.inv(design[inside].T @ precision @ design[inside])
    solution = of_beta @ design[inside].T @ precision @ np.eye(len(x))[inside]
    residual = np.eye(len(x)) - design @ solution
    of_d = residual @ covariance @ residual.T

    result = one(LOOPS, METHOD, **OPTIONS)
    fitted = result.details["references"]
    assert [each[key] for key in ("value", "drift_per_year") for each in fitted] == approx(
        solution @ x
    )
    assert [each[key] for key in ("u", "u_drift") for each in fitted] == approx(
        np.sqrt(of_beta.diagonal())
    )
    assert [row.d for row in result.unilateral] == approx(residual @ x)
    assert [row.u for row in result.unilateral] == approx(np.sqrt(of_d.diagonal()))
    assert [row.u**2 for row in result.bilateral[:7]] == approx(
        [of_d[0, 0] + of_d[j, j] - 2 * of_d[0, j] for j in range(1, 8)]
    )
    assert (result.bilateral[3].other_artefact, result.unilateral[3].date) == ("two", "2022-01-01")
    assert (result.consistency.chi2, result.consistency.dof) == (
        approx((residual @ x)[inside] @ precision @ (residual @ x)[inside]),
        3,
    )


@pytest.mark.system
def test_with_a_drift_the_intervals_cover_95_per_cent():
    design, covariance, _ = model()
    truth, covered = np.array([10, 20, 0.3, -0.2]), []
    for x in np.random.default_rng(0).multivariate_normal(design @ truth, covariance, 500):
        comparison = Comparison(
            replace(row, value=value) for row, value in zip(LOOPS.rows, x, strict=True)
        )
        result = one(comparison, METHOD, k=1.96, bilateral=False, **OPTIONS)
        slope = result.details["references"][1]
        covered.append(
            [
                abs(result.reference.value - 10) < result.reference.U,
                abs(slope["drift_per_year"] + 0.2) < 1.96 * slope["u_drift"],
            ]
            + [not row.discrepant for row in result.unilateral]
        )
    assert np.mean(covered, axis=0) == approx(0.95, abs=0.03)  # three standard errors


def test_a_matrix_says_the_same_as_pairs():
    comparison = table([1, 2, 4], [1, 1, 2])
    forms = ({"B,A": 0.5}, [["A", "B", 0.5]], [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    assert len({one(comparison, METHOD, correlation=form).reference for form in forms}) == 1


@pytest.mark.parametrize(
    ("comparison", "options", "message"),
    [
        (
            VOLUME,
            {"correlation": {"L1,L2": 0.9, "L1,C3": 0.9, "L2,C3": -0.9}},
            "C3, L1, L2 cannot all hold",
        ),
        (VOLUME, {"correlation": {"L1,L2": 1}}, "not positive definite"),
        (VOLUME, {"correlation": {"L1,X": 0.5}}, "does not name two results"),
        (VOLUME, {"correlation": {"L1,L2": 0.5, "L2,L1": 0.4}}, "given twice"),
        (VOLUME, {"correlation": [[1, 0], [0, 1]]}, "8 rows"),
        (VOLUME, {"drift": "linear"}, "needs a date"),
        (LOOPS, {"exclude": "P"}, "ties the artefact 'two' to 'one'"),
    ],
)
def test_refusals(comparison, options, message):
    with pytest.raises(kcrv.InputError, match=message):
        one(comparison, METHOD, **options)


def test_procedure_b_with_a_correlation_against_propagation():
    x, u, rho = [1.0, 1.4, 0.7], np.array([0.2, 0.3, 0.4]), 0.7
    rows = [*table(x, u).rows, Measurement("D", 2, 0.3, include=False, distribution="rectangular")]
    stated = {"correlation": {"A,B": rho, "A,D": 0.5}}
    result = one(Comparison(rows), "procedure-b", estimator="mean", trials=200_000, **stated)
    assert result.reference.u == approx(
        np.sqrt((u**2).sum() + 2 * rho * u[0] * u[1]) / 3, rel=0.006
    )
    assert result.bilateral[0].U == approx(1.959964 * np.sqrt(0.04 + 0.09 - 2 * rho * 0.06))
    # A normal and a uniform variate from normals that correlate by r correlate by r·√(3/π).
    assert result.bilateral[2].u == approx(
        np.sqrt(0.13 - 2 * 0.5 * (3 / np.pi) ** 0.5 * 0.06), rel=0.006
    )
    assert result.consistency == one(Comparison(rows), METHOD, **stated).consistency


def test_a_result_that_alone_fixes_the_slope_gets_no_verdict_from_rounding():
    dates = ["2020-01-01", "2021-03-05", "2020-01-01"]
    three = one(table([1.3, 9.7, 2.3], [1, 0.001, 1], date=dates), METHOD, drift="linear")
    assert (three.unilateral[1].d, three.unilateral[1].En) == (0, None)
    two = one(table([1.3, 9.7], [0.3, 0.7], date=dates), METHOD, drift="linear")
    assert (two.bilateral[0].En, two.consistency) == (None, None)
