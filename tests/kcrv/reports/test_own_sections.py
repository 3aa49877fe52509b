"""The sections that a pilot writes."""

import base64
import io
import random
import re
import zipfile
from contextlib import suppress

import docx
import pytest
from PIL import Image
from pypdf import PdfReader

import kcrv
from kcrv.reports import own_sections
from kcrv.reports.about_file import as_about
from kcrv.reports.content.document import build
from kcrv.reports.formats import render, render_document
from kcrv.reports.images import image_of
from kcrv.reports.numbering import numbered
from kcrv.reports.structure import Cover, Front, Report, Subject, Table
from kcrv.reports.writing import checked_about
from testbed.tables import VOLUME
from tests.support.images import picture
from tests.support.office import convert

STABILITY = r"""# Stability {#stability}

@drift shows the weighings of @weighings, with $b \approx 3$ [2]. They follow
$$ m = m_0 + b\,t $$ {#fit}

![The drift, for $k = 2$.](plots/drift.png){#drift}

Table: The weighings. {#weighings}

| Date | $m$ / mg | Balance |
|---|---|---|
| 2024-03-01 | -0.41 | *old*, see @methods |
| 2024-09-01 | **12.5** | new |

## Methods {#methods}

1. In air
   - with $p$ measured
2. In **vacuum**
"""
ABOUT = {
    "references": ["The protocol", "The equation"],
    "introduction": "See @graph, @results, @method, @kcrv, @degrees, @matrix, @fit and @packing.",
    "measurements": STABILITY,
    "conclusions": "## What follows\nIt is stable (@stability).",
    "appendices": "# Packing {#packing}\nBy hand.\n## The case\nOf wood.",
    "figures": {"drift.png": picture()},
}
TABLE = kcrv.read(VOLUME)
RESULT = kcrv.evaluate(TABLE, "procedure-a")


def subject(**about):
    return Subject(Cover("K", about=as_about(about)), TABLE, RESULT)


def text_of(content, format):
    if format == "pdf":
        text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    else:
        xml = (
            zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")
            if format == "docx"
            else content
        )
        text = re.sub(r"(?s)<w:instrText.*?</w:instrText>|<[^>]*>", "", xml.decode())
    return " ".join(text.split())


def blocks_of(text, **about):
    (section,) = (s for s in build(subject(introduction=text, **about)).sections if s.number == "1")
    return section.blocks


def test_they_are_numbered_with_the_rest():
    assert [(each.prefix, each.title) for each in build(subject(**ABOUT)).contents] == [
        ("", "Graph of equivalence"),
        ("1", "Introduction"),
        ("2", "Stability"),
        ("2.1", "Methods"),
        ("3", "Results of the participants"),
        ("4", "Method of analysis"),
        ("5", "Reference value and consistency"),
        ("6", "Degrees of equivalence"),
        ("7", "Exclusions and remarks"),
        ("8", "What follows"),
        ("", "References"),
        ("Appendix A", "Degrees of equivalence between laboratories"),
        ("Appendix B", "Packing"),
        ("B.1", "The case"),
        ("Appendix C", "Reproducing the evaluation"),
    ]


@pytest.mark.parametrize("format", ["pdf", "docx", "html"])
def test_each_format_cites_them_and_has_their_parts(format):
    content = render(subject(**ABOUT), format)
    text = text_of(content, format)
    for expected in (
        "See Figure 1, Table 2, Section 4, Table 3, Table 4, Table 5, Equation (1) and Appendix B.",
        "Figure 2 shows the weighings of Table 1",
        "[2]. They follow",
        "Figure 2. The drift",
        "Table 1. The weighings.",
        "−0.41",
        "see Section 2.1",
        "It is stable (Section 2).",
        "Procedure A [3]",
    ):
        assert expected in text
    if format == "pdf":
        assert [i.image.size for i in PdfReader(io.BytesIO(content)).pages[1].images] == [
            (240, 120)
        ]
    elif format == "docx":
        shape = docx.Document(io.BytesIO(content)).inline_shapes[1]
        assert (round(shape.width.inches), round(shape.height.inches)) == (2, 1)
    else:
        assert set(re.findall('href="#(.*?)"', content.decode())) <= set(
            re.findall(' id="(.*?)"', content.decode())
        )


@pytest.mark.system
def test_libreoffice_keeps_their_numbers(tmp_path):
    (file := tmp_path / "own.docx").write_bytes(render(subject(**ABOUT), "docx"))
    text = text_of(*convert("pdf", file), "pdf")
    assert "Section 4, Table 3, Table 4, Table 5, Equation (1) and Appendix B." in text
    assert "B.1 The case" in text
    assert "¿" not in text


