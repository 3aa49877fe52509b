"""Tables as reports and spreadsheets have them. In the texts here, | ends a line."""

import pytest

import kcrv
from kcrv.model.limits import Limits
from kcrv.readers import parse_own
from tests.support.tables import (
    DOUBLED,
    MILLI,
    ONE,
    OUT,
    RELATIVE,
    ROWS,
    TWO,
    WIDE,
    encoded,
    flagged,
    holds,
    read,
    refusal,
)


@pytest.mark.parametrize(
    "text",
    [
        f"Lab,Pb,u(Pb),Cd,u(Cd)|{WIDE}",
        f"NMI,Pb,u,Cd,u|{WIDE}",
        f",Pb,u_Pb,Cd,u_Cd|{WIDE}",
        f",Pb,,Cd,|Lab,value,u,value,u|{WIDE}",
        f"Lab,Pb (mg/kg),,Cd (mg/kg),|,x,u,x,u|{WIDE}",
        "Lab,Pb mass fraction,Pb standard uncertainty,Cd mass fraction,Cd standard"
        f" uncertainty|{WIDE}",
        "Lab,Pb,Cd,u(Pb),u(Cd)|ALFA,5.60,1.6,0.17,0.1|BRAVO,5.59,1.5,0.22,0.2",
        "Lab,Value,,Standard"
        " uncertainty,|,Pb,Cd,Pb,Cd|ALFA,5.60,1.6,0.17,0.1|BRAVO,5.59,1.5,0.22,0.2",
        "Lab,Pb,Cd|ALFA,5.60(17),1.6(1)|BRAVO,5.59(22),1.5(2)",
        "Lab,Pb,U(Pb),Cd,U(Cd),k|ALFA,5.60,0.34,1.6,0.2,2|BRAVO,5.59,0.66,1.5,0.6,3",
        ",ALFA,BRAVO|Pb,5.60,5.59|u(Pb),0.17,0.22|Cd,1.6,1.5|u(Cd),0.1,0.2",
        "Analyte,ALFA,u(ALFA),BRAVO,u(BRAVO),KCRV,u(KCRV)|Pb,5.6,.17,5.59,.22,5.6,.1|Cd,1.6,.1,1.5,.2,1.6,.1",
        f"Comparison|Pb|Lab,x,u|{ROWS}|Mean,5.6,0.1||Cd|Lab,x,u|ALFA,1.6,0.1|BRAVO,1.5,0.2",
        f"Lab,Pb,u|{ROWS}||Lab,Cd,u|ALFA,1.6,0.1|BRAVO,1.5,0.2",
        f"Analyte:,Pb|Lab,x,u|{ROWS}||Analyte:,Cd|Lab,x,U (k=2)|ALFA,1.6,0.2|BRAVO,1.5,0.4",
        f"Lab,x,u|Pb|{ROWS}|Cd,,|ALFA,1.6,0.1|BRAVO,1.5,0.2",
        "Pb,,,,Cd|Lab,x,u,,Lab,x,u|ALFA,5.60,0.17,,BRAVO,1.5,0.2|BRAVO,5.59,0.22,,ALFA,1.6,0.1",
        "Element,Lab,x,u|Pb,ALFA,5.6,.17|,BRAVO,5.59,.22|Cd,ALFA,1.6,.1|,BRAVO,1.5,.2",
        "Lab,Sample,x,u|ALFA,Pb,5.6,.17|,Cd,1.6,.1|BRAVO,Pb,5.59,.22|,Cd,1.5,.2",
        "Pb Cd|Lab x u x u|ALFA 5.60 0.17 1.6 0.1|BRAVO 5.59 0.22 1.5 0.2",
        '[{"lab": "ALFA", "Pb": {"value": 5.6, "u": 0.17}, "Cd": {"value": 1.6, "u": 0.1}},'
        ' {"lab": "BRAVO", "Pb": {"value": 5.59, "u": 0.22}, "Cd": {"value": 1.5, "u": 0.2}}]',
    ],
)
def test_several_measurands_in_any_layout(text):
    assert holds(read(text), TWO)


