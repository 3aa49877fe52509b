"""PDF, set by Typst. The report goes in as JSON data, so none of its text is ever markup."""

import io
import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import Any

import matplotlib as mpl

from kcrv.model.errors import KcrvError
from kcrv.reports.renderers.fitting import breakable, font_size
from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import Block, Figure, Report, Section, Table

# DejaVu has the Latin, Greek and Cyrillic scripts; others need the system's fonts.
_FIRST_BEYOND = "\u2e80"
# Typst takes about 15 kB for each cell of a table. Other blocks count as a few cells.
_CELLS_AT_ONCE, _FEW_CELLS = 25_000, 30


def _data(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    if isinstance(block, Figure):
        return kind | {"caption": block.caption, "svg": picture(block, "svg").decode()}
    if isinstance(block, Table):
        rows = [
            [
                (
                    breakable(cell) if j in block.text_columns else cell.replace(" ", "\u00a0"),
                    (i, j) in block.marked,
                )
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(block.rows)
        ]
        headers = [breakable(header, 14) for header in block.headers]
        return kind | {
            "caption": block.caption,
            "headers": headers,
            "rows": rows,
            "words": block.text_columns,
            "size": font_size(block),
        }
    return kind | asdict(block)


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
            cells = len(block.headers) * len(block.rows) if isinstance(block, Table) else _FEW_CELLS
            if cells > room:
                opened = volumes[-1][-1]
                following = (
                    replace(opened, title="", blocks=[]) if opened.blocks else volumes[-1].pop()
                )
                volumes.append([following])
                room = _CELLS_AT_ONCE
            volumes[-1][-1].blocks.append(block)
            room -= cells
    return volumes


def _pieces(block: Block) -> Iterator[Block]:
    if not isinstance(block, Table) or len(block.rows) * len(block.headers) <= _CELLS_AT_ONCE:
        yield block
        return
    size = _CELLS_AT_ONCE // len(block.headers)
    for start in range(0, len(block.rows), size):
        marked = frozenset((i - start, j) for i, j in block.marked if start <= i < start + size)
        caption = block.caption + " (continued)" * bool(start)
        yield replace(block, caption=caption, rows=block.rows[start : start + size], marked=marked)


def _typeset(report: Report, sections: list[Section], pages_before: int, is_whole: bool) -> bytes:
    data = json.dumps(
        {
            "cover": asdict(report.cover),
            "pages_before": pages_before,
            "is_whole": is_whole,
            "sections": [
                {"title": each.title, "level": each.level, "blocks": list(map(_data, each.blocks))}
                for each in sections
            ],
        },
        ensure_ascii=False,
    )
    job = {
        "template": (files("kcrv.reports") / "templates" / "report.typ").read_text("utf-8"),
        "inputs": {"report": data},
        "system_fonts": max(data) >= _FIRST_BEYOND,
        "font_paths": [str(Path(mpl.get_data_path(), "fonts", "ttf"))],
    }
    program = [sys.executable, "-P", str(Path(__file__).with_name("typesetter.py"))]
    with subprocess.Popen(program, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as child:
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
