"""What calamine does not tell about an .xlsx sheet, from the sheet's own XML.

It gives an error, or a formula that was never calculated, as an empty cell, and knows nothing of
number formats, raised or struck-out text, colours, and hidden rows.
"""

import posixpath
import zipfile
from collections import defaultdict
from typing import NamedTuple

from kcrv.model.errors import InputError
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

_BUILT_IN = {"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%"}
_ON, _OFF = ("1", "true"), ("0", "false", "none")
_TYPE_STYLES = {"b": "bold", "i": "italic", "u": "underlined"}
#: Each with the ways to write black on white.
_COLOURS = {
    "color": ("colour", ("theme=1", "rgb=000000", "indexed=8", "indexed=64", "auto=1")),
    "fgColor": ("fill", ("theme=0", "rgb=FFFFFF", "indexed=9", "indexed=65", "auto=1")),
}


class _Style(NamedTuple):
    format: Format
    struck: bool
    look: Look


def _traits(name: str, attributes: Attributes) -> set[str]:
    """What one element of a font or a fill adds to a look."""
    if name in _TYPE_STYLES:
        return set() if attributes.get("val") in _OFF else {_TYPE_STYLES[name]}
    if name not in _COLOURS:
        return set()
    kind, plain = _COLOURS[name]
    said = {key: value[-6:] if key == "rgb" else value for key, value in attributes.items()}
    colour = " ".join(f"{key}={value}" for key, value in sorted(said.items()))
    return set() if colour in plain else {f"{kind} {colour}"}


