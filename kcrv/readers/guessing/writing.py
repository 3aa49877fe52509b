"""What has been guessed of a file -> its recipe."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import Literal

from kcrv.readers.applying.apply import date_order_of, marks_of
from kcrv.readers.applying.columns import header_of
from kcrv.readers.applying.locating import has_line
from kcrv.readers.block import Block, Column
from kcrv.readers.grid import Grid, Row, letters, trimmed
from kcrv.readers.guessing.part import Part
from kcrv.readers.guessing.row_rules import rules_for_rows
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.layout.captions import is_text, statements_in, text_of, title_in
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import VERSION, By, Cells, ColumnRule, Note, Range, Recipe
from kcrv.readers.roles import NUMERIC, SECOND_QUANTITIES, SPELLINGS, Role
from kcrv.readers.table import Table
from kcrv.readers.values.numbers import has_own_k

_VALUES = ("value", *SECOND_QUANTITIES)


def recipe_of(
    grids: Sequence[Grid], parts: Sequence[Part], passed_over: Sequence[Block], reading: Reading
) -> Recipe:
    options, ranges, notes, unused = reading.options, list[Range](), list[Note](), list[str]()
    by_grid: dict[int, list[Part]] = {}
    for part in parts:
        by_grid.setdefault(id(part.layout.block.grid), []).append(part)
    for grid in grids:
        own = by_grid.get(id(grid), [])
        others = [block for block in passed_over if block.grid is grid and own]
        if not own and grid.rows:
            unused.append(grid.sheet or "")
        lines = _lines(grid, own, others)
        notes += _notes(grid, [*lines, *(row for part in own for row in part.layout.block.beside)])
        texts = {trimmed(cells) for _, cells in lines}
        found = [
            *(_range(part, texts, len(own) + len(others) > 1, reading) for part in own),
            *map(_place, others),
        ]
        ranges += sorted(found, key=lambda each: each.row or 0) if others else found
    tables = [section.table for part in parts for section in part.sections]
    marks = marks_of(tables)
    decimal = options.decimal or (marks.pop() if len(marks) == 1 else None)
    date_order = options.date_order or date_order_of(tables)
    recipe = Recipe(VERSION, tuple(ranges), decimal=decimal, date_order=date_order)  # type: ignore[arg-type]
    if decimal and not options.decimal:
        recipe.by["decimal"] = "inferred"
    if date_order and not options.date_order:
        recipe.by["date_order"] = "inferred"
    return replace(recipe, unit=options.unit or "", unused_sheets=tuple(unused), notes=tuple(notes))


def _lines(grid: Grid, parts: Sequence[Part], passed_over: Sequence[Block]) -> list[Row]:
    """Those that belong to no table. Of a sheet that is not used, only its prose."""
    if not parts:
        return [row for row in grid.rows[:200] if is_text(row[1])]
    if parts[0].layout.block.is_whole_grid and not parts[0].entries[0].texts:
        return []
    used: set[int] = set()
    for block in passed_over:
        used.update(block.turned or map(itemgetter(0), chain(block.head, block.body)))
    for part in parts:
        block = part.layout.block
        if block.turned:
            used.update(block.turned)
            continue
        texts = set.intersection(*(each.texts.keys() - each.headings for each in part.entries))
        numbers = set(map(itemgetter(0), chain(block.head, block.body)))
        used |= numbers - {block.body[position][0] for position in texts}
    return [row for row in grid.rows if row[0] not in used]


def _notes(grid: Grid, lines: Sequence[Row]) -> Iterator[Note]:
    rows = dict(grid.rows) if lines else {}
    for cells, row in {trimmed(row[1]): row for row in lines}.items():
        is_in_cells = has_line([(row[0], rows.get(row[0], []))], cells)  # and no comment
        yield Note(cells, grid.sheet, is_in_cells and bool(statements_in(text_of(row))))


def _place(block: Block) -> Range:
    numbers = [number for number, _ in block.head]
    header = tuple(tuple(map(str, c)) if block.turned else trimmed(c) for _, c in block.head)
    span = (letters(block.span[0]), letters(block.span[-1])) if block.span else None
    return Range(
        header,
        (),
        block.grid.sheet,
        (block.turned or numbers or [block.header_row])[0] or None,
        numbers.index(block.header_row) + 1 if numbers else 1,
        bool(block.turned),
        span,
    )


def _range(part: Part, notes: set[Cells], shares_its_sheet: bool, reading: Reading) -> Range:
    layout, block = part.layout, part.layout.block
    first = part.sections[0] if part.sections else None
    heading = first.prefixes[-1] if first and first.heading else ""
    if first and first.heading in [block.body[p] for p in part.entries[0].headings]:
        heading = ""
    names = (part.measurand, heading, layout.lab)
    last = block.titles[-3:] if shares_its_sheet else []
    titles = [
        trimmed(row[1])
        for row in block.titles[-20:]
        if row in last
        or (shares_its_sheet and statements_in(text_of(row)))
        or (title_in(row) and any(title_in(row) in name for name in names))
    ]
    is_of_labs = any(table.lab for table in layout.tables)
    has_labels = is_of_labs or any(table.column("lab") for table in layout.tables)
    has_sides = any(table.column("u_plus") for table in layout.tables)
    return replace(
        _place(block),
        columns=tuple(_columns(part)),
        titles=tuple(titles),
        across=("labs" if is_of_labs else "measurands") if block.names else None,
        lab="" if has_labels else layout.lab,
        measurand=part.measurand,
        heading=heading,
        asymmetry=reading.options.asymmetry if has_sides else None,
        rows=tuple(rules_for_rows(part.entries, notes, reading.options.participants)),
    )


def _columns(part: Part) -> list[ColumnRule]:
    """A rule names its table and its heading only if the others' rules differ."""
    block = part.layout.block
    tables: dict[str | None, dict[str | None, Table]] = {t.name: {} for t in part.layout.tables}
    for section in part.sections:
        heading = section.prefixes[-1] if section.heading else None
        tables[section.table.name][heading] = section.table
    by_name = {}
    for table in part.layout.tables:
        own = {
            under: list(_rules(each))
            for under, each in (tables[table.name] or {None: table}).items()
        }
        by_name[table.name] = [replace(rule, under=under) for under, rule in _merged(own)]
    rules = [replace(rule, of=name) for name, rule in _merged(by_name)]
    used = {rule.column for rule in rules}
    for column in (each for each in block.columns if letters(each.index) not in used):
        by: By = "chosen" if column.assigned else "inferred"
        role = "sign" if column.role == "sign" else "unused"
        rules.append(ColumnRule(letters(column.index), role, _name(block, column), by={"role": by}))
    return sorted(rules, key=lambda rule: (len(rule.column), rule.column))


