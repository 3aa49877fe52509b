"""A table in Word. Its figures are indented from the right, so that their decimal marks line up.

A decimal tab would do that only where the computer's own decimal mark is a point.
"""

from collections.abc import Iterator

from kcrv.reports.renderers import fitting
from kcrv.reports.renderers.docx.markup import KEEP, inline, paragraph, run
from kcrv.reports.renderers.docx.styles import CENTRED, WIDTH
from kcrv.reports.structure import Table

_UNDER = (
    '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:space="0" w:color="000000"/></w:tcBorders>'
)
_SHADED = '<w:shd w:val="clear" w:color="auto" w:fill="F3F3F3"/>'
_CLOSE = '<w:spacing w:before="0" w:after="0"/>'
_NUMBER_WIDTH = 700


def _cell(content: str, properties: str = "") -> str:
    return f"<w:tc><w:tcPr>{properties}</w:tcPr>{content}</w:tc>"


def _row(cells: list[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _grid(widths: list[int], rows: str, style: str = "", margin: int = 0) -> str:
    margins = "".join(f'<w:{side} w:w="{margin}" w:type="dxa"/>' for side in ("left", "right"))
    columns = "".join(f'<w:gridCol w:w="{each}"/>' for each in widths)
    return (
        f'<w:tbl><w:tblPr>{style}<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:jc w:val="center"/>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{columns}</w:tblGrid>{rows}</w:tbl>"
    )


def equation(math: str, number: str) -> str:
    """In a table, since Word sets an equation small if anything shares its paragraph."""
    label = paragraph("Equation", number, '<w:jc w:val="right"/>')
    cells = [_cell(paragraph("Equation", math)), _cell(label, '<w:vAlign w:val="center"/>')]
    return _grid([WIDTH - _NUMBER_WIDTH, _NUMBER_WIDTH], _row(cells))


class WordTable:
    def __init__(self, table: Table) -> None:
        self._table, points = table, fitting.font_size(table)
        self._em = 20 * points
        self._size = f'<w:sz w:val="{round(2 * points)}"/>' * (points != fitting.LARGEST_POINTS)
        self._styles = [
            "TableText" if j in table.text_columns else "TableFigure"
            for j in range(len(table.headers))
        ]

    def xml(self) -> str:
        widths = [round(each * self._em) for each in fitting.fitted_widths(self._table)]
        rows = "".join([*self._head(), *self._body()])
        style = '<w:tblStyle w:val="ReportTable"/>'
        return _grid(widths, rows, style, round(0.8 * fitting.PADDING * self._em))

    def _paragraph(self, style: str, content: str, properties: str) -> str:
        # The paragraph's own mark sets the least height of its line.
        mark = f"<w:rPr>{self._size}</w:rPr>" if self._size else ""
        return paragraph(style, content, properties + mark)

    def _head(self) -> Iterator[str]:
        table, bottom = self._table, '<w:vAlign w:val="bottom"/>'
        groups = []
        for title, span in table.groups:
            content = self._paragraph("TableText", inline(title, self._size), KEEP + CENTRED)
            groups.append(_cell(content, f'<w:gridSpan w:val="{span}"/>{bottom}'))
        headers = [
            _cell(self._paragraph(style, inline(header, self._size), KEEP), _UNDER + bottom)
            for style, header in zip(self._styles, table.headers, strict=True)
        ]
        for cells in filter(None, (groups, headers)):
            yield _row(cells, "<w:tblHeader/>")

    def _body(self) -> Iterator[str]:
        table = self._table
        is_short, tails = fitting.is_short(table), list(map(fitting.width, fitting.tails(table)))
        is_close = table.paired or fitting.is_dense(table)
        for i, row in enumerate(table.rows):
            is_tied = (is_short or (table.paired and i % 2 == 0)) and i + 1 < len(table.rows)
            cells = []
            for j, text in enumerate(row):
                lacking = tails[j] - fitting.width(fitting.tail(text)) if tails[j] else 0
                indent = round(self._em * lacking)
                properties = KEEP * is_tied + _CLOSE * is_close
                properties += f'<w:ind w:right="{indent}"/>' if indent and text else ""
                content = run(text, "<w:b/>" * ((i, j) in table.marked) + self._size)
                if (i, j) in table.styled:
                    content = inline(table.styled[i, j], self._size)
                shading = _SHADED * (table.paired and i % 4 >= 2)
                cells.append(_cell(self._paragraph(self._styles[j], content, properties), shading))
            yield _row(cells)
