"""A range without values has further columns of the results that stand in other ranges."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from kcrv.model.errors import Fault
from kcrv.model.measurement import of_measurand
from kcrv.readers.block import Column
from kcrv.readers.grid import MOST_COLUMNS, shown
from kcrv.readers.names import Section
from kcrv.readers.roles import KEYS, TAGS
from kcrv.readers.table import Table

Key = tuple[str, ...]


def _keys(section: Section, tags: Sequence[str]) -> Iterator[Key]:
    table = section.table
    columns = (table.column(tag) for tag in tags)
    cells = (table.cells(column) if column else [""] * len(table) for column in columns)
    return zip(section.measurands, section.labels, *cells, strict=True)


def join(results: Sequence[Section], further: Sequence[Section]) -> Iterator[Fault]:
    """By the laboratory, the measurand, and the tags that the further rows have."""
    tags = [tag for tag in ("date", *TAGS) if any(each.table.column(tag) for each in further)]
    owners: dict[Key, list[tuple[Section, int]]] = {}
    for section in results if further else ():
        for entry, key in enumerate(_keys(section, tags)):
            owners.setdefault(key, []).append((section, entry))
    for section in further:
        table = section.table
        columns = [column for column in table.columns if column.role not in (*KEYS, "sign")]
        cells = {c: table.cells(c) for own in columns for c in (own, own.units) if c}
        for entry, key in enumerate(_keys(section, tags)):
            found, name = owners.get(key, []), f"{shown(key[1])}{of_measurand(key[0])}"
            if len(found) != 1:
                cause = "several values, and nothing tells which" if found else "no value that"
                yield table.fault(entry, table.value, f"{name} has {cause} this belongs to")
                continue
            ((owner, own_entry),) = found
            owner.include[own_entry] &= section.include[entry]
            position = owner.table.positions[own_entry]
            for column, texts in cells.items():
                joined = _counterpart(owner.table, table, column)
                if position in owner.table.origins[joined]:
                    yield table.fault(entry, column, f"this is given twice for {name}")
                owner.table.mended[joined][position] = texts[entry]
                owner.table.origins[joined][position] = table, entry, column


def _counterpart(owner: Table, table: Table, column: Column) -> Column:
    """One for all the columns that are alike, as those of a wide table are."""
    for each in owner.origins:
        if (each.meaning, each.expanded) == (column.meaning, column.expanded):
            return each
    index = next(n for n in count(MOST_COLUMNS) if all(c.index != n for c in owner.origins))
    joined = replace(column, index=index, home=(table.block, column))
    owner.origins[joined], owner.mended[joined] = {}, {}
    if column.units:
        joined.units = _counterpart(owner, table, column.units)
    if column.role not in ("", "unit", "include", "exclude"):
        owner.columns.append(joined)
    return joined
