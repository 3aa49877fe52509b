"""Word, for a pilot who will edit the text."""

import io

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Emu, Mm, Pt, RGBColor

from kcrv.reports.renderers.fitting import font_size, widths
from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import Block, Facts, Figure, Paragraph, Report, Table

_WIDTH, _HEIGHT = Mm(170), Mm(225)


def render(report: Report) -> bytes:
    document, cover = docx.Document(), report.cover
    _set_up(document, report)
    document.add_heading(cover.designation, 0)
    if cover.subtitle:
        document.add_paragraph(cover.subtitle, "Subtitle")
    if cover.facts:
        _add(document, Facts(list(cover.facts)))
    for section in report.sections:
        document.add_heading(section.title, section.level)
        for block in section.blocks:
            _add(document, block)
    out = io.BytesIO()
    document.save(out)
    return out.getvalue()


def _set_up(document: Document, report: Report) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    page.footer.paragraphs[0].text = " · ".join(
        filter(None, (report.cover.designation, report.cover.subtitle))
    )
    about = document.core_properties
    about.title, about.author, about.comments = report.cover.designation, "", ""
    document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Calibri", Pt(10)
    document.styles["Caption"].font.color.rgb = RGBColor(0x40, 0x40, 0x40)


def _add(document: Document, block: Block) -> None:
    match block:
        case Paragraph():
            document.add_paragraph(block.text)
        case Facts():
            _table(
                document,
                [list(item) for item in block.items],
                Table("", [], [], (0, 1)),
                [45, 125],
                9,
            )
        case Table():
            document.add_paragraph(block.caption, "Caption").paragraph_format.keep_with_next = True
            _table(
                document,
                [block.headers, *block.rows],
                block,
                [each + 2 for each in widths(block)],
                font_size(block),
            )
        case Figure():
            paragraph = document.add_paragraph()
            paragraph.paragraph_format.keep_with_next = True
            shape = paragraph.add_run().add_picture(io.BytesIO(picture(block, "png")))
            scale = min(1, _WIDTH / shape.width, _HEIGHT / shape.height)
            shape.width, shape.height = (
                Emu(int(scale * shape.width)),
                Emu(int(scale * shape.height)),
            )
            document.add_paragraph(block.caption, "Caption")


def _cell_style(document: Document, size: float, figures: bool) -> str:
    name = f"Table {'figures' if figures else 'words'} {int(size)}"
    if name not in document.styles:
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = document.styles["Normal"], Pt(int(size))
        style.paragraph_format.space_after = style.paragraph_format.space_before = Pt(1)
        style.paragraph_format.line_spacing = 1
        style.paragraph_format.alignment = (
            WD_ALIGN_PARAGRAPH.RIGHT if figures else WD_ALIGN_PARAGRAPH.LEFT
        )
    return str(document.styles[name].style_id)


def _table(
    document: Document, rows: list[list[str]], block: Table, shares: list[int], size: float
) -> None:
    table = document.add_table(0, len(shares), "Table Grid" if block.headers else None)
    table.autofit = False
    for column, share in zip(table.columns, shares, strict=True):
        column.width = Mm(170 * share / sum(shares))
    styles = [_cell_style(document, size, j not in block.text_columns) for j in range(len(shares))]
    for i, texts in enumerate(rows, -1):
        row, is_header = table.add_row(), i < 0 and bool(block.headers)
        if is_header:  # repeated on each page; python-docx has no call for it
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for j, (cell, text) in enumerate(zip(row._tr.tc_lst, texts, strict=True)):
            # On the elements themselves: the public calls search the styles for each cell.
            paragraph = cell.p_lst[0]
            paragraph.style = styles[j]
            run = paragraph.add_r()
            run.add_t(text)
            if is_header or (i, j) in block.marked:
                run.get_or_add_rPr().append(OxmlElement("w:b"))
    document.add_paragraph()
