"""What makes a report fit to send."""

import io
import re
import shlex
import subprocess
import zipfile

import docx
import numpy as np
import pytest
from pypdf import PdfReader

import kcrv
from kcrv.methods import METHODS
from kcrv.model.prose import Mention, pieces_of
from kcrv.reports.about_file import as_about, template
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.content.document import build
from kcrv.reports.formats import render, render_document
from kcrv.reports.formulas import as_mathml
from kcrv.reports.renderers.docx.equations import as_omml
from kcrv.reports.structure import Cover, Figure, Formula, Paragraph, Subject, Table
from kcrv.reports.writing import cover_for
from testbed.deployment import KCRV
from testbed.tables import (
    CO60,
    LAMPS,
    MIXED,
    MIXTURES,
    NICKEL,
    PLATE,
    REFLECTION,
    REGIONAL,
    VOLUME,
    grid,
    spectrum,
)
from tests.support.office import convert

MASS = b"""NMI,mass / kg,U (k=2) / ug
PTB,1.000000136,20
NPL,1.000000100,24
NIST,1.000000124,18"""
ABOUT = {
    "designation": "CCM.M-K1",
    "title": "Kilogram standards",
    "draft": "A-2",
    "date": "2030-01-31",
    "authors": [{"name": "First Author", "institute": "PTB"}],
    "artefact": "A steel cylinder [1].",
    "schedule": [{"laboratory": "NPL", "from": "2029-05-01"}],
    "references": ["The protocol"],
}


def subject(source, method="auto", about=None, doe_unit="", **options):
    table, options = kcrv.read(source), {"trials": 2000, **options}
    if METHODS[method].links:
        result = kcrv.link(table, VOLUME, method, correlation=0.8)
    else:
        result = kcrv.evaluate(table, method, **options)
    return Subject(cover_for("CCM.M-K1", as_about(about), doe_unit), table, result)


def blocks(report, kind):
    return [b for section in report.sections for b in section.blocks if isinstance(b, kind)]


def table_with(report, words):
    table = next(each for each in blocks(report, Table) if words in str(each.caption))
    return [
        [str(each).replace("\u00a0", " ") for each in row] for row in (table.headers, *table.rows)
    ]


def check_wording(report):
    for_people = (s for s in report.sections if s.kind != "appendix" or "between lab" in s.title)
    body = [b for s in for_people for b in s.blocks]
    texts = [*report.front.abstract, *(b.text for b in body if isinstance(b, Paragraph))]
    texts += (b.caption for b in body if isinstance(b, Table | Figure))
    texts += (h for b in body if isinstance(b, Table) for h in b.headers)
    said = " ".join(map(str, texts))
    slugs = [name for name in METHODS if "-" in name and name != "power-moderated-mean"]
    odd = "|".join(
        [*slugs, r"\bnull\b|\bNone\b|\bauto\b|--|[{}$@]|\boption\b|\bdof\b|(?<![\w)])-\d"]
    )
    assert re.findall(odd, said) == []
    mentioned = {p.key for text in texts for p in pieces_of(text) if isinstance(p, Mention)}
    unmentioned = [t for t in blocks(report, Table) if t.key and t.key not in mentioned]
    assert unmentioned == []
    assert "KCRV" in said or "Consistency" in [s.title for s in report.sections]


CASES = [
    *(
        (REGIONAL if m.links else NICKEL, name, {})
        for name, m in METHODS.items()
        if name not in ("given-reference", "reference-function")
    ),
    (MIXTURES, "reference-function", {}),
    (MIXTURES, "reference-function", {"degree": 2, "covariance": "ignore", "exclude": "Lab3"}),
    (REFLECTION, "auto", {"exclude": "Lab3"}),
    (REFLECTION, "mean", {}),
    (NICKEL, "procedure-a", {"inflate": "birge"}),
    (NICKEL, "least-squares", {"inflate": 3}),
    (NICKEL, "mean", {"degrees": "propagated"}),
    (NICKEL, "median", {"spread": "niqr"}),
    (b"lab,value,u\nA,1,1", "given-reference", {"value": 1.5, "u": 0.1}),
    (NICKEL, "given-reference", {"value": 4.5, "u": 0.1}),
    (NICKEL, "given-reference", {"lab": "NRC"}),
    (NICKEL, "mandel-paule", {"uncertainty": "knapp-hartung"}),
    (NICKEL, "dersimonian-laird", {"uncertainty": "bootstrap", "doe": "leave-one-out"}),
    (NICKEL, "least-squares", {"correlation": {("NRC", "UME"): -0.3}}),
    (LAMPS, "weighted-mean-cutoff", {"pilot": "PILOT", "exclude": ["NMI2"]}),
    (PLATE, "extended-chi2", {"invariants": "distances"}),
    (MIXED, "auto", {}),
    (
        b"lab,date,value,u\nA,2020-01-01,1,1\nB,2020-06-01,2,1\nA,2021-01-01,2,1",
        "least-squares",
        {"drift": "linear"},
    ),
]


