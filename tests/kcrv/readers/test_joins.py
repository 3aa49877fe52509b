"""Tables that are read once the user says where things are, and the answers that are offered."""

import io
import json
import math
import re
import shlex

import pytest
import xlsxwriter
from pytest import approx

import kcrv
from kcrv.readers import read_for
from kcrv.readers.advice import FLAGS
from tests.support.office import convert


def workbook(number_format=None, **sheets):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        style = book.add_format({"num_format": number_format}) if number_format else None
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row, style)
    return out.getvalue()


def read(content, **options):
    """By a guess, and again by its recipe."""
    content = content.replace("|", "\n").encode() if isinstance(content, str) else content
    found = kcrv.read(content, **options)
    assert kcrv.read(content, recipe=found.recipe) == found
    return {(row.measurand, row.lab): (row.value, row.u) for row in found.rows}


def question(text, **options):
    content = text.replace("|", "\n").encode() if isinstance(text, str) else text
    with pytest.raises(kcrv.InputError) as caught:
        read_for(FLAGS, content, options)
    return caught.value


def offered(error):
    return [shlex.split(each)[0] for each in re.findall(r"--column ('[^']*'|\S+)", str(error))]


VALUES = [["Lab", "1 mm", "10 mm"], ["PTB", 12, 25], ["NPL", 18, 31]]
SIZES = [["Lab", "10 mm", "1 mm"], ["NPL", 8, 6], ["PTB", 4, 2]]
JOINED = {
    ("1 mm", "PTB"): (12, 1),
    ("1 mm", "NPL"): (18, 3),
    ("10 mm", "PTB"): (25, 2),
    ("10 mm", "NPL"): (31, 4),
}


def test_uncertainties_on_a_sheet_of_their_own_in_another_order():
    content = workbook(Values=VALUES, Uncertainties=SIZES)
    assert "--table 2=U" in str(question(content))
    assert read(content, tables={"2": "U"}, input_k=2) == JOINED
    assert read(content, tables={"Uncertainties": "U (k=2)"}) == JOINED
    assert "coverage factor" in str(question(content, tables=["2=U"]))


def test_uncertainties_in_a_second_table_take_their_own_titles_unit():
    text = (
        "Deviations in µm|Lab,1 mm,10 mm|PTB,12,25|NPL,18,31|"
        "|Expanded uncertainties (k = 2) in nm|Lab,10 mm,1 mm|PTB,4000,2000|NPL,8000,6000"
    )
    assert read(text, tables=["2=U"]) == JOINED


def test_laboratories_across_the_top_of_both_tables():
    values = [["Wavelength / nm", "PTB", "NPL"], [400, 1.1, 1.2], [500, 2.1, 2.2]]
    sizes = [["Wavelength / nm", "PTB", "NPL"], [400, 0.1, 0.2], [500, 0.3, 0.4]]
    assert read(workbook(x=values, u=sizes), tables=["u=u"])["500 nm", "NPL"] == (2.2, 0.4)


def test_two_plain_lists():
    content = workbook(A=[["Lab", "x"], ["P", 1], ["Q", 2]], B=[["Lab", "u"], ["Q", 4], ["P", 3]])
    assert read(content, tables=["2=u"]) == {("", "P"): (1, 3), ("", "Q"): (2, 4)}


@pytest.mark.parametrize(
    ("sizes", "sheet", "row"),
    [
        (SIZES[:2], "Values", 2),
        ([*SIZES, ["LNE", 1, 1]], "U", 4),
        ([*SIZES, ["PTB", 1, 1]], "U", 4),
        ([*SIZES[:2], ["PTB", 4, "2x"]], "U", 3),
    ],
    ids=["missing", "of nobody", "twice", "no number"],
)
def test_a_fault_of_a_join_is_told_where_it_stands(sizes, sheet, row):
    error = question(workbook(Values=VALUES, U=sizes), tables=["2=u"])
    assert {(fault.sheet, fault.row) for fault in error.faults} == {(sheet, row)}


def test_a_sheet_or_a_table_for_each_laboratory():
    ptb = [["Measurand", "Value", "U (k=2)"], ["1 mm", 12, 2], ["10 mm", 25, 4]]
    npl = [["Measurand", "u", "Value"], ["10 mm", 4, 31], ["1 mm", 3, 18]]
    assert read(workbook(PTB=ptb, NPL=npl), tables=["*=lab"]) == JOINED
    text = "Participant: PTB|measurand,value,u|1 mm,12,1|10 mm,25,2||"
    text += "Participant: NPL|measurand,value,u|1 mm,18,3|10 mm,31,4"
    assert read(text, tables=["*=lab"]) == JOINED


@pytest.mark.parametrize("header", ["se2", "Variance", "var", "u²", "s^2", "vi"])
def test_a_variance_is_offered_as_nothing_else(header):
    text = f"lab,mean,{header}|A,18.3,1.21|B,14.9,0.09"
    (answer,) = offered(question(text))
    assert read(text, columns=[answer]) == {("", "A"): (18.3, 1.1), ("", "B"): (14.9, 0.3)}


