"""The terminal's renderer."""

import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from kcrv.reports.renderers.fitting import tail
from kcrv.reports.structure import Block, Facts, Figure, Paragraph, Section, Table


def render(sections: Iterable[Section]) -> str:
    chunks = []
    for section in sections:
        chunks.append(f"{section.title}\n{'=' * cell_len(section.title)}")
        blocks = (each for each in section.blocks if not isinstance(each, Figure))
        chunks += ["\n".join(_lines(each)) for each in blocks]
    return "\n\n".join(chunks) + "\n"


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Paragraph():
            text = str(block.text).replace("\u00a0", " ")
            yield from textwrap.wrap(text, 100, break_on_hyphens=False)
        case Facts():
            yield from _aligned([list(item) for item in block.items], (0, 1))
        case Table():
            headers = [str(each).replace("\u00a0", " ") for each in block.headers]
            if block.groups:
                titles = (str(title) for title, span in block.groups for _ in range(span))
                both = zip(titles, headers, strict=True)
                headers = [" ".join(filter(None, each)) for each in both]
            header, *rows = _aligned([headers, *_by_decimal_marks(block)], block.text_columns)
            rule = "-" * max(map(cell_len, [header, *rows]))
            yield from (*_lines(Paragraph(block.caption)), header, rule, *rows)


def _by_decimal_marks(table: Table) -> Iterator[list[str]]:
    tails = [
        [0 if j in table.text_columns else len(tail(cell)) for j, cell in enumerate(row)]
        for row in table.rows
    ]
    longest = list(map(max, zip(*tails, strict=True)))
    for row, own in zip(table.rows, tails, strict=True):
        yield [cell + " " * (most - n) for cell, n, most in zip(row, own, longest, strict=True)]


def _aligned(rows: list[list[str]], text_columns: tuple[int, ...]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(
            cell + gap if column in text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ).rstrip()
