"""Every formula of the reports and of the manual says the same in HTML, PDF and Word."""

import ast
import io
import random
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from functools import cache

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from kcrv.methods import METHODS
from kcrv.model.errors import KcrvError
from kcrv.reports.content import analysis, capabilities
from kcrv.reports.content.document import build
from kcrv.reports.formats import render_document
from kcrv.reports.formulas import TYPST, as_mathml, translated
from kcrv.reports.kinds import views_of
from kcrv.reports.renderers.docx.equations import as_omml
from kcrv.reports.structure import Cover, Formula, Subject
from testbed.deployment import ROOT
from tests.kcrv.reports import test_everything_is_stated as stated
from tests.support.formulas import outlines_in, read_latex, read_omml, read_typst
from tests.support.office import convert

short_chains = stated.short_chains

ON_SITE = [replace(row, reference=9.5, u_reference=0.1) for row in stated.BARE]
NETWORK = [replace(row, against=stated.BARE[0].lab) for row in stated.BARE[1:]]
#: A method, a table and options, for the formulas that no single option leads to.
OTHERS = [
    ("mean", stated.TABLES["lamps"], {"pilot": "Pilot"}),
    (
        "mean",
        [replace(row, u_rel_scale=0.004) for row in stated.TABLES["lamps"]],
        {"pilot": "Pilot"},
    ),
    ("extended-chi2", stated.TABLES["plate"], {"invariants": "distances"}),
    ("given-reference", ON_SITE, {"lab": None}),
    ("given-reference", [replace(row, kept=(0, 1, -1, 1)) for row in ON_SITE], {"lab": None}),
    ("decker", stated.BARE, {"cipm_method": "power-moderated-mean"}),
    ("laboratory-effects", NETWORK, {"weights": "equal"}),
]


def as_typst(latex):
    return translated(latex, TYPST)


def evaluations_of(method):
    """Each kind of table and each setting, with each choice and each kind of value."""
    names = sorted(method.options.model_fields.keys() - stated.APART)
    changes = [{}] + [
        {name: value}
        for name in names
        for value in [*stated.choices_of(method, name), *stated.values_of(method, name)]
    ]
    settings = [(stated.TABLES[table], own) for table, own in stated.SETTINGS + stated.RESERVES]
    settings += [(stated.BARE, {})]
    settings += [(rows, own) for name, rows, own in OTHERS if name == method.name]
    for rows, options in settings:
        if options.keys() - {"cipm_method"} <= method.options.model_fields.keys():
            yield from (stated.Evaluation(method, rows, options | each) for each in changes)


def formulas_of(evaluation):
    subject = Subject(Cover("K"), evaluation.comparison, evaluation.result)
    advice = capabilities.sections(subject, evaluation.result.measurands)
    sections = [*analysis.sections(subject, views_of(subject)), *advice]
    return {b.latex for each in sections for b in each.blocks if isinstance(b, Formula)}


@cache
def of_reports():
    evaluations = (each for method in METHODS.values() for each in evaluations_of(method))
    return sorted({latex for each in evaluations if each.figures for latex in formulas_of(each)})


def of_manual():
    parser = MarkdownIt().enable("table").use(dollarmath_plugin)
    blocks = [b for page in ROOT.glob("docs/**/*.md") for b in parser.parse(page.read_text())]
    tokens = [token for block in blocks for token in block.children or [block]]
    return sorted({each.content.strip() for each in tokens if each.type.startswith("math_")})


def latex_in(file):
    """Its strings that have a command of LaTeX. Docstrings have none."""
    nodes = ast.walk(ast.parse(file.read_text()))
    strings = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    return [each for each in strings if re.search(r"\\(?!xa0)[A-Za-z,]", each)]


def text_of(pdf):
    return "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)


def report_with(formulas):
    evaluation = stated.Evaluation(METHODS["mean"], stated.BARE, {})
    report = build(Subject(Cover("K"), evaluation.comparison, evaluation.result))
    blocks = [Formula(latex, number=str(n)) for n, latex in enumerate(formulas, 1)]
    report.sections[:] = [replace(report.sections[0], blocks=blocks)]
    return report


every_source = pytest.mark.parametrize(
    "source", [of_manual, pytest.param(of_reports, marks=pytest.mark.system)]
)


@pytest.mark.system
def test_every_piece_of_latex_in_the_methods_is_reached():
    """If this fails, add a case to OTHERS."""
    pieces = [each for file in ROOT.glob("kcrv/methods/**/*.py") for each in latex_in(file)]
    assert len(pieces) > 100
    assert [each for each in pieces if not any(each in whole for whole in of_reports())] == []


@every_source
def test_pandoc_reads_the_same_formula_in_each_notation(source):
    formulas = source()
    meant = read_latex(formulas)
    assert len(meant) == len(formulas) > 100
    assert outlines_in("".join(map(as_mathml, formulas))) == meant
    assert read_typst(map(as_typst, formulas)) == meant
    assert read_omml(map(as_omml, formulas)) == meant


def test_that_reading_tells_formulas_apart():
    alike = ["x_i^2", "x_2^i", "x_{i^2}", r"x_\mathrm{i}^2", r"\sum_i x", r"\sum^i x", r"\sum x"]
    alike += [r"\frac{a}{b}", r"\frac{b}{a}", r"\sqrt{a}b", r"\sqrt{ab}", "(a)^2", "(a^2)"]
    assert len(set(read_latex(alike))) == len(alike)


@every_source
def test_typst_sets_every_formula(source):
    content = render_document(report_with(source()), "pdf")
    assert f"({len(source())})" in text_of(content)


