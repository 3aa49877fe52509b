"""An answer settles what it was asked for, and nothing else."""

import pytest
from pytest import approx

import kcrv


def pasted(text):
    return text.replace("|", "\t").encode()


def test_a_coverage_factor_for_the_column_only_fills_the_gaps_in_a_column_of_k():
    table = pasted("Lab|Value|U|k\nVSL|100.02|0.10|2.5\nVNIIM|100.10|0.20|\nPTB|100.00|0.09|1")
    assert [row.u for row in kcrv.read(table, columns=["U (k=2)=C"]).rows] == [0.04, 0.1, 0.09]
    with pytest.raises(kcrv.InputError, match=r"the row has k = 2\.5"):
        kcrv.read(table.replace(b"0.20\t", b"0.20\t2"), columns=["U (k=2)=C"])


@pytest.mark.parametrize("columns", [[], ["U_abs (k=2) / µmol/mol=C"]])
def test_the_unit_of_a_column_does_not_settle_a_cell_in_per_cent(columns):
    table = "Lab|Value (µmol/mol)|U (µmol/mol)|k\nVSL|100.02|0.10|2\nNMISA|100.31|0.5 %|2"
    with pytest.raises(kcrv.InputError, match="write it in µmol/mol"):
        kcrv.read(pasted(table), columns=columns)


def test_a_note_that_may_change_a_number_says_so_and_is_kept_after_the_answer():
    table = pasted(
        "Lab|x|U (k=2)\nMETAS|12.1|18\nCENAM*|35.0|15\nNIM|15|24\n* Quoted at one sigma."
    )
    with pytest.raises(kcrv.InputError, match="coverage factor, first correct the table"):
        kcrv.read(table)
    assert "one sigma" in " ".join(kcrv.read(table, rows=["3=included"]).warnings)


def test_a_header_that_is_only_a_unit_is_no_quantity_in_its_denominator():
    table = (
        "Institute|Cd||Hg|\n|mg/kg|U (k=2)|µg/kg|U (k=2)\n"
        "NIST|0.512|0.010|45.1|1.2\nKRISS|0.515|0.012|44.7|1.0"
    )
    rows = kcrv.read(pasted(table)).rows
    assert {(row.measurand, row.unit) for row in rows} == {("Cd", "mg/kg"), ("Hg", "µg/kg")}
    assert [row.u for row in rows if row.lab == "NIST"] == approx([0.005, 0.6])


def test_two_values_that_share_an_uncertainty_are_asked_about():
    with pytest.raises(kcrv.InputError, match="might each be the result"):
        kcrv.read(pasted("Lab|x at 1 kHz|x at 10 kHz|u\nNPL|1.2|3.4|0.5\nPTB|1.4|3.1|0.4"))


@pytest.mark.parametrize(
    ("note", "question"),
    [
        ("The uncertainty of SMD is a standard uncertainty.", "not stated as the others"),
        ("For SMD the coverage factor is 2.57.", "not stated as the others"),
        ("Uncertainties have k = 2, except for SMD (k = 2.57).", "not stated as the others"),
        ("SMD withdrew its result after Draft A.", "does not count"),
    ],
)
def test_a_note_that_singles_out_a_laboratory_is_asked_about(note, question):
    table = pasted(
        f"Lab|Value|U (k=2)\nPTB|10.012|0.004\nNPL|10.015|0.006\nSMD|10.03|0.008\n{note}"
    )
    with pytest.raises(kcrv.InputError, match=question):
        kcrv.read(table)
    assert len(kcrv.read(table, rows=["5=unused"]).rows) == 3


def test_a_french_column_of_yes_and_no_is_asked_about():
    with pytest.raises(kcrv.InputError, match="Retenu"):
        kcrv.read(pasted("Lab|Value|u|Retenu\nLNE|1|1|oui\nSMD|2|1|non\nNRC|3|1|oui"))
