"""Results that seem to agree, or to link, only because of how they were evaluated."""

from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import kcrv
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.methods import METHODS
from kcrv.montecarlo import chains
from testbed.tables import one, table
from tests.support.reports import text

OUTLIER = table([10.00, 10.01, 15.00], [0.01] * 3)
CLAIM = [{"lab": "C", "U": 0.02}]
CAUTION = "claim may still be too small"


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((name, {}) for name, each in METHODS.items() if each.compared),
        ("weighted-median", {"bootstrap": "resampling"}),
        ("reml", {"dark_uncertainty": "ignore"}),
        ("mean", {"degrees": "propagated"}),
        ("procedure-a", {"inflate": "birge"}),
    ],
    ids=str,
)
def test_no_method_supports_a_far_outliers_claim_without_a_caution(method, options, monkeypatch):
    monkeypatch.setattr(chains, "WARM_UP", 20)
    found = one(OUTLIER, method, cmc=CLAIM, trials=2000, **options)
    is_cautioned = any(CAUTION in each for each in found.warnings)
    assert found.unilateral[2].cmc.verdict == "unsupported" or is_cautioned


@pytest.mark.parametrize("method", ["mean", "power-moderated-mean", "algorithm-a", "median"])
def test_the_caution_is_for_results_that_scatter_more_than_they_should(method):
    assert any(CAUTION in each for each in one(OUTLIER, method, cmc=CLAIM).warnings)
    assert one(table([10, 10.01, 10.004], [0.01] * 3), method, cmc=CLAIM).warnings == []


def test_under_the_mean_nobody_is_discrepant_among_three():
    for far in (0.1, 10, 1e6):
        found = one(table([0, 0, far], [0.01] * 3), "mean")
        assert not any(row.discrepant for row in found.unilateral)


def test_a_dark_uncertainty_of_zero_beside_a_failed_check_is_warned_of():
    results = table([0, 2.5, -2.5, 2], [0.02, 1, 1, 1])
    found = one(results, "maximum-likelihood")
    assert found.tau == 0
    assert not found.consistency.consistent
    (warning,) = found.warnings
    assert "REML" in warning
    assert one(results, "reml").tau > 0
    assert one(results, "reml").warnings == []
    assert one(table([0, 0.1, 0.2], [1, 1, 1]), "maximum-likelihood").warnings == []


def test_a_correlation_within_a_laboratory_is_said_not_to_reach_across_measurands():
    rows = [
        kcrv.Measurement(lab, n, 1, measurand=name, round=round)
        for name in "mn"
        for n, (lab, round) in enumerate(["A1", "A2", "B1", "C1"])
    ]
    several = kcrv.evaluate(kcrv.Comparison(rows), "least-squares", within_lab_correlation=0.5)
    assert all("across measurands" in each.warnings[-1] for each in several.measurands)
    alone = one(kcrv.Comparison(rows[:4]), "least-squares", within_lab_correlation=0.5)
    assert alone.warnings == []
    assert alone.reference == several.measurands[0].reference


CIPM = kcrv.read(
    b"lab,value,u,include,date\nA,0,1,yes,\nB,1,1,yes,\nL,3,0.5,no,2019\nL,-2,0.7,no,2021"
)
REGIONAL = kcrv.read(b"lab,value,u\nL,10,0.5\nR,11,1")


def test_a_link_asks_which_of_several_excluded_results_links():
    with pytest.raises(kcrv.InputError, match=r"linking_results.*'L \(2019\)' and 'L \(2021\)'"):
        kcrv.link(REGIONAL, CIPM, correlation=0.5)
    with pytest.raises(kcrv.InputError, match="choose the one"):
        kcrv.link(REGIONAL, CIPM, correlation=0.5, linking_results=["L (2019)", "L (2021)"])
    with pytest.raises(kcrv.InputError, match="'Z' is none of the several CIPM results"):
        kcrv.link(REGIONAL, CIPM, correlation=0.5, linking_results=["L (2019)", "Z"])


@pytest.mark.parametrize("year", ["2019", "2021"])
def test_the_chosen_result_links_as_if_it_were_the_only_one(year):
    found = kcrv.link(REGIONAL, CIPM, correlation=0.5, linking_results=f"L ({year})")
    only = kcrv.Comparison(row for row in CIPM.rows if row.date in ("", year))
    meant = kcrv.link(REGIONAL, only, correlation=0.5).measurands[0].unilateral[0]
    assert found.measurands[0].unilateral[0].d == approx(meant.d)
    assert found.measurands[0].unilateral[0].U == approx(meant.U)
    assert reproduce(bundle(REGIONAL, found)).differences == []


def test_an_included_result_links_without_a_question():
    cipm = kcrv.Comparison(replace(row, include=row.date != "2021") for row in CIPM.rows)
    assert kcrv.link(REGIONAL, cipm, correlation=0.5).measurands[0].link.linking_labs == ["L"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("leave-one-out", "as independent"), ("claim-in-per-cent", "for an absolute one")],
)
def test_a_bundle_of_1_1_is_told_which_correction_it_needs(name, cause):
    found = reproduce(Path(__file__).with_name("bundles").joinpath(f"{name}.json").read_bytes())
    (correction,) = found.corrections
    assert correction.startswith("1.1.0 ")
    assert cause in correction
    assert found.unexplained == []


def test_the_report_says_which_result_links():
    found = kcrv.link(REGIONAL, CIPM, correlation=0.5, linking_results="L (2019)")
    assert "the link goes through L (2019)." in text(REGIONAL, found)
