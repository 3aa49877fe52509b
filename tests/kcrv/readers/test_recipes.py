"""A recipe: saved, edited, written by hand, and used for another file."""

import base64
import io
import json

import pytest
import xlsxwriter
from pytest import approx

import kcrv
from tests.kcrv.readers.test_joins import workbook

THIS_YEAR = b"""Results of 2026
Who;Mass / g;Err / mg;Remark
PTB;5,60;340;
NPL;5,59;440;
LNE;5,70;600;not included in the KCRV
VSL;5,90;200;
Mean;5,70;;
"""
NEXT_YEAR = b"""Results of 2027
Who;Mass / g;Err / mg;Remark
NRC;6,10;200;not included in the KCRV
LNE;6,20;400;pilot
NPL;6,30;600;
CEM;-;-;
PTB;6,45;800;
Mean;6,26;;
"""
ANSWERS = {"columns": ["U (k=2)=C"], "rows": ["4=excluded"]}
PLAIN = b"lab,value,u\nPTB,5.60,0.17\nNPL,5.59,0.22\nLNE,5.7,0.3\n"


def rows(content, **options):
    return [(r.lab, r.value, r.u, r.include) for r in kcrv.read(content, **options).rows]


def refusal(content, **options):
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.read(content, **options)
    return caught.value


@pytest.fixture
def recipe():
    return kcrv.read(THIS_YEAR, **ANSWERS).recipe


def test_it_reads_its_own_file_with_no_answers(recipe):
    assert kcrv.read(THIS_YEAR, recipe=recipe).sha256 == kcrv.read(THIS_YEAR, **ANSWERS).sha256


def test_it_says_who_said_what(recipe):
    _, value, u, _ = recipe["ranges"][0]["columns"]
    assert value["by"] == {"role": "inferred", "unit": "stated"}
    assert u["by"] == {"role": "chosen", "unit": "stated", "k": "chosen"}


def test_a_choice_follows_its_laboratory_and_an_inference_follows_its_remark(recipe):
    assert rows(NEXT_YEAR, recipe=recipe) == [
        ("NRC", 6.1, 0.1, False),
        ("LNE", 6.2, 0.2, True),
        ("NPL", 6.3, 0.3, False),
        ("PTB", 6.45, 0.4, True),
    ]
    found = kcrv.read(NEXT_YEAR, recipe=recipe)
    for named in ("Results of 2027", "'NPL'", "'NRC'", "'CEM'", "'Mean'", "'Remark'"):
        assert named in " ".join(found.warnings)
    assert "'NPL'" in " ".join(kcrv.evaluate(found).measurands[0].warnings)


@pytest.mark.parametrize(
    ("old", "new", "row"),
    [
        (b"pilot", b"withdrawn", 4),
        (b"pilot", b"excluded", 4),
        (b"PTB;", b"PTB*;", 7),
        (b"Mean;6,26;;", b"Weighted mean;6,26;100;", 8),
        (b"800;\n", b"800;;late\n", 7),
        (b"800;\n", b"800;\nNPL has withdrawn\n", 8),
        (b"Results of 2027", b"Results of 2027, all uncertainties in %", 1),
        (b"Results of 2027", b"Results of 2027\nDraft B", 2),
    ],
)
def test_what_it_has_not_seen_is_asked_about(recipe, old, new, row):
    faults = refusal(NEXT_YEAR.replace(old, new), recipe=recipe).faults
    assert row in [fault.row for fault in faults]


def test_flags_change_it(recipe):
    changed = NEXT_YEAR.replace(b"pilot", b"withdrawn").replace(b"2027", b"2027\nDraft B")
    answers = {"rows": ["2=unused", "LNE=included", "NPL=included"], "columns": ["u=C"]}
    found = kcrv.read(changed, recipe=recipe, **answers)
    assert [(row.u, row.include) for row in found.rows[1:3]] == [(0.4, True), (0.6, True)]
    assert kcrv.read(changed, recipe=found.recipe) == found


def test_nothing_is_guessed_beside_it():
    recipe = kcrv.read(PLAIN).recipe
    recipe["ranges"][0]["columns"][2] = {"column": "C", "role": "U_rel", "unit": "%", "k": 2}
    assert rows(PLAIN, recipe=recipe)[0] == ("PTB", 5.6, approx(5.6 * 0.0017 / 2), True)


