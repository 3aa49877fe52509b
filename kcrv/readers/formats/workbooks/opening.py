"""Spreadsheets: .xlsx and .ods through calamine, .xls through xlrd."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import xlrd
from python_calamine import CalamineWorkbook

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.workbooks import ods_xml, sheets, xlsx_xml
from kcrv.readers.formats.workbooks.sheets import ERROR, Dressing, format_of, grid_of
from kcrv.readers.grid import Grid, Look, Place, Unreadable, listed
from kcrv.readers.reading import Reading


@contextmanager
def _damage() -> Iterator[None]:
    """A damaged file makes the libraries raise anything at all; calamine even panics."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            "the file is not a workbook that can be read; it may be damaged or have a password"
            f" ({type(error).__name__})"
        ) from None


def _chosen(names: Sequence[str], hidden: set[str], reading: Reading) -> list[str]:
    wanted, reading.sheets = reading.options.sheet, list(names)
    if wanted is None:
        for name in (each for each in names if each in hidden):
            reading.warn(f"The hidden sheet {name!r} is passed over.")
        return [name for name in names if name not in hidden]
    if wanted not in names:
        raise InputError(
            Fault(
                f"there is no sheet {wanted!r}, only {listed(list(map(repr, names)))}",
                option="sheet",
            )
        )
    return [wanted]


def zipped(content: bytes, reading: Reading) -> list[Grid]:
    with _damage():
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_unpacked_size(archive, reading)
            is_ods = "content.xml" in archive.namelist()
            dressings = (ods_xml.scan if is_ods else xlsx_xml.scan)(archive, reading)
        reading.steps.append(f"Format: {'OpenDocument' if is_ods else 'Excel'} workbook.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        hidden = {each.name for each in book.sheets_metadata if "Hidden" in str(each.visible)}
        return [
            grid_of(
                name, book.get_sheet_by_name(name).to_python(skip_empty_area=False), dressings[name]
            )
            for name in _chosen(
                [name for name in book.sheet_names if name in dressings], hidden, reading
            )
        ]


def _check_unpacked_size(archive: zipfile.ZipFile, reading: Reading) -> None:
    members = archive.infolist()
    reading.limits.check(
        "max_unpacked_bytes", sum(each.file_size for each in members), "bytes unpacked"
    )
    # Stated sizes may lie. Python stops at them and finds the checksum wrong; calamine does not.
    if archive.testzip() or len({each.filename.lower() for each in members}) < len(members):
        raise zipfile.BadZipFile


def xls(content: bytes, reading: Reading) -> list[Grid]:
    with _damage():
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        reading.steps.append("Format: Excel 97 workbook.")
        found, rows, cells = {}, 0, 0
        for name in book.sheet_names():
            sheet = found[name] = book.sheet_by_name(name)
            rows, cells = rows + sheet.nrows, cells + sheet.nrows * sheet.ncols
            sheets.check_extent(rows, cells, reading)
        hidden = {name for name, sheet in found.items() if sheet.visibility}
        return [_xls_grid(book, found[name]) for name in _chosen(list(found), hidden, reading)]


def _xls_grid(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Grid:
    dressing = Dressing()
    seen = dressing.appearance
    seen.hidden_rows = {r + 1 for r, row in sheet.rowinfo_map.items() if row.hidden}
    seen.hidden_columns = {c for c, column in sheet.colinfo_map.items() if column.hidden}
    seen.comments = {Place(r + 1, c): note.text for (r, c), note in sheet.cell_note_map.items()}
    dressing.merged = [
        (Place(top + 1, left), Place(bottom, right - 1))
        for top, bottom, left, right in sheet.merged_cells
    ]
    rows = [
        [_xls_value(book, sheet, Place(r + 1, c), dressing) for c in range(sheet.row_len(r))]
        for r in range(sheet.nrows)
    ]
    return grid_of(sheet.name, rows, dressing)


def _xls_look(book: xlrd.Book, style: Any, fonts: list[Any]) -> Look:
    fill = book.colour_map.get(style.background.pattern_colour_index)
    is_filled = style.background.fill_pattern and fill not in (None, (255, 255, 255))
    traits = {f"fill {fill}": is_filled}
    for font in fonts:
        colour = book.colour_map.get(font.colour_index)
        traits[f"colour {colour}"] = colour not in (None, (0, 0, 0))
    traits["bold"] = any(font.weight > 400 for font in fonts)
    traits["italic"] = any(font.italic for font in fonts)
    traits["underlined"] = any(font.underline_type for font in fonts)
    return Look(trait for trait, has_it in traits.items() if has_it)


def _xls_value(
    book: xlrd.Book, sheet: xlrd.sheet.Sheet, place: Place, dressing: Dressing
) -> object:
    cell = sheet.cell(place.row - 1, place.column)
    style = book.xf_list[cell.xf_index or 0]
    runs = [
        (0, style.font_index),
        *sheet.rich_text_runlist_map.get((place.row - 1, place.column), []),
    ]
    fonts = [book.font_list[font] for _, font in runs]
    if cell.value != "" and any(font.struck_out for font in fonts):
        dressing.appearance.struck.add(place)
    dressing.show(place, _xls_look(book, style, fonts), is_empty=cell.value == "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(float(cell.value), book.datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        dressing.texts[place] = Unreadable(ERROR)
    elif cell.ctype == xlrd.XL_CELL_NUMBER:
        dressing.formats[place] = format_of(book.format_map[style.format_key].format_str or "")
    elif len(runs) > 1:
        starts, text = [start for start, _ in runs], str(cell.value)
        pieces = (text[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))
        return "".join(
            sheets.raised(piece) if font.escapement == 1 else piece
            for piece, font in zip(pieces, fonts, strict=True)
        )
    return cell.value
