"""Titles, notes, remarks and columns that speak of something else change no number."""

import pytest

import kcrv

ROWS = "PTB,10.1,0.2\nNPL,10.2,0.2\nLNE,10.0,0.2\nNIM,10.3,0.2\n"


def read(text, **options):
    return kcrv.read(text.encode(), **options)


def out(comparison):
    return [row.lab for row in comparison.rows if not row.include]


def with_column(header, cells):
    lines = map(",".join, zip(ROWS.split(), cells, strict=True))
    return f"lab,value,u,{header}\n" + "\n".join(lines)


@pytest.mark.parametrize(
    "title",
    ["CCT-K3", "CCM.M-K1", "ccqm-k2", "Outliers were tested at 3 sigma", "En values use k = 2"],
)
def test_no_coverage_factor_comes_from_a_designation_or_a_test(title):
    assert read(f"{title}\nlab,value,u\n{ROWS}").rows[0].u == 0.2
    assert read(f"{title}\nlab,value\nPTB,10.1(2)\nNPL,10.2(2)").rows[0].u == 0.2
    with pytest.raises(kcrv.InputError, match="no coverage factor"):
        read(f"{title}\nlab,value,U\n{ROWS}")


def test_a_column_of_designations_or_cylinders_is_no_coverage_factor():
    for cells in (["CCM.M-K2"] * 4, ["K1", "K2", "K3", "K2"]):
        assert {row.u for row in read(with_column("item", cells)).rows} == {0.2}


def test_a_note_that_says_how_the_expanded_uncertainty_was_made():
    table = f"lab,value,U\n{ROWS}\n"
    assert read(table + "U is the standard uncertainty multiplied by k = 2").rows[0].u == 0.1
    with pytest.raises(kcrv.InputError, match="standard uncertainties, and of k = 2"):
        read(table + "Standard uncertainties were reported. k = 2")


def test_an_ambient_condition_gives_the_values_no_unit():
    assert not read(f"Ambient temperature in °C\nlab,value,u\n{ROWS}").rows[0].unit


def test_yes_and_no_about_something_else_decide_nothing():
    cells = ["yes", "no", "no", "yes"]
    for header in ("Drift removed", "Buoyancy included"):
        assert not out(read(with_column(header, cells)))
    for header in ("Deviates from KCRV", "Outlier test passed"):
        with pytest.raises(kcrv.InputError, match="may say who is included"):
            read(with_column(header, cells))
    assert out(read(with_column("Used in the KCRV calculation (Y/N)", cells))) == ["NPL", "LNE"]


@pytest.mark.parametrize(
    ("remark", "excluded"),
    [
        ("one outlier excluded", []),
        ("one outlying replicate excluded", []),
        ("Mean of 5; one value discarded", []),
        ("Transfer uncertainty not included", []),
        ("Excluded due to drift", ["NPL"]),
        ("Outlier: excluded", ["NPL"]),
        ("not included in the KCRV", ["NPL"]),
        ("Second lamp omitted", None),
        ("excludes drift", None),
        ("Excluded from KCRV; none of the corrections applied", None),
        ("wynik wycofany", None),
    ],
)
def test_a_remark_excludes_only_if_it_is_about_the_result(remark, excluded):
    table = with_column("remark", ["", f'"{remark}"', "", ""])
    if excluded is None:
        with pytest.raises(kcrv.InputError, match="does this result count"):
            read(table)
    else:
        assert out(read(table)) == excluded


def test_a_method_may_be_the_only_one():
    assert not out(read(with_column("method", ["IDMS", "Coulometry only", "IDMS", "ICP"])))


def test_a_weight_of_zero_is_asked_about():
    with pytest.raises(kcrv.InputError, match=r"row 3.*its weight is 0"):
        read(with_column("Weight", ["0.4", "0.000", "0.3", "0.3"]))


def test_a_legend_among_the_remarks_is_not_about_its_own_row():
    table = with_column("Notes", ["", "Red: excluded from the KCRV", "", ""])
    with pytest.raises(kcrv.InputError, match=r"gives a meaning to a colour.*remove that note"):
        read(table)
    assert out(read(table, rows={"LNE": "excluded"})) == ["LNE"]


def test_a_note_is_not_settled_until_all_that_it_names_are_excluded():
    table = f"lab,value,u\n{ROWS}\nNPL and LNE were excluded from the KCRV by the pilot PTB."
    with pytest.raises(kcrv.InputError, match="LNE still would"):
        read(table, rows={"NPL": "excluded"})
    assert out(read(table, rows={"NPL": "excluded", "LNE": "excluded"})) == ["NPL", "LNE"]


