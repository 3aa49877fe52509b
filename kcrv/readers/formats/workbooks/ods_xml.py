"""What calamine does not tell about an .ods sheet, from the workbook's own XML."""

import re
import zipfile
from itertools import product
from math import log10

from kcrv.readers.formats.workbooks import sheets
from kcrv.readers.formats.workbooks.sheets import (
    ERROR,
    NO_VALUE,
    Attributes,
    Dressing,
    Extent,
    Format,
)
from kcrv.readers.grid import MOST_COLUMNS, PLAIN, Look, Place, Unreadable
from kcrv.readers.reading import Reading

#: A number as the sheet shows it: its decimals, an exponent, and what follows.
_SHOWN = re.compile(
    r"[^0-9]*[0-9][0-9.,'\s]*?(?:[.,]([0-9]+))?([Ee][-+]?[0-9]+)?\s*([^0-9.,\s].*)?"
)
_CELLS = ("table-cell", "covered-table-cell")
#: The attributes of a style that set a cell off, each with its plain values.
_TRAITS = {
    "fo:background-color": ("fill {}", ("transparent", "#ffffff")),
    "fo:color": ("colour {}", ("#000000",)),
    "fo:font-weight": ("bold", ("normal",)),
    "fo:font-style": ("italic", ("normal",)),
    "style:text-underline-style": ("underlined", ("none",)),
}


def scan(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Dressing]:
    content = _Content(Extent(reading))
    if "styles.xml" in archive.namelist():
        sheets.parse(archive, "styles.xml", content.styles.start)
    sheets.parse(archive, "content.xml", content.start, content.end, content.text)
    return content.dressings


def _times(attributes: Attributes, name: str) -> int:
    return max(1, int(attributes.get(f"table:number-{name}", 1)))


class _Styles:
    """By name. A style has what its parent has, unless it says otherwise."""

    def __init__(self) -> None:
        self.struck, self.raised = set[str](), set[str]()
        self.looks: dict[str, Look] = {}
        self._said: dict[str, Attributes] = {}
        self._name = ""
        #: The power of ten by which a number format scales what it shows.
        self._powers: dict[str, int] = {}

    def start(self, name: str, attributes: Attributes) -> None:
        if "number:display-factor" in attributes:
            self._powers[self._name] = -round(log10(float(attributes["number:display-factor"])))
        elif name.endswith("style"):
            self._name = attributes.get("style:name", "?")
            inherited = self._said.get(attributes.get("style:parent-style-name", ""), {})
            self._take(inherited | attributes)
        elif name in ("text-properties", "table-cell-properties"):
            self._take(self._said.get(self._name, {}) | attributes)

    def power(self, name: str) -> int:
        return self._powers.get(self._said.get(name, {}).get("style:data-style-name", ""), 0)

    def _take(self, said: Attributes) -> None:
        self._said[self._name] = said
        self.looks[self._name] = Look(
            trait.format(said[key])
            for key, (trait, plain) in _TRAITS.items()
            if said.get(key, plain[0]).lower() not in plain
        )
        self.struck.discard(self._name)
        if said.get("style:text-line-through-style", "none") != "none":
            self.struck.add(self._name)
        if re.match(r"super|[1-9]", said.get("style:text-position", "")):
            self.raised.add(self._name)


