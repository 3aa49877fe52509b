"""An empty document with the report's page, styles, numbering and properties."""

from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Mm

from kcrv.reports.renderers.docx.markup import TAB, TYPEWRITER, element, field, paragraph, run
from kcrv.reports.renderers.fitting import PAGE_POINTS
from kcrv.reports.structure import Front

#: Word counts in twentieths of a point.
WIDTH = 20 * PAGE_POINTS
_FONT = "Times New Roman"
CENTRED = '<w:jc w:val="center"/>'


def _space(before: int, after: int) -> str:
    return f'<w:spacing w:before="{20 * before}" w:after="{20 * after}"/>'


def _size(points: float) -> str:
    return f'<w:sz w:val="{round(2 * points)}"/>'


def _numbered(list_id: int, level: int = 0) -> str:
    return f'<w:numPr><w:ilvl w:val="{level}"/><w:numId w:val="{list_id}"/></w:numPr>'


def _right_tab(leader: str) -> str:
    return f'<w:tabs><w:tab w:val="right" w:leader="{leader}" w:pos="{WIDTH}"/></w:tabs>'


def _heading(numbering: str, outline: int | None, points: int) -> tuple[str, str]:
    level = f'<w:outlineLvl w:val="{outline}"/>' * (outline is not None)
    return f"<w:keepNext/>{numbering}{_space(16, 6)}{level}", "<w:b/>" + _size(points)


#: By name: the paragraph's properties and the text's. The id is the name without its spaces.
_STYLES = {
    "Body Text": ("<w:widowControl/>" + _space(0, 6) + '<w:jc w:val="both"/>', ""),
    "Title": (_space(24, 8) + CENTRED, "<w:b/>" + _size(20)),
    "Subtitle": (_space(0, 10) + CENTRED, "<w:b/>" + _size(15)),
    "Date": (_space(6, 10) + CENTRED, ""),
    "Author": (_space(0, 6) + CENTRED, ""),
    "Institute": (CENTRED, "<w:i/>" + _size(9.5)),
    "Fact": (_space(3, 0) + '<w:ind w:left="2600" w:hanging="2600"/>', _size(9.5)),
    "heading 1": _heading(_numbered(1), 0, 13),
    "heading 2": _heading(_numbered(1, 1), 1, 11),
    "Appendix Heading": _heading(_numbered(2), 0, 13),
    "Appendix Subheading": _heading(_numbered(2, 1), 1, 11),
    "Unnumbered Heading": _heading("", 0, 13),
    "TOC Heading": _heading("", None, 13),
    "toc 1": (_right_tab("dot") + _space(0, 3), ""),
    "toc 2": (_right_tab("dot") + _space(0, 3) + '<w:ind w:left="280"/>', ""),
    "caption": ("<w:keepLines/>" + _space(8, 6), _size(9.5)),
    "Figure": ("<w:keepNext/>" + _space(10, 0) + CENTRED, ""),
    "Equation": (_space(2, 6), ""),
    "Table Text": (_space(1, 1), _size(9.5)),
    "Table Figure": (_space(1, 1) + '<w:jc w:val="right"/>', _size(9.5)),
    "Bibliography": (_numbered(3) + _space(0, 4), ""),
    "Command": (
        _space(0, 6) + '<w:ind w:left="280"/>',
        TYPEWRITER + "<w:noProof/>" + _size(9),
    ),
    "header": (CENTRED, '<w:b/><w:color w:val="A3260B"/>' + _size(9)),
    "footer": (_right_tab("none"), _size(9)),
}
#: Each list's levels: style, format, text and hanging indent.
_LISTS = {
    1: [("Heading1", "decimal", "%1", 425), ("Heading2", "decimal", "%1.%2", 560)],
    2: [
        ("AppendixHeading", "upperLetter", "Appendix %1", 1560),
        ("AppendixSubheading", "decimal", "%1.%2", 560),
    ],
    3: [("Bibliography", "decimal", "[%1]", 480)],
}
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'
_TABLE_STYLE = (
    '<w:style w:type="table" w:customStyle="1" w:styleId="ReportTable">'
    '<w:name w:val="Report Table"/><w:tblPr><w:jc w:val="center"/>'
    f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders></w:tblPr></w:style>"
)