def test_a_remark_on_two_measurands_is_asked_about():
    table = "lab,Pb,u(Pb),Cd,u(Cd),remark\nA,1,1,2,1,\nB,1,1,2,1,\nC,1,1,2,1,"
    with pytest.raises(kcrv.InputError, match="does this result count"):
        read(table + '"Pb excluded from KCRV; Cd included"')


def test_tables_of_two_regions_are_one_measurand():
    def two(first, second):
        own = "lab,value,u\n{},1,1\n{},2,1\n"
        return read(f"{first}\n{own.format('PTB', 'NPL')}\n{second}\n{own.format('NIM', 'NMIJ')}")

    regions = (f"Table {n}. Results of {r} laboratories" for n, r in ((1, "EURAMET"), (2, "APMP")))
    assert len(two(*regions).measurands) == 1
    apart = two("Table 1. Results for lead", "Table 2. Results for zinc")
    assert len(apart.measurands) == 2
    assert "no laboratory in common" in " ".join(apart.warnings)


def test_a_total_beside_a_transfer_uncertainty_is_asked_about():
    table = "lab,value,u_A,u_B,u_transfer,u_total\nA,1,0.3,0.4,1.2,1.3\nB,2,0.3,0.4,1.2,1.3"
    with pytest.raises(kcrv.InputError, match="may already hold 'u_transfer'"):
        read(table)
    assert not read(table, columns={"unused": "u_transfer"}).rows[0].u_transfer
    assert read(table, columns={"u": "u_total"}).rows[0].u_transfer == 1.2


def test_json_may_list_the_excluded():
    rows = ", ".join(f'{{"lab": "{lab}", "value": 1, "u": 1}}' for lab in "ABC")
    assert out(read(f'{{"results": [{rows}], "exclude": ["C"]}}')) == ["C"]
    groups = (
        f'{{"name": "{n}", "results": [{rows}], "excluded": {e}}}'
        for n, e in (("Pb", []), ("Cd", '["B"]'))
    )
    assert out(read(f'{{"measurands": [{", ".join(groups)}]}}')) == ["B"]
    with pytest.raises(kcrv.InputError, match="'exclude' names 'c', which has no result"):
        read(f'{{"results": [{rows}], "exclude": ["c"]}}')


def test_a_pasted_cylinder_and_a_symbol_after_ideographs_are_told_apart():
    pasted = (
        "Laboratory Cylinder xlab Ulab k\nNPL D54120 99.997 0.098 2\nNMi VSL D54121 99.97 0.14 2"
    )
    assert [row.lab for row in read(pasted).rows] == ["NPL", "NMi VSL"]
    first = read(f"实验室,测量结果/mg,扩展不确定度U/mg (k=2)\n{ROWS}").rows[0]
    assert (first.value, first.u, first.unit) == (10.1, 0.1, "mg")


@pytest.mark.parametrize(
    ("headers", "unit", "u"),
    [
        ("Mean reading (µGal),Standard uncertainty u (µGal)", "µGal", 0.2),
        ("Mean reading (Pb),Standard uncertainty u (Pb)", "", 0.2),
        ("Mass fraction (w),u (w) (mg/kg)", "", 0.2),
        ("Error (E),u (E) / mg", "", 0.2),
        ("k2_value,k2_u", "", 0.2),
        ("x_k3_mg,u_k3_mg", "", 0.2),
        ("Result A,u / mA", "", 0.2),
    ],
)
def test_a_symbol_or_a_name_in_a_header_is_no_unit_and_no_coverage_factor(headers, unit, u):
    row = read(f"lab,{headers}\n{ROWS}").rows[0]
    assert (row.unit, row.u) == (unit, u)


def test_advice_on_an_unknown_uncertainty_allows_for_a_relative_one():
    with pytest.raises(kcrv.InputError, match="'U_rel': 'C1'"):
        read(f"lab,Deflection (mV/V),W (k=2)\n{ROWS}")
    table = f"lab,A0 / mm2,u(A0)/A0 × 106\n{ROWS}"
    with pytest.raises(kcrv.InputError, match="u_rel / UNIT"):
        read(table)
    assert read(table, columns={"u_rel / 10^-6": "C"}).rows[0].u == pytest.approx(2.02e-6)


def test_a_matrix_of_values_alone_is_told_to_have_its_uncertainties_beside_it():
    with pytest.raises(kcrv.InputError, match="in a table of their own"):
        read("Lab,1 mm,10 mm,100 mm\nPTB,12,25,-110\nGUM,18,31,-95\nBEV,5,20,-130")