def test_two_columns_name_the_measurand_together():
    rows = [
        f"{m},{a},{lab},1.{n},0.1"
        for n, m in enumerate(("Serum", "Urine"))
        for a in ("Pb", "Cd")
        for lab in "AB"
    ]
    found = read("|".join(["Matrix,Analyte,Lab,x,u", *rows])).measurands
    assert list(found) == ["Serum: Pb", "Serum: Cd", "Urine: Pb", "Urine: Cd"]


@pytest.mark.parametrize(
    "text",
    [
        # Headers of several lines, titles, and where the unit stands
        f",Mass in g,Uncertainty in mg|Lab,x,u|{MILLI}",
        f"Gauge 7,mm,µm|Lab,x,u|{MILLI}",
        f"Laboratory,Result,Standard|,,uncertainty|,g,mg|{MILLI}",
        f"Lab,x,u|Unit:,g,mg|{MILLI}",
        f"Unit:,g,mg|Lab,x,u|{MILLI}",
        f"Unit:,g|Lab,x,u / mg|{MILLI}",
        f"Results in g, uncertainties in mg|Lab,x,u|{MILLI}",
        f"Lab,x / g,u|{MILLI}||All uncertainties are in milligrams.",
        f"Lab,Value / °C,u / mK|{MILLI}",
        f"lab,mass_g,u_mg|{MILLI}",
        f"Lab,x / g,u / (10^-3 g)|{MILLI}",
        "lab,value,,u,|ALFA,5.60,g,170,mg|BRAVO,5.59,g,220,mg",
        "lab,value,unit,u,unit|ALFA,5.60,K,170,mK|BRAVO,5.59,K,0.22,K",
        "lab,value,unit,u,u_unit|ALFA,5.60,µm,170,nm|BRAVO,5.59,µm,220,nm",
        # Which uncertainty it is
        f"Lab,x,Combined uncertainty|{ROWS}",
        "Lab,x,Uc,k,U|ALFA,5.60,0.17,2,0.34|BRAVO,5.59,0.22,2,0.44",
        "Lab,Value (U),k|ALFA,5.60 (0.34),2|BRAVO,5.59 (0.66),3",
        "Lab;Value (U, k=2)|ALFA;5.60(34)|BRAVO;5.59(44)",
        "Lab,Value ± u|ALFA,5.60 ± 0.17|BRAVO,5.59 ± 0.22",
        "Lab,Result,,U (k=2)|ALFA,5.60,±,0.34|BRAVO,5.59,±,0.44",
        f"Expanded uncertainties (k = 2)|Lab,x,Uncertainty|{DOUBLED}",
        f"Lab,x,U*|{DOUBLED}|* coverage factor k = 2",
        f"Lab,x,U|{DOUBLED}||k,2",
        f"Lab,Result (µΩ/Ω),Relative standard uncertainty (µΩ/Ω)|{ROWS}",
        f"Lab,Deviation / 10⁻⁶,u_rel / 10⁻⁶|{ROWS}",
        f"Lab,Relative difference / %,Relative standard uncertainty / %|{ROWS}",
        f"All results in per cent|Lab,x,u|{ROWS}",
        "Lab,x,u_A,u_B|ALFA,5.60,0.08,0.15|BRAVO,5.59,0.132,0.176",
        "Lab,x,Standard uncertainty,|,,Type A,Type B|ALFA,5.60,0.08,0.15|BRAVO,5.59,0.132,0.176",
        "Lab,x,u(A),u(B),u_c|ALFA,5.60,0.01,0.02,0.17|BRAVO,5.59,0.01,0.02,0.22",
        "Lab,x,U (k=2),d,u|ALFA,5.60,0.34,0.01,0.13|BRAVO,5.59,0.44,-0.01,0.19",
        "Lab,D_i,U(D_i),x_i,u(x_i)|ALFA,0.01,0.2,5.60,0.17|BRAVO,-0.01,0.3,5.59,0.22",
        "Lab,T,u(T),Value,u|ALFA,20.1,0.01,5.60,0.17|BRAVO,20.3,0.02,5.59,0.22",
        "Lab,Run 1,Run 2,Mean,u|ALFA,5.5,5.7,5.60,0.17|BRAVO,5.58,5.6,5.59,0.22",
        "Lab,x,u,U (k=2)|ALFA,5.60,0.17,0.35|BRAVO,5.59,0.22,0.4",
        # What is no result
        f"Lab,x,u|{ROWS}|CHARLIE,–,–|DELTA,NA,NA|ECHO,not measured,|FOXTROT,,",
        f"Lab,x,u|Certified value,5.7,0.1|{ROWS}||Proposed KCRV,5.63,0.11|Moyenne,5.6,",
        f"Lab,x,u|{ROWS}||Lab,d,U(d)|ALFA,0.1,0.2|BRAVO,0.1,0.3",
        "Lab,x,u|ALFA,5.60,0.17|Page 2 of 2|Lab,x,u|BRAVO,5.59,0.22",
        # Other words and other formats
        f"Name of institute,Reported mass fraction /(mg/kg),Reported u (k=1) /(mg/kg)|{ROWS}",
        f"Labor,Spannung U in V,Standardunsicherheit in mV|{MILLI}",
        f"Lab,Coefficient σ,u(σ)|{ROWS}",
        f"Laboratory,Flux (lm),2u (lm)|{DOUBLED}",
        'Lab\tx\tU\tk|ALFA\t5.60\t0.34\t2|BRAVO\t5.59\t0.44\t"',
        "Code Laboratory Value u|1 ALFA + 5.60 0.17|2 BRAVO + 5.59 0.22",
        f"Teilnehmer,Messwert,Erw. Messunsicherheit (k=2)|{DOUBLED}",
        "Laboratory Reported value Expanded uncertainty (k = 2)|ALFA 5.60 0.34|BRAVO 5.59 0.44",
        "Institute m / g u / mg|ALFA 5.600 000 170|BRAVO 5.590 000 220|Draft B, page 9 of 21",
        "Lab & $x$ / g & $u(x)$ / mg \\\\|\\hline|ALFA & 5.60 & 170 \\\\|BRAVO & 5.59 & 220 \\\\",
        '{"lab": ["ALFA", "BRAVO"], "value": [5.6, 5.59], "U": [0.34, 0.44], "k": 2}',
        '{"ALFA": {"value": 5.6, "u": 0.17}, "BRAVO": {"value": 5.59, "u": 0.22}}',
        '{"x": {"ALFA": 5.6, "BRAVO": 5.59}, "u": {"ALFA": 0.17, "BRAVO": 0.22}}',
        '{"columns": ["lab", "x", "u"], "data": [["ALFA", 5.6, 0.17], ["BRAVO", 5.59, 0.22]]}',
        # Columns that only seem to matter
        "Lab,Method,x,u|ALFA,GC/MS,5.60,0.17|BRAVO,GC,5.59,0.22",
        "CO in N2|Lab,x,u,Sample,Ref,Pilot|ALFA,5.60,0.17,S1,1,yes|BRAVO,5.59,0.22,S2,2,no",
        "Lab,x,Mean temperature,u,KCRV|ALFA,5.60,20.1,0.17,5.6|BRAVO,5.59,20.2,0.22,5.6",
        "Lab,x,u,Consistent with KCRV|ALFA,5.60,0.17,yes|BRAVO,5.59,0.22,no",
        f"Lab,x,u|{ROWS}||No results were excluded. Degrees of equivalence are for k = 2.",
    ],
)
def test_the_same_two_results(text):
    assert holds(read(text), ONE)


