"""A quantity's symbol may also be a unit: V / mL is a volume, and V/Pa a sensitivity."""

import pytest

import kcrv

ROWS = "PTB;10.1;0.2\nNPL;10.2;0.2\n"


def first(text):
    return kcrv.read(text.encode()).rows[0]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Activity A / kBq", "kBq"),
        ("Activity, A / kBq", "kBq"),
        ("Activity (A / kBq)", "kBq"),
        ("Volume V/mL", "mL"),
        ("Mass, m (g)", "g"),
        ("Mass m/g", "g"),
        ("Temperature T/°C", "°C"),
        ("Voltage V / V", "V"),
        ("Torque T / (N m)", "N m"),
        ("Responsivity s / (A/W)", "A/W"),
        ("N_K / (10⁷ Gy/C)", "10⁷ Gy/C"),
        ("E_V / lx", "lx"),
        ("R_H/Ω", "Ω"),
        ("q_m/(g/s)", "g/s"),
        ("Flow qm / (kg/s)", "kg/s"),
        ("Mass fraction Mg / (mg/kg)", "mg/kg"),
        ("Responsivity A / W", "A / W"),
        ("Sensitivity V/(m/s²)", "V/(m/s²)"),
        ("Density g / cm³", "g / cm³"),
        ("Density Mg/m³", "Mg/m³"),
        ("Conductivity S/m", "S/m"),
        ("Value (A/Pa)", "A/Pa"),
        ("Value / (V/mL)", "V/mL"),
        ("w_g_kg", "g/kg"),
        ("g/kg", "g/kg"),
        ("Ratio (V / V)", "V / V"),
        ("Ratio V / V", "V / V"),
        ("Responsivity A / mW", "A / mW"),
        ("Value (A / Pa)", "A / Pa"),
        ("Value in T / V", "T / V"),
        ("Value (us / s)", "us / s"),
        ("Volume Nm³", "Nm³"),
        ("Linear density, g/m", "g/m"),
        ("Ratio V/kV", "V/kV"),
        ("Gravity g/(m/s²)", "m/s²"),
        ("Heat capacity J / °C", "J / °C"),
        ("value.mg.kg", "mg/kg"),
        ("Flatness PV / nm", "nm"),
        ("Torque (Nm)", "Nm"),
        ("Viscosity mPas", "mPas"),
        ("Hardness HRC", "HRC"),
        ("Temperature ℃", "℃"),
        ("Purity % m/m", "% m/m"),
        ("Content % (m/m)", "% (m/m)"),
        ("Mole fraction (% mol/mol)", "% mol/mol"),
        ("Concentration cp/µL", "cp/µL"),
    ],
)
def test_the_unit_is_whole_and_has_no_symbol_in_it(header, unit):
    row = first(f"Lab;{header};u\n{ROWS}")
    assert (row.value, row.u, row.unit) == (10.1, 0.2, unit)


@pytest.mark.parametrize(
    "head",
    [
        "Lab;Volume V / mL;u(V) / µL",
        "Lab;Volume V / mL;Standard uncertainty in V / µL",
        "Lab;Volume;Standard uncertainty\n;V / mL;u / µL",
        "Lab;Volume;Standard uncertainty\n;V/mL;µL",
    ],
)
def test_the_uncertainty_is_converted_to_that_unit(head):
    row = first(f"{head}\n{ROWS}")
    assert (row.u, row.unit) == (0.0002, "mL")


@pytest.mark.parametrize("header", ["Length {mm}", "Pressure kPa abs"])
def test_a_unit_that_is_not_taken_is_named(header):
    comparison = kcrv.read(f"Lab;{header};u\n{ROWS}".encode())
    assert comparison.rows[0].unit == ""
    assert "The values have no unit" in comparison.warnings[0]


def test_a_product_is_the_same_unit_with_or_without_its_space():
    assert first(f"Lab;Torque / kNm;u / (N m)\n{ROWS}").u == 0.0002


@pytest.mark.parametrize("unit", ["dB re 1 V/Pa", "dB (re 1 V/Pa)", "dB re 20 µPa"])
def test_a_level_keeps_its_reference_and_its_uncertainty_is_in_decibels(unit):
    for header in (f"Level / {unit}", f"Level [{unit}]"):
        row = first(f"Lab;{header};u (dB)\n{ROWS}")
        assert (row.u, row.unit) == (0.2, unit)


def test_levels_with_different_references_are_not_mixed():
    with pytest.raises(kcrv.InputError, match="differs from"):
        first("lab;value;u;unit\nPTB;1;1;dB re 1 V/Pa\nNPL;1;1;dB re 1 mV/Pa")


def test_a_sensitivity_is_no_standard_deviation_beside_a_second_quantity():
    text = "Lab;Charge;;Tilt;\n;S / (pC/N);u / %;φ / °;u / °\nA;2;1;0.5;0.1\nB;3;1;0.6;0.2"
    rows = kcrv.read(text.encode()).rows
    assert {(r.value, r.u, r.unit) for r in rows if r.lab == "A"} == {
        (2, 0.02, "pC/N"),
        (0.5, 0.1, "°"),
    }


def test_a_quotient_that_stands_under_the_uncertainty_too_is_a_unit():
    assert first(f"Lab;Value;u\n;A/MBq;A/MBq\n{ROWS}").unit == "A/MBq"


def test_per_cent_of_a_value_with_a_multiplier():
    assert first(f"Lab;Emission rate (×10^6 s^-1);u (%)\n{ROWS}").u == 0.0202
