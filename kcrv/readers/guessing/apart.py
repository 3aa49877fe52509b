"""A table that has the uncertainties of the one before it, in the same rows and columns."""

from dataclasses import replace

from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.grid import shown
from kcrv.readers.headers.grammar import name_in
from kcrv.readers.layout import assigning
from kcrv.readers.layout.answers import Answers, assigned
from kcrv.readers.layout.arrangement import Layout
from kcrv.readers.layout.columns import columns_of
from kcrv.readers.roles import KEYS
from kcrv.readers.table import Table


def layout_of(block: Block, values: Layout, said: Meaning, answers: Answers) -> Layout:
    """Its uncertainties have the role of values, so that its rows are sorted as any table's."""
    block.columns = columns_of(block)
    assigning.assign_roles(block)
    answers.assign(block)
    block.names = values.block.names
    layout = Layout(block, "the uncertainties of the table before it", essentials=values.essentials)
    layout.of_values, layout.lab = values, values.lab
    keys = [
        key
        for column in dict.fromkeys(c for table in values.tables for c in table.having(*KEYS))
        if (key := _key(block, column))
    ]
    figures = [c for c in block.columns if c.has_figures and c not in keys]
    figures = [c for c in figures if c.role not in ("k", "dof") and (c.role or not c.assigned)]
    others = [column for column in block.columns if column.role in ("k", "dof", "unit")]
    for table in values.tables:
        found = [each for each in figures if not block.names or _is_of(each, table)]
        if len(found) != 1:
            what = shown(table.name or table.value.name)
            cause = f"{len(found) or 'no'} columns here may have the uncertainties of {what}"
            remedy = "head that column as the values are headed, or mark the others as unused"
            layout.faults.append(block.fault(block.header_row, None, f"{cause}; {remedy}"))
            continue
        (column,) = found
        own = replace(column.meaning, subject="", aside="") if table.name else column.meaning
        column.role, column.meaning, column.assigned = "value", assigned(said, own), True
        column.units = next((each for each in others if each.role == "unit"), None)
        columns = sorted([*keys, column, *others], key=lambda each: each.index)
        layout.tables.append(Table(block, columns, table.lab, table.measurand, holds=said))
    used = {column for table in layout.tables for column in table.columns}
    for column in set(block.columns) - used:
        column.role = ""
    return layout


def _key(block: Block, of_values: Column) -> Column | None:
    """The column that is headed alike; or, for the first of a table, the first."""
    alike = (c for c in block.columns if c.header == of_values.header)
    first = block.columns[:1] if not of_values.index else []
    column = next(alike, next(iter(first), None))
    if column:
        column.role, column.meaning = of_values.role, of_values.meaning
    return column


def _is_of(column: Column, table: Table) -> bool:
    own = {name_in(column.header), column.group, column.meaning.subject, column.meaning.aside}
    return column.header == table.value.header or table.name in {column.header, *own}
