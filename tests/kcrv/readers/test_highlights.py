import io

import pytest
import xlsxwriter

import kcrv
from tests.support.office import convert

LABS = ["ALFA", "BRAVO", "CHARLIE", "DELTA", "ECHO", "FOXTROT"]
GREY, RED = {"bg_color": "#D9D9D9"}, {"font_color": "red"}
BOLD, ITALIC = {"bold": True}, {"italic": True}


def sheet(look, legend="", sample=False, marked=("CHARLIE",), flags=None, across=False):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        page, style, bold = book.add_worksheet("Pb"), book.add_format(look), book.add_format(BOLD)
        write = page.write_column if across else page.write_row
        write(0, 0, ["Lab", "x", "u", *["include"] * bool(flags)], bold)
        for n, lab in enumerate(LABS, 1):
            row, column = (0, n) if across else (n, 0)
            cells = [lab, 5 + n / 10, 0.2, *([flags[n - 1]] if flags else [])]
            write(row, column, cells, style if lab in marked else None)
        if sample:
            page.write_blank(9, 0, None, style)
        page.write_string(9, int(sample), legend)
    return out.getvalue()


def counted(comparison):
    return [row.lab for row in comparison.rows if row.include]


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    ("look", "legend", "sample"),
    [
        (GREY, "Grey: result withdrawn by the participant", False),
        (GREY, "= secondary method", True),
        (GREY, "Shaded results are traceable to another participant", False),
        (RED, "Outliers in red", False),
        (ITALIC, "Kursiv: Gastlabor", False),
        (BOLD, "Results in bold are used for the KCRV", False),
    ],
)
def test_a_legend_is_asked_about_and_either_answer_is_followed(look, legend, sample, across):
    content = sheet(look, legend, sample, across=across)
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.read(content)
    (fault,) = caught.value.faults
    assert fault.row == 10
    assert f"These stand out: {'column D' if across else 'row 4'} of" in fault.message
    assert "CHARLIE" not in counted(kcrv.read(content, rows=["CHARLIE=excluded"]))
    assert counted(kcrv.read(content, rows=["Pb!10=unused"])) == LABS


@pytest.mark.system
@pytest.mark.parametrize("kind", ["ods", "xls"])
@pytest.mark.parametrize(("look", "legend"), [(GREY, "= secondary"), (ITALIC, "Italics: guest")])
def test_the_other_workbooks_show_their_looks_too(tmp_path, kind, look, legend):
    (tmp_path / "marked.xlsx").write_bytes(sheet(look, legend, sample=look is GREY))
    with pytest.raises(kcrv.InputError, match=r"These stand out: row 4 of the sheet 'Pb'[.] If"):
        kcrv.read(convert(kind, tmp_path / "marked.xlsx")[0])


def test_a_legend_about_the_uncertainties_is_not_answered_by_an_exclusion():
    content = sheet(ITALIC, "Uncertainties in italics are expanded (k = 2)")
    with pytest.raises(kcrv.InputError, match="add a column k with each row"):
        kcrv.read(content, rows=["ALFA=excluded"])


def test_a_legend_that_has_lost_its_colours_is_asked_about():
    table = b"lab,value,u\nA,1,0.1\nB,1.1,0.1\n\n"
    with pytest.raises(kcrv.InputError, match="None is seen here"):
        kcrv.read(table + b"Grey rows: withdrawn\n")
    assert counted(kcrv.read(table + b"Green laser; the reference value is a mean\n")) == ["A", "B"]


@pytest.mark.parametrize("legend", ["", "The pilot is shown in grey"])
def test_a_look_that_changes_nothing_is_named(legend):
    comparison = kcrv.read(sheet(GREY, legend))
    assert counted(comparison) == LABS
    assert "counted like any other: row 4 of the sheet 'Pb'." in " ".join(comparison.warnings)


def test_stripes_and_a_look_that_repeats_a_column_need_no_word():
    assert not kcrv.read(sheet(GREY, marked=LABS[::2])).warnings
    flags = ["no" if lab == "CHARLIE" else "yes" for lab in LABS]
    comparison = kcrv.read(sheet(GREY, "Grey: withdrawn", flags=flags))
    assert counted(comparison) == [lab for lab in LABS if lab != "CHARLIE"]
    with pytest.raises(kcrv.InputError, match="These stand out"):
        kcrv.read(sheet(GREY, "Grey: withdrawn", marked=["ALFA"], flags=flags))


def test_the_advice_for_a_wide_table_excludes_one_measurand_alone():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        page = book.add_worksheet("S")
        page.write_row(0, 0, ["Lab", "Cu", "u(Cu)", "Zn", "u(Zn)"])
        for n, lab in enumerate(LABS, 1):
            page.write_row(n, 0, [lab, 3 + n / 100, 0.03, 45 + n / 10, 0.3])
        page.write("D3", 45.2, book.add_format(RED))
        page.write("A9", "Values in red were not used for the KCRV.")
    with pytest.raises(kcrv.InputError, match=r"rows=\{'S!D3': 'excluded'}"):
        kcrv.read(out.getvalue())
    rows = kcrv.read(out.getvalue(), rows={"S!D3": "excluded"}).rows
    assert [(row.lab, row.measurand) for row in rows if not row.include] == [("BRAVO", "Zn")]


def test_a_legend_that_also_speaks_of_uncertainties_still_offers_to_exclude():
    content = sheet(RED, "Results in red are excluded. u is the standard uncertainty (k = 1).")
    with pytest.raises(kcrv.InputError, match=r"'Pb!4': 'excluded'.*column k"):
        kcrv.read(content)
    assert "CHARLIE" not in counted(kcrv.read(content, rows=["Pb!4=excluded", "Pb!10=unused"]))