@every_source
def test_no_formula_has_a_style_that_the_site_would_block(source):
    assert [latex for latex in source() if " style=" in as_mathml(latex)] == []


@pytest.mark.system
def test_libreoffice_sets_every_formula(tmp_path):
    formulas = of_reports() + of_manual()
    (file := tmp_path / "all.docx").write_bytes(render_document(report_with(formulas), "docx"))
    text = text_of(*convert("pdf", file))
    assert f"({len(formulas)})" in text
    assert "¿" not in text  # its mark for what it cannot parse


@pytest.mark.system
def test_no_formula_has_a_scroll_bar_beside_it():
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium-headless-shell"),
            ignore_default_args=["--hide-scrollbars"],
        ).new_page()
        page.set_content(render_document(report_with(of_reports()), "html").decode())
        bars = page.locator(".formula .scroll").evaluate_all(
            "boxes => boxes.map(box => box.offsetWidth - box.clientWidth)"
        )
    assert bars == [0] * len(of_reports())


@pytest.mark.parametrize("write", [as_mathml, as_typst, as_omml])
@pytest.mark.parametrize(
    "latex", [r"\unknown x", r"\frac{a", r"\frac{a}", "x_i_j", r"\left( x", "95 % x", r"a \\ b"]
)
def test_what_is_not_one_formula_is_refused(write, latex):
    with pytest.raises(KcrvError, match=re.escape(latex)):
        write(latex)


@pytest.mark.parametrize("write", [as_typst, as_omml])
@pytest.mark.parametrize(
    "latex",
    [
        *(r"\binom{n}{k}", r"\sum^N x", r"\underline{x}", r"\underbrace{x}_y", r"\textit{x}"),
        *(r"\phantom{x}", r"\cancel{x}", r"\color{red} x", r"\boxed{x}"),
        *(r"\begin{matrix} a & b \end{matrix}", r"\newcommand{\a}{b}\a"),
        *("x+" * 600 + "x", "{" * 490 + "x+y" + "}" * 489, r"\sqrt" * 190 + " x"),
    ],
)
def test_what_has_no_translation_is_refused(write, latex):
    with pytest.raises(KcrvError):
        write(latex)


#: As a pilot might write them.
OF_A_PILOT = [
    *(r"\sqrt[3]{x}", r"\prod_i x_i", r"\left[x\right]", r"\frac{\partial f}{\partial x}"),
    *(r"a \cdot b \approx c", r"\left\{x\right\}", r"\pm 0.1", r"95\,\%", r"x \to \infty"),
]
#: Pandoc has a form of its own for these, or none.
ONLY_SET = [
    *(r"\bar{x}", r"\overline{xy}", r"\tilde{x} \dot{x} \ddot{x} \vec{x}", r"\mathbf{x}", "|x|"),
    *(r"\int_0^1 x\,\mathrm{d}x", r"\max_i x_i", r"{}^{60}\mathrm{Co}", r"20\,^\circ\mathrm{C}"),
    *("(x", "x)", "[0, 1)", r"\left. x\right|_0", r"\big(x\big)", r"a\!b\;c\quad d", "< 5", "="),
    *(r"\text{a (b) <i> \& \#c}", r"\times 10^{-6}", r"\mathcal{N}(0, 1)", "x := y", "5 µg"),
]


def test_pandoc_reads_a_pilots_formulas_as_they_were_meant():
    meant = read_latex(OF_A_PILOT)
    assert read_typst(map(as_typst, OF_A_PILOT)) == meant
    assert read_omml(map(as_omml, OF_A_PILOT)) == meant


@pytest.mark.system
def test_typst_and_libreoffice_set_a_pilots_formulas(tmp_path):
    report = report_with(OF_A_PILOT + ONLY_SET)
    (file := tmp_path / "all.docx").write_bytes(render_document(report, "docx"))
    for pdf in (render_document(report, "pdf"), *convert("pdf", file)):
        text = text_of(pdf)
        assert f"({len(OF_A_PILOT + ONLY_SET)})" in text
        assert not {"¿", "❑"} & set(text)


def test_any_formula_is_refused_or_set_as_text():
    """Typst evaluates what it is given, so one unescaped sign would stop it, or run as code."""
    signs = [
        *[
            r"#panic()",
            r"#x",
            r"$",
            r'"',
            r"'",
            r"\"",
            r"\\",
            r"\#",
            r"\$",
            r"\_",
            r"\{",
            r"\}",
            r"{",
            r"}",
            r"{",
            r"}",
            r"(",
            r")",
            r"[",
            r"]",
            r"|",
            r"^",
            r"_",
            r"&",
            r";",
            r",",
            r".",
            r":",
            r"1",
            r".5",
        ]
    ]
    signs += [
        r"x",
        r"ab",
        r"-",
        r"+",
        r"<",
        r">",
        r"/",
        r"*",
        r"@",
        r"`",
        r"~",
        r"\,",
        r"\;",
        r"\text{",
        r"\mathrm{",
        r"\frac",
        r"\sqrt",
        r"\sum",
        r"\int",
        r"\bar",
        r"\max",
    ]
    signs += [r"\left(", r"\right)", r"\left[", r"\right]", r"\operatorname{", " ", "é", "—"]
    chance, passed = random.Random(1), set()
    for _ in range(20_000):
        latex = "".join(chance.choices(signs, k=chance.randint(1, 7)))
        with suppress(KcrvError):
            if as_typst(latex):
                passed.add(latex)
    some = sorted(passed)[:: len(passed) // 1000]
    assert len(some) >= 1000
    assert f"({len(some)})" in text_of(render_document(report_with(some), "pdf"))
    assert render_document(report_with(some), "docx")
