import contextlib
import datetime
import io
import random
import zipfile

import pytest
import xlsxwriter

import kcrv
from tests.support.office import convert

TABLE = [
    ["Title"],
    [],
    ["NMI", "x / g", "u_rel / %", "Date"],
    ["001", 1.234, 0.5, datetime.date(2024, 2, 1)],
    ["NA", "2.50", "PER CENT"],
]
CLEAN = kcrv.read(b"lab,value,u,unit,date\n001,1.234,0.00617,g,2024-02-01\nNA,2.5,0.0075,g,")


def workbook(**sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                for c, cell in enumerate(row, 1):
                    if cell == "PER CENT":
                        sheet.write(r, c, 0.003, book.add_format({"num_format": "0.0%"}))
                    elif isinstance(cell, tuple):
                        sheet.write_formula(r, c, cell[0], None, cell[1])
                    else:
                        sheet.write(r, c, cell)
    return out.getvalue()


def rewritten(content, member, change):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return out.getvalue()


def with_dof(cell):
    return workbook(Data=[["lab", "value", "u", "dof"], ["A", 1, 1, cell], ["B", 2, 1]])


def test_one_sheet_of_results_is_the_clean_table():
    assert kcrv.read(workbook(Notes=[["Read me"]], Data=TABLE)).rows == CLEAN.rows


def test_each_sheet_is_a_measurand_unless_one_is_chosen():
    content = workbook(Small=TABLE, Large=TABLE)
    assert list(kcrv.read(content).measurands) == ["Small", "Large"]
    assert kcrv.read(content, sheet="Large").rows == CLEAN.rows
    with pytest.raises(kcrv.InputError, match="only 'Small', 'Large'"):
        kcrv.read(content, sheet="Medium")


@pytest.mark.parametrize(
    ("stored", "cause"), [("", "no stored value"), (0, "no stored value"), ("#DIV/0!", "error")]
)
def test_a_formula_without_a_value_is_not_an_empty_cell(stored, cause):
    with pytest.raises(
        kcrv.InputError, match=rf"sheet 'Data', row 2, column 'dof' \(cell E2\).*{cause}"
    ):
        kcrv.read(with_dof(("=2+2", stored)))
    assert kcrv.read(with_dof(("=2+2", 4))).rows[0].dof == 4


@pytest.mark.system
@pytest.mark.parametrize("kind", ["ods", "xls", "xlsx"])
def test_as_libreoffice_saves_them(tmp_path, kind):
    files = {"good.xlsx": workbook(Data=TABLE), "bad.xlsx": with_dof(("=1/0", ""))}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    good, bad = convert(kind, *(tmp_path / name for name in files))
    assert kcrv.read(good).rows == CLEAN.rows
    with pytest.raises(kcrv.InputError, match=r"cell E2.*error"):
        kcrv.read(bad)
    rng = random.Random(0)
    for _ in range(150):
        damaged = bytearray(good)
        damaged[rng.randrange(len(good))] = rng.randrange(256)
        with contextlib.suppress(kcrv.InputError):
            assert kcrv.read(bytes(damaged)).rows


def test_the_limits_hold_for_what_a_small_file_unpacks_to(monkeypatch):
    with pytest.raises(kcrv.LimitError, match="KCRV_MAX_ROWS"):
        kcrv.read(workbook(Data={0: ["lab"], 1_000_000: ["far"]}))
    with pytest.raises(kcrv.LimitError, match="KCRV_MAX_UNPACKED_BYTES"):
        kcrv.read(workbook(Data={0: ["lab"], 100_000: [None] * 16_000 + ["far"]}))
    monkeypatch.setenv("KCRV_MAX_UNPACKED_BYTES", "1000000")
    with pytest.raises(kcrv.LimitError, match="KCRV_MAX_UNPACKED_BYTES is 1000000"):
        kcrv.read(
            rewritten(workbook(Data=TABLE), "xl/sharedStrings.xml", lambda xml: xml + b" " * 10**6)
        )


@pytest.mark.parametrize("member", ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
def test_damaged_xml_gives_a_comparison_or_our_own_error(member):
    rng, content = random.Random(1), workbook(Data=TABLE)

    def damage(xml):
        at = rng.randrange(len(xml))
        return xml[:at] + rng.choice([b"", b"9", b"999999", b"-", b"ZZZ"]) + xml[at + 1 :]

    for _ in range(100):
        with contextlib.suppress(kcrv.InputError):
            assert kcrv.read(rewritten(content, member, damage)).rows


def test_a_value_formatted_as_per_cent_needs_its_uncertainty_alike():
    rows = [["lab", "value", "u"], ["A", "PER CENT", "PER CENT"], ["B", "PER CENT", 0.002]]
    with pytest.raises(kcrv.InputError, match="format both alike") as caught:
        kcrv.read(workbook(Data=rows))
    assert [fault.cell for fault in caught.value.faults] == ["D3"]


def dressed():
    """Merged cells, units in formats, a raised footnote, a line break, and a helper sheet."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet, raised = book.add_worksheet("Results"), book.add_format({"font_script": 1})
        grams, milligrams = (book.add_format({"num_format": f'0.00" {u}"'}) for u in ("g", "mg"))
        sheet.merge_range("C1:D1", "Reported")
        sheet.write_row("A2", ["Measurand", "Lab", "x", "u"])
        sheet.merge_range("A3:A7", "Pb")
        for row, lab in enumerate(["ALFA\n(Germany)", "BRAVO", "", "DELTA", "ECHO"], 2):
            sheet.write(row, 1, lab, book.add_format({"font_strikeout": lab == "ECHO"}))
            sheet.write(row, 2, row, grams)
            sheet.write(row, 3, 170, milligrams)
        sheet.write_rich_string("B5", "CHARLIE", raised, "a")
        sheet.write_rich_string("D4", "22", raised, "1")
        sheet.set_row(5, None, None, {"hidden": True})
        sheet.write_column("A9", ["a Not included in the KCRV", "1 Revised after Draft A"])
        helper = book.add_worksheet("DoE")
        for row, cells in enumerate(
            [["Lab", "d", "U(d)"], ["ALFA", 0.1, 0.2], ["BRAVO", 0.2, 0.3]]
        ):
            helper.write_row(row, 0, cells)
    return out.getvalue()


@pytest.mark.parametrize(
    "kind", [None, *(pytest.param(each, marks=pytest.mark.system) for each in ("ods", "xls"))]
)
def test_a_sheet_is_read_as_it_is_shown(tmp_path, kind):
    (tmp_path / "dressed.xlsx").write_bytes(content := dressed())
    content = convert(kind, tmp_path / "dressed.xlsx")[0] if kind else content
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.read(content)
    hidden, struck = caught.value.faults
    assert (hidden.cell, "hidden" in hidden.message) == ("B6", True)
    assert (struck.cell, "struck out" in struck.message) == ("B7", True)
    comparison = kcrv.read(content, rows=["Results!6=unused", "ECHO=excluded"])
    assert [(r.measurand, r.lab, r.value, r.u, r.include) for r in comparison.rows] == [
        ("Pb", "ALFA (Germany)", 2, 0.17, True),
        ("Pb", "BRAVO", 3, 22, True),
        ("Pb", "CHARLIE", 4, 0.17, False),
        ("Pb", "ECHO", 6, 0.17, False),
    ]
    assert comparison.rows[0].typed == {"value": "2.00 g", "u": "170.00 mg"}
    assert "Sheet 'DoE'" in " ".join(comparison.warnings)


def test_replicates_under_one_merged_header_are_asked_about():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Lab", "", "", "", "u"])
        sheet.merge_range("B1:D1", "Results")
        sheet.write_row(1, 0, ["A", 5.5, 5.6, 5.7, 0.1])
        sheet.write_row(2, 0, ["B", 5.4, 5.6, 5.5, 0.1])
    with pytest.raises(kcrv.InputError, match="3 columns stand under 'Results'"):
        kcrv.read(out.getvalue())


def test_a_sheet_that_may_be_a_budget_is_asked_about():
    budget = [["Source", "Value", "u"], ["Repeatability", 0, 0.1], ["Drift rate", 1, 0.2]]
    content = workbook(Data=TABLE, Budget=budget)
    with pytest.raises(kcrv.InputError, match="sheet= in kcrv"):
        kcrv.read(content)
    assert kcrv.read(content, rows="Budget!1=unused").rows == CLEAN.rows


def test_a_sheet_of_notes_speaks_of_every_table():
    table = [["Lab", "x / g", "u"], ["A", 200, 5000], ["B", 100, 20_000]]
    notes = [["Uncertainties are relative standard uncertainties in parts in 10^6."]]
    assert [row.u for row in kcrv.read(workbook(Notes=notes, Data=table)).rows] == [1, 2]


@pytest.mark.parametrize(
    "kind", [None, *(pytest.param(each, marks=pytest.mark.system) for each in ("ods", "xls"))]
)
def test_a_comment_on_a_cell_is_a_remark(tmp_path, kind):
    with xlsxwriter.Workbook(file := tmp_path / "comments.xlsx") as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate([["Lab", "x", "U"], ["A", 1, 2], ["B", 2, 2], ["C", 9, 2]]):
            sheet.write_row(number, 0, cells)
        sheet.write_comment("C1", "k = 2")
        sheet.write_comment("B4", "Not used for the KCRV")
    rows = kcrv.read(convert(kind, file)[0] if kind else file).rows
    assert [(row.u, row.include) for row in rows] == [(1, True), (1, True), (1, False)]


@pytest.mark.system
def test_a_small_e_in_what_an_ods_cell_shows_is_no_unit(tmp_path):
    (tmp_path / "a.csv").write_text("lab,value,u\nPTB,2.1,3.8E-25\nNPL,2.2,5.1E-25")
    (saved,) = convert("ods", tmp_path / "a.csv")
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved)) as old, zipfile.ZipFile(changed, "w") as new:
        assert b"E-25</text:p>" in old.read("content.xml")
        for name in old.namelist():  # as pandas writes it
            new.writestr(name, old.read(name).replace(b"E-25</text:p>", b"e-25</text:p>"))
    assert [row.u for row in kcrv.read(changed.getvalue()).rows] == [3.8e-25, 5.1e-25]


@pytest.mark.parametrize("corners", [("Lab", "Lab"), ("Deviation / nm", "Uncertainty / nm")])
def test_a_sheet_of_uncertainties_gets_one_message_that_names_it(corners):
    values, sizes = (
        {0: [corner, "1 mm", "100 mm"], 1: ["PTB", 12, 25], 2: ["NPL", 18, 31]}
        for corner in corners
    )
    with pytest.raises(kcrv.InputError, match="the uncertainties of another; give") as caught:
        kcrv.read(workbook(Values=values, Uncertainties=sizes))
    assert [fault.sheet for fault in caught.value.faults] == ["Uncertainties"]


def test_points_under_a_merged_quantity_and_again_under_its_uncertainty():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:A2", "Lab")
        sheet.merge_range("B1:C1", "Calibration factor")
        sheet.merge_range("D1:E1", "Standard uncertainty")
        sheet.write_row("B2", ["10 GHz", "18 GHz"] * 2)
        sheet.write_row("A3", ["PTB", 0.97, 0.95, 0.002, 0.004])
        sheet.write_row("A4", ["NPL", 0.98, 0.96, 0.003, 0.005])
    rows = kcrv.read(content.getvalue()).measurands["Calibration factor: 18 GHz"]
    assert [(r.lab, r.value, r.u) for r in rows] == [("PTB", 0.95, 0.004), ("NPL", 0.96, 0.005)]
