import csv
import html
import io
import re
import subprocess
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import docx
import pytest
from pypdf import PdfReader
from pytest import approx
from python_calamine import CalamineWorkbook

import kcrv
from kcrv.methods import METHODS
from kcrv.reports.content.wording import title_of
from kcrv.reports.formats import render
from kcrv.reports.renderers import pdf
from kcrv.reports.structure import Cover, Section, Subject, Table
from testbed.tables import LAMPS, MIXTURES, NICKEL, PLATE, REFLECTION, REGIONAL, VOLUME, grid
from tests.support.office import convert

LABELS = ["=1+1", "<b>", "$x$", "#lab", "Métas", "ΕΙΜ", "ВНИИМ", "<r>&</r>"]
COVER = Cover("CC<b>-K1 #x", "Draft A", (("Pilot", "$x$"),), ("A correction by *Métas*.",))


def subject(source, method="auto", **options):
    comparison = source if isinstance(source, kcrv.Comparison) else kcrv.read(source)
    options = {"trials": 2000, **options}
    if METHODS[method].links:
        return Subject(COVER, comparison, kcrv.link(comparison, VOLUME, method, correlation=0.8))
    return Subject(COVER, comparison, kcrv.evaluate(comparison, method, **options))


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture(scope="module")
def hostile():
    rows = zip(kcrv.read(VOLUME).rows, LABELS, strict=True)
    return subject(
        kcrv.Comparison(replace(row, lab=lab, unit="$ml$") for row, lab in rows), exclude=["#lab"]
    )


def test_html_is_self_contained_and_keeps_text_as_text(hostile):
    page = render(hostile, "html").decode()
    assert all(f"<td>{html.escape(label)}</td>" in page for label in LABELS)
    assert "CC<b>" not in page
    assert {source[:5] for source in re.findall(r'(?:src|<link[^>]*href)="([^"]*)', page)} == {
        "data:"
    }
    for wanted in (
        "Draft A",
        "Matrix of equivalence",
        "The result of #lab is excluded",
        hostile.comparison.sha256,
    ):
        assert wanted in page


@pytest.mark.system
def test_pdf_keeps_text_as_text(hostile):
    text = subprocess.run(
        ["pdftotext", "-", "-"], input=render(hostile, "pdf"), capture_output=True
    ).stdout.decode()
    assert all(label in text for label in [*LABELS, COVER.designation, "*Métas*"])


def test_word_keeps_text_as_text(hostile):
    document = docx.Document(io.BytesIO(render(hostile, "docx")))
    assert [row.cells[0].text for row in document.tables[0].rows[1:]] == LABELS
    assert len(document.inline_shapes) == 3


def test_figures_keep_text_as_text(hostile):
    for name in ("results", "equivalence", "bilateral"):
        assert set(LABELS) <= {
            each.text for each in ElementTree.fromstring(render(hostile, "svg", name)).iter()
        }
    assert render(hostile, "png").startswith(b"\x89PNG")
    with pytest.raises(kcrv.InputError, match="results, equivalence, bilateral"):
        render(hostile, "png", "distribution")


def test_spreadsheets_keep_text_as_text_and_numbers_unrounded(hostile):
    exact = [row.d for row in hostile.result.measurands[0].unilateral]
    header, *rows = sheets(render(hostile, "xlsx"))["Unilateral"]
    assert [row[header.index("Laboratory")].strip() for row in rows] == LABELS
    assert [row[header.index("Degree of equivalence D / $ml$")] for row in rows] == approx(
        exact, rel=1e-15
    )
    rows = [
        r
        for r in csv.DictReader(io.StringIO(render(hostile, "csv").decode("utf-8-sig")))
        if r["table"] == "unilateral"
    ]
    assert [row["lab"] for row in rows] == ["'=1+1", *LABELS[1:]]
    assert [float(row["d"]) for row in rows] == exact


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_report(method):
    options = {"value": 4.5, "u": 0.1} if method == "given-reference" else {}
    source = MIXTURES if method == "reference-function" else NICKEL
    about = subject(REGIONAL if METHODS[method].links else source, method, **options)
    assert "References" in render(about, "html").decode()
    book = sheets(render(about, "xlsx"))
    assert book["Reference"][1][0] == title_of(about.result.measurands[0].method)
    for name, (headers, *rows) in book.items():
        if name not in ("Calculation", "Matrices"):
            assert all(re.fullmatch(r"[A-Z][^_]*", each) for each in headers)
            assert all(any(cell != "" for cell in column) for column in zip(*rows, strict=True))


@pytest.mark.parametrize(
    ("source", "options"),
    [(NICKEL, {}), (LAMPS, {"pilot": "PILOT"}), (REFLECTION, {}), (MIXTURES, {})],
)
def test_the_workbooks_input_can_be_read_again(source, options):
    unit = "µmol/mol" if source == MIXTURES else "µg/kg"
    about = subject(kcrv.read(source, unit=unit), "mean", **options)
    again = kcrv.read(render(about, "xlsx"), sheet="Input")
    assert again.records() == [approx(each) for each in about.comparison.records()]


