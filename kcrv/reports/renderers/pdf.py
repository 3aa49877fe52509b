"""PDF, set by Typst. The report goes in as JSON data, so none of its text is ever markup."""

import json
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib as mpl
import typst

from kcrv.reports.renderers.fitting import breakable, font_size
from kcrv.reports.renderers.picture import picture
from kcrv.reports.structure import Block, Figure, Report, Table

# DejaVu has the Latin, Greek and Cyrillic scripts; others need the system's fonts.
_FIRST_BEYOND = "\u2e80"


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
    sections = [
        {"title": each.title, "level": each.level, "blocks": list(map(_data, each.blocks))}
        for each in report.sections
    ]
    data = json.dumps({"cover": asdict(report.cover), "sections": sections}, ensure_ascii=False)
    content: bytes = typst.compile(
        (files("kcrv.reports") / "templates" / "report.typ").read_bytes(),
        font_paths=typst.Fonts(
            include_system_fonts=max(data) >= _FIRST_BEYOND,
            font_paths=[str(Path(mpl.get_data_path(), "fonts", "ttf"))],
        ),
        sys_inputs={"report": data},
    )
    return content