def _elements(archive: zipfile.ZipFile, member: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    if member in archive.namelist():
        sheets.parse(archive, member, lambda name, attributes: found.append((name, attributes)))
    return found


def scan(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Dressing]:
    book = _elements(archive, "xl/workbook.xml")
    targets = {
        a.get("Id"): a.get("Target", "")
        for _, a in _elements(archive, "xl/_rels/workbook.xml.rels")
    }
    listed = [attributes for name, attributes in book if name == "sheet"]
    if not listed:
        if "word/document.xml" in archive.namelist():
            raise InputError("the file is a Word document; copy its table into a spreadsheet")
        raise InputError("the file is a ZIP archive, but not an .xlsx or .ods workbook")
    reading.limits.check("max_measurands", len(listed), "sheets")
    members = {
        a["name"]: posixpath.join(
            "/xl", targets[next(v for k, v in a.items() if k.endswith(":id"))]
        )[1:]
        for a in listed
    }
    if len(set(members.values())) < len(listed):
        raise zipfile.BadZipFile
    # Libraries that cannot calculate store 0, and ask the spreadsheet to do it on opening.
    uncalculated = any(a.get("fullCalcOnLoad") in _ON for _, a in book)
    styles, strings = _styles(_elements(archive, "xl/styles.xml")), _SharedStrings()
    if "xl/sharedStrings.xml" in archive.namelist():
        sheets.parse(archive, "xl/sharedStrings.xml", strings.start, strings.end, strings.text)
    found, extent = {}, Extent(reading)
    for name, member in members.items():
        sheet = _Sheet(styles, strings.dressed, uncalculated, extent)
        sheets.parse(archive, member, sheet.start, sheet.end, sheet.text)
        found[name] = sheet.dressing
        sheet.dressing.appearance.comments = _comments(archive, member)
        extent.next_sheet()
    return found


def _comments(archive: zipfile.ZipFile, sheet: str) -> dict[Place, str]:
    folder, name = posixpath.split(sheet)
    runs: list[tuple[Place, _Runs]] = []

    def start(name: str, attributes: Attributes) -> None:
        if name == "comment":
            runs.append((_place(attributes["ref"]), _Runs()))
        elif runs:
            runs[-1][1].start(name, attributes)

    def text(text: str) -> None:
        if runs:
            runs[-1][1].text(text)

    for _, a in _elements(archive, f"{folder}/_rels/{name}.rels"):
        if a.get("Type", "").endswith("/comments"):
            member = posixpath.normpath(posixpath.join("/", folder, a["Target"]))[1:]
            sheets.parse(archive, member, start, text=text)
            break
    return {place: " ".join(each.whole.split()) for place, each in runs if each.whole.strip()}


def _styles(elements: list[tuple[str, Attributes]]) -> dict[str, _Style]:
    """By number, those that change how a cell reads."""
    codes, struck, found = dict(_BUILT_IN), set[str](), dict[str, _Style]()
    looks: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    section, number, count = "", -1, 0
    for name, a in elements:
        if name in ("numFmts", "fonts", "fills", "borders", "cellXfs", "cellStyles", "dxfs"):
            section, number = name, -1
        elif (section, name) == ("numFmts", "numFmt"):
            codes[a["numFmtId"]] = a["formatCode"]
        elif section in ("fonts", "fills"):
            number += name in ("font", "fill")
            struck |= {str(number)} if name == "strike" and a.get("val", "1") in _ON else set()
            looks[section, str(number)] |= _traits(name, a)
        elif (section, name) == ("cellXfs", "xf"):
            code = codes.get(a.get("numFmtId", ""), "")
            look = Look(looks["fonts", a.get("fontId", "")] | looks["fills", a.get("fillId", "")])
            found[str(count)] = _Style(sheets.format_of(code), a.get("fontId") in struck, look)
            count += 1
    return {key: style for key, style in found.items() if style != (Format(), False, PLAIN)}


class _Runs:
    """The text of one string, whose runs may be raised, struck out or coloured."""

    def __init__(self) -> None:
        self.whole, self.has_raised, self.has_struck = "", False, False
        self.look = PLAIN
        self._raised = self._in_text = self._phonetic = False

    def start(self, name: str, attributes: Attributes) -> None:
        self._in_text = name == "t" and not self._phonetic
        self._phonetic |= name == "rPh"
        if name == "r":
            self._raised = False
        elif name == "vertAlign" and attributes.get("val") == "superscript":
            self._raised = self.has_raised = True
        elif name == "strike":
            self.has_struck |= attributes.get("val", "1") in _ON
        elif attributes or name in _TYPE_STYLES:
            self.look |= _traits(name, attributes)

    def text(self, text: str) -> None:
        if self._in_text:
            self.whole += sheets.raised(text) if self._raised else text

    def end(self, name: str) -> None:
        self._in_text = False


class _SharedStrings:
    def __init__(self) -> None:
        self.dressed: dict[str, _Runs] = {}
        self._runs, self._count = _Runs(), 0

    def start(self, name: str, attributes: Attributes) -> None:
        self._runs.start(name, attributes)

    def text(self, text: str) -> None:
        self._runs.text(text)

    def end(self, name: str) -> None:
        self._runs.end(name)
        if name == "si":
            if self._runs.has_raised or self._runs.has_struck or self._runs.look:
                self.dressed[str(self._count)] = self._runs
            self._runs, self._count = _Runs(), self._count + 1


def _place(address: str) -> Place:
    letters, column = address.rstrip("0123456789"), -1
    for letter in letters.upper():
        column = 26 * (column + 1) + ord(letter) - 65
    if column < 0:
        raise ValueError(address)
    return Place(int(address[len(letters) :]), column)


class _Sheet:
    def __init__(
        self,
        styles: dict[str, _Style],
        strings: dict[str, _Runs],
        uncalculated: bool,
        extent: Extent,
    ) -> None:
        self._styles, self._strings = styles, strings
        self._uncalculated, self._extent = uncalculated, extent
        self.dressing = Dressing()
        self._place, self._cell = Place(0, -1), Attributes()
        self._formula = self._in_value = False
        self._value, self._inline = "", list[_Runs]()

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._cell, self._formula, self._value, self._inline = attributes, False, "", []
            address, (row, column) = attributes.get("r"), self._place
            self._place = _place(address) if address else Place(row, column + 1)
        elif name in ("v", "is", "f"):
            self._extent.reach(self._place)
            self._formula |= name == "f"
            self._in_value = name == "v"
            self._inline += [_Runs()] if name == "is" else []
        elif name in ("row", "col", "mergeCell"):
            self._frame(name, attributes)
        elif self._inline:
            self._inline[0].start(name, attributes)

    def _frame(self, name: str, attributes: Attributes) -> None:
        seen, is_hidden = self.dressing.appearance, attributes.get("hidden") in _ON
        if name == "row":
            self._place = Place(int(attributes.get("r", self._place.row + 1)), -1)
            if is_hidden or attributes.get("ht") == "0":
                seen.hidden_rows.add(self._place.row)
        elif name == "col" and is_hidden:
            last = min(MOST_COLUMNS, int(attributes["max"]))
            seen.hidden_columns.update(range(max(0, int(attributes["min"]) - 1), last))
        elif name == "mergeCell":
            first, _, last_cell = attributes["ref"].partition(":")
            self.dressing.merged.append((_place(first), _place(last_cell or first)))

    def text(self, text: str) -> None:
        if self._in_value:
            self._value += text
        elif self._inline:
            self._inline[0].text(text)

    def end(self, name: str) -> None:
        self._in_value = False
        if name == "c":
            self._dress()
            self._inline = []
        elif self._inline:
            self._inline[0].end(name)

    def _dress(self) -> None:
        kind, value, place, dressing = self._cell.get("t"), self._value, self._place, self.dressing
        is_empty = (not value and kind != "str") or (value == "0" and self._uncalculated)
        if kind == "e" or (self._formula and is_empty and not self._inline):
            self._extent.reach(place)
            dressing.texts[place] = Unreadable(ERROR if kind == "e" else NO_VALUE)
            return
        runs = self._strings.get(value) if kind == "s" else next(iter(self._inline), None)
        style = self._styles.get(self._cell.get("s", ""))
        if look := (style.look if style else PLAIN) | (runs.look if runs else PLAIN):
            dressing.show(place, look, is_empty=not (value or runs))
        if not (value or runs):
            return
        if runs and runs.has_raised:
            dressing.texts[place] = runs.whole
        if (runs and runs.has_struck) or (style and style.struck):
            dressing.appearance.struck.add(place)
        if style and kind in (None, "n") and style.format != Format():
            dressing.formats[place] = style.format