def test_a_table_has_its_figures_lined_up_and_its_styles_kept():
    (table,) = (
        b
        for b in blocks_of(STABILITY, **{k: ABOUT[k] for k in ("references", "figures")})
        if isinstance(b, Table)
    )
    assert (table.text_columns, table.marked, set(table.styled)) == ((0, 2), {(1, 1)}, {(0, 2)})


def test_without_the_matrix_a_mention_of_it_names_the_workbook():
    report = build(subject(introduction="The pairs are in @matrix.", matrix=False))
    text = text_of(render_document(report, "html"), "html")
    assert "The pairs are in the workbook." in text
    assert "The workbook has the degrees of equivalence between the laboratories." in text
    assert "Matrix of equivalence" not in text
    assert "row minus" not in text


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("From $5 to $6.", "From $5 to $6."),
        ("Ask pilot@example.org, \\@once.", "Ask pilot@example.org, @once."),
        ("In \\[1] and [0, 1].", "In [1] and [0, 1]."),
        (
            "1.2*10^-6 or 3.4*10^-6, 2*a*b, (a)*(b)*(c)",
            "1.2*10^-6 or 3.4*10^-6, 2*a*b, (a)*(b)*(c)",
        ),
        ("*u*(*x*) is **bold**", "u(x) is bold"),
        ("[note]: kept", "[note]: kept"),
        ("    Indented,\r\nfrom Word.", "Indented, from Word."),
        ("[The KCDB](https://example.org/@a)", "The KCDB (https://example.org/@a)"),
    ],
)
def test_ordinary_text_is_kept(typed, shown):
    assert [str(each.text) for each in blocks_of(typed)] == [shown]


@pytest.mark.parametrize("format", ["pdf", "docx", "html"])
def test_their_text_never_runs(format):
    hostile = '#panic("x") <script>alert(1)</script> {{ 7 }} </w:t>'
    text = "# H\n\nH\n\n| H |\n|---|\n| *a* H |\n\n```\nH\n```".replace("H", hostile)
    text += '\n\n$\\text{"); \\#panic(" <script>}$ [x](javascript:alert(1))'
    content = render(subject(introduction=text), format)
    assert "".join(text_of(content, format).split()).replace("\u200b", "").count("#panic(") >= 6
    if format == "html":
        assert not re.search(b'<script|href="javascript', content)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("One.\n\nSee @nothing.", "line 3: nothing has the name nothing. You can mention @results"),
        ("As in [3].", "line 1: [3] cites a reference, but you have listed 0"),
        ("![A](/etc/hosts)", "hosts is not among the figures that were given"),
        ("![A](https://example.org/a.png)", "a.png is not among the figures"),
        ("See ![A](a.png) here.", "a paragraph of its own"),
        ("# A {#a}\n# B {#a}", "line 2: the name a is in use"),
        ("# A {#graph}", "in use"),
        ("# Of $^{60}$Co", "cannot hold a formula"),
        ("A\n\n$$ x\n\nB", "line 3: a formula that opens with two"),
        ("$\\frac{a$", "line 1: The formula \\frac{a cannot be read"),
        ("$$\\begin{matrix}a\\end{matrix}$$", "such as a matrix"),
        ("$$ {} $$", "the formula is empty"),
        ("| a | b |\n|---|---|\n| 1 | 2 |\n| 3 | 4 | 5 |", "line 4: this line has more cells"),
        ("| a | b |\n|---|\n| 1 | 2 |", "as many cells as its headers"),
        ("So \\(x_i\\) is.", "between dollar signs"),
        ("\\[ y = x^2 \\]", "between dollar signs"),
        ("Alone {#t}", "belongs at the end of a heading"),
        ("|a|\n|-|\n\nTable: One\n\n|b|\n|-|\n\nTable: Two", "line 9: a caption must stand before"),
        ("> 5 mg were rejected.", "If you mean the sign"),
        ("It is $ u\\,\\% $.", "no space between a formula"),
        ("From $5 to US$10.", "two dollar signs make a formula"),
        ("As in [1, 2].", "cites a reference"),
        ("> " * 9 + "deep", "at most 4 levels"),
        ("|a" * 21 + "|\n" + "|---" * 21 + "|", "at most 20 columns"),
    ],
)
def test_a_fault_has_its_place_and_cause(text, cause):
    with pytest.raises(kcrv.InputError, match=f"option 'conclusions': .*{re.escape(cause)}"):
        checked_about({"conclusions": text})


def test_a_decimal_comma_stays_within_its_number():
    text = text_of(render(subject(introduction=r"$1{,}5 \text{ in 5 \% of it}$"), "pdf"), "pdf")
    assert "1,5 in 5 % of it" in text


def test_several_references_are_cited_at_once():
    (paragraph,) = blocks_of("See [1,2] and [1-3].", references=list("ABC"))
    assert str(paragraph.text) == "See [1], [2] and [1]–[3]."