@pytest.mark.parametrize(("source", "method", "options"), CASES, ids=[case[1] for case in CASES])
def test_every_method_tells_its_analysis_in_words_and_formulas(source, method, options):
    report = build(subject(source, method, **options))
    check_wording(report)
    formulas = blocks(report, Formula)
    assert [each.number for each in formulas] == [str(n + 1) for n in range(len(formulas))] != []
    for convert_formula, mark in ((as_omml, "<m:oMath>"), (as_mathml, "<math")):
        assert all(mark in convert_formula(each.latex) for each in formulas)
    for section in report.sections:  # figures take long, and have tests of their own
        section.blocks[:] = [b for b in section.blocks if isinstance(b, Formula)]
    assert render_document(report, "pdf").startswith(b"%PDF")


def test_the_methods_side_by_side_are_a_report_too():
    table = kcrv.read(NICKEL)
    found = kcrv.compare(table, trials=2000)
    check_wording(side_by_side_tables.report(found, table, Cover("K"), "kcrv compare"))


def test_results_stand_as_they_were_submitted():
    report = build(subject(b"lab;value / V;u_rel / %\nA;1,00;0,50\nB;1,020;1"))
    assert table_with(report, "as submitted") == [
        ["Laboratory", "x_i / V", "u_rel(x_i) / %"],
        ["A", "1.00", "0.50"],
        ["B", "1.020", "1"],
    ]
    report = build(subject(b"lab,value,u\nA,-1,6e-05\nB,-1,0.0004"))
    assert table_with(report, "as submitted")[1:] == [["A", "−1", "0.00006"], ["B", "−1", "0.0004"]]


def test_a_kilogram_has_its_nominal_value_taken_out():
    # The weights are 1/100, 1/144 and 1/81, which gives 122.41 µg and 5.843 µg.
    about = subject(MASS)
    assert "1 kg + 122.4 µg" in about.result.summary()
    headers, first, *_ = table_with(build(about), "The degrees of equivalence")
    assert headers[1:5] == ["(x_i − 1 kg) / µg", "u_i / µg", "D_i / µg", "U_i / µg"]
    assert first[:5] == ["PTB", "136", "10", "14", "16"]


@pytest.mark.parametrize(
    ("unit", "header", "shown"),
    [
        ("mg", "D_i / mg", "0.014"),
        ("1e-6", "(D_i / x_ref) / 10⁻⁶", "0.014"),
        ("ppb", "(D_i / x_ref) / ppb", "14"),
    ],
)
def test_degrees_of_equivalence_in_another_unit(unit, header, shown):
    headers, first, *_ = table_with(build(subject(MASS, doe_unit=unit)), "The degrees of eq")
    assert first[headers.index(header)] == shown


def test_a_unit_that_cannot_be_had_is_refused():
    with pytest.raises(kcrv.InputError, match="'mV' is neither relative"):
        build(subject(MASS, doe_unit="mV"))
    with pytest.raises(kcrv.InputError, match="zero within its uncertainty"):
        build(subject(b"lab,value,u\nA,-1,1\nB,1.1,1", doe_unit="%"))


def test_the_pdf_has_its_front_matter_and_a_mark_on_every_page():
    content = render(subject(MASS, about=ABOUT), "pdf")
    pages = [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]
    assert all("Confidential: Draft A-2" in page.replace("ﬁ", "fi") for page in pages)
    for wanted in ("Kilogram standards", "31 January 2030", "First Author", "Contents", "122.4"):
        assert wanted in pages[0]
    assert "Artefact" in pages[0]
    assert "Measurand" not in pages[0]
    assert b"Confidential" not in render(subject(MASS, about={"draft": "Final"}), "html")


