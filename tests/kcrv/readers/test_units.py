"""Which units convert, in tables, certificates and CMC claims alike."""

import io
import zipfile

import pytest
from pytest import approx

import kcrv
from testbed.tables import one
from tests.kcrv.readers.test_certificates import certificate, quantity, real
from tests.support.tables import read, refusal

APART = [
    ("mg/kg", "µmol/mol"),
    ("mg/kg", "µL/L"),
    ("µmol/mol", "µL/L"),
    ("ng g-1", "nmol mol-1"),
    ("µm/m", "cm³/m³"),
    ("mL/m³", "mg/kg"),
    ("µV/V", "µΩ/Ω"),
    ("mg/kg/h", "µmol/mol/h"),
    ("Gy", "Sv"),
    ("kBq", "Hz"),
]
# How many of the first unit the second one is, from the SI Brochure.
CONVERTING = [
    ("kΩ", "kg m2 A-2 s-3", 1e-3),
    ("hPa", "kg m-1 s-2", 1e-2),
    ("kPa", "bar", 100),
    ("mL", "cm³", 1),
    ("µL/L", "mL/m³", 1),
    ("mg/kg", "ng/g", 1e-3),
    ("mg/kg", "ppm", 1),
    ("mGy", "J/kg", 1e3),
    ("kBq", "s-1", 1e-3),
    ("L/min", "m³/h", 1000 / 60),
    ("d", "h", 1 / 24),
    ("pF", "A2 s4 kg-1 m-2", 1e12),
    ("µT", "Wb/m²", 1e6),
]


@pytest.mark.parametrize(("first", "second"), APART)
def test_units_of_different_quantities_do_not_convert(first, second):
    message = refusal(f"lab,value,u,unit|A,10,0.1,{first}|B,10,0.1,{second}")
    assert message.startswith("row 3")
    assert f"{second!r} and {first!r} are units of different quantities" in message
    assert "\n" not in message


def test_a_bare_ratio_is_no_bridge_between_them():
    assert "row 4" in refusal("lab,value,u,unit|A,10,1,ppm|B,10,1,mg/kg|C,10,1,µmol/mol")


@pytest.mark.parametrize(
    ("of_value", "of_u"), [("mg/kg", "µmol/mol"), ("µV/V", "µΩ/Ω"), ("mg/L", "mg/kg")]
)
def test_an_uncertainty_in_another_fraction_is_neither_converted_nor_relative(of_value, of_u):
    table = f"lab,value / ({of_value}),u / ({of_u})|A,10,0.1|B,11,0.1"
    assert "does not convert" in refusal(table)


def test_a_fraction_of_the_values_own_quantity_is_relative():
    assert read("lab,value / g,u / (mg/kg)|A,200,5|B,201,5").rows[0].u == 0.001


@pytest.mark.parametrize(("first", "second", "factor"), CONVERTING)
def test_one_quantity_converts_however_its_unit_is_made_up(first, second, factor):
    row = read(f"lab,value,u,unit|A,1,0.1,{first}|B,3,0.6,{second}").rows[1]
    assert row.unit == first
    assert row.value == approx(3 * factor, rel=1e-15)
    assert row.u == approx(0.6 * factor, rel=1e-15)


def test_an_uncertainty_converts_as_a_value_does():
    assert read("lab,value / d,u / min|A,8.02,36|B,8.03,72").rows[0].u == 0.025


def certificates(*units):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for n, unit in enumerate(units):
            archive.writestr(f"L{n}.xml", certificate(quantity(real(unit=unit))))
    return kcrv.read(out.getvalue())


@pytest.mark.parametrize(
    ("first", "second", "factor"),
    [
        (r"\kilo\ohm", r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", 1e-3),
        (r"\milli\metre\per\second", r"\metre\second\tothe{-1}", 1e3),
        (r"\metre\second\tothe{-2}", r"\centi\metre\per\second\tothe{2}", 1e-2),
        (r"\watt\per\metre\kelvin", r"\milli\watt\metre\tothe{-1}\kelvin\tothe{-1}", 1e-3),
        (r"\hecto\pascal", r"\bar", 1e3),
        (r"\milli\bar", r"\pascal", 1e-2),
        (r"\second", r"\minute", 60),
        (r"\milli\litre\per\minute", r"\litre\minute\tothe{-1}", 1e3),
    ],
)
def test_certificates_convert_too(first, second, factor):
    row = certificates(first, second).rows[1]
    assert row.value == approx(5 * factor, rel=1e-15)
    assert row.u == approx(0.3 * factor, rel=1e-15)


def test_certificates_in_different_fractions_are_refused():
    with pytest.raises(kcrv.InputError, match="different quantities"):
        certificates(r"\milli\gram\per\kilogram", r"\micro\mole\per\mole")


def claimed(of_results, size, unit):
    table = read(f"lab,value,u,unit|A,12.4,0.15,{of_results}|B,12.5,0.2,{of_results}")
    return one(table, "procedure-a", cmc=[{"lab": "A", "U": size, "unit": unit}]).unilateral[0].cmc


@pytest.mark.parametrize("of_results", ["mg/kg", "µmol/mol", "g/g", "kg", "1", "ppm", ""])
def test_a_claim_in_per_cent_is_relative_to_the_value(of_results):
    found = claimed(of_results, 2, "%")
    assert found.U_claimed == approx(0.248)
    assert found.verdict == "below-reported"


@pytest.mark.parametrize(
    ("of_results", "unit", "size"),
    [
        ("mg/kg", "ng/g", 0.002),
        ("mg/kg", "ppm", 2),
        ("Ω", "µΩ/Ω", 24.8e-6),
        ("°C", "mK", 0.002),
        ("kΩ", "V/A", 0.002),
        ("min", "s", 2 / 60),
    ],
)
def test_a_claim_follows_the_rules_for_a_results_uncertainty(of_results, unit, size):
    assert claimed(of_results, 2, unit).U_claimed == approx(size)
    as_result = read(f"lab,value / ({of_results}),u / ({unit})|A,12.4,2|B,12.5,2")
    assert as_result.rows[0].u == approx(size)


@pytest.mark.parametrize(
    ("of_results", "unit", "cause"),
    [
        ("%", "%", "may be relative"),
        ("wt%", "%", "may be relative"),
        ("g/kg", "ppm", "may be relative"),
        ("mg/kg", "µmol/mol", "does not convert"),
        ("mg/L", "mg/kg", "does not convert"),
    ],
)
def test_a_claim_whose_unit_leaves_its_size_open_is_refused(of_results, unit, cause):
    with pytest.raises(kcrv.InputError, match=cause):
        claimed(of_results, 2, unit)


def test_degrees_of_equivalence_are_not_shown_in_another_fraction():
    result = kcrv.evaluate(read("lab,value,u,unit|A,12.4,0.15,mg/kg|B,12.5,0.2,mg/kg"))
    assert "D_i / (ng/g)" in result.summary("ng/g")
    with pytest.raises(kcrv.InputError, match="doe_unit"):
        result.summary("µmol/mol")