def new_document(front: Front) -> Document:
    document = docx.Document()
    _styles(document)
    _lists(document)
    _page(document, front)
    _properties(document, front)
    return document


def _styles(document: Document) -> None:
    """In place of the template's, which are many and blue."""
    styles = document.styles.element
    for each in styles.xpath("w:style[not(@w:default)] | w:docDefaults"):
        styles.remove(each)
    fonts = " ".join(f'w:{script}="{_FONT}"' for script in ("ascii", "hAnsi", "cs"))
    defaults = f'<w:rPr><w:rFonts {fonts}/>{_size(11)}<w:lang w:val="en-GB"/></w:rPr>'
    xml = f"<w:docDefaults><w:rPrDefault>{defaults}</w:rPrDefault></w:docDefaults>"
    styles.insert(0, element(xml))
    styles.append(element(_TABLE_STYLE))
    for name, (of_paragraph, of_text) in _STYLES.items():
        own_id = name.title().replace(" ", "").replace("Toc", "TOC")
        following = '<w:next w:val="BodyText"/>' * ("eading" in name or name == "caption")
        xml = (
            f'<w:style w:type="paragraph" w:styleId="{own_id}"><w:name w:val="{name}"/>'
            f'<w:basedOn w:val="Normal"/>{following}<w:qFormat/>'
            f"<w:pPr>{of_paragraph}</w:pPr><w:rPr>{of_text}</w:rPr></w:style>"
        )
        styles.append(element(xml))


def _lists(document: Document) -> None:
    numbering = document.part.numbering_part.element
    del numbering[:]
    for n, levels in _LISTS.items():
        own = "".join(
            f'<w:lvl w:ilvl="{level}"><w:start w:val="1"/><w:numFmt w:val="{kind}"/>'
            f'<w:pStyle w:val="{style}"/><w:lvlText w:val="{text}"/>'
            f'<w:pPr><w:ind w:left="{indent}" w:hanging="{indent}"/></w:pPr></w:lvl>'
            for level, (style, kind, text, indent) in enumerate(levels)
        )
        numbering.append(element(f'<w:abstractNum w:abstractNumId="{n}">{own}</w:abstractNum>'))
    for n in _LISTS:
        numbering.append(element(f'<w:num w:numId="{n}"><w:abstractNumId w:val="{n}"/></w:num>'))


def _page(document: Document, front: Front) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(21)
    page.top_margin = page.bottom_margin = Mm(24)
    number = run("Page ") + field("PAGE", "1") + run(" of ") + field("NUMPAGES", "1")
    for part, content in (
        (page.header, paragraph("Header", run(front.mark))),
        (page.footer, paragraph("Footer", run(front.running_title) + TAB + number)),
    ):
        (empty,) = (each._p for each in part.paragraphs)
        empty.getparent().replace(empty, element(content))


def _properties(document: Document, front: Front) -> None:
    about = document.core_properties
    about.title = ": ".join(filter(None, (front.designation, front.title)))[:255]
    about.author = "; ".join(name for name, _ in front.authors)[:255]
    about.subject, about.content_status = front.mark[:255], front.status[:255]
    about.comments, about.last_modified_by, about.language = "", "", "en-GB"
    about.created = about.modified = datetime.now(UTC).replace(microsecond=0)
    # The template's picture of its first page, and its counts of pages and words.
    package = document.part.package
    stale = (RELATIONSHIP_TYPE.THUMBNAIL, RELATIONSHIP_TYPE.EXTENDED_PROPERTIES)
    for key in [key for key, each in package.rels.items() if each.reltype in stale]:
        del package.rels[key]
    compatibility = document.settings.element.find(qn("w:compat"))
    for each in compatibility.findall(qn("w:compatSetting")):
        if each.get(qn("w:name")) == "compatibilityMode":
            each.set(qn("w:val"), "15")
    # Only Word knows on which page a section will begin.
    compatibility.addprevious(element('<w:updateFields w:val="true"/>'))
