from dataclasses import replace
from math import hypot
from statistics import stdev

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison
from testbed.tables import LAMPS, VOLUME, one, table

METHOD = "weighted-mean-cutoff"


def changed(change, **where):
    return Comparison(
        replace(row, **change(row)) if all(getattr(row, k) == v for k, v in where.items()) else row
        for row in kcrv.read(LAMPS).rows
    )


def test_equations_11_to_20_literally():
    x, u, u_t = (
        np.array([1.0, 1.2, 0.7, 1.1, 3.0]),
        np.array([0.05, 0.1, 0.3, 0.4, 0.01]),
        np.array([0.02, 0, 0.1, 0, 0]),
    )
    result = one(table(x, u, u_transfer=u_t, include=[True] * 4 + [False]), METHOD)
    assert result.details["cutoff"] == approx(0.075)  # the excluded 0.01 has no say
    whole, adjusted = u**2 + u_t**2, np.maximum(u, 0.075)[:4] ** 2 + u_t[:4] ** 2
    total = (1 / adjusted).sum()
    u_ref = np.sqrt((whole[:4] / adjusted**2).sum()) / total
    assert (result.reference.value, result.reference.u) == approx(
        ((x[:4] / adjusted).sum() / total, u_ref)
    )
    expanded = 2 * np.sqrt(whole + u_ref**2 - np.append(2 * whole[:4] / adjusted / total, 0))
    assert [row.U for row in result.unilateral] == approx(expanded)


def test_a_cut_off_of_zero_is_procedure_a():
    assert one(VOLUME, METHOD, cutoff=0).unilateral == one(VOLUME, "procedure-a").unilateral


def test_equal_claims_tie_at_the_median():
    lines = ["lab,measured_by,value,u_rel"]
    for lab, value in zip("ABCDEF", [2.71093, 3.13807, 3.27283, 2.9, 3.3, 1.7], strict=True):
        lines += [f"{lab},{lab},{value},0.003", f"{lab},P,{value},0.001"]
    result = one(kcrv.read("\n".join(lines).encode()), METHOD, pilot="P")
    assert result.details["cutoff"] == approx((6 * 0.003 + 0.001) / 7)


def test_equation_2a_and_a_pilot_that_reads_before_and_after():
    content = b"""lab,measured_by,round,value,u_rel,u_rel_scale,u_rel_round,u_rel_repro,u_rel_add
A,A,1,10.1,,0.003,0.002,,
A,A,2,10.3,,0.003,0.004,,
A,P,1,9.9,0.001,,,0.0004,0.0006
A,P,2,10.1,0.002,,,0.0006,
"""
    pilot, lab = one(kcrv.read(content), METHOD, pilot="P").details["differences"]
    u_rel = (0.003**2 + (0.002**2 + 0.004**2) / 4) ** 0.5
    assert (pilot["lab"], pilot["delta"], pilot["u_rel"]) == ("P", 0, approx(0.0015))
    assert (lab["delta"], lab["u_rel"]) == approx((0.02, u_rel))
    assert lab["u_transfer"] == approx(hypot(0.0005, 0.0006))


def test_a_missing_wavelength_and_a_lamp_that_the_pilot_did_not_read():
    rows = [
        row
        for row in kcrv.read(LAMPS).rows
        if (row.measurand, row.lab) != ("555 nm", "NMI2")
        and (row.measurand, row.artefact, row.measured_by) != ("900 nm", "NMI1-1", "PILOT")
    ]
    _, middle, last = kcrv.evaluate(Comparison(rows), METHOD, pilot="PILOT").measurands
    assert "NMI2" not in [row.lab for row in middle.unilateral]
    assert last.warnings[0] == "NMI1's lamp 'NMI1-1' has no reading by PILOT, and is left out."
    assert "NMI1-1" not in [lamp["artefact"] for lamp in last.details["lamps"]]


def test_excluding_by_column_or_by_option_and_removing_a_lamp():
    def first(comparison, **options):
        return kcrv.evaluate(comparison, METHOD, pilot="PILOT", **options).measurands[0]

    by_column = first(changed(lambda row: {"include": False}, lab="NMI1"))
    assert by_column == first(LAMPS, exclude="NMI1")
    assert by_column.unilateral[1].weight == 0
    assert not first(LAMPS, exclude="PILOT").unilateral[0].included
    without = Comparison(row for row in kcrv.read(LAMPS).rows if row.artefact != "NMI1-1")
    flagged = changed(lambda row: {"include": False}, artefact="NMI1-1")
    assert first(flagged).unilateral == first(without).unilateral


def test_any_method_can_follow_the_lamps():
    result = kcrv.evaluate(LAMPS, "extended-chi2", pilot="PILOT", trials=1000)
    assert result.pooled.p > 0
    assert result.measurands[0].details["differences"][0]["lab"] == "PILOT"