@pytest.mark.parametrize("header", [b"lab,u,value", b"lab,value,U", b"lab,value,u,include"])
def test_another_header_is_another_layout(header):
    error = refusal(PLAIN.replace(b"lab,value,u", header), recipe=kcrv.read(PLAIN).recipe)
    assert [fault.code for fault in error.faults] == ["bad-recipe"]


def test_a_unit_needs_the_note_that_it_rests_on():
    recipe = kcrv.read(b"Values in g\n" + PLAIN).recipe
    assert kcrv.read(b"All values in g\n" + PLAIN, recipe=recipe).rows[0].unit == "g"
    for other in (b"", b"Values in mg\n"):
        assert "rests on" in str(refusal(other + PLAIN, recipe=recipe))


def test_tables_with_one_header_are_told_apart_by_their_titles():
    lead, zinc = b"Lead\n" + PLAIN, b"Zinc\n" + PLAIN.replace(b"5.", b"7.")
    recipe = kcrv.read(lead + b"\n" + zinc).recipe
    longer = lead + b"VSL,5.8,0.2\n\n" + zinc
    found = kcrv.read(longer, recipe=recipe).measurands
    assert {name: len(own) for name, own in found.items()} == {"Lead": 4, "Zinc": 3}
    assert "title" in str(refusal(zinc + b"\n" + lead, recipe=recipe))


def test_another_decimal_mark_is_not_taken_for_thousands(recipe):
    with_points = NEXT_YEAR.replace(b"6,10", b"6.100").replace(b",", b".")
    assert refusal(with_points, recipe=recipe).faults[0].option == "decimal"
    assert rows(with_points, recipe=recipe, decimal="point")[0][1] == 6.1


def test_a_new_sheet_and_a_new_column_are_refused():
    table = [["lab", "value", "u"], ["PTB", 5.6, 0.17], ["NPL", 5.5, 0.22]]
    recipe = kcrv.read(workbook(Lead=table)).recipe
    assert len(rows(workbook(Other=table), recipe=recipe)) == 2
    assert refusal(workbook(Lead=table, Zinc=table), recipe=recipe).faults[0].sheet == "Zinc"
    wider = [*table, ["LNE", 5.7, 0.3, "", "x"]]
    assert refusal(workbook(Lead=wider), recipe=recipe).faults[0].cell == "E4"


def test_one_written_by_hand_reads_what_no_guess_can():
    content = b"a|b|c|d\n0.04|5.6|PTB|ml\n0.09|5500|NPL|ul\n"
    roles = {"A": "variance", "B": "value", "C": "lab", "D": "unit"}
    columns = [{"column": letter, "role": role} for letter, role in roles.items()]
    recipe = {"recipe": 1, "ranges": [{"header": ["a", "b", "c", "d"], "columns": columns}]}
    assert rows(content, recipe=recipe) == [("PTB", 5.6, 0.2, True), ("NPL", 5.5, 0.0003, True)]


def test_it_is_given_as_a_path_or_as_text(recipe, tmp_path):
    path = tmp_path / "recipe.json"
    path.write_text(json.dumps(recipe), encoding="utf-8-sig")
    wanted = kcrv.read(NEXT_YEAR, recipe=recipe)
    for given in (path, str(path), json.dumps(recipe)):
        assert kcrv.read(NEXT_YEAR, recipe=given) == wanted


def test_a_correction_is_made_only_in_its_own_file():
    mistyped = PLAIN.replace(b"5.59", b"55.9")
    found = kcrv.read(mistyped, cells={"B3": "5.59"})
    assert found.sha256 == kcrv.read(PLAIN).sha256
    assert kcrv.read(mistyped, recipe=found.recipe) == found
    other = kcrv.read(mistyped + b"VSL,55.8,0.1", recipe=found.recipe)
    assert other.rows[1].value == 55.9
    assert "B3" in " ".join(other.warnings)


@pytest.mark.parametrize("answer", ["B=5", "B0=5", "Lead!B3=5", "ZZZ3=5", "5"])
def test_a_correction_needs_a_cell(answer):
    assert refusal(PLAIN, cells=[answer]).faults[0].option == "cells"


