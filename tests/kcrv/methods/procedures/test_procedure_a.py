from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import kcrv
from testbed.tables import CO60, MIXED, NICKEL, VOLUME, one, table


def exact(x, u):
    """Equations 1, 2 and 5 in rational arithmetic."""
    x, variances = [Fraction(v) for v in x], [Fraction(v) ** 2 for v in u]
    variance = 1 / sum(1 / v for v in variances)
    y = variance * sum(a / v for a, v in zip(x, variances, strict=True))
    return [float(a - y) for a in x], [float(v - variance) ** 0.5 for v in variances]


@pytest.mark.parametrize(
    ("x", "u"),
    [
        ([1000.000123, 1000.000127, 1000.000121], [2e-6, 3e-6, 1e-6]),
        ([1.0, 1.5, 3.0], [1.0, 1.0, 1e-9]),
        ([1e-70, 3e-70], [1e-71, 2e-71]),
    ],
)
def test_no_digits_are_lost(x, u):
    rows = one(table(x, u), "procedure-a").unilateral
    d, u_d = exact(x, u)
    assert [row.d for row in rows] == approx(d, rel=1e-12, abs=0)
    assert [row.u for row in rows] == approx(u_d, rel=1e-12, abs=0)


def test_an_excluded_result_adds_the_variances():
    result = one(NICKEL, "procedure-a")
    row = result.unilateral[0]
    assert (row.included, row.weight) == (False, 0)
    assert row.u == approx(np.hypot(0.65, result.reference.u))


def test_a_failed_check_is_a_result_that_names_the_discrepant():
    result = one(CO60, "procedure-a")
    assert not result.consistency.consistent
    assert result.details["discrepant"] == ["LNMRI", "CIEMAT", "IRA", "NMISA"]
    assert "LNMRI, CIEMAT, IRA, NMISA" in result.warnings[0]


def test_transfer_uncertainty_is_added_in_quadrature():
    with_transfer = one(table([1, 2], [3, 1], u_transfer=[4, 0]))
    plain = one(table([1, 2], [5, 1]))
    first, second = plain.unilateral
    assert with_transfer == replace(plain, unilateral=[replace(first, u_lab=3), second])


def test_k_and_no_bilateral():
    result = one(VOLUME, "procedure-a", k=3, bilateral=False)
    assert result.reference.U == 3 * result.reference.u
    assert result.bilateral == []


def test_auto_chooses_for_each_measurand_and_says_why():
    a, b, c = kcrv.evaluate(kcrv.read(MIXED), trials=2000).measurands
    assert [a.method, b.method, c.method] == ["procedure-b", "procedure-a", "procedure-b"]
    assert "fails" in a.details["reason"]
    assert "passes" in b.details["reason"]


def test_the_document_has_the_contracts_fields_and_survives_json():
    result = kcrv.evaluate(kcrv.read(MIXED), trials=2000)
    document = result.to_dict()
    assert list(document) == ["format", "method", "options", "provenance", "measurands", "pooled"]
    assert document["options"]["seed"] == 0
    first = document["measurands"][0]
    fields = "name unit method reference tau consistency unilateral bilateral link details warnings"
    assert " ".join(first) == f"{fields} coverage warning_codes"
    assert (
        " ".join(first["unilateral"][0])
        == "lab included x u_x weight d u U interval En discrepant u_lab"
    )
    assert " ".join(first["bilateral"][0]) == "lab other d u U interval En"
    assert kcrv.Result.from_json(result.to_json()) == result