class _Content:
    def __init__(self, extent: Extent) -> None:
        self._extent = extent
        self.dressings: dict[str, Dressing] = {}
        self._own = Dressing()
        self.styles = _Styles()
        self._column_styles: list[str] = []
        self._place, self._rows, self._row_is_hidden = Place(1, 0), 1, False
        self._cell: Attributes = {}
        #: The open elements within the cell, each with its style.
        self._open: list[tuple[str, str]] = []
        self._shown, self._spans = "", set[str]()

    def start(self, name: str, attributes: Attributes) -> None:
        if name in _CELLS:
            self._cell, self._shown, self._spans, self._open = attributes, "", set(), [(name, "")]
        elif self._open:
            self._open.append((name, attributes.get("text:style-name", "")))
            self._shown += " " if name in ("p", "s") else ""
        else:
            self.styles.start(name, attributes)
            self._frame(name, attributes)

    def _frame(self, name: str, attributes: Attributes) -> None:
        is_hidden = attributes.get("table:visibility", "visible") != "visible"
        if name == "table":
            self._extent.next_sheet()
            self._own = self.dressings[attributes.get("table:name", "")] = Dressing()
            self._place, self._column_styles = Place(1, 0), []
        elif name == "table-column":
            first = len(self._column_styles)
            count = min(MOST_COLUMNS - first, _times(attributes, "columns-repeated"))
            self._column_styles += [attributes.get("table:default-cell-style-name", "")] * count
            self._own.appearance.hidden_columns.update(range(first, first + count * is_hidden))
        elif name == "table-row":
            self._rows, self._row_is_hidden = _times(attributes, "rows-repeated"), is_hidden

    def text(self, text: str) -> None:
        if [name for name, _ in self._open[1:3]] == ["annotation", "p"]:
            comments = self._own.appearance.comments
            comments[self._place] = f"{comments.get(self._place, '')} {text}".strip()[:1000]
        elif len(self._open) > 1 and self._open[1][0] == "p":
            styles = {style for _, style in self._open}
            self._spans |= styles
            self._shown += text if self.styles.raised.isdisjoint(styles) else sheets.raised(text)

    def end(self, name: str) -> None:
        row, column = self._place
        if name in _CELLS:
            columns, self._open = _times(self._cell, "columns-repeated"), []
            if "table:formula" in self._cell or any(
                key.startswith("office:") for key in self._cell
            ):
                self._extent.reach(Place(row + self._rows - 1, column + columns - 1))
                for place in product(range(row, row + self._rows), range(column, column + columns)):
                    self._dress(Place(*place))
            elif self._rows == 1:
                self._own.show(self._place, self._look(self._style(column)), is_empty=True)
            self._place = Place(row, column + columns)
        elif self._open:
            self._open.pop()
        elif name == "table-row":
            self._place = Place(row + self._rows, 0)

    def _dress(self, place: Place) -> None:
        cell, own, kind = self._cell, self._own, self._cell.get("office:value-type")
        has_no_value = kind is None or (kind == "float" and "office:value" not in cell)
        if cell.get("calcext:value-type") == "error":
            own.texts[place] = Unreadable(ERROR)
        elif "table:formula" in cell and has_no_value:
            own.texts[place] = Unreadable(NO_VALUE)
        elif kind == "string" and not self.styles.raised.isdisjoint(self._spans):
            own.texts[place] = self._shown
        elif kind in ("float", "percentage", "currency"):
            own.formats[place] = self._format(kind, self.styles.power(self._style(place.column)))
        styles = {self._style(place.column), *self._spans}
        if not self.styles.struck.isdisjoint(styles):
            own.appearance.struck.add(place)
        own.show(place, self._look(*styles), is_empty=False)
        if self._row_is_hidden:
            own.appearance.hidden_rows.add(place.row)
        rows, columns = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
        if rows * columns > 1:
            own.merged.append((place, Place(place.row + rows - 1, place.column + columns - 1)))

    def _style(self, column: int) -> str:
        default = "".join(self._column_styles[column : column + 1])
        return self._cell.get("table:style-name", default)

    def _look(self, *styles: str) -> Look:
        return PLAIN.union(*(self.styles.looks.get(style, PLAIN) for style in styles))

    def _format(self, kind: str, power: int) -> Format:
        found = _SHOWN.fullmatch(self._shown.strip()[:100])
        suffix = (found[3] or "") if found else ""
        # Of 1,000 nothing tells whether the zeros are decimals.
        is_decimal = "." in self._cell.get("office:value", "") or (
            found and len(found[1] or "") != 3
        )
        decimals = len(found[1] or "") if found and is_decimal and not found[2] else 0
        if kind == "percentage":
            return Format(2, decimals, "%")
        return Format(power, decimals, suffix if suffix.strip(")") else "")
