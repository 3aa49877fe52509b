import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import kcrv
from kcrv.readers import read_for
from kcrv.readers.advice import FLAGS

CLEAN = "lab,value,u\nPTB,20005.60,0.17\nNPL,-5.59,0.0022\n"
IN_ML = "lab,value,u,unit\nPTB,20005.60,0.17,ml\nNPL,-5.59,0.0022,ml\n"


def read(text, **options):
    return read_for(FLAGS, text.encode(), options)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        'lab,value,u\nPTB,"20005,60","0,17"\nNPL,"-5,59","0,0022"',
        'lab,value,u\nPTB,"20,005.60",.17\nNPL,\'-5.59,2.2E-3',
        "Labor;Wert;u\nPTB;20.005,60;0,17\nNPL;−5,59;2,2 × 10⁻³",
        (
            "| NMI | x_i | u(x_i) |\n|---|--:|:-:|\n| PTB | 20 005.60 | 0.17 |\n| NPL | −5.59 |"
            " 0.002 2 |"
        ),
        (
            "Institute    Result     u_c\n-----------------\nPTB       20\u202f005.60   0.17\nNPL  "
            "         -5.59   0.0022"
        ),
        (
            'Results, as "received"\n\n,,,\n,LAB,VALUE,,u,Remark\n,PTB,20005.60,,0.17,fine\n\n'
            ",NPL,-5.59,,0.0022\n\n,Source: Draft A, page 3"
        ),
        "Participant\tx\nPTB\t20005.60(17)\nNPL\t-5.5900(22)",
        "lab,x\nPTB,2.000560(17)e4\nNPL,-5.59(0.0022)",
        "lab,result (k=2)\nPTB,20005.60 ± 0.34\nNPL,(-5590 +/- 4.4)e-3",
        "lab;x;u\nPTB;20 005,600;0,17\nNPL;-5,59;0,0022",
        "lab,x,U (k = 2)\nPTB,20005.60,0.34\nNPL,-5.59,0.0044",
        "lab,x,u,k,U\nPTB,20005.60,0.17,2,0.34\nNPL,-5.59,0.0022,2,0.004",
        "lab,x,Expanded uncertainty,Coverage factor\nPTB,20005.60,0.374,2.2\nNPL,-5.59,0.0044,2",
        "Laboratory,MeasuredValues,StdUnc,DegreesOfFreedom\nPTB,20005.60,0.17,\nNPL,-5.59,0.0022,Inf",
        "lab,x,u,ν_eff,include\nPTB,20005.60,0.17,∞,Yes\nNPL,-5.59,0.0022,inf,1",
        ",PTB,NPL\nvalue,20005.60,-5.59\nu,0.17,0.0022",
        "Title\nNMI;PTB;NPL;KCRV\nx;20005,60;-5,59;1\nu;0,17;0,0022;1",
        CLEAN + "Weighted mean,3,1\nKCRV (k=2),3,\nx_ref,3,1\n",
        (
            "NICOB version=1.3\nlablabels=PTB, NPL\nmean=20005.60,"
            " -5.59\nse=0.17,0.0022\ndf=\nunits=\nDoE=FALSE"
        ),
        "NICOB version=1.4\nPTB,20005.60,0.17\nNPL,-5.59,0.0022",
        (
            '{"results": [{"NMI": "PTB", "x": 20005.6, "u": "0.17"}, {"NMI": "NPL", "x": -5.59,'
            ' "u": 22e-4}]}'
        ),
    ],
)
def test_the_same_table_in_another_form(text):
    assert read(text).rows == read(CLEAN).rows


@pytest.mark.parametrize(
    "text",
    [
        "lab,x_i / ml,u(x_i) / µl\nPTB,20005.60,170\nNPL,-5.59,2.2",
        "lab,Value (ml),U [uL] (k=2)\nPTB,20005.60,340\nNPL,-5.59,4.4",
        "lab;Value [ml];U (l, k=2)\nPTB;20005.60;0.00034\nNPL;-5.59;0.0000044",
        "lab,value,u\n,ml,μl\nPTB,20005.60,170\nNPL,-5.59,2.2",
        "lab,value,u,unit\nPTB,20005.60,0.17,ml\nNPL,-5590,2.2,µl",
        "lab,value,u\nPTB,20005.60 ml,170 µl\nNPL,-5.59 ml,0.0022",
    ],
)
def test_prefixes_of_one_unit_convert(text):
    assert read(text).rows == read(IN_ML).rows


