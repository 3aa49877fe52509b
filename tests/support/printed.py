"""A report's content as a reader has it: words, formulas and tables."""

from kcrv.reports.content.document import build
from kcrv.reports.structure import Cover, Formula, Paragraph, Subject, Table


def sections_of(comparison, result):
    return build(Subject(Cover("K"), comparison, result)).sections


def plain(text):
    return str(text).replace("\u00a0", " ").replace("−", "-")


def words_of(block):
    match block:
        case Paragraph():
            return plain(block.text)
        case Formula():
            return block.latex
        case Table():
            cells = [block.caption, *block.headers, *(cell for row in block.rows for cell in row)]
            cells += (title for title, _ in block.groups)
            return " ".join(map(plain, cells))
    return ""


def text_of(sections):
    return "\n".join(words_of(block) for section in sections for block in section.blocks)


def method_of(sections):
    """The method of analysis, with its subsections."""
    (number,) = (each.number for each in sections if each.title == "Method of analysis")
    return [each for each in sections if each.number.partition(".")[0] == number]


def table_of(sections, caption):
    """Its lines, each with its cells by their headers."""
    blocks = (block for section in sections for block in section.blocks)
    (table,) = (b for b in blocks if isinstance(b, Table) and caption in plain(b.caption))
    headers = list(map(plain, table.headers))
    return [dict(zip(headers, map(plain, row), strict=True)) for row in table.rows]