def test_the_bundle_keeps_the_file_and_the_report_says_how_it_was_read(tmp_path):
    table = kcrv.read(THIS_YEAR, **ANSWERS, cells=["B3=5,61"])
    result = kcrv.evaluate(table)
    for name in ("bundle.json", "report.html"):
        kcrv.write_report(tmp_path / name, table, result)
    origin = json.loads((tmp_path / "bundle.json").read_text())["origin"]
    content = base64.b64decode(origin["content"])
    assert content == THIS_YEAR
    assert kcrv.read(content, recipe=origin["recipe"]).sha256 == result.provenance.input_sha256
    appendix = (tmp_path / "report.html").read_text().rpartition("How the input was read")[2]
    for said in ("divided by k = 2", "converted from mg to g", "cell B3"):
        assert said in appendix


@pytest.mark.parametrize(
    ("path", "value", "place"),
    [
        (["recipe"], 2, ""),
        (["ranges"], [], "ranges"),
        (["range"], [], "range"),
        (["ranges", 0, "columns", 2, "role"], "uu", "ranges/1/columns/3"),
        (["ranges", 0, "columns", 2, "k"], 2, "ranges/1/columns/3"),
        (["ranges", 0, "columns", 2, "role"], "u_a", "ranges/1"),
        (["ranges", 0, "columns", 2, "role"], "value", "ranges/1"),
        (["ranges", 0, "columns", 2, "column"], "B", "ranges/1"),
        (["ranges", 0, "columns", 0, "role"], "unused", "ranges/1"),
        (["ranges", 0, "rows"], [{"where": {"Z": "x"}, "status": "unused"}], "ranges/1/rows/1"),
    ],
)
def test_a_wrong_recipe_is_told_its_place(path, value, place):
    part = recipe = kcrv.read(PLAIN).recipe
    for step in path[:-1]:
        part = part[step]
    part[path[-1]] = value
    fault = refusal(PLAIN, recipe=recipe).faults[0]
    assert fault.code == "bad-recipe"
    assert fault.message.startswith(place)


def next_year(first, second, answers=None, **options):
    recipe = kcrv.read(first.replace("|", "\n").encode(), **answers or {}).recipe
    return kcrv.read(second.replace("|", "\n").encode(), recipe=recipe, **options)


THREE = "Lab,Value,u|PTB,1.1,0.1|NPL,1.2,0.1|LNE,1.4,0.1|"
FLAGGED = "Lab,Value,u,In KCRV|PTB,1.1,0.1,{}|NPL,1.2,0.1,{}|LNE,1.4,0.1,{}"


@pytest.mark.parametrize(
    ("table", "answer"),
    [
        ("Lab,Value / g,U (k=2) / g|PTB,1.1,0.2|NPL,1.2,0.2", "u=C"),
        ("Lab,Value / g,u_rel|PTB,5.1,0.01|NPL,5.2,0.01", "u=C"),
        ("All values in mg|Lab,Value,Other,u|PTB,5.1,6,0.1|NPL,5.2,7,0.1", "value=C"),
        (THREE.replace("NPL", "NPL*") + "* not included in the KCRV", "lab=A"),
        ("Measurand,Lab,Value,u|Pb,PTB,1,1|,NPL,2,1|Cd,PTB,5,1|,NPL,6,1", "measurand=A"),
    ],
)
def test_a_flag_means_the_same_beside_a_recipe(table, answer):
    alone = kcrv.read(table.replace("|", "\n").encode(), columns=[answer])
    assert next_year(table, table, columns=[answer]) == alone


def test_an_inclusion_does_not_outlast_its_flag():
    found = next_year(FLAGGED.format(1, 1, 1), FLAGGED.format(1, 0, 1), {"rows": ["NPL=included"]})
    assert [row.include for row in found.rows] == [True, False, True]


def test_a_reversed_choice_stays_reversed():
    recipe = next_year(THREE, THREE, {"rows": ["NPL=excluded"]}, rows=["NPL=included"]).recipe
    assert all(
        row.include for row in kcrv.read(PLAIN.replace(b"lab,v", b"Lab,V"), recipe=recipe).rows
    )


VALUES, SIZES = "Values|Lab,Pb,Cd|P,1,5|Q,2,6||", "Uncertainties|Lab,Pb,Cd|P,3,7|Q,4,8||"
STACKED = f"Lead|Values in {{}}|{THREE}|Cadmium|Values in g|{THREE}|Zinc|Values in mg|{THREE}"
HEADINGS = "Lab,Value,u|Lead (mg/kg)|P,1,1|Q,2,1|Cadmium (mg/kg)|P,5,1|Q,6,1|"
BESIDE = "{},,,,{}|Lab,Value,u,,Lab,Value,u|P,1.1,0.1,,P,5.1,0.1|Q,1.2,0.1,,Q,5.2,0.1"
OUTLIERS = FLAGGED.replace("In KCRV", "Outlier")
MARKED = THREE.replace("NPL", "NPL*") + "* {}"
BUOYANCY, LEFT_OUT = MARKED.format("corrected for buoyancy"), MARKED.format("not in the KCRV")