@pytest.mark.parametrize(
    "header", ["u_rel / %", "u_r (%)", "Relative standard uncertainty [%]", "u_rel / 10⁻²", "u / %"]
)
def test_per_cent(header):
    assert read(f"lab,x / g,{header}\nA,200,0.5\nB,-100,2").rows[0].u == 1


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        (each, "Métas")
        for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    ]
    + [("cp1251", "Институт метрологии")],
)
def test_encodings(encoding, label):
    assert kcrv.read(CLEAN.replace("PTB", label).encode(encoding)).rows[0].lab == label


def test_the_options_settle_what_the_file_leaves_open():
    content = "Kdo;Hodnota;Chyba;Datum\nČMI;1,234;4;01/02/2024\nGUM;1,240;6;02/03/2024".encode(
        "cp1250"
    )
    columns = {"lab": "Kdo", "value / g": "B", "U / mg": "Chyba"}
    first, _ = kcrv.read(
        content, encoding="cp1250", columns=columns, input_k=2, decimal="comma", date_order="dmy"
    ).rows
    assert first == kcrv.Measurement("ČMI", 1.234, 0.002, unit="g", date="2024-02-01")


@pytest.mark.parametrize(
    ("text", "cell", "advice"),
    [
        ("LAB,VALUE,U\nA,1,1\nB,2,1", "C1", "--input-k"),
        ("lab,value,U_rel\nA,1,1\nB,2,1", "C1", "--input-k"),
        ("lab,value,Uncertainty\nA,1,1\nB,2,1", "C1", "--input-k"),
        ("lab,value,U(x_i),k\nA,1,1,\nB,2,1,2", "C2", "--input-k"),
        ("lab,value\nA,1 ± 1\nB,2(1)", "B2", "--input-k"),
        ("lab\tvalue\tu\nA\t1,234\t5\nB\t1230\t5", "B2", "--decimal"),
        ("lab;value;u\nA;1.234;5\nB;1230;5", "B2", "--decimal"),
        ("lab;value;u\nA;1,234;0.5\nB;1230;0,5", "B2", "--decimal"),
        ("lab,value,u,date\nA,1,1,01/02/2024\nB,2,1,", "D2", "--date-order"),
        ("lab,value,u,date\nA,1,1,2024-02-30\nB,2,1,", "D2", "no such date"),
        ("lab,value / g,u / nm\nA,1,1\nB,2,1", "C2", "does not convert"),
        ("lab,value / (mg/kg),u / %\nA,1,1\nB,2,1", "C2", "u_rel"),
        ("lab,value,u,U (k=2)\nA,1,1,4\nB,2,1,2", "D2", "--column"),
        ("lab,value,result,u\nA,1,1,1\nB,2,1,2", "C1", "--column"),
        ("lab,value,u\nA,1.2 ± 3e-3,\nB,2,1", "B2", "exponent"),
        ("lab,value,u\nA,1,1\nB,2,1\nC,withdrawn,1", "B4", "not a number"),
        ("lab,value,u\nA,1,1\nB,12 34,1", "B3", "not a number"),
        ("measurand,lab,value,u\na,A,1,1\n,B,2,1", "A3", "empty"),
        ("lab,value,u (95 %)\nA,1,1\nB,2,1", "C1", "--input-k"),
        ("lab,value,u_Exp\nA,1,1\nB,2,1", "C1", "--input-k"),
        ("lab,value,u (furlong)\nA,1,1\nB,2,1", "C2", "does not convert"),
        ("lab,value,U (k=2),k\nA,1,1,2\nB,2,1,4.3", "C3", "k = 4.3"),
        ("lab,value,u,include\nA,1,1,✓\nB,2,1,✓\nC,2,1,x", "D4", "may mean no"),
        ("lab,value,u,unit\nA,1,1,g\nB,1000,1,mg\nC,1002,1,", "B4", "unit is missing"),
        ("lab,value,u,dof\nA,9.9,1,\nB,9.8,1,\nC,10,2,0.4,", None, "more cells"),
        (",A,B\nvalue,1,2\nu,1,0", "C3", "above zero"),
        ('lab,value,u,note\nA,1,1,"open\nB,2,1,\nC,3,1,shut"', None, "not closed"),
    ],
)
def test_a_guess_that_would_change_a_number_is_refused(text, cell, advice):
    with pytest.raises(kcrv.InputError) as caught:
        read(text)
    assert any(fault.cell == cell and advice in fault.message for fault in caught.value.faults)