@pytest.mark.parametrize(
    ("head", "sizes"),
    [
        (",,Relative|Lab,x / g,u / %", "0.5 2"),
        (",,Relative|Lab,x,u", "0.005 0.02"),
        ("Relative standard uncertainties in per cent|Lab,x / g,u", "0.5 2"),
        ("All in per cent|Lab,x / g,u_rel", "0.5 2"),
        ("Lab,x / Ω,u_rel (×10^-6)", "5000 20000"),
        ("Lab,x / Ω,u_rel (parts in 10^6)", "5000 20000"),
        ("Lab,x / Ω,10^6 × u_rel", "5000 20000"),
        ("Lab,R / Ω,100·u(R)/R", "0.5 2"),
        ("Lab,Mass fraction / %,u_rel / %", "0.5 2"),
        ("Lab,Value (wt%),Relative standard uncertainty (%)", "0.5 2"),
        ("Lab,x / (mg/kg),U_rel (k=2) / %", "1 4"),
    ],
)
def test_relative_uncertainties(head, sizes):
    assert holds(read("{}|ALFA,200,{}|BRAVO,100,{}".format(head, *sizes.split())), RELATIVE)


@pytest.mark.parametrize("header", ["u_rel × 100", "u_rel / 10^2", "100·u(x)/x"])
def test_the_scale_of_a_relative_uncertainty_is_named_once(header):
    note = read(f"Lab,x / g,{header}|ALFA,200,0.5|BRAVO,100,2").inferred
    assert note.replace(header, "u").endswith(
        "'u' is in parts in 10^2; 'u' is relative to the value."
    )


