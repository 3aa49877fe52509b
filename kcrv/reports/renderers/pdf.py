"""PDF, set by Typst. The report goes in as JSON data, so none of its text is ever markup."""

import io
import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from subprocess import PIPE
from typing import Any

import matplotlib as mpl

from kcrv.model.errors import KcrvError
from kcrv.model.prose import Math, Piece, Run, Text, pieces_of
from kcrv.reports.formulas import TYPST, translated
from kcrv.reports.renderers import fitting
from kcrv.reports.renderers.fitting import breakable
from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import (
    Block,
    Figure,
    Formula,
    Labelled,
    Paragraph,
    Report,
    Section,
    Table,
)

# DejaVu has the Latin, Greek and Cyrillic scripts; others need the system's fonts.
_FIRST_BEYOND = "\u2e80"
# Typst takes about 25 kB for each cell of a table. Other blocks count as a few cells.
_CELLS_AT_ONCE, _FEW_CELLS = 16_000, 30
# A column's header costs about as much as so many rows, which tells in a run of short tables.
_ROWS_IN_A_HEADER = 12


def _inline(text: Text) -> list[Any]:
    return list(map(_piece, pieces_of(text)))


def _piece(piece: Piece) -> str | dict[str, Any]:
    if isinstance(piece, Math):
        return {"typst": translated(piece.latex, TYPST)}
    if isinstance(piece, Run):
        text = breakable(piece.text, 70)
        return text if piece == Run(piece.text) else asdict(piece) | {"text": text}
    return asdict(piece)


def _table(table: Table) -> dict[str, Any]:
    tails = [fitting.width(each) * 1.04 for each in fitting.tails(table)]

    def entry(i: int, j: int, cell: str) -> str | tuple[str, str, bool] | dict[str, Any]:
        if (i, j) in table.styled:
            return {"pieces": _inline(table.styled[i, j])}
        is_words = j in table.text_columns
        cell = breakable(cell) if is_words else cell.replace(" ", "\u00a0")
        rest, is_marked = "" if is_words else fitting.tail(cell), (i, j) in table.marked
        return (cell.removesuffix(rest), rest, is_marked) if tails[j] or is_marked else cell

    return {
        "headers": list(map(_inline, table.headers)),
        "groups": [(_inline(title) if title else [], span) for title, span in table.groups],
        "rows": [[entry(i, j, c) for j, c in enumerate(row)] for i, row in enumerate(table.rows)],
        "words": table.text_columns,
        "tails": tails,
        "widths": fitting.fitted_widths(table),
        "size": fitting.font_size(table),
        "is_short": fitting.is_short(table),
        "is_dense": fitting.is_dense(table),
        "continues": table.continues,
        "paired": table.paired,
    }


def _data(block: Block) -> dict[str, Any]:
    own: dict[str, Any] = {"kind": type(block).__name__}
    if isinstance(block, Labelled):
        own |= {"key": block.key, "number": block.number}
    if isinstance(block, Table | Figure):
        own["caption"] = _inline(block.caption)
    match block:
        case Paragraph():
            return own | vars(block) | {"text": _inline(block.text)}
        case Formula():
            return own | {"typst": translated(block.latex, TYPST)}
        case Figure():
            return own | {"alt": str(block.caption), "svg": picture(block, "svg").decode()}
        case Table():
            return own | _table(block)
    return own | asdict(block)


def _heading(section: Section) -> dict[str, Any]:
    return {name: getattr(section, name) for name in ("title", "level", "prefix", "key")}


def render(report: Report) -> bytes:
    first, *others = _volumes(report.sections)
    content = _typeset(report, first, 0, is_whole=not others)
    if not others:
        return content
    from pypdf import PdfWriter  # slow to import

    writer, out = PdfWriter(clone_from=io.BytesIO(content)), io.BytesIO()
    for sections in others:
        writer.append(io.BytesIO(_typeset(report, sections, len(writer.pages), is_whole=False)))
    writer.write(out)
    return out.getvalue()


def _volumes(sections: list[Section]) -> list[list[Section]]:
    """A long report is set in parts. A section that goes on in the next has no title there."""
    volumes: list[list[Section]] = [[]]
    room = _CELLS_AT_ONCE
    for section in sections:
        volumes[-1].append(replace(section, blocks=[]))
        for block in (piece for each in section.blocks for piece in _pieces(each)):
            cells = _cells(block)
            if cells > room:
                has_begun = bool(volumes[-1][-1].blocks)
                rest = replace(section, title="", blocks=[]) if has_begun else volumes[-1].pop()
                volumes.append([rest])
                room = _CELLS_AT_ONCE
            volumes[-1][-1].blocks.append(block)
            room -= cells
    return volumes


def _cells(block: Block) -> int:
    if not isinstance(block, Table):
        return _FEW_CELLS
    return min(_CELLS_AT_ONCE, len(block.headers) * (len(block.rows) + _ROWS_IN_A_HEADER))


def _pieces(block: Block) -> Iterator[Block]:
    if not isinstance(block, Table) or len(block.rows) * len(block.headers) <= _CELLS_AT_ONCE:
        yield block
        return
    size = _CELLS_AT_ONCE // len(block.headers)
    for start in range(0, len(block.rows), size):
        marked = frozenset((i - start, j) for i, j in block.marked if start <= i < start + size)
        piece = replace(block, rows=block.rows[start : start + size], marked=marked)
        yield replace(piece, key="", continues=True) if start else piece


def _typeset(report: Report, sections: list[Section], pages_before: int, is_whole: bool) -> bytes:
    front = report.front
    words = {"abstract": list(map(_inline, front.abstract)), "running_title": front.running_title}
    given = {
        "front": asdict(front) | words,
        "contents": list(map(_heading, report.contents)),
        "pages_before": pages_before,
        "is_whole": is_whole,
        "sections": [_heading(s) | {"blocks": list(map(_data, s.blocks))} for s in sections],
    }
    data = json.dumps(given, ensure_ascii=False)
    job = {
        "template": (files("kcrv.reports") / "templates" / "report.typ").read_text("utf-8"),
        "inputs": {"report": data},
        "system_fonts": max(data) >= _FIRST_BEYOND,
        "font_paths": [str(Path(mpl.get_data_path(), "fonts", "ttf"))],
    }
    program = [sys.executable, "-P", str(Path(__file__).with_name("typesetter.py"))]
    with subprocess.Popen(program, stdin=PIPE, stdout=PIPE, stderr=None) as child:
        assert child.stdin and child.stdout
        child.stdin.write(json.dumps(job).encode() + b"\n")
        child.stdin.flush()
        try:
            content = child.stdout.read()
        except BaseException:
            child.kill()
            raise
        if child.wait():
            raise KcrvError(f"Typst could not set the PDF, and ended with {child.returncode}")
    return content