def test_all_faults_come_at_once():
    with pytest.raises(kcrv.InputError) as refused:
        checked_about({"introduction": "@a\n\n[1]", "appendices": "- $\\x$\n- $\\y$"})
    assert [(f.option, f.message[:6]) for f in refused.value.faults] == [
        ("introduction", "line 1"),
        ("introduction", "line 3"),
        ("appendices", "line 1"),
        ("appendices", "line 2"),
    ]


def test_any_text_is_refused_or_printed():
    signs = [
        *"#*_`$|->[]()!@{}:\\1a ",
        *["\n"] * 4,
        "\n\n",
        "$$",
        "{#a}",
        "@a",
        "[1]",
        "1. ",
        "## ",
    ]
    signs += [
        "![b](a.png)",
        "\n| a | b |\n|---|---|\n| ",
        "Table: ",
        "```",
        "$x$",
        "\n$$x$$\n",
        "**",
        "---",
    ]
    chance, sections = random.Random(2), []
    for _ in range(1500):
        text = "".join(chance.choices(signs, k=chance.randint(1, 14)))
        figures = {"a.png": picture(size=(4, 4))} if "a.png" in text else {}
        about = as_about({"introduction": text, "references": ["A"], "figures": figures})
        with suppress(kcrv.InputError):
            sections += own_sections.with_figures(about)["introduction"]
    kinds = {type(block).__name__ for each in sections for block in each.blocks}
    assert kinds == {"Paragraph", "Formula", "Table", "Figure", "Command"}
    report = Report(Front("K"), numbered(sections, ["A"]))
    assert all(render_document(report, format) for format in ("pdf", "docx", "html"))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "report" / "plots").mkdir(parents=True)
    (tmp_path / "report" / "plots" / "drift.png").write_bytes(picture())
    (tmp_path / "secret.png").write_bytes(picture())
    (tmp_path / "secret.md").write_text("Secret")
    (tmp_path / "report" / "link.md").symlink_to(tmp_path / "secret.md")
    (tmp_path / "report" / "own.md").write_text(STABILITY, "utf-8-sig", newline="\r\n")
    return tmp_path / "report"


def test_a_file_names_its_texts_and_figures(folder):
    toml = 'measurements = "own.md"\nfigures = ["plots/drift.png"]\nreferences = ["A", "B"]'
    (folder / "about.toml").write_text(toml)
    kcrv.write_report(folder / "a.html", TABLE, RESULT, folder / "about.toml")
    assert "Figure 2 shows the weighings" in text_of((folder / "a.html").read_bytes(), "html")


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ('introduction = "../secret.md"', "not in the folder of about.toml"),
        ('introduction = "link.md"', "not in the folder"),
        ('figures = ["../secret.png"]', "not in the folder"),
        ('introduction = "none.md"', "cannot read"),
        ('figures = "plots/drift.png"', "list the files"),
        ('figures = ["plots/drift.png"]', "no section shows drift.png"),
        ('figures = ["own.md"]\nintroduction = "![A](own.md)"', "own.md is no PNG or JPEG"),
        (r'conclusions = "At $2 \times 3$."', r"line 1: .*\\times loses its first letter"),
        ('\nconclusions = """$$\n\\nu = \\beta\n$$"""', "line 2: .*three single quotes"),
        (r'conclusions = "At $\mu$."', "line 1.*three single quotes"),
        ('axis = "-1 to 1 000 µl"', "a negative and a positive end"),
        ('axis = "5 to 10"', "a negative and a positive end"),
        ('axis = "-0,5 to 0,5"', "with a decimal point"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused(folder, toml, cause):
    (folder / "about.toml").write_text(toml)
    with pytest.raises(kcrv.InputError, match=cause):
        checked_about(folder / "about.toml")


def test_a_mapping_names_no_file(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert [str(each.text) for each in blocks_of("own.md")] == ["own.md"]
    with pytest.raises(kcrv.InputError, match="figures"):
        checked_about({"introduction": "![A](drift.png)", "figures": ["plots/drift.png"]})


def test_a_photograph_is_turned_upright_and_loses_its_other_data():
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "A maker of cameras"
    found = image_of("a.jpg", picture("JPEG", (6000, 3000), exif=exif))
    assert Image.open(io.BytesIO(found.content)).size == (1200, 2400)
    assert b"cameras" not in found.content
    assert base64.b64encode(found.content) in found.as_svg()


def test_a_picture_has_a_size_whatever_resolution_it_claims():
    assert image_of("a.png", picture(dpi=(5e7, 5e7))).width == 72 * 240 / 1200


def test_a_picture_that_would_fill_the_memory_is_refused():
    Image.new("1", (9000, 9000)).save(out := io.BytesIO(), "PNG")
    with pytest.raises(kcrv.InputError, match="more than 40 million pixels"):
        image_of("a.png", out.getvalue())