def test_word_has_styles_fields_equations_and_true_properties():
    about = subject(MASS, about=ABOUT)
    content = render(about, "docx")
    document, report = docx.Document(io.BytesIO(content)), build(about)
    properties = document.core_properties
    assert (properties.title, properties.author) == ("CCM.M-K1: Kilogram standards", "First Author")
    assert {"Title", "Heading 1", "Caption", "Body Text"} <= {
        p.style.name for p in document.paragraphs
    }
    assert "Confidential" in document.sections[0].header.paragraphs[0].text
    assert "PAGE" in document.sections[0].footer._element.xml
    xml = zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml").decode()
    assert xml.count("<m:oMath>") == xml.count("SEQ Equation") == len(blocks(report, Formula))
    assert set(re.findall(r" REF (\w+)", xml)) <= set(re.findall(r'w:name="(\w+)"', xml))


@pytest.mark.system
def test_libreoffice_sets_every_equation(tmp_path):
    formulas = {f.latex: f for s, m, o in CASES for f in blocks(build(subject(s, m, **o)), Formula)}
    report = build(subject(MASS))
    report.sections[0].blocks[:] = formulas.values()
    (file := tmp_path / "all.docx").write_bytes(render_document(report, "docx"))
    text = "".join(p.extract_text() for p in PdfReader(io.BytesIO(*convert("pdf", file))).pages)
    assert f"({len(formulas)})" in text
    assert "¿" not in text  # its mark for what it cannot parse


@pytest.mark.parametrize("is_lamps", [False, True])
@pytest.mark.system
def test_thirty_wavelengths_take_few_pages(is_lamps):
    source = spectrum(np.random.default_rng(0), 12, 30) if is_lamps else grid(12, 30)
    options = {"pilot": "PILOT"} if is_lamps else {}
    about = subject(source.replace(b"measurand", b"Wavelength"), "weighted-mean-cutoff", **options)
    assert len(PdfReader(io.BytesIO(render(about, "pdf"))).pages) <= 12
    assert b"Wavelength / nm" in render(about, "svg")
    assert table_with(build(about), "The reference values")[0][0] == "Wavelength"


def test_a_small_matrix_is_whole_and_figures_mark_who_stands_out():
    about = subject(CO60, exclude=["RC"])
    assert [len(t.headers) for t in blocks(build(about), Table) if t.paired] == [20]
    assert {b"included, discrepant", b"excluded", b"KCRV"} <= set(
        re.findall(rb">([\w, ]+)<", render(about, "svg"))
    )


def test_the_command_fills_in_names_files_and_can_be_run_again(tmp_path):
    def run(*words):
        done = subprocess.run([KCRV, *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "my table.csv").write_bytes(NICKEL.read_bytes())
    blank = run("about", "my table.csv")
    assert blank == template("my table", [row.lab for row in kcrv.read(NICKEL).rows])
    (tmp_path / "a.toml").write_text(blank.replace('"my table"', '"CCQM-K155"'))
    flags = ["--unit", "µg/kg", "--method", "mean", "--exclude", "NRC", "--no-bilateral"]
    first = run("evaluate", "my table.csv", *flags, "--about", "a.toml", "--report", "docx")
    document = docx.Document(tmp_path / "CCQM-K155-Draft-A.docx")
    command, _ = (p.text for p in document.paragraphs if p.style.name == "Command")
    assert "µg/kg" in first == run(*shlex.split(command)[1:])


@pytest.mark.system
def test_a_word_file_that_was_edited_is_not_overwritten(tmp_path):
    table, file = kcrv.read(MASS), tmp_path / "a.docx"
    for _ in range(2):
        kcrv.write_report(file, table, kcrv.evaluate(table))
    assert list(tmp_path.glob("*.docx")) == [file]
    (edited,) = convert("docx", file)
    file.write_bytes(edited)
    kcrv.write_report(file, table, kcrv.evaluate(table))
    assert (tmp_path / "a-edited-1.docx").read_bytes() == edited != file.read_bytes()
