"""The headers of complex results, and of an instrument's responses."""

import pytest
from pytest import approx

from tests.support.tables import ONE, holds, read, refusal

PARTS = "ALFA,0.1,0.2,0.01,0.02|BRAVO,0.3,0.4,0.03,0.04"
IN_TURN = "ALFA,0.1,0.01,0.2,0.02|BRAVO,0.3,0.03,0.4,0.04"
DOUBLED = "ALFA,0.1,0.2,0.02,0.04|BRAVO,0.3,0.4,0.06,0.08"
TWICE = "0.1,0.2,0.01,0.02,0.3,0.4,0.03,0.04"
FOUR = "Re,Im,u(Re),u(Im)"
FIGURES = [(0.1, 0.2, 0.01, 0.02), (0.3, 0.4, 0.03, 0.04)]


def parts(comparison):
    return [approx((r.value, r.value_imag, r.u, r.u_imag)) for r in comparison.rows]


@pytest.mark.parametrize(
    "text",
    [
        f"Lab,{FOUR}|{PARTS}",
        f"lab,value,value_imag,u,u_imag|{PARTS}",
        f"Lab,Real,Imaginary,u(Real),u(Imaginary)|{PARTS}",
        f"Lab,Re(S11),Im(S11),u(Re(S11)),u(Im(S11))|{PARTS}",
        f"Lab,Real part,u_real,Imaginary part,u_imag|{IN_TURN}",
        f"Lab,Re,Im,U(Re) (k=2),U(Im) (k=2)|{DOUBLED}",
        f"Lab,S11,,,|,{FOUR}|{PARTS}",
        "Lab,Re,Im|ALFA,0.100(10),0.200(20)|BRAVO,0.300(30),0.400(40)",
    ],
)
def test_complex_headers(text):
    assert parts(read(text)) == FIGURES


@pytest.mark.parametrize("names", [("S11", "S21"), ("2 GHz", "18 GHz")])
def test_measurands_across_the_top(names):
    found = read(f"Lab,{',,,,'.join(names)},,,|,{FOUR},{FOUR}|PTB,{TWICE}|NPL,{TWICE}")
    assert tuple(found.measurands) == names
    assert parts(found)[::2] == FIGURES


@pytest.mark.parametrize("labs", [("PTB", "NPL"), ("A", "B"), ("A", "NPL")])
def test_laboratories_across_the_top(labs):
    found = read(f"Frequency / GHz,{',,,,'.join(labs)},,,|,{FOUR},{FOUR}|2,{TWICE}|18,{TWICE}")
    assert [(r.measurand, r.lab, r.unit) for r in found.rows[:2]] == [
        ("2 GHz", n, "") for n in labs
    ]
    assert parts(found)[:2] == FIGURES


def test_rhenium_and_a_repeatability_stay_what_they_were():
    found = read("Lab,Re,u(Re),Os,u(Os)|ALFA,5.60,0.17,1,0.1|BRAVO,5.59,0.22,2,0.1")
    assert (list(found.measurands), found.rows[0].value_imag) == (["Re", "Os"], None)
    assert holds(read("Lab,value,u,r|ALFA,5.60,0.17,0.3|BRAVO,5.59,0.22,0.4"), ONE)


def test_a_correlation_and_responses():
    found = read(f"Lab,{FOUR},r(Re;Im)|ALFA,1,2,1,1,0.5|BRAVO,1,2,1,1,")
    assert [row.r for row in found.rows] == [0.5, 0]
    found = read("Lab,x / ppm,u,Response,U(Response) (k=2)|ALFA,5,1,70,4|BRAVO,6,1,80,6")
    assert [(r.value, r.response, r.u_response) for r in found.rows] == [(5, 70, 2), (6, 80, 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Lab,Magnitude,u(Magnitude),Phase,u(Phase)|{IN_TURN}", "a magnitude with a phase"),
        ("Lab,Re,Im,u(Re)|ALFA,1,2,1|BRAVO,1,2,1", "u_imag"),
        (f"Lab,{FOUR},cov|ALFA,1,2,1,1,0.5|BRAVO,1,2,1,1,0.1", "a covariance is not read"),
        (f"Lab,{FOUR},r|ALFA,1,2,1,1,1|BRAVO,1,2,1,1,0.1", "row 2"),
        (f"Lab,{FOUR}|ALFA,1,2,1,1|BRAVO,1,,1,", "row 3"),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("header", ["r", "ρ", "Correlation", "corr(Re;Im)", "Corr. coeff."])
def test_a_plain_correlation_is_read(header):
    found = read(f"Lab,{FOUR},{header}|ALFA,1,2,1,1,0.9|BRAVO,1,2,1,1,0.8")
    assert [row.r for row in found.rows] == [0.9, 0.8]


@pytest.mark.parametrize("header", ["Drift corr.", "Corr.", "R / ohm", "r / %"])
def test_what_may_be_something_else_is_asked_about(header):
    text = f"Lab,{FOUR},{header}|ALFA,1,2,1,1,0.9|BRAVO,1,2,1,1,0.8"
    assert f"column '{header}'" in refusal(text)
    assert [row.r for row in read(text, columns=["unused=F"]).rows] == [0, 0]


def test_corrected_parts_are_parts_and_those_of_two_quantities_are_not():
    assert parts(read(f"Lab,Re corr.,Im corr.,u(Re),u(Im)|{PARTS}")) == FIGURES
    assert "which of the values" in refusal(f"Lab,Re(S11),Im(S21),u(Re),u(Im)|{PARTS}")
    relative = f"Lab,{FOUR},u_transfer / %|ALFA,0.001,2,1,1,1|BRAVO,0.002,2,1,1,1"
    assert "give it in their unit" in refusal(relative)


def test_labels_and_cylinders_are_no_units_and_no_coverage_factors():
    found = read("f / GHz,Lab,value,u|5,A,1.0,0.1|5,B,1.1,0.1|10,A,2.0,0.1|10,B,2.1,0.1")
    assert list(found.measurands) == ["5 GHz", "10 GHz"]
    assert holds(read("Lab,Cylinder,x,u|ALFA,D101,5.60,0.17|BRAVO,K1,5.59,0.22"), ONE)


def test_a_coverage_factor_that_nothing_needs_is_named():
    assert "k = 2 is not used" in str(read(f"Lab,{FOUR}|{PARTS}", input_k=2).warnings)
    for text in (f"Lab,Re,Im,u(Re),U(Im)|{PARTS}", "Lab,x|ALFA,5.6 ± 0.3|BRAVO,5.5 ± 0.4"):
        assert "is not used" not in str(read(text, input_k=2).warnings)