def test_yes_and_no_under_unknown_words_are_named_with_the_way_to_use_them():
    cells = ["yes", "no", "yes", "yes"]
    table = with_column("Huomioidaan", cells)
    assert out(read(table)) == []
    assert "{'include': 'Huomioidaan'}" in " ".join(read(table).warnings)
    assert out(read(table, columns={"include": "Huomioidaan"})) == ["NPL"]
    assert "says yes or no" not in " ".join(read(with_column("Sealed", ["yes"] * 4)).warnings)
    assert out(read(with_column("¿Contribuye al VR?", ["Sí", "No", "Sí", "Sí"]))) == ["NPL"]


def test_a_title_over_an_indented_table_is_no_part_of_its_headers():
    rows = "".join(f",Land,{row}\n" for row in ROWS.split())
    assert "'País'." in read(f",Volumen SIM\n\n,País,lab,value,u\n{rows}").warnings[0]


def test_a_letter_after_the_value_is_its_unit_if_the_uncertainty_converts_to_it():
    row = read("lab,value_V,uncertainty_uV,k\nPTB,10.1,0.2,2\nNPL,10.2,0.2,2").rows[0]
    assert (row.unit, row.u) == ("V", 1e-7)


def test_a_limit_and_a_table_for_each_laboratory_get_advice():
    with pytest.raises(kcrv.InputError, match="is a limit"):
        read(f"lab,value,u\n{ROWS}BEV,<10,\n")
    assert len(read(f"lab,value,u\n{ROWS}BEV,-,\n").rows) == 4
    own = "Participant: {}\nfrequency,value,u\n1,0.99,0.01\n10,0.96,0.01\n\n"
    with pytest.raises(kcrv.InputError, match="is one laboratory's, give"):
        read(own.format("PTB") + own.format("NPL"))


def test_what_stands_where_a_unit_would_is_named_if_it_is_not_taken_as_one():
    table = "lab,Valore misurato [NTU],Incertezza estesa U (k=2) {}\n" + ROWS
    for unit in ("", "[NTU]"):
        assert "not taken as one: 'NTU'" in " ".join(read(table.format(unit)).warnings)
    with pytest.raises(kcrv.InputError, match="difference from the nominal value"):
        read("lab,value,u\nPTB,1 kg + 0.35 mg,0.02 mg\nNPL,1 kg - 0.1 mg,0.02 mg")


def test_a_line_of_units_that_are_partly_alike_keeps_each():
    table = (
        ",in mm,in nm,in nm\nNMI,x,Standard uncertainty,U95 (k=2)\nPTB,17.4,25,50\nNPL,17.5,25,50"
    )
    row = read(table).rows[0]
    assert (row.unit, row.u) == ("mm", 25e-6)


def test_a_coverage_factor_between_underscores_and_a_scale_of_hardness():
    row = read(f"lab,Hardness (HRC),U_k2_abs\n{ROWS}").rows[0]
    assert (row.unit, row.u) == ("HRC", 0.1)


def test_a_remark_that_is_heeded_is_not_called_a_column_that_is_not_understood():
    comparison = read(with_column("Remarks", ["", '"outlier, excluded"', "", ""]))
    assert out(comparison) == ["NPL"]
    assert "says yes or no" not in " ".join(comparison.warnings)


def test_sentences_are_told_to_become_a_table():
    with pytest.raises(kcrv.InputError, match="a cell of its own"):
        read("PTB: 245.4 cd, U = 1.0 cd (k = 2)\nNPL: 245.1 cd, U = 1.2 cd (k = 2)\n" * 2)


@pytest.mark.parametrize("form", ["Pilot ({})", "Inmetro {}", "PTB_{}"])
def test_a_laboratory_at_the_start_and_the_end_of_a_loop_is_named(form):
    first, last = form.format("start"), form.format("end")
    table = f"lab,value,u\n{first},10.1,0.2\nNPL,10.2,0.2\nLNE,10.0,0.2\n{last},10.3,0.2"
    assert f"each counts in the reference value: {first!r}, {last!r}" in read(table).warnings[0]


@pytest.mark.parametrize(
    ("head", "unit"),
    [("Cs-137 in soil, Bq/kg dry mass\nlab,value,u", "Bq/kg"), ("lab,q_mol_s,u", "mol")],
)
def test_a_unit_among_other_words_is_named_if_the_values_get_none(head, unit):
    assert f"not taken as one: {unit!r}" in " ".join(read(f"{head}\n{ROWS}").warnings)
    assert "no unit" not in " ".join(read(f"Ratio at 20 MHz\nlab,value,u\n{ROWS}").warnings)


