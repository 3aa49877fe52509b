"""Word, for a pilot who will go on writing: numbers, mentions and the contents are Word's own."""

import io
from collections.abc import Iterator

from docx.shared import Emu, Mm, Pt

from kcrv.reports.renderers.docx import markup, tables
from kcrv.reports.renderers.docx.equations import as_omml
from kcrv.reports.renderers.docx.markup import KEEP, TAB, field, inline, paragraph, run
from kcrv.reports.renderers.docx.styles import new_document
from kcrv.reports.renderers.fitting import PAGE_POINTS
from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import (
    Block,
    Command,
    Facts,
    Figure,
    Formula,
    Front,
    Paragraph,
    Reference,
    Report,
    Section,
    Table,
)

_BOLD, _RAISED = "<w:b/>", '<w:vertAlign w:val="superscript"/>'
_MORE_ROOM = '<w:spacing w:before="200"/>'
_NEW_LINE = "<w:r><w:br/></w:r>"
_HIGHEST = Mm(215)
_LONGEST_NAME = 25
_INDENT = 400


def render(report: Report) -> bytes:
    writer = _Writer(report)
    writer.add(*_title_block(report.front), *_contents(report.contents))
    for n, section in enumerate(report.sections):
        writer.section(section, on_a_new_page=not n and bool(report.contents))
    writer.document.save(out := io.BytesIO())
    return out.getvalue()


def _title_block(front: Front) -> Iterator[str]:
    yield paragraph("Title", run(front.designation))
    if front.title:
        yield paragraph("Subtitle", run(front.title))
    if front.status or front.date:
        comma = ", " * bool(front.status and front.date)
        yield paragraph("Date", run(front.status, _BOLD) + run(comma + front.date))
    if front.authors:
        names = (run(name) + run(number, _RAISED) for name, number in front.authors)
        yield paragraph("Author", run(", ").join(names))
    for n, institute in enumerate(front.institutes, 1):
        number = run(f"{n} ", _RAISED) * (len(front.institutes) > 1)
        yield paragraph("Institute", number + run(institute))
    yield from _facts(Facts(list(front.facts)))
    if front.abstract:
        yield paragraph("TOCHeading", run("Abstract"))
        yield from (paragraph("BodyText", inline(each)) for each in front.abstract)


def _body_text(block: Paragraph, properties: str) -> str:
    content = inline(block.text)
    if block.marker:
        content = run(block.marker) + TAB + content
    if block.depth:
        hanging = _INDENT * bool(block.marker)
        properties += f'<w:ind w:left="{_INDENT * block.depth}" w:hanging="{hanging}"/>'
    return paragraph("BodyText", content, properties)


def _facts(facts: Facts) -> Iterator[str]:
    for name, text in facts.items:
        if len(name) <= _LONGEST_NAME:
            yield paragraph("Fact", run(name) + TAB + run(text))
        else:  # it would run past the tab stop, and a checksum needs the whole line
            yield paragraph("BodyText", run(f"{name}:"), markup.KEEP)
            yield paragraph("Command", run(text))


def _contents(sections: list[Section]) -> Iterator[str]:
    if sections:
        yield paragraph("TOCHeading", run("Contents"))
    for each in sections:
        title = run("  ".join(filter(None, (each.prefix, each.title))))
        entry = f'<w:hyperlink w:anchor="{markup.bookmark_name(each.key)}">{title}</w:hyperlink>'
        start = markup.field_start(r'TOC \o "1-2" \h \u') if each is sections[0] else ""
        end = markup.FIELD_END if each is sections[-1] else ""
        yield paragraph(f"TOC{each.level}", start + entry + end)


class _Writer:
    def __init__(self, report: Report) -> None:
        self.document = new_document(report.front)
        self._bookmarks = markup.Bookmarks()
        self._end = self.document.element.body.sectPr

    def add(self, *parts: str) -> None:
        for xml in parts:
            self._end.addprevious(markup.element(xml))

    def section(self, section: Section, on_a_new_page: bool) -> None:
        style = f"Heading{section.level}"
        if section.kind == "appendix":
            style = "AppendixHeading" if section.level == 1 else "AppendixSubheading"
        title = self._bookmarks.around(section.key, run(section.title))
        style = style if section.number else "UnnumberedHeading"
        self.add(paragraph(style, title, "<w:pageBreakBefore/>" * on_a_new_page))
        blocks: list[Block | None] = [None, *section.blocks, None]
        for before, block, after in zip(blocks, section.blocks, blocks[2:], strict=False):
            if isinstance(block, Paragraph):
                opens_with_table = before is None and isinstance(after, Table)
                leads = opens_with_table or block.is_heading or isinstance(after, Formula | Command)
                spacing = _MORE_ROOM * (isinstance(before, Table) or block.is_heading)
                self.add(_body_text(block, KEEP * leads + spacing))
            elif isinstance(block, Figure):
                self._picture(block)
                self.add(self._caption(block))
            else:
                self.add(*self._parts(block))

    def _parts(self, block: Facts | Command | Formula | Reference | Table) -> Iterator[str]:
        match block:
            case Facts():
                yield from _facts(block)
            case Command():
                yield paragraph("Command", _NEW_LINE.join(map(run, block.text.split("\n"))))
            case Formula():
                number = run("(") + field(r"SEQ Equation \* ARABIC", block.number) + run(")")
                number = self._bookmarks.around(block.key, number)
                yield tables.equation(as_omml(block.latex), number)
            case Reference():
                text = run(block.text.rstrip(".") + "." + " " * bool(block.doi))
                if block.doi:
                    text += field(f'HYPERLINK "https://doi.org/{block.doi}"', f"doi:{block.doi}")
                yield paragraph("Bibliography", self._bookmarks.around(block.key, text))
            case Table():
                yield from (self._caption(block), tables.WordTable(block).xml())

    def _caption(self, block: Table | Figure) -> str:
        kind, content = type(block).__name__, inline(block.caption)
        if isinstance(block, Table) and block.continues:
            number = field(r"SEQ Table \c", block.number, _BOLD)
            content = run("Table ", _BOLD) + number + run(", continued.")
        elif block.number:
            number = field(rf"SEQ {kind} \* ARABIC", block.number, _BOLD)
            label = run(f"{kind}\u00a0", _BOLD) + number
            content = self._bookmarks.around(block.key, label) + run(". ", _BOLD) + content
        return paragraph("Caption", content, KEEP * isinstance(block, Table))

    def _picture(self, figure: Figure) -> None:
        holder = self.document.add_paragraph(style="Figure")
        shape = holder.add_run().add_picture(io.BytesIO(picture(figure, "png")))
        scale = min(1, Pt(PAGE_POINTS) / shape.width, _HIGHEST / shape.height)
        shape.width, shape.height = Emu(int(scale * shape.width)), Emu(int(scale * shape.height))
        for side in ("distL", "distR"):  # LibreOffice would add a margin of its own
            shape._inline.set(side, "0")
        shape._inline.docPr.set("descr", str(figure.caption))