@pytest.mark.parametrize(
    ("head", "columns", "u"),
    [
        ("lab,value,U (k=2)", ["u=C"], 0.1),
        ("lab,value,spread (k=2)", ["u=C"], 0.1),
        ("lab,value,u_rel / %", ["u=C"], 0.02),
        ("lab,value / g,sigma / mg", ["u=C"], 0.0002),
        ("lab,value,U", ["u=C"], 0.2),
        (",g,mg\nlab,value,u", [], 0.0002),
        ("A title\n,,%\nlab,value,u_rel", [], 0.02),
        (",,k=2\nlab,value,U", [], 0.1),
        ("lab,value,u(x)/x", [], 2),
        ("lab,value,u (2σ)", [], 0.1),
    ],
)
def test_a_headers_unit_and_coverage_factor_are_never_dropped(head, columns, u):
    assert read(f"{head}\nA,10,0.2\nB,11,0.3", columns=columns).rows[0].u == u


def test_a_row_that_is_commented_out_is_no_participant():
    comparison = read("lab,value,u\n#A,1,1\nB,2,1\n# C,15,0.1")
    assert [row.lab for row in comparison.rows] == ["#A", "B"]
    assert "# C" in comparison.warnings[0]


def test_other_cells_can_tell_the_decimal_mark():
    assert read("lab;value;u\nA;1,234;0,005\nB;1,230;0,005").rows[0].value == 1.234
    grouped = read('lab,value,u\nA,"1,234",0.5\nB,1230,5')
    assert grouped.rows[0].value == 1234
    assert "thousands" in grouped.warnings[0]


def test_labels_stay_as_they_are():
    labels = ["NA", "001", "1.50", "=1+1", "#lab", "true", "-A"]
    assert [
        row.lab for row in read("lab,value,u\n" + "".join(f"{each},1,1\n" for each in labels)).rows
    ] == labels


def test_what_is_passed_over_is_named():
    text = "lab,value,u,Country\nA,1,1,\nB,2,1,\nMean,1.5,1,\n* corrected later"
    warnings = " ".join(read(text).warnings)
    assert all(each in warnings for each in ("'Country'", "4 ('Mean')", "5 ('* corrected later')"))
    assert len(read(text, participants=["Mean"]).rows) == 3
    assert not read("lab,value,u\nA,5.5999999999999996,0.2\nB,1.000000000000000000,0.2").warnings


@pytest.mark.parametrize(
    ("header", "cells"),
    [("include", "yes,Yes,no"), ("In KCRV", "x,X,"), ("include", "1,,0"), ("Excluded", ",,x")],
)
def test_flags(header, cells):
    rows = "".join(f"{lab},1,1,{cell}\n" for lab, cell in zip("ABC", cells.split(","), strict=True))
    assert [row.include for row in read(f"lab,value,u,{header}\n{rows}").rows] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    "date",
    [
        "2024-01-31",
        "2024/1/31",
        "20240131",
        "31.01.2024",
        "31/01/2024",
        "1/31/24",
        "31-Jan-24",
        "January 31st, 2024",
        "2024-01-31 00:00:00",
    ],
)
def test_dates(date):
    assert read(f"lab;value;u;date\nA;1;1;{date}\nB;1;1;").rows[0].date == "2024-01-31"


def test_an_empty_cell_between_aligned_columns():
    text = (
        "lab       value   u     dof  include\nLNE-A B   1.0     0.1        no\nB         2.0    "
        " 0.1   5\nC         2.0     0.1"
    )
    assert [(row.dof, row.include) for row in read(text).rows] == [
        (None, False),
        (5, True),
        (None, True),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Wavelength / nm,NPL,,PTB,,NRC\n,value,u,value,u,value,u",
        ",NPL,NPL,PTB,PTB,NRC,NRC\nλ (nm),x,u,x,u,x,u",
        "wavelength / nm,NPL,u(NPL),PTB,u(PTB),NRC,u(NRC)",
        "Wavelength [nm],NPL value,NPL u,PTB value,PTB u,NRC value,NRC u",
        "Band / nm,x_NPL,u_NPL,x_PTB,u_PTB,x_NRC,u_NRC",
    ],
)
def test_a_wide_spectral_table(header):
    long = (
        "measurand,lab,value,u\n300 nm,NPL,1,.1\n300 nm,PTB,2,.2\n300 nm,NRC,3,.3\n400"
        " nm,NPL,4,.4\n400 nm,NRC,6,.6"
    )
    assert read(f"{header}\n300,1,.1,2,.2,3,.3\n400,4,.4,,,6,.6").rows == read(long).rows