@pytest.mark.parametrize(
    ("pilot", "message"),
    [(None, "the option pilot"), ("nobody", "measured_by"), ("NMI1", "lamp's owner")],
)
def test_a_wrong_pilot_is_refused(pilot, message):
    with pytest.raises(kcrv.InputError, match=message):
        kcrv.evaluate(LAMPS, METHOD, pilot=pilot)


@pytest.mark.parametrize("reader", ["NMI3", "PILOT"])
def test_relative_data_hide_a_laboratorys_scale(reader):
    scaled = changed(lambda row: {"value": row.value * 1.37}, measured_by=reader)
    before, after = (kcrv.relative_data(each, "PILOT") for each in (LAMPS, scaled))
    assert [datum.value for datum in after] == approx([datum.value for datum in before], rel=1e-14)
    own = [d.value for d in before if (d.measurand, d.lab) == ("300 nm", "NMI2")]
    ratios = np.array([2.71093 / 2.70845, 2.71011 / 2.70845, 3.13807 / 3.13349, 3.1351 / 3.13349])
    assert own == approx(ratios / ratios.mean())


def test_unlabelled_ratios_are_sorted_coarse_and_come_with_a_warning():
    found = kcrv.unlabelled_ratios(kcrv.evaluate(VOLUME, "procedure-a"))
    assert str(found.ratios) == "[-1.0, -0.5, -0.5, 0.0, 0.0, 0.0, 0.5, 1.0]"
    assert "only 8 laboratories" in found.warnings[0]


def test_a_cutoff_for_each_measurand():
    lines = [f"{m},{lab},{x},{u}" for m in "ab" for lab, x, u in ("A11", "B22", "C34")]
    comparison = kcrv.read("\n".join(["measurand,lab,value,u", *lines]).encode())
    for cutoff in ({"a": 4}, "a=4"):
        result = kcrv.evaluate(comparison, "weighted-mean-cutoff", cutoff=cutoff)
        assert [each.details["cutoff"] for each in result.measurands] == [4, 1.5]
        assert result.measurands[0].reference.value == approx(2)
    with pytest.raises(kcrv.InputError, match="no measurand is called 'c'"):
        kcrv.evaluate(comparison, "weighted-mean-cutoff", cutoff={"c": 4})


def test_a_zero_in_the_owners_rows_states_nothing():
    rows = [
        f"{lab},1,{reader},100,0.002,{size},{size}"
        for lab in "AB"
        for reader, size in ((lab, 0), ("P", 0.006))
    ]
    header = "lab,artefact,measured_by,value,u_rel,u_rel_repro,u_rel_add"
    result = kcrv.evaluate(kcrv.read("\n".join([header, *rows]).encode()), "procedure-a", pilot="P")
    lamp = result.measurands[0].details["lamps"][0]
    assert (lamp["u_rel_repro"], lamp["u_rel_add"]) == (0.006, 0.006)


def test_the_warning_names_the_uncertainty_that_a_lamp_really_takes():
    rows = [f"{lab},1,{by},100,0.0052,0.004,0.003" for lab in "AB" for by in (lab, "P")]
    header = "lab,artefact,measured_by,value,u_rel,u_rel_scale,u_rel_round"
    comparison = kcrv.read("\n".join([header, *rows]).encode())
    (found,) = kcrv.evaluate(comparison, "procedure-a", pilot="P").measurands
    assert found.details["lamps"][0]["u_rel"] == approx(0.005)
    assert "is used" not in " ".join([*comparison.warnings, comparison.inferred])
    assert any("u_rel_round where they are given, and not u_rel" in w for w in found.warnings)


def test_the_blind_summary_is_of_the_included_results():
    content = b"lab,value,u,u_transfer,include\nA,1,3,4,1\nB,11,4,3,1\nC,6,5,0,1\nD,90,1,0,0"
    (found,) = kcrv.unlabelled_ratios(kcrv.evaluate(kcrv.read(content), "procedure-a")).summary
    assert (found.standard_deviation, found.mean_u, found.birge_ratio) == approx((5, 4, 1))


def test_the_blind_summary_of_lamps_is_in_per_cent():
    result = kcrv.evaluate(kcrv.read(LAMPS), "weighted-mean-cutoff", pilot="PILOT")
    found, rows = kcrv.unlabelled_ratios(result).summary[0], result.measurands[0].unilateral
    assert found.unit == "%"
    assert found.standard_deviation == approx(100 * stdev(row.x for row in rows if row.included))


@pytest.mark.parametrize(("cutoff", "is_suspect"), [(0.25, True), (0.0025, False)])
def test_a_cut_off_in_per_cent_is_questioned(cutoff, is_suspect):
    found = kcrv.evaluate(kcrv.read(LAMPS), "weighted-mean-cutoff", pilot="PILOT", cutoff=cutoff)
    assert any("per cent" in each for each in found.measurands[0].warnings) == is_suspect
