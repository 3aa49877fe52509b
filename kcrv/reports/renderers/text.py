"""The terminal's renderer."""

import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from kcrv.reports.structure import Block, Facts, Figure, Paragraph, Section, Table


def render(sections: Iterable[Section]) -> str:
    chunks = []
    for section in sections:
        chunks.append(f"{section.title}\n{'=' * cell_len(section.title)}")
        chunks += [
            "\n".join(_lines(each)) for each in section.blocks if not isinstance(each, Figure)
        ]
    return "\n\n".join(chunks) + "\n"


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Paragraph():
            yield from textwrap.wrap(block.text, 100)
        case Facts():
            yield from _aligned([list(item) for item in block.items], (0, 1))
        case Table():
            header, *rows = _aligned([block.headers, *block.rows], block.text_columns)
            rule = "-" * max(map(cell_len, [header, *rows]))
            yield from (block.caption, header, rule, *rows)


def _aligned(rows: list[list[str]], text_columns: tuple[int, ...]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(
            cell + gap if column in text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ).rstrip()