@pytest.mark.parametrize(
    "text",
    [
        flagged("KCRV", 1, 0),
        flagged("Used for KCRV calculation", "Yes", "No (outlier)"),
        flagged("Contributes to the reference value", "✓", ""),
        flagged("Not in KCRV", 0, 1),
        flagged("Outlier", "", "yes"),
        flagged("Discrepant and removed", "", "x"),
        flagged("Status", "included", "excluded"),
        flagged("Remarks", "", "not used for the KCRV"),
        f"Lab,x,u|{ROWS}|CHARLIE*,6.9,0.2|* Not included in the reference value",
        f"Lab,x,u|{ROWS}|CHARLIE (a),6.9,0.2||(a) excluded from the KCRV",
        f"Lab,x,u|{ROWS}|CHARLIE,6.9†,0.2|† Excluded",
        f"Lab,x,u|{ROWS}|CHARLIE (excluded),6.9,0.2",
        f"Lab,x,u|{ROWS}|Not included in the KCRV:|CHARLIE,6.9,0.2",
        f"Lab,x,u|{ROWS}||Results not used for the KCRV|Lab,x,u|CHARLIE,6.9,0.2",
    ],
)
def test_who_counts(text):
    comparison = read(text)
    assert holds(comparison, OUT)
    assert comparison.inferred or any("Excluded" in each for each in comparison.warnings)


def test_a_harmless_footnote_leaves_the_result_as_it_is_and_is_quoted():
    comparison = read("Lab,x,u|ALFA*,5.60,0.17|BRAVO,5.59,0.22|* Pilot laboratory")
    assert [(row.lab, row.include) for row in comparison.rows] == [("ALFA*", True), ("BRAVO", True)]
    assert "Pilot laboratory" in comparison.warnings[0]


def test_a_table_with_no_header_loses_no_row():
    assert holds(read(ROWS, columns=["lab=A", "value=B", "u=C"]), ONE)


def test_a_named_column_keeps_its_header_and_its_neighbours():
    assert holds(read("Lab,x / g,RSD %|ALFA,200,0.5|BRAVO,100,2", columns="u_rel=RSD %"), RELATIVE)
    assert holds(read(f"Lab,Mass in g,Spread in mg|{MILLI}", columns="u=Spread in mg"), ONE)
    assert holds(read("Lab,x,U,k|ALFA,5.60,0.34,2|BRAVO,5.59,0.44,2", columns="u=U"), ONE)
    assert holds(read(f"Lab,Pb,u(Pb),Cd,u(Cd)|{WIDE}", columns=["value=Pb", "u=u(Pb)"]), ONE)
    assert "no row '9'" in refusal(f"Lab,x,u|{ROWS}", rows="9=excluded")


def test_every_cell_that_is_not_used_is_named():
    text = "Title|Subtitle|Lab,x,u,Country,|A,1,1,Utopia,|B,2,1,,stray|C,–,–|KCRV,1,1|Source: A"
    comparison = read(text)
    said = " ".join(comparison.warnings)
    assert comparison.title == "Title"
    for name in (
        "'Subtitle'",
        "'Country'",
        "'stray'",
        "'C' in row 6",
        "'KCRV'",
        "'Source: A'",
    ):
        assert name in said


def test_one_line_tells_what_was_converted_and_a_clean_table_has_none():
    inferred = read("Lab,A / g,U (k=2) / mg|ALFA,5.6,340|BRAVO,5.59,440").inferred
    assert all(each in inferred for each in ("holds the values", "k = 2", "from mg to g"))
    clean = read(f"lab,value,u|{ROWS}")
    assert (clean.inferred, clean.warnings) == ("", ())


