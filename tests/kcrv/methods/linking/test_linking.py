from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison, Measurement
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.reports.content.summary import summary
from kcrv.reports.renderers import text
from testbed.tables import CO60, REGIONAL, VOLUME, table

METHODS = ["cox-shirono", "decker", "elster"]
U_X, U_Y = np.array([0.6, 0.3, 0.5, 0.8, 0.4]), np.array([0.4, 0.7, 0.5, 0.3, 0.6])
RHO = np.array([0.8, -0.3, 0.6])
INCLUDED = np.array([True, True, False, False, True])  # C links from outside the reference value


def linked(x, y, method, **options):
    cipm = Comparison(
        Measurement(*row, include=bool(i))
        for *row, i in zip("ABCDE", x, U_X, INCLUDED, strict=True)
    )
    regional = Comparison(map(Measurement, "ABCPQ", y, U_Y))
    options = {"correlation": dict(zip("ABC", RHO, strict=True)), **options}
    return kcrv.link(regional, cipm, method, **options).measurands[0]


def literal_h(method, x, y):
    """The paper's formulas, for columns of results."""
    w = INCLUDED / U_X**2 / (INCLUDED / U_X**2).sum()
    x_ref, x, y, u_x, u_y = w @ x, x[:3], y[:3], U_X[:3], U_Y[:3]
    if method == "cox-shirono":
        p, q = -RHO / ((1 - RHO**2) * u_x * u_y), 1 / ((1 - RHO**2) * u_y**2)
        return x_ref, -(p @ (x - x_ref) + q @ (y - x_ref)) / q.sum()
    weights = 1 / (u_x**2 + u_y**2 - 2 * RHO * u_x * u_y)
    if method == "elster":
        with_ref = w[:3] * (u_x**2 - RHO * u_x * u_y)
        covariance = np.diag(1 / weights) - with_ref - with_ref[:, None] + w**2 @ U_X**2
        weights = np.linalg.inv(covariance).sum(axis=1)
    return x_ref, weights @ (x - y) / weights.sum()


@pytest.mark.parametrize("method", METHODS)
def test_every_value_against_the_formulas_and_every_uncertainty_against_sampling(method):
    z, own = np.random.default_rng(0).normal(size=(2, 5, 400_000))
    own[:3] = RHO[:, None] * z[:3] + np.sqrt(1 - RHO[:, None] ** 2) * own[:3]
    x, y = 10 + U_X[:, None] * z, 3 + U_Y[:, None] * own
    x_ref, h = literal_h(method, x, y)
    result = linked(x[:, 0], y[:, 0], method)
    rows = [*result.unilateral, *result.bilateral, *result.link.bilateral]
    series = [*(y[3:] + h - x_ref), y[3] - y[4], *(a + h - b for a in y[3:] for b in x)]
    assert [result.link.h, *(row.d for row in rows)] == approx([s[0] for s in (h, *series)])
    assert [result.link.u, *(row.u for row in rows)] == approx(
        [s.std() for s in (h, *series)], rel=0.005
    )
    assert result.details["covariance"] == approx(np.cov(h, x_ref)[0, 1], abs=5e-4)
    assert all(row.En == row.d / (1.96 * row.u) for row in rows)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [1, -1])
def test_a_perfect_correlation_is_the_limit_of_strong_ones(method, limit):
    x, y = [10.1, 9.8, 10.4, 9, 10], [3.3, 2.9, 3.1, 2, 4]
    at, near = (
        linked(x, y, method, correlation={"": 0.5, "C": rho})
        for rho in (limit, limit * (1 - 1e-10))
    )
    assert (at.link.h, at.unilateral[0].u) == approx((near.link.h, near.unilateral[0].u), abs=1e-7)


def test_the_linking_laboratories_can_be_named():
    result = kcrv.link(REGIONAL, VOLUME, correlation=0.8, linking=["L2"]).measurands[0]
    assert result.link.linking_labs == ["L2"]
    assert result.unilateral[0].lab == "L1"
    assert "taken as independent" in result.warnings[0]
    assert result.reference.value == kcrv.evaluate(VOLUME).measurands[0].reference.value


def named(path, names, **more):
    return Comparison(
        replace(row, measurand=name, value=row.value * scale, **more)
        for name, scale in names.items()
        for row in kcrv.read(path).rows
    )


def test_measurands_are_matched_by_name():
    cipm = named(VOLUME, {"x": 3, "b": 2, "a": 1})
    result = kcrv.link(named(REGIONAL, {"a": 1, "b": 2}), cipm, correlation=0.8)
    assert [m.link.h for m in result.measurands] == approx([12.69978534, 2 * 12.69978534])
    assert result.provenance.cipm_input_sha256 == cipm.sha256