@pytest.mark.parametrize(
    ("first", "second", "answers", "later"),
    [
        (FLAGGED.format("", "", ""), FLAGGED.format("x", "", "x"), {}, []),
        (OUTLIERS.format("", "", ""), OUTLIERS.format("", "x", ""), {}, []),
        (VALUES + SIZES, SIZES + VALUES, {"tables": ["2=u"]}, []),
        (STACKED.format("mg"), STACKED.format("g"), {}, []),
        (HEADINGS, HEADINGS + "Zinc (µg/kg)|R,9,1|S,8,1", {}, ["8=measurand"]),
        (BESIDE.format("Lead", "Zinc"), BESIDE.format("Zinc", "Lead"), {}, ["1=unused"]),
        (BUOYANCY, MARKED.format("withdrawn"), {}, ["5=unused"]),
        (LEFT_OUT, BUOYANCY, {}, ["5=unused"]),
        ("Lab;Value;u|A;1.5;0.1|B;1.6;0.1", "Lab;Value;u|A;1,500;1,100|B;1,600;1,100", {}, []),
    ],
    ids=[
        "blanks",
        "column",
        "joined",
        "unit",
        "heading",
        "beside",
        "footnote",
        "ground",
        "decimal",
    ],
)
def test_what_was_inferred_does_not_outlast_its_ground(first, second, answers, later):
    assert next_year(first, first, answers).rows
    with pytest.raises(kcrv.InputError):
        next_year(first, second, answers, rows=later)


def test_any_stray_line_can_be_left_out():
    assert len(next_year(THREE, f"Nominal,1.0,0.0|{THREE}", rows=["1=unused"]).rows) == 3


def test_a_name_holds_below_a_row_that_is_not_used():
    table = b"Measurand,Lab,Value,u\nPb,P,1,1\n,Q,2,1\nCd,R,5,1\n,S,6,1\n,T,7,1"
    found = kcrv.read(table, rows=["4=unused"])
    assert [row.measurand for row in found.rows] == ["Pb", "Pb", "Cd", "Cd"]
    assert kcrv.read(table, recipe=found.recipe) == found


def test_the_sheets_of_laboratories_may_be_others():
    def sheet(lab, value):
        return [[f"Report of {lab}"], ["Measurand", "Value", "u"], ["Pb", value, 1], ["Cd", 9, 1]]

    recipe = kcrv.read(workbook(PTB=sheet("PTB", 1), NPL=sheet("NPL", 2)), tables=["*=lab"]).recipe
    other = workbook(LNE=sheet("LNE", 3), PTB=sheet("PTB", 4), VSL=sheet("VSL", 5))
    found = kcrv.read(other, recipe=recipe).measurands["Pb"]
    assert [(row.lab, row.value) for row in found] == [("LNE", 3), ("PTB", 4), ("VSL", 5)]


def struck(table, cell):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet, style = book.add_worksheet("S"), book.add_format({"font_strikeout": True})
        for row, cells in enumerate(table):
            for column, text in enumerate(cells):
                sheet.write(row, column, text, style if (row, column) == cell else None)
    return out.getvalue()


def test_an_answer_about_a_struck_result_is_for_that_result_alone():
    def table(x):
        return [
            ["Lab", "Pb", "u(Pb)", "Cd", "u(Cd)"],
            *([lab, x, 1, x + n, 1] for n, lab in enumerate("PQR")),
        ]

    recipe = kcrv.read(struck(table(1), (2, 3)), rows=["D3=excluded"]).recipe
    assert all(row.include for row in kcrv.read(struck(table(7), None), recipe=recipe).rows)
    assert "S!D4" in str(refusal(struck(table(7), (3, 3)), recipe=recipe))


@pytest.mark.parametrize("separator", [b";", b"\t"])
def test_the_file_may_be_saved_with_another_separator(separator):
    first = kcrv.read(PLAIN)
    assert kcrv.read(PLAIN.replace(b",", separator), recipe=first.recipe) == first
