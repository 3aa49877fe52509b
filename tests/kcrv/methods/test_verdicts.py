"""Each verdict says what it is of, at what coverage, how sure it is, and with enough digits."""

import json
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import kcrv
from kcrv.evaluation.side_by_side import side_by_side
from kcrv.model.result import Coverage
from kcrv.montecarlo import intervals, tails
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.content.summary import summary
from kcrv.reports.renderers import text
from testbed.tables import one, table

SCATTERED = table([0, 1.5, -2, 3, 0.5], [0.5, 0.6, 0.7, 0.5, 0.8])


def shown(result):
    return " ".join(text.render(summary(result, "")).split())


def test_the_extended_chi2_shows_its_own_verdict_where_the_conventional_check_fails():
    comparison = table([-2, 0, 0.5, 2.5], [1] * 4, dof=[3] * 4)
    result = kcrv.evaluate(comparison, "extended-chi2", trials=50_000)
    (found,) = result.measurands
    assert not found.consistency.consistent
    assert found.details["classical"]["consistent"] is found.details["pairs"]["consistent"] is True
    assert "failed" not in shown(result)
    assert "Conventional χ²" in shown(result)


def test_a_knapp_hartung_interval_has_the_coverage_that_is_shown():
    for method in ("dersimonian-laird", "mandel-paule", "reml"):
        result = kcrv.evaluate(SCATTERED, method, uncertainty="knapp-hartung", coverage=0.99)
        (found,) = result.measurands
        assert approx(stats.t.ppf(0.995, 4) * found.reference.u) == found.reference.U
        assert found.coverage.reference == Coverage(probability=0.99)
        assert found.warnings == []
        assert re.search("probability:? 99 % .* degrees of equivalence:? k = 2", shown(result))


def test_a_stored_result_of_the_first_release_is_shown_with_the_coverage_that_it_has():
    stored = kcrv.evaluate(SCATTERED, "dersimonian-laird", uncertainty="knapp-hartung").to_dict()
    stored["options"]["coverage"] = 0.99
    del stored["measurands"][0]["coverage"]
    assert "95 %" in shown(kcrv.Result.from_json(json.dumps(stored)))


def test_compare_keeps_the_warnings_and_one_coverage():
    found = kcrv.compare(SCATTERED, k=3, trials=2000)
    (measurand,) = found.measurands
    assert {each.coverage.unilateral for each in measurand.references} == {
        Coverage(k=3),
        Coverage(probability=0.9973),
    }
    assert measurand.cautions == []
    assert "check fails" in measurand.warnings["procedure-a"][0]
    assert "check fails" in text.render(side_by_side_tables.sections(found))


def test_evaluations_of_different_coverage_are_not_set_side_by_side_in_silence():
    results = {"a": kcrv.evaluate(SCATTERED, "mean", k=3), "b": kcrv.evaluate(SCATTERED, "mean")}
    (found,) = side_by_side(results, {}).measurands
    assert "differ in coverage (k = 2, k = 3)" in found.cautions[0]


@pytest.mark.parametrize("kind", ["shortest", "central"])
@pytest.mark.parametrize("shape", [stats.norm, stats.gamma(3), stats.t(3)])
def test_the_errors_of_an_intervals_ends_against_their_scatter(kind, shape):
    drawn = shape.rvs(size=(150, 20_000), random_state=0)
    found = [intervals.interval(tails.whole(each), 0.95, kind) for each in drawn]
    for end in ("low", "high"):
        stated = np.mean([getattr(each, f"{end}_error") for each in found])
        assert stated == approx(np.std([getattr(each, end) for each in found]), rel=0.3)


def test_a_verdict_within_its_monte_carlo_error_warns():
    def warnings(x):
        result = one(table([0, x], [1, 1]), "procedure-b", estimator="mean", trials=20_000)
        return " ".join(result.warnings)

    assert "The verdict on A, B lies within its Monte Carlo error" in warnings(1.96 * 2**0.5)
    assert warnings(4) == ""


@pytest.mark.parametrize("method", ["procedure-b", "linear-pool"])
def test_a_sampled_u_warns_where_it_cannot_converge(method):
    for dof, warns in ((2.1, True), (5, False)):
        result = one(table([0, 1, 2], [1] * 3, dof=[dof, None, None]), method, trials=20_000)
        assert any("has not converged" in each for each in result.warnings) is warns


@pytest.mark.parametrize("p", [0.04996, 0.0499999, 0.05003])
def test_a_p_near_its_level_has_the_digits_that_it_takes(p):
    comparison = table([0, (2 * stats.chi2.isf(p, 1)) ** 0.5], [1, 1])
    figures = re.findall(r"p = ([0-9.]+[0-9])", shown(kcrv.evaluate(comparison, trials=1000)))
    assert figures
    assert all(float(each) != 0.05 and (float(each) < 0.05) == (p < 0.05) for each in figures)


def test_a_barely_discrepant_result_has_the_digits_that_it_takes():
    result = kcrv.evaluate(table([1.402, 0], [0.7, 1]), "given-reference", value=0, u=0)
    assert "1.402 1.400 1.001 discrepant" in shown(result)
