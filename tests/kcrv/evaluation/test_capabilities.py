"""The advice on CMC claims, and the check of the transfer standard."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv.evaluation.bundle import bundle, reproduce
from testbed.deployment import EXAMPLES, command
from testbed.tables import LAMPS, MIXED, REGIONAL, VOLUME, one, table

IN_ML = EXAMPLES / "ccm-ff-k4.csv"


def advice(comparison, claims, method="procedure-a", **options):
    return {row.lab: row.cmc for row in one(comparison, method, cmc=claims, **options).unilateral}


@pytest.mark.parametrize("seed", range(20))
def test_the_smallest_supported_uncertainty_makes_a_discrepant_result_just_agree(seed):
    rng = np.random.default_rng(seed)
    u, k = rng.uniform(0.5, 2, 6), rng.uniform(1.5, 3)
    x = rng.normal(0, u) + np.array([15, 0, 0, 0, 0, 0])
    given = table(x, u, u_transfer=rng.uniform(0, 1, 6), include=[seed % 2 == 0] + [True] * 5)
    for place, row in enumerate(one(given, "procedure-a", cmc=[], k=k).unilateral):
        rows = list(given.rows)
        rows[place] = replace(rows[place], u=row.cmc.U_min / 2)
        again = one(kcrv.Comparison(rows), "procedure-a", k=k).unilateral[place]
        assert abs(again.En) == approx(1 if row.discrepant else abs(row.En), rel=1e-9)
        assert row.discrepant or place


def test_a_sampled_interval_counts_on_the_side_of_zero_and_is_called_approximate():
    result = one(VOLUME, "procedure-b", cmc=[], trials=20_000, exclude="C7")
    row = result.unilateral[6]
    near = row.d - row.interval[0]
    assert near != approx(row.U, rel=1e-3)
    assert row.cmc.U_min == approx(2 * np.sqrt(0.14**2 + (row.d**2 - near**2) / 4))
    assert any("approximate, since the results are sampled" in each for each in result.warnings)


@pytest.mark.parametrize(
    "claims",
    [
        b"lab,U\nC7,0.36",
        b"NMI;U (k=1) / \xc2\xb5l\nC7;180",
        b"lab,U,k,unit,cmc_id\nC7,0.00054,3,l,",
        b"lab\tU_rel / %\nC7\t6,040268456375839",
        [{"lab": "C7", "U_rel": 0.36 / 5.96}],
        {"lab": ["C7"], "U": ["0.36 ml"]},
    ],
)
def test_one_claim_in_any_form(claims):
    found = advice(IN_ML, claims)
    assert (found["C7"].U_claimed, found["C7"].verdict) == (approx(0.36), "supported")
    assert found["L1"].verdict is None


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (b"lab,U\nC77,1", "no laboratory is called 'C77'"),
        (b"lab,U / mg\nC7,1", "does not convert to 'ml'"),
        (b"lab,U,unit\nC7,1,mg/kg", "does not convert to 'ml'"),
        (b"lab,U_rel / ml\nC7,1", "cannot be in 'ml'"),
        (b"lab,u\nC7,1", "no such column"),
        (b"lab,U,note\nC7,1,old", "no such column"),
        (b"lab,U\nC7,1\nC7,2", "C7 has 2 claims"),
        (b"lab,U,U_rel\nC7,1,0.1", "either U or U_rel"),
        (b"lab,U (k=2),k\nC7,1,3", "k is given both as"),
        (b"lab,U\nC7,0", "row 2"),
        (b"lab,U,measurand\nC7,1,Pb", "no measurand 'Pb'"),
    ],
)
def test_what_is_unclear_is_refused(claims, cause):
    with pytest.raises(kcrv.InputError) as error:
        advice(IN_ML, claims)
    assert cause in str(error.value)


def test_a_claim_for_lamps_is_relative_and_exceedances_are_counted():
    how = {"method": "weighted-mean-cutoff", "pilot": "PILOT"}
    claims = b"lab,U_rel / %,measurand\nNMI1,1.2,\nNMI2,2,\nNMI2,0.1,900 nm"
    result = kcrv.evaluate(LAMPS, cmc=claims, **how)
    verdicts = [[row.cmc.verdict for row in each.unilateral[1:3]] for each in result.measurands]
    assert verdicts == [
        ["supported", "supported"],
        ["unsupported", "supported"],
        ["supported", "below-reported"],
    ]
    assert [(c.lab, c.results, c.discrepant, c.claims, c.exceedances) for c in result.cmc[:3]] == [
        ("PILOT", 3, 0, 0, 0),
        ("NMI1", 3, 1, 3, 1),
        ("NMI2", 3, 0, 3, 1),
    ]
    assert reproduce(bundle(kcrv.read(LAMPS), result)).differences == []
    with pytest.raises(kcrv.InputError, match="must be a U_rel"):
        kcrv.evaluate(LAMPS, cmc=b"lab,U\nNMI1,0.01", **how)


def test_what_weakens_the_advice_is_said():
    link = kcrv.link(REGIONAL, VOLUME, correlation=0.8, cmc=b"lab,U\nL1,1").measurands[0]
    assert "results are linked" in str(link.warnings)
    assert "claims of L1 are not checked" in str(link.warnings)
    assert "rests on the dark" in str(one(VOLUME, "mandel-paule", cmc=[]).warnings)
    assert "like a deviation" in str(
        kcrv.evaluate(MIXED, "mean", cmc=b"lab,U_rel\nA,0.1").measurands[2].warnings
    )
    assert not any("CMC" in each for each in one(VOLUME, "procedure-a", cmc=[]).warnings)


def test_the_transfer_check_needs_a_transfer_uncertainty_and_heeds_its_limit():
    with pytest.raises(kcrv.InputError, match="no transfer uncertainty"):
        one(VOLUME, transfer_check=True)
    given = table([0, 0, 0], [0.015, 0.01, 0.1], u_transfer=[0.03] * 3)
    for limit, verdicts in ((2, "pass inconclusive pass"), (0.3, "inconclusive inconclusive pass")):
        rows = one(given, transfer_check=True, transfer_limit=limit).unilateral
        assert [row.transfer.verdict for row in rows] == verdicts.split()


def test_a_result_without_them_has_none_of_their_fields():
    assert not {"cmc", "transfer"} & set(json.dumps(kcrv.evaluate(VOLUME).to_dict()).split('"'))


@pytest.mark.system
def test_the_command_shows_the_advice_with_its_formula_in_every_report(tmp_path):
    reports = [f"--report={tmp_path}/r.{each}" for each in ("html", "pdf", "docx", "xlsx", "csv")]
    done = command("evaluate", IN_ML, "--cmc", EXAMPLES / "synthetic" / "claims.csv", *reports)
    assert done.returncode == 0, done.stderr
    assert "0.353" in done.stdout
    assert "This is advice" in done.stdout
    page = (tmp_path / "r.html").read_text()
    assert "not a rule of any committee" in page
    assert "--cmc claims.csv" in page
    assert '"cmc.U_min"' in (tmp_path / "r.csv").read_text()


def test_a_fraction_of_a_deviation_far_from_zero_is_pointed_out_too():
    masses = table([124, 118, 131], [5, 5, 5])
    for claimed, is_odd in ((3e-8, True), (0.1, False)):
        found = one(masses, "procedure-a", cmc=[{"lab": "A", "U_rel": claimed}])
        assert ("like a deviation" in str(found.warnings)) == is_odd
