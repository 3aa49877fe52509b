"""WordprocessingML for what python-docx has no call for: fields, bookmarks and quick runs."""

import re
from itertools import count
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from kcrv.model.prose import Math, Mention, Run, Text, pieces_of
from kcrv.reports.renderers.docx.equations import as_omml

_SCRIPTS = {"": "", "sub": "subscript", "sup": "superscript"}
TYPEWRITER = '<w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/>'
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def element(xml: str) -> Any:
    return parse_xml(re.sub(r"(?=[ />])", f" {nsdecls('w', 'm')}", xml, count=1))


def run(text: str, properties: str = "") -> str:
    properties = f"<w:rPr>{properties}</w:rPr>" if properties else ""
    text = escape(_NOT_IN_XML.sub(" ", text))
    return f'<w:r>{properties}<w:t xml:space="preserve">{text}</w:t></w:r>'


def paragraph(style: str, content: str, properties: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{content}</w:p>'


def field_start(instruction: str) -> str:
    return (
        '<w:r><w:fldChar w:fldCharType="begin"/></w:r>'
        f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
        '<w:r><w:fldChar w:fldCharType="separate"/></w:r>'
    )


FIELD_END = '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
TAB = "<w:r><w:tab/></w:r>"
KEEP = "<w:keepNext/>"


def field(instruction: str, shown: str, properties: str = "") -> str:
    return field_start(instruction) + run(shown, properties) + FIELD_END


def bookmark_name(key: str) -> str:
    return "_Ref_" + key.replace("-", "_")


class Bookmarks:
    def __init__(self) -> None:
        self._ids = count(1)

    def around(self, key: str, content: str) -> str:
        if not key:
            return content
        own = f'w:id="{next(self._ids)}"'
        start = f'<w:bookmarkStart {own} w:name="{bookmark_name(key)}"/>'
        return f"{start}{content}<w:bookmarkEnd {own}/>"


def inline(text: Text, size: str = "") -> str:
    parts = []
    for piece in pieces_of(text):
        if isinstance(piece, Mention):
            parts.append(_mention(piece, size))
        elif isinstance(piece, Math):
            parts.append(as_omml(piece.latex, is_displayed=False))
        elif isinstance(piece, Run):
            face = TYPEWRITER * piece.code + "<w:b/>" * piece.bold + "<w:i/>" * piece.italic
            script = f'<w:vertAlign w:val="{_SCRIPTS[piece.script]}"/>' * bool(piece.script)
            parts.append(run(piece.text, face + size + script))
    return "".join(parts)


def _mention(mention: Mention, size: str) -> str:
    """A bookmark holds a caption's label or an equation's number, or is in a numbered paragraph."""
    kind, word, label = mention.key.partition("-")[0], "", mention.label
    if kind in ("section", "formula"):  # Word would renew the field without the word
        word, label = label.split("\u00a0")
    switch = r"\* CHARFORMAT" if kind in ("table", "figure", "formula") else r"\r"
    renewed = field(rf"REF {bookmark_name(mention.key)} \h {switch}", label, size)
    return run(f"{word}\u00a0", size) + renewed if word else renewed
