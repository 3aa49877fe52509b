"""One self-contained HTML file, and what the site needs to show a report's blocks."""

import base64
from collections.abc import Iterator
from functools import cache

import jinja2
from markupsafe import Markup, escape

from kcrv.model.prose import Math, Mention, Run, Text, pieces_of
from kcrv.reports.formulas import as_mathml
from kcrv.reports.renderers import fitting
from kcrv.reports.structure import Figure, Report, Table

_MOST_STEPS = 16


def _inline(text: Text) -> Markup:
    parts = []
    for piece in pieces_of(text):
        if isinstance(piece, Mention):
            parts.append(Markup('<a href="#{}">{}</a>').format(piece.key, piece.label))
        elif isinstance(piece, Math):
            parts.append(Markup(as_mathml(piece.latex, is_displayed=False)))
        elif isinstance(piece, Run):
            part = escape(piece.text)
            tags = ("i" * piece.italic, "b" * piece.bold, "code" * piece.code, piece.script)
            for tag in filter(None, tags):
                part = Markup("<{0}>{1}</{0}>").format(tag, part)
            parts.append(part)
    return Markup().join(parts)


def _cells(table: Table) -> Iterator[Markup]:
    """Each row's. A class pads a figure by half digits, since the site allows no inline style."""
    widest = list(map(fitting.width, fitting.tails(table)))

    @cache
    def opening(column: int, tail: str) -> str:
        steps = min(_MOST_STEPS, round(4 * (widest[column] - fitting.width(tail))))
        return f'<td class="n p{steps}">' if steps else '<td class="n">'

    for i, row in enumerate(table.rows):
        cells = []
        for j, cell in enumerate(row):
            start = "<td>" if j in table.text_columns else opening(j, fitting.tail(cell))
            text = f"<strong>{escape(cell)}</strong>" if (i, j) in table.marked else escape(cell)
            if (i, j) in table.styled:
                text = _inline(table.styled[i, j])
            cells.append(f"{start}{text}</td>")
        yield Markup("".join(cells))


#: What `blocks.html` needs.
FILTERS = {"inline": _inline, "mathml": as_mathml, "cells": _cells}


@cache
def environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("kcrv.reports", "templates")
    made = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    made.filters.update(FILTERS)
    return made


def _embedded(figure: Figure) -> str:
    from kcrv.reports.renderers.picture import picture  # slow to import

    return f"data:image/svg+xml;base64,{base64.b64encode(picture(figure, 'svg')).decode()}"


def _css_string(text: str) -> Markup:
    return Markup("".join(f"\\{ord(c):06x}" for c in text))


def render(report: Report) -> bytes:
    template = environment().get_template("report.html")
    mark = _css_string(report.front.mark)
    return template.render(report=report, source_of=_embedded, mark=mark).encode()