def test_a_voltage_called_u_before_the_parts_of_its_uncertainty_and_their_total():
    head = "Lab,U_Z (V),Type A (nV),Type B (nV),Combined (nV)"
    row = read(f"{head}\nPTB,10.00001,30,40,50\nNPL,10.00002,60,80,100").rows[0]
    assert (row.value, row.unit, row.u) == (10.00001, "V", 5e-8)


def test_a_point_after_u_is_not_its_unit():
    comparison = read("Lab,CF 1 GHz,u 1 GHz,CF 10 GHz,u 10 GHz\nPTB,1,2,3,4\nNPL,1,2,3,4")
    assert {row.measurand for row in comparison.rows} == {"1 GHz", "10 GHz"}
    assert comparison.warnings == ()


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Результат измерения; мСм/м", "мСм/м"),
        ("Value; dpm/g", "dpm/g"),
        ("Value in copies/µL", "copies/µL"),
        ("Value / CFU/mL", "CFU/mL"),
        ("sensitivity_pC_per_gn", ""),
        ("mean_mg_kg", "mg/kg"),
        ("value_nmol_mol", "nmol/mol"),
        ("value_ug_L", "ug/L"),
        ("value_mg_per_kg", "mg/kg"),
        ("torque_kN_mm", ""),
        ("Value (pulse/L)", "pulse/L"),
        ("Mean K-factor (pulses/m3)", "pulses/m3"),
        ("Value (beads/µL)", "beads/µL"),
        ("Result [beads/mL]", "beads/mL"),
        ("Value; beads/g", "beads/g"),
        ("Concentration (beads/mL)", ""),
        ("Value (Pb; mg/kg)", "mg/kg"),
        ("Value (ft3/h)", "ft3/h"),
        ("Value (µg Pb/g)", "µg Pb/g"),
        ("Value (dB re 1 V/Pa)", "dB re 1 V/Pa"),
        ("Value in ft/s", "ft/s"),
        ("Value (x/mg)", "mg"),
        ("Length; L20/mm", "mm"),
        ("Value; mean/mg", "mg"),
        ("Deviation; Δm/mg", "mg"),
    ],
)
def test_the_end_of_a_unit_is_not_taken_for_the_whole(header, unit):
    comparison = read(f'lab,"{header.replace(";", ",")}",u\n{ROWS}')
    assert comparison.rows[0].unit == unit
    assert unit or "not taken as one" in " ".join(comparison.warnings)


@pytest.mark.parametrize(
    "header", ["Temperature (Tref/K)", '"Temperature, Tref/K"', "Value (T90/K)"]
)
def test_a_symbol_over_a_unit_is_told_from_a_unit_by_the_uncertainty(header):
    row = read(f"lab,{header},u / mK\n{ROWS}").rows[0]
    assert (row.unit, row.u) == ("K", 0.0002)


@pytest.mark.parametrize("element", ["As", "In", "La"])
def test_an_element_that_is_also_a_small_word_names_a_measurand(element):
    rows = read(f"NMI,{element} (mg/kg),u,Cd (µg/kg),u\nPTB,1,2,3,4\nNPL,1,2,3,4").rows
    assert {(row.measurand, row.unit) for row in rows} == {(element, "mg/kg"), ("Cd", "µg/kg")}


def test_where_only_spaces_end_a_name_a_country_is_known_and_any_other_guess_is_told():
    rows = ["PTB Germany", "NPL United Kingdom", "KRISS Republic of Korea", "VTT MIKES Finland"]
    comparison = read("Laboratory Country Value u\n" + "".join(f"{e} 0.12 0.03\n" for e in rows))
    assert [row.lab for row in comparison.rows] == ["PTB", "NPL", "KRISS", "VTT MIKES"]
    assert "check where these names end: 'VTT MIKES'." in " ".join(comparison.warnings)


def test_a_flow_rate_above_its_columns_is_a_name_and_gives_no_unit():
    table = ",10 L/min,,50 L/min,\nLab,Value,u,Value,u\nPTB,1,2,3,4\nNPL,1,2,3,4"
    assert {(row.measurand, row.unit) for row in read(table).rows} == {
        ("10 L/min", ""),
        ("50 L/min", ""),
    }


def test_an_ac_dc_transfer_difference_is_no_transfer_uncertainty():
    title = '"AC-DC transfer difference, expanded uncertainty (k=2)"'
    assert read(f"{title}\nlab,value,U\n{ROWS}").rows[0].u == 0.1