def test_a_variance_is_in_the_square_of_a_unit():
    text = "lab,x / g,var / {}|A,1,4|B,2,9"
    assert read(text.format("mg²"), columns=["variance=C"])["", "B"] == (2, 0.003)
    assert "square" in str(question(text.format("mg"), columns=["variance=C"]))


def test_stat_and_syst_are_offered_only_together():
    text = "lab,value,stat,syst|A,80.35,0.03,0.04|B,80.37,0.05,0.12"
    found = read(text, columns=[each.rstrip(",") for each in offered(question(text))])
    assert found == {("", "A"): (80.35, 0.05), ("", "B"): (80.37, 0.13)}
    assert offered(question("lab,value,stat|A,80.35,0.03|B,80.37,0.05")) == []


@pytest.mark.parametrize(
    "cell",
    ["8.5 ± 0.3 ± 0.4", "8.5 ± 0.3 (stat) ± 0.4 (syst)", "8.5(3)(4)", "(85 ± 3 ± 4)e-1"],
)
def test_two_parts_in_one_cell_add_in_quadrature(cell):
    assert read(f"lab;value|A;{cell}|B;8.1 ± 0.2", input_k=1)["", "A"] == (8.5, 0.5)


@pytest.mark.parametrize(("rule", "u"), [("larger", 0.7), ("mean", 0.4), ("rms", 0.5)])
def test_two_sides_need_a_rule(rule, u):
    text = "lab,value,u+,u-|A,5.6,0.1,-0.7|B,5.5,0.2,0.2"
    assert [fault.option for fault in question(text).faults] == ["asymmetry"]
    assert read(text, asymmetry=rule)["", "A"] == (5.6, u)
    assert read(text.replace("u+,u-", "U+,U-"), asymmetry=rule, input_k=2)["", "A"] == (5.6, u / 2)
    assert "coverage factor" in str(question(text.replace("u+,u-", "U+,U-"), asymmetry=rule))


def test_a_column_of_descriptions_is_not_taken_for_the_labels():
    found = read("Paper,Type,Value,u|Ames,EXP,2.44,0.05|Boyd,EXP,2.40,0.04|Cole,EXP,2.36,0.03")
    assert [lab for _, lab in found] == ["Ames", "Boyd", "Cole"]
    text = "Paper,Type,Value,u|Ames,EXP,2.44,0.05|Boyd,EXP,2.40,0.04|Cole,CALC,2.36,0.03"
    assert "lab=Paper" in offered(question(text))


def test_all_open_questions_come_at_once():
    text = "Lab;Value;U;Date;OK;Remark|A;1,234;4;01/02/2024;yes;|B;1,240;6;02/03/2024;no;withdrawn"
    said = str(question(text))
    for remedy in ("--input-k", "--decimal", "--date-order", "--row 3=", "include=OK"):
        assert remedy in said


LABS = "lab,value,u|A,10.12,0.18|B,10.31,0.17|C,10.4,0.22|D,10.9,0.1|E,10.44,0.21|F,10.15,0.15"
ESTIMATORS = [
    *("procedure-a", "mean", "median", "dersimonian-laird", "mandel-paule", "reml"),
    *("maximum-likelihood", "power-moderated-mean", "algorithm-a"),
]


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_last_row_with_a_mean_of_the_others_is_asked_about(method):
    table = LABS.replace("|", "\n").encode()
    options = {"trials": 1000} if method == "dersimonian-laird" else {}
    reference = kcrv.evaluate(table, method, **options).measurands[0].reference
    value, u = reference.value, reference.u
    text = f"{LABS}|NIST,{value:.4f},{u:.4f}"
    assert [fault.row for fault in question(text).faults] == [8]
    assert len(read(text, rows=["8=unused"])) == 6
    assert len(read(text, rows=["NIST=included"])) == 7
    assert len(read(f"{LABS}|NIST,{value + 0.01:.4f},{u:.4f}")) == 7


WEIGHTED = "W,10.511,0.063"


def test_a_closing_mean_is_asked_about_in_any_form_of_table():
    header, *lines = (line.split(",") for line in f"{LABS}|{WEIGHTED}".split("|"))
    records = [dict(zip(header, line, strict=True)) for line in lines]
    for source in (records, json.dumps(records).encode()):
        with pytest.raises(kcrv.InputError, match="weighted mean"):
            kcrv.read(source)
        assert len(kcrv.read(source, rows=["W=unused"]).rows) == 6
    assert "weighted mean" in str(question(f"{LABS}|W,10.51,0.06"))
    assert (
        "weighted mean"
        in kcrv.read(f"{LABS}|NIST,10.51,0.06".replace("|", "\n").encode()).warnings[0]
    )


def test_a_long_table_is_asked_about_its_closing_means():
    results = f"{LABS}|{WEIGHTED}".split("|")[1:]
    text = "|".join(f"{each},m{number}" for number in range(400) for each in results)
    assert question(f"lab,value,u,measurand|{text}").faults[0].row == 8
    assert len(read(f"lab,value,u,measurand|{text}", rows=["W=unused"])) == 2400