def test_the_typed_numbers_are_kept_and_are_no_part_of_the_data():
    comparison = read("Lab;x / g;U_rel / %;k|ALFA;200,00;1,0;2|BRAVO;100,0;4;2,00")
    assert comparison.rows[0].typed == {"value in g": "200,00", "U_rel in %": "1,0", "k": "2"}
    assert comparison.sha256 == read("lab,value,u,unit|ALFA,200,1,g|BRAVO,100,2,g").sha256
    stored = kcrv.Comparison.from_records(comparison.records(places=True))
    assert stored.rows[1].typed == comparison.rows[1].typed


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        ("??/??/1984", "1984"),
        ("??/05/1984", "1984-05"),
        ("1984-??-??", "1984"),
        ("n/a", ""),
        ("05/02/1987 and 13/02/1987", "1987-02-09"),
        ("March - May 2019", "2019-04"),
    ],
)
def test_dates_that_are_known_in_part(cell, date):
    assert read(f"lab;x;u;date|A;1;1;{cell}|B;1;1;20/01/2000").rows[0].date == date


def test_a_wrong_encoding_is_named_as_the_cause():
    with pytest.raises(kcrv.InputError, match="encoding= in kcrv"):
        kcrv.read("lab,x / g,u / µg\nA,1,1\nB,2,1".encode("cp850"))
    assert "encoding" in refusal(f"lab,x,u|{ROWS} ", encoding="utf-16")
    mixed = "lab,x / g,u / µg\nA,1,1\n".encode() + "Métas,2,1".encode("cp1252")
    with pytest.raises(kcrv.InputError, match="may be the wrong encoding"):
        kcrv.read(mixed)


def test_too_many_laboratories_are_refused_before_any_number_is_read(monkeypatch):
    monkeypatch.setenv("KCRV_MAX_LABS", "2")
    with pytest.raises(kcrv.LimitError, match="laboratories: 3"):
        read("lab,x,u|A,1x,1|B,2,1|C,3,-1")


def test_a_participant_is_told_what_was_converted():
    rows, reading = parse_own(encoded("Analyte,x,U (k=2)|Pb,5.6,0.34|Cd,1.6,0.2"), "ALFA", Limits())
    assert [(row.lab, row.measurand, row.u) for row in rows] == [
        ("ALFA", "Pb", 0.17),
        ("ALFA", "Cd", 0.1),
    ]
    assert "k = 2" in reading.inferred


def test_a_column_of_units_is_not_of_measurands_that_have_their_own():
    text = (
        "Weight,Unit,PTB,,CEM,\n,,Δm,u,Δm,u\n1 g,µg,3.1,0.8,2.6,1\n500 g,mg,0.15,0.01,0.16,0.02\n"
    )
    rows = kcrv.read(text.encode()).rows
    assert {(row.measurand, row.unit) for row in rows} == {("1 g", "µg"), ("500 g", "mg")}


@pytest.mark.parametrize("header", ["Incluido en el valor de referencia", "Incluido en KCRV"])
def test_the_spanish_en_is_no_normalised_error(header):
    text = f"Laboratorio;Valor;u;{header}\nCENAM;1,5;0,1;Sí\nINTI;1,6;0,1;Sí\nLATU;1,9;0,1;No"
    assert [row.include for row in kcrv.read(text.encode()).rows] == [True, True, False]


@pytest.mark.parametrize("first", [0, 1])
def test_the_row_numbers_of_a_data_frame_are_no_values(first):
    lines = (f"{first + n},{lab},1.0{n},0.1" for n, lab in enumerate(["PTB", "NPL", "IMT"]))
    with pytest.raises(kcrv.InputError, match="no column was recognised as the values"):
        kcrv.read("\n".join([",lab,sigma,u", *lines]).encode())


def test_gum_is_also_an_institute():
    text = "Frequency (Hz),NPL,GUM,u NPL,u GUM\n250,1.1,1.2,0.1,0.2\n1000,2.1,2.2,0.3,0.4"
    rows = kcrv.read(text.encode()).measurands["1000 Hz"]
    assert [(r.lab, r.value, r.u) for r in rows] == [("NPL", 2.1, 0.3), ("GUM", 2.2, 0.4)]
