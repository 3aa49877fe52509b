"""Answers name rows and columns by their places. If the table changes, they follow their own."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from kcrv import InputError
from kcrv.readers import comparison_in
from kcrv.readers.advice import Controls
from kcrv.readers.block import Block
from kcrv.readers.grid import at
from kcrv.readers.options import ReadOptions
from kcrv.readers.reading import Reading
from services.base.backend import Backend

#: What tells a row, a column or a cell from the others: its words, and else all its cells.
Identity = tuple[object, object]
File = tuple[bytes, str]


def followed(backend: Backend, options: ReadOptions, old: File, new: File) -> ReadOptions:
    """`options` are about the `old` file. An answer that has no sure place in the new one goes."""
    unanswered = options.model_copy(update={"columns": (), "rows": ()})
    places = _new_places(*(_identities(backend, unanswered, each) for each in (old, new)))
    columns = (each.rpartition("=") for each in options.columns)
    rows = (each.rpartition("=") for each in options.rows)
    moved = {
        "columns": tuple(f"{role}={places[key]}" for role, _, key in columns if key in places),
        "rows": tuple(f"{places[key]}={role}" for key, _, role in rows if key in places),
    }
    return options.model_copy(update=moved)


def _new_places(old: dict[str, Identity], new: dict[str, Identity]) -> dict[str, str]:
    places: dict[str, str] = {}
    for part in (0, 1):
        before, after = (_unique(each, part) for each in (old, new))
        places |= {key: after[said] for said, key in before.items() if said in after}
    return places


def _unique(identities: dict[str, Identity], part: int) -> dict[object, str]:
    counts = Counter(each[part] for each in identities.values())
    return {each[part]: key for key, each in identities.items() if counts[each[part]] == 1}


def _identities(backend: Backend, options: ReadOptions, file: File) -> dict[str, Identity]:
    reading = Reading(options, backend.settings, Controls())
    with suppress(InputError):  # its tables have been found, whatever is still to be asked
        comparison_in(*file, reading)
    return {key: identity for block in reading.blocks for key, identity in _of_block(block)}


def _of_block(block: Block) -> Iterator[tuple[str, Identity]]:
    sheet = block.grid.sheet
    for name in block.names:
        yield name, (("name", sheet, name),) * 2
    for column in block.columns:
        header = "column", sheet, column.header or column.index
        yield block.address(column), (header, (header, column.index))
    for number, cells in (*block.titles, *block.head, *block.notes):
        yield block.on_sheet(block.row_name(number)), (("line", sheet, tuple(cells)),) * 2
    labels = [c for c in block.columns if c.role in ("lab", "measurand")] or block.columns[:1]
    for number, cells in block.body:
        words = sheet, *(at(cells, column.index) for column in labels)
        whole = sheet, *sorted(cells)
        yield block.on_sheet(block.row_name(number)), (words, whole)
        for column in block.columns if block.names else ():
            place = block.on_sheet(str(block.place(number, column.index)))
            yield place, ((words, column.header), (whole, column.header))