def test_a_question_does_not_wait_for_the_answer_to_another():
    results = [f"{each},Pb," for each in f"{LABS}|{WEIGHTED}".split("|")[1:]]
    text = "|".join(["lab,value,u,measurand,OK", *results, "A,1.2x,1,Cd,yes", "B,1,1,Cd,no"])
    said = str(question(text))
    for cause in ("include=OK", "weighted mean", "'1.2x' is not a number"):
        assert cause in said


@pytest.mark.parametrize(
    "header", ["u_stat", "u_A", "u (stat)", "statistical uncertainty", "u repeatability", "syst"]
)
def test_one_part_is_never_offered_as_the_uncertainty(header):
    assert "--column" not in str(question(f"lab,value,{header}|A,1,0.1|B,2,0.1"))


@pytest.mark.parametrize(
    "remark",
    [
        "Was excluded from the KCRV in Draft A; reinstated",
        "Not used in the previous comparison",
        "Excluded (later reinstated)",
        "Excluded from the KCRV of 2010",
        "Asked to be excluded from the KCRV",
        "Nearly excluded from the KCRV",
        "not included in the first analysis",
    ],
)
def test_only_a_plain_remark_excludes(remark):
    text = f'lab,value,u,Remark|A,1,1,|B,2,1,|C,3,1,"{remark}"'
    assert "--row 4=included" in str(question(text))


def test_a_bare_transfer_uncertainty_stays_absolute_with_a_warning():
    found = kcrv.read(b"lab,value / mV,u_rel / %,u_transfer\nA,10,0.1,0.05\nB,11,0.1,0.05")
    assert found.rows[0].u_total == approx(math.hypot(0.01, 0.05))
    assert "u_transfer" in " ".join(found.warnings)


@pytest.mark.parametrize(
    "kind", [None, *(pytest.param(each, marks=pytest.mark.system) for each in ("ods", "xls"))]
)
def test_a_format_that_shows_thousands_is_not_passed_over(tmp_path, kind):
    def saved(number_format):
        table = [["lab", "value / kPa", "u / kPa"], ["A", 100001, 2], ["B", 100003, 2]]
        (tmp_path / "a.xlsx").write_bytes(content := workbook(number_format, R=table))
        return convert(kind, tmp_path / "a.xlsx")[0] if kind else content

    assert {f.cell for f in question(saved("0.000,")).faults} == {"B2", "B3", "C2", "C3"}
    assert read(saved('0.000," kPa"'))["", "A"] == (100.001, 0.002)


def test_a_cell_may_have_its_own_coverage_factor():
    text = "lab;value;{}|A;12.3;0.3 (k=2)|B;12.5;0.5 (k=2.5)"
    wanted = {("", "A"): (12.3, 0.15), ("", "B"): (12.5, 0.2)}
    assert read(text.format("Expanded uncertainty")) == wanted
    assert read("lab;value|A;12.3 ± 0.3 (k=2)|B;12.5 ± 0.5, k = 2.5") == wanted
    for header in ("u", "U (k=2)"):
        assert 3 in [fault.row for fault in question(text.format(header)).faults]


def test_an_interval_gives_its_half_width_if_the_value_is_its_middle():
    text = "Study;Difference;95% CI|A;-2.1;[-3.1, -1.1]|B;3.00;1.0 to 5.0"
    found = read(text, columns=offered(question(text)), input_k=2)
    assert found == {("", "A"): (-2.1, 0.5), ("", "B"): (3, 1)}
    skewed = question(text.replace("3.00", "2.20"), columns=["U=C"], input_k=2)
    assert [fault.row for fault in skewed.faults] == [3]


@pytest.mark.parametrize("label", ["xR", "outcome"])
def test_a_last_row_without_a_degree_of_equivalence_is_asked_about(label):
    text = "Lab,x,u,D,U(D)|PTB,5.1,0.2,0.1,0.4|NPL,4.7,0.2,-0.3,0.4|LNE,5.4,0.3,0.4,0.6"
    text += f"|{label},5.0,0.1,,"
    assert [fault.row for fault in question(text).faults] == [5]


def test_of_many_columns_none_is_offered_as_the_result():
    text = (
        "author,logOR,selogOR,n_treat|Smith,-0.35,0.18,100|Chen,-0.21,0.14,126|Rossi,-0.3,0.2,165"
    )
    assert offered(question(text)) == ["value=HEADER."]
    assert offered(question(text, columns=["value=logOR"]))[0] == "u=selogOR"


@pytest.mark.parametrize(
    "remark",
    ["not\xa0in\xa0the\xa0KCRV", "Excluded from the KCRV because of a leak", "Outlier: excluded"],
)
def test_a_plain_remark_excludes_with_its_reason(remark):
    found = kcrv.read(f"lab,value,u,Remark\nA,1,1,\nB,2,1,\nC,3,1,{remark}".encode())
    assert [row.include for row in found.rows] == [True, True, False]
