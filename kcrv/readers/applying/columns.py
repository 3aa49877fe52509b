"""A range's rules for columns -> its tables: one, or one for each name across the top."""

from collections import Counter
from collections.abc import Iterator, Sequence

from kcrv.model.errors import InputError
from kcrv.readers.applying.locating import Located
from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.grid import Stored, at, index_of, shown
from kcrv.readers.recipe import ColumnRule, wrong
from kcrv.readers.roles import ROLES, SECOND_QUANTITIES, SIDES, STATEMENTS
from kcrv.readers.table import Table

_MAY_REPEAT = ("measurand", "u", "unit", "sign", *SECOND_QUANTITIES.values())
#: Each role, and the one that it cannot do without.
_NEEDS = {"u_a": "u_b", "u_plus": "u_minus", "u_minus": "u_plus", "r": "value_imag"}
_NEEDS |= SECOND_QUANTITIES | {u: value for value, u in SECOND_QUANTITIES.items()}


def header_of(block: Block, index: int) -> str:
    return " ".join(" ".join(at(cells, index) for _, cells in block.head).split())


def _column(block: Block, rule: ColumnRule) -> Column:
    role, index = ROLES[rule.role], index_of(rule.column)
    traits = {
        "U" if role.expanded else "u": role.name.startswith("u"),
        "relative": role.relative,
        "relative by the user": role.relative and rule.by.get("relative", "chosen") == "chosen",
        "unit by the user": rule.by.get("unit", "chosen") == "chosen",
        "unit by a caption": rule.by.get("unit") == "inferred",
    }
    said = frozenset(filter(traits.get, traits))
    return Column(
        index,
        rule.name or header_of(block, index),
        Meaning((role.name,), True, rule.unit, rule.k, said),
        role=role.name,
        group=rule.of or "",
        assigned=rule.by.get("role", "chosen") == "chosen",
        expanded=role.expanded,
        part=rule.part,
        k_column=rule.k_column,
        fill_down=rule.fill_down,
        empty_counts=None if rule.empty is None else rule.empty == "included",
        rule=rule,
    )


class Columns:
    """Of one range. It gives the range's block its columns."""

    def __init__(self, located: Located) -> None:
        self._located, self._block = located, located.block
        #: By the name across the top, and by the heading.
        self._by_name: dict[str | None, dict[str | None, list[Column]]] = {None: {}}
        shown_as: dict[int, Column] = {}
        for rule in located.range.columns:
            column = _column(self._block, rule)
            if self._block.turned and column.index >= len(self._block.turned):
                self._refuse(f"the turned range has no row for the column {rule.column}")
            self._by_name.setdefault(rule.of, {}).setdefault(rule.under, []).append(column)
            if not column.part:
                shown_as.setdefault(column.index, column)
        self._block.columns = [shown_as[index] for index in sorted(shown_as)]
        self._block.names = [name for name in self._by_name if name is not None]
        self._shown_as, self._read_as = shown_as, dict[Column, dict[int, str]]()
        #: Of its tables.
        self.names: Sequence[str | None] = self._block.names or (None,)

    def _refuse(self, cause: str) -> None:
        raise InputError(wrong(f"ranges/{self._located.number}", cause))

    def table(self, name: str | None, heading: str | None = None) -> Table:
        """Without a `heading`, a column that differs between the headings is as under the first."""
        chosen: dict[tuple[int, str | None], Column] = {}
        own = [self._by_name[each] for each in dict.fromkeys((None, name))]
        if heading is None:
            heading = next((under for each in own for under in each if under is not None), None)
        for under in dict.fromkeys((None, heading)):
            columns = [column for each in own for column in each.get(under, ())]
            if twice := [
                key for key, n in Counter((c.rule.column, c.part) for c in columns).items() if n > 1
            ]:
                self._refuse(f"the column {twice[0][0]} has two rules")
            chosen |= {(column.index, column.part): column for column in columns}
        columns = [column for column in chosen.values() if column.role and not column.part]
        table = Table(self._block, sorted(columns, key=lambda column: column.index))
        table.inner = [column for column in chosen.values() if column.part]
        if not (table.having("value") or table.statements):
            self._refuse(f"no column has the values{f' of {shown(name)}' if name else ''}")
        self._attach_units(table)
        if name is not None and self._located.range.across == "labs":
            table.lab, table.label = name, table.value.rule.read_as.get(name, name)
        elif name is not None:
            table.measurand = name
        for column in table.columns:
            if column.rule.read_as:
                table.mended[column] = self._mended(column)
        return table

    def _mended(self, column: Column) -> dict[int, str]:
        """Once for all the sections and names that share the column."""
        if column not in self._read_as:
            self._read_as[column] = dict(_read_as(self._block.cells(column), column.rule))
        return self._read_as[column]

    def _attach_units(self, table: Table) -> None:
        """A column of units that no other names is that of the values."""
        for column in table.columns:
            if letter := column.rule.units_in:
                column.units = self._shown_as.get(index_of(letter))
        named = {column.units.index for column in table.columns if column.units}
        for column in (each for each in table.having("unit") if each.index not in named):
            if table.value.units:
                self._refuse(f"the column {column.rule.column} has the units of no other")
            table.value.units = column


def _read_as(cells: Sequence[str], rule: ColumnRule) -> Iterator[tuple[int, str]]:
    for position, cell in enumerate(cells):
        if cell in rule.read_as:
            text = rule.read_as[cell]
            yield position, Stored(text) if isinstance(cell, Stored) else text


def what_is_lacking(table: Table, located: Located) -> Iterator[str]:
    """Once the columns of other ranges are joined to it."""
    counts = Counter(column.role for column in table.columns)
    has_inside = {column.index for column in table.inner}
    for role, count in counts.items():
        if count > 1 and role not in _MAY_REPEAT:
            yield f"{count} columns have the role {role}"
        is_inside = role in SECOND_QUANTITIES and table.having(role)[0].index in has_inside
        if role in _NEEDS and _NEEDS[role] not in counts and not is_inside:
            yield f"a column {role} needs a column {_NEEDS[role]}"
    if "value" not in counts:
        yield "under one of its headings, no column has the values"
    sources = ("lab" in counts) + bool(table.lab) + bool(located.range.lab)
    if sources != 1:
        yield "name the laboratories in one way: by a column lab, by `lab`, or by `across`"
    wholes = counts.keys() & set(STATEMENTS) - {"u_b"}
    if not wholes and table.value.index not in has_inside:
        yield "no column has the uncertainty of the values"
    if counts.keys() & set(SIDES) and not located.range.asymmetry:
        yield "`asymmetry` must say which uncertainty stands for two sides: larger, mean or rms"
    if not has_inside <= {column.index for column in table.having("value", *SECOND_QUANTITIES)}:
        yield "`part` is for an uncertainty inside a column of values"