def _merged(rules: dict[str | None, list[ColumnRule]]) -> Iterator[tuple[str | None, ColumnRule]]:
    first = next(iter(rules.values()))
    common = [rule for rule in first if all(rule in own for own in rules.values())]
    yield from ((None, rule) for rule in common)
    yield from ((name, rule) for name, own in rules.items() for rule in own if rule not in common)


def _name(block: Block, column: Column) -> str:
    return "" if column.header == header_of(block, column.index) else str(column.header)


def _rules(table: Table) -> Iterator[ColumnRule]:
    of_units = {column.units.index: column.units for column in table.columns if column.units}
    for column in (*table.columns, *table.inner):
        is_idle_unit = column.role == "unit" and column.index not in of_units
        may_be_filled = not any(table.block.cells(column)) and not table.value.units
        if (not is_idle_unit or may_be_filled) and (rule := _rule(table, column)):
            yield rule
    listed = {column.index for column in table.columns}
    for index in of_units.keys() - listed:
        yield ColumnRule(letters(index), "unit", by={"role": "inferred"})


def _rule(table: Table, column: Column) -> ColumnRule | None:
    block, meaning = table.block, column.meaning
    name = "u_b" if "type B" in meaning.traits else column.role
    if table.holds and name == "value":
        name = table.holds.role
    role = Role(name, column.expanded, column.relative)
    spelling = SPELLINGS.get(role) or SPELLINGS.get(role._replace(relative=False))
    if not (spelling := spelling or SPELLINGS.get(Role(name, relative=not column.relative))):
        return None
    cells = block.cells(column)
    has_cells_k = column.expanded and not cells.plain and any(map(has_own_k, block.sample(column)))
    read_as = {} if column.part else dict(block.read_as.get(column.index, {}))
    if name == "value" and table.lab and table.label not in ("", table.lab):
        read_as[table.lab] = table.label
    rule = ColumnRule(
        letters(column.index),
        spelling,
        _name(block, column),
        meaning.unit if name in (*NUMERIC, "measurand") else "",
        letters(column.units.index) if column.units else None,
        meaning.k if column.expanded else None,
        column.k_column if table.column("k") or has_cells_k else "agrees",
        column.part,
        fill_down=column.fill_down,
        read_as=read_as,
    )
    if name in _VALUES:
        rule = replace(rule, kind=kind_of(column.header))
    if column.empty_counts is not None:
        rule = replace(rule, empty="included" if column.empty_counts else "excluded")
        rule.by["empty"] = "chosen" if "empty by the user" in meaning.traits else "inferred"
    rule.by["role"] = "chosen" if column.assigned else "stated" if meaning.exact else "inferred"
    for what, is_there in (("unit", rule.unit), ("k", rule.k), ("relative", column.relative)):
        if is_there:
            rule.by[what] = _by(column, what)  # type: ignore[index]
    return rule


def kind_of(header: str) -> Literal["difference", "amount"] | None:
    if words.DEVIATION.search(header):
        return "difference"
    return "amount" if words.QUANTITY.search(header) else None


def _by(column: Column, what: str) -> By:
    if f"{what} by the user" in column.meaning.traits:
        return "chosen"
    return "inferred" if f"{what} by a caption" in column.meaning.traits else "stated"
