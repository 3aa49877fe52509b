"""Cells that are read with another text than the file has."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.errors import Fault, InputError
from kcrv.readers.grid import MOST_COLUMNS, Corrected, Grid, Place, at, index_of, shown
from kcrv.readers.recipe import Correction

_ANSWER = re.compile(r"(?:(.+?)!)?([A-Za-z]{1,3}[1-9][0-9]{0,7})\s*=(.*)", re.DOTALL)


def _place(cell: str) -> Place:
    letters = cell.rstrip("0123456789")
    return Place(int(cell[len(letters) :]), index_of(letters))


def address(correction: Correction) -> str:
    return f"{correction.sheet}!{correction.cell}" if correction.sheet else correction.cell


def in_words(correction: Correction) -> str:
    return f"cell {address(correction)} from {shown(correction.was)} to {shown(correction.now)}"


class Sheets:
    """A file's cells by their addresses."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids = grids
        self._rows = {grid.sheet: dict(grid.rows) for grid in grids}

    def has(self, correction: Correction) -> bool:
        """Whether the cell holds what it held when it was corrected."""
        place, rows = _place(correction.cell), self._rows.get(correction.sheet)
        if rows is None or place.column >= MOST_COLUMNS:
            return False
        return at(rows.get(place.row, []), place.column) == correction.was

    def corrections_in(self, answers: Sequence[str]) -> Iterator[Correction]:
        """Of such texts as `B3=5.60` and `Lead!B3=5.60`."""
        for text in answers:
            if not (found := _ANSWER.fullmatch(text.strip())):
                cause = f"write CELL=TEXT, as in B3=5.60; not {shown(text)}"
                raise InputError(Fault(cause, option="cells"))
            sheet = found[1] or (self._grids[0].sheet if len(self._grids) == 1 else None)
            place = _place(found[2].upper())
            if sheet not in self._rows or place.column >= MOST_COLUMNS:
                cause = f"the file has no cell {shown(text.rpartition('=')[0])}"
                remedy = "; name its sheet, as in SHEET!B3" if len(self._grids) > 1 else ""
                raise InputError(Fault(cause + remedy, option="cells"))
            was = at(self._rows[sheet].get(place.row, []), place.column)
            yield Correction(str(place), str(was), found[3].strip(), sheet)

    def corrected(self, corrections: Sequence[Correction]) -> list[Grid]:
        for each in corrections:
            place, rows = _place(each.cell), self._rows[each.sheet]
            cells = rows.get(place.row, [])
            rows[place.row] = cells + [""] * (place.column + 1 - len(cells))
            rows[place.row][place.column] = Corrected(each.now)
        return [
            replace(
                grid, rows=[row for row in sorted(self._rows[grid.sheet].items()) if any(row[1])]
            )
            for grid in self._grids
        ]
