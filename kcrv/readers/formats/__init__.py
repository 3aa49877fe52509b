"""A file's bytes -> grids of cells. The format is known by the content."""

import re
from dataclasses import replace

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.json_rows import is_json, json_grid
from kcrv.readers.formats.text.decoding import decode
from kcrv.readers.formats.text.delimited import delimited_grid
from kcrv.readers.formats.text.ncb import is_ncb, ncb_grid
from kcrv.readers.grid import Grid
from kcrv.readers.reading import Reading

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COPY = "copy its table into a spreadsheet or a text file"
_NOT_READ = {
    b"%PDF-": f"a PDF document; {_COPY}",
    b"{\\rtf": f"an RTF document; {_COPY}",
    b"\x89PNG": "a picture; type its table into a spreadsheet",
    b"\xff\xd8\xff": "a picture; type its table into a spreadsheet",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}
_MARKUP = re.compile(
    r"\s*<(?:\?xml|!--|!doctype|html|table|[\w:]+\s+(?:[\w:]+=\S+\s+){0,5}xmlns|([\w:]+)>\s*<)",
    re.I,
)


def grids_of(content: bytes, name: str, reading: Reading) -> list[Grid]:
    reading.limits.check("max_file_bytes", len(content), "bytes in the file")
    found = _by_format(content, name, reading)
    if reading.options.quantity and not reading.is_certificate:
        raise InputError(Fault("the file is no calibration certificate", option="quantity"))
    return found


def _by_format(content: bytes, name: str, reading: Reading) -> list[Grid]:
    if content.startswith(_ZIP):
        from kcrv.readers.formats.xml import grids

        if grids.is_of_certificates(content):
            _require_no_sheet(reading)
            return [grids.zip_grid(content, reading)]
    if content.startswith((_ZIP, _COMPOUND_FILE)):
        from kcrv.readers.formats.workbooks import opening  # slow to import

        sheets = (opening.zipped if content.startswith(_ZIP) else opening.xls)(content, reading)
        return [replace(sheet, has_doubles=True) for sheet in sheets]
    for start, what in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"the file is {what}")
    _require_no_sheet(reading)
    text = decode(content, reading)
    if is_json(text):
        return [json_grid(text, reading)]
    if _MARKUP.match(text):
        from kcrv.readers.formats.xml import grids

        return [grids.xml_grid(text, name, reading)]
    reading.check_lines(text.count("\n"))
    if is_ncb(text) or name.lower().endswith(".ncb"):
        return [ncb_grid(text, reading)]
    reading.is_text = True
    return [delimited_grid(text, reading)]


def _require_no_sheet(reading: Reading) -> None:
    if reading.options.sheet is not None:
        raise InputError(Fault("the file is not a workbook, so it has no sheets", option="sheet"))