def test_a_leading_minus_excludes_in_an_ncb_file():
    rows = read("lablabels=A,-B,C\nmean=1.234,2,3\nse=1,1,1\ndf=4,Inf,9\nunits=kBq").rows
    assert rows[1] == kcrv.Measurement("B", 2, 1, include=False, unit="kBq")
    assert (rows[0].value, rows[0].dof) == (approx(1.234), 4)


PIECES = [
    *(
        "lab",
        "value",
        "u",
        "U (k=2)",
        "u_rel / %",
        "x / ml",
        "date",
        "dof",
        "include",
        "measurand",
        "unit",
        "k",
    ),
    *(
        "u_rel_scale",
        "u_transfer",
        "u(A)",
        "A u",
        "A",
        "B",
        "KCRV",
        "1",
        "0",
        "1,234",
        "5.6(1)",
        "1 ± 2",
        "(1±2)e9999",
    ),
    *(
        "1e-9999",
        "−",
        "%",
        "µl",
        "/",
        "31/01/24",
        "May 0",
        "∞",
        '"',
        "",
        "é",
        "\0",
        "se=1",
        "mean=1",
        "[{",
        "}]",
        "10^",
    ),
]
TABLES = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(PIECES), max_size=6), max_size=6),
    st.sampled_from([",", ";", "\t", "|", "  ", " "]),
)
HEADED = st.builds(
    lambda header, rows: "\n".join(map(";".join, [["lab", "value", "u", *header], *rows])).encode(),
    st.lists(st.sampled_from(PIECES[:16]), max_size=2),
    st.lists(
        st.lists(
            st.sampled_from(PIECES[16:]) | st.text("0123456789.,e-()± ×^", max_size=8),
            min_size=3,
            max_size=5,
        ),
        max_size=3,
    ),
)


@settings(max_examples=1500)
@given(st.binary(max_size=200) | TABLES | HEADED)
@pytest.mark.system
def test_any_bytes_give_a_comparison_or_our_own_error(content):
    with contextlib.suppress(kcrv.InputError):
        assert kcrv.read(content).rows


def test_a_condition_in_a_pasted_header_stays_with_its_quantity():
    text = "Laboratory Volume at 20 °C / mL u / mL\nSP 19 995.03 0.40\nNRC Canada 19 995.68 0.31"
    rows = kcrv.read(text.encode()).rows
    assert [(r.lab, r.value, r.u, r.unit) for r in rows] == [
        ("SP", 19995.03, 0.4, "mL"),
        ("NRC Canada", 19995.68, 0.31, "mL"),
    ]


@pytest.mark.parametrize(
    "text", ["SP 19 995.03 0.40\nPTB 19 995.68 0.31", "SP 5.03 0.40\nNRC Canada 5.68 0.31"]
)
def test_without_a_header_spaces_that_may_not_part_columns_are_refused(text):
    with pytest.raises(kcrv.InputError, match="separate them with tabs"):
        kcrv.read(text.encode(), columns={"lab": "A", "value": "C", "u": "D"})


def test_a_footnote_mark_ends_a_pasted_label():
    text = (
        "Institute Method Value u\nLGC ICP-MS 0.43 0.01\nNIM ICP-MS 0.44 0.01\n"
        "INTI* GF AAS 0.40 0.01\n* Not used for the KCRV."
    )
    last = kcrv.read(text.encode()).rows[-1]
    assert (last.lab, last.include) == ("INTI", False)


def test_a_list_in_a_letter():
    text = (
        "Results for the sample (all k=2):\n\n- PTB: 0.50012 S/m ± 0.00020 S/m\n"
        "INRIM: 500.4 mS/m ± 0.6 mS/m\n"
    )
    rows = kcrv.read(text.encode(), columns={"lab": "A", "value": "B"}, input_k=2).rows
    assert [(r.lab, r.value, r.u) for r in rows] == [
        ("PTB", 0.50012, 1e-4),
        ("INRIM", 0.5004, 3e-4),
    ]


@pytest.mark.parametrize("ending", ["\n", "\r\n", ",,\n"])
def test_millions_of_empty_lines_are_refused_before_any_is_looked_at(ending):
    with pytest.raises(kcrv.LimitError, match="too many lines, counting empty ones: 2000003"):
        kcrv.read(ending.join(["lab,value,u", "A,1,1", "B,2,1", *[""] * 2_000_001]).encode())