def test_figures_of_a_spectrum_and_a_report_with_no_reference_value():
    lamps = subject(LAMPS, "weighted-mean-cutoff", pilot="PILOT")
    assert b"Measurand / nm" in render(lamps, "svg")
    assert b"Relative value" in render(lamps, "svg", "relative-data")
    assert b"NMI1" in render(lamps, "svg", "equivalence", "555 nm")
    plate = subject(PLATE, "extended-chi2", invariants="distances")
    assert render(plate, "pdf").startswith(b"%PDF")
    assert len(sheets(render(plate, "xlsx"))["Distances"]) == 1 + 36 * 5


def without_stored_values(content, old=b"", new=b""):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", source.read(name)).replace(old, new)
            )
    return out.getvalue()


@pytest.mark.system
def test_libreoffice_recalculates_the_workbook_to_our_figures(tmp_path):
    nickel = kcrv.read(NICKEL)
    changed = kcrv.Comparison(
        replace(row, u=0.005) if row.u == 0.45 else row for row in nickel.rows
    )
    cases = [
        (subject(NICKEL, "procedure-a", k=1.96), None),
        (subject(LAMPS, "weighted-mean-cutoff", pilot="PILOT", exclude=["NMI2"]), None),
        (subject(NICKEL, "weighted-mean-cutoff", cutoff=0.1), None),
        (subject(NICKEL, "weighted-mean-cutoff"), subject(changed, "weighted-mean-cutoff")),
    ]
    files = [tmp_path / f"{n}.xlsx" for n in range(len(cases))]
    for file, (about, after_edit) in zip(files, cases, strict=True):
        edit = (b"<v>0.45</v>", b"<v>0.005</v>") if after_edit else ()
        file.write_bytes(without_stored_values(render(about, "xlsx"), *edit))
    for recalculated, (about, after_edit) in zip(convert("xlsx", *files), cases, strict=True):
        ours, theirs = (
            [cell for row in sheets(each)["Calculation"] for cell in row if isinstance(cell, float)]
            for each in (render(after_edit or about, "xlsx"), recalculated)
        )
        assert theirs == approx(ours, rel=1e-9, abs=1e-15)


def test_a_pdf_that_is_set_in_parts_loses_no_row_and_counts_its_pages(monkeypatch):
    monkeypatch.setattr(pdf, "_CELLS_AT_ONCE", 500)
    comparison = kcrv.read(grid(90, 1))
    result = kcrv.evaluate(comparison, "procedure-a", bilateral=False)
    pages = PdfReader(io.BytesIO(render(Subject(Cover("X"), comparison, result), "pdf"))).pages
    texts = [page.extract_text() for page in pages]
    assert [re.findall(r"Page (\d+)", text) for text in texts] == [
        [str(n + 1)] for n in range(len(pages))
    ]
    for row in result.measurands[0].unilateral:
        assert len(re.findall(rf"^{row.lab} +\d", "\n".join(texts), re.M)) == 2


def test_the_headers_of_many_short_tables_count_towards_a_part_of_a_pdf():
    """Typst's memory goes by them too: these tables have only 15 000 cells in their rows."""
    tables = [Table(f"No. {n}", ["x"] * 10, [["1"] * 10] * 3) for n in range(500)]
    parts = pdf._volumes([Section("Results", tables)])
    blocks = [[block for section in part for block in section.blocks] for part in parts]
    assert [block for own in blocks for block in own] == tables
    assert max(map(len, blocks)) <= 110


@pytest.mark.parametrize("doe_unit", ["", "%"])
def test_ellipses_are_drawn_at_equal_scales(doe_unit):
    result = kcrv.evaluate(REFLECTION)
    for name in ("results", "ellipses"):
        (axes,) = result.plot(name, "18 GHz").axes
        assert axes.get_aspect() == 1
        assert len(axes.patches) >= 5
    about = subject(REFLECTION)
    page = render(replace(about, cover=replace(COVER, doe_unit=doe_unit)), "html").decode()
    assert page.count("with its coverage ellipse") >= 3


def test_a_fit_is_drawn_with_its_residuals():
    result = kcrv.evaluate(MIXTURES, "reference-function")
    _, residuals = result.plot("fit").axes
    drawn = [y for each in residuals.lines if each.get_marker() != "None" for y in each.get_ydata()]
    assert {round(row.d, 9) for row in result.measurands[0].unilateral} <= {
        round(y, 9) for y in drawn
    }


@pytest.mark.parametrize(
    ("source", "method", "checked"),
    [
        (REGIONAL, "cox-shirono", "The CIPM comparison, and not the link"),
        (NICKEL, "extended-chi2", "The results by the conventional test, only for comparison"),
        (NICKEL, "mandel-paule", "The results without the dark uncertainty"),
        (NICKEL, "largest-consistent-subset", "The subset"),
        (NICKEL, "procedure-a", None),
    ],
)
def test_the_workbook_says_what_its_verdict_is_of(source, method, checked):
    headers, cells = sheets(render(subject(source, method), "xlsx"))["Reference"]
    assert dict(zip(headers, cells, strict=True)).get("That check is of") == checked


def test_a_laboratory_that_is_nearly_always_discrepant_gets_no_long_list():
    rows = [
        {"measurand": f"{n} nm", "lab": lab, "value": 3 * (lab == "A" and n != 404), "u": 1}
        for n in range(400, 410)
        for lab in "ABCDEFGH"
    ]
    page = render(subject(rows, "procedure-a"), "html").decode()
    assert "A at all its measurands except 404 nm." in page