@pytest.mark.parametrize(
    ("regional", "cipm", "options", "message"),
    [
        (REGIONAL, CO60, {"correlation": 0}, "no laboratory is in both"),
        (
            REGIONAL,
            VOLUME,
            {"correlation": {"L1": 0.8}},
            "'L2' is a linking laboratory, and needs a correlation",
        ),
        (REGIONAL, VOLUME, {"correlation": 1}, "no unique limit"),
        (REGIONAL, VOLUME, {"correlation": 1.1}, "at most 1"),
        (REGIONAL, VOLUME, {"correlation": {"": 0, "R3": 0.5}}, "'R3' is not in both"),
        (
            REGIONAL,
            VOLUME,
            {"correlation": 0, "exclude": "L1", "linking": ["L1", "L2"]},
            "'L1' is excluded",
        ),
        (REGIONAL, VOLUME, {"method": "procedure-a"}, "does not link"),
        (named(REGIONAL, {"a": 1}), named(VOLUME, {"b": 1}), {}, "no measurand called 'a'"),
        (named(REGIONAL, {"": 1}, unit="ml"), named(VOLUME, {"": 1}, unit="l"), {}, "'ml'"),
        (REGIONAL, kcrv.evaluate(VOLUME, "median"), {"method": "elster"}, "elster needs"),
        (REGIONAL, VOLUME, {"correlation": 0, "invariant": "ratio"}, "values above zero"),
        (REGIONAL, VOLUME, {"correlation": 0, "drift": "linear"}, "a drift is only for"),
        (REGIONAL, kcrv.evaluate(VOLUME), {"cipm_exclude": ["L1"]}, "evaluated already"),
        (REGIONAL, VOLUME, {"cipm_exclude": ["Z"]}, "CIPM comparison: .*'Z'"),
    ],
)
def test_refusals(regional, cipm, options, message):
    with pytest.raises(kcrv.InputError, match=message):
        kcrv.link(regional, cipm, **options)


@pytest.mark.parametrize("cipm_method", ["procedure-a", "weighted-mean-cutoff", "least-squares"])
def test_any_fixed_weights_with_transfers_and_an_exclusion_against_the_full_covariance(
    cipm_method, tmp_path
):
    x, y = np.array([10.1, 9.8, 10.4, 9, 10]), np.array([3.3, 2.9, 3.1, 2])
    cipm = table(x, U_X, u_transfer=[0.3] * 5)
    regional = Comparison(
        Measurement(*row, u_transfer=0.2) for row in zip("ABCP", y, U_Y, strict=False)
    )
    key = kcrv.evaluate(cipm, cipm_method, exclude="C")
    (own,) = key.measurands
    u_x, u_y, tied = np.hypot(U_X, 0.3), np.hypot(U_Y[:4], 0.2), RHO * U_X[:3] * U_Y[:3]
    covariance = np.diag(np.r_[u_x, u_y] ** 2)
    covariance[range(3), range(5, 8)] = covariance[range(5, 8), range(3)] = tied
    rho, each = tied / u_x[:3] / u_y[:3], np.eye(9)
    x_ref = np.r_[[row.weight for row in own.unilateral], np.zeros(4)]
    terms = x_ref - each[5:8] + (rho * u_y[:3] / u_x[:3])[:, None] * (each[:3] - x_ref)
    h = np.average(terms, axis=0, weights=1 / ((1 - rho**2) * u_y[:3] ** 2))
    d, values = each[8] + h - x_ref, np.r_[x, y]
    inverse = np.linalg.inv(terms @ covariance @ terms.T)
    residuals = terms @ values - inverse.sum(axis=0) @ terms @ values / inverse.sum()

    options = {"correlation": dict(zip("ABC", RHO, strict=True))}
    result = kcrv.link(regional, cipm, cipm_method=cipm_method, cipm_exclude=["C"], **options)
    (found,) = result.measurands
    assert found.reference.value == own.reference.value
    assert [row["U"] for row in found.details["cipm"]] == [row.U for row in own.unilateral]
    assert (found.link.h, found.link.u**2) == approx((h @ values, h @ covariance @ h))
    (row,) = found.unilateral
    assert (row.d, row.u**2) == approx((d @ values, d @ covariance @ d))
    check = found.link.consistency
    assert (check.chi2, check.dof) == (approx(residuals @ inverse @ residuals), 2)
    assert reproduce(bundle(regional, result)).differences == []
    (tmp_path / "key.json").write_bytes(bundle(cipm, key))
    assert kcrv.link(regional, tmp_path / "key.json", **options) == result


def test_linking_laboratories_that_disagree_fail_the_links_own_check():
    cipm = table([0, 0.1, -0.1], [0.1] * 3)
    regional = Comparison(map(Measurement, "ABP", [5, 8, 6], [0.1] * 3))
    result = kcrv.link(regional, cipm, correlation=0.5)
    assert "do not rely on the linked degrees" in result.measurands[0].warnings[0]
    shown = " ".join(text.render(summary(result, "")).replace(":", "").split())
    assert "Consistency of the link failed" in shown
    assert "Consistency of the CIPM comparison passed" in shown
