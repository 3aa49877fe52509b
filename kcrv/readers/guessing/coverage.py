"""Which uncertainty a column states, from its header, its neighbours and the table's captions."""

from dataclasses import replace

from kcrv.readers.applying.factors import needs_k
from kcrv.readers.block import Column, Content, Meaning
from kcrv.readers.grid import shown
from kcrv.readers.layout.captions import Captions, Statement, text_of
from kcrv.readers.reading import Reading
from kcrv.readers.roles import SECOND_QUANTITIES, STATEMENTS, UNCERTAINTIES
from kcrv.readers.table import Table
from kcrv.readers.values import units
from kcrv.readers.values.numbers import has_own_k, part_in
from kcrv.readers.values.words import is_absent

_OF_UNITS = ("unit", "u_unit", "unclear")


def _quoted(statement: Statement) -> str:
    return shown(text_of(statement.row), 100)


class Coverage:
    """Completes the meaning of a table's columns, or asks."""

    def __init__(self, table: Table, captions: Captions, reading: Reading) -> None:
        self._table, self._captions, self._reading = table, captions, reading

    def settle(self) -> None:
        table = self._table
        if table.holds:
            self._settle_apart(table.value, table.holds)
            return
        self._value_unit()
        for column in table.having(*UNCERTAINTIES):
            self.complete(column)
        standard = [column for column in table.statements if not self.lacks_k(column)]
        standard += [table.value] if table.value.content is Content.PAIRS else []
        for column in filter(self.lacks_k, table.having(*UNCERTAINTIES)):
            if column.asked:
                continue
            if standard and column.role == "u":
                self._reading.warn(
                    f"{shown(column.name)} has no coverage factor, so {shown(standard[0].name)} is"
                    " used and not checked against it."
                )
            else:
                message = needs_k(shown(column.name), self._reading)
                self._reading.faults.append(table.block.question(column, message))
        for column in table.having(*UNCERTAINTIES):
            self._settle_k(column)
        self._settle_inner()
        for role, of_u in SECOND_QUANTITIES.items():
            if table.column(role):
                self._settle_second(table.having(role, of_u), shares_unit=role != "response")

    def _settle_apart(self, column: Column, said: Meaning) -> None:
        """In a table of uncertainties alone, any unit that a caption states is theirs."""
        stated = self._captions.on("u_unit") or self._captions.on("unit")
        if len(stated) == 1 and not column.meaning.unit and not column.units:
            self._give(column, stated[0])
        if self._captions.on("relative"):
            column.meaning = replace(column.meaning, traits=column.meaning.traits | {"relative"})
        column.expanded = bool(column.meaning.k) or "U" in said.traits
        if self.lacks_k(column):
            message = needs_k(shown(column.name), self._reading)
            self._reading.faults.append(self._table.block.question(column, message))
        self._settle_k(column)

    def _settle_inner(self) -> None:
        """The uncertainties that stand inside the cells of the values."""
        table, value = self._table, self._table.value
        cells = table.cells(value)
        for part in ("±", "()") if not cells.plain else ():
            if not any(part_in(cell) == part for cell in cells):
                continue
            traits = value.meaning.traits
            traits = traits if "value" in traits else traits & {"expanded"}
            column = Column(
                value.index, value.header, Meaning(("u",), k=value.meaning.k, traits=traits)
            )
            column.role, column.part = "u", part
            self.complete(column, in_brackets=part == "()")
            if part == "()" and not column.expanded:
                self._reading.infer("the numbers in brackets are standard uncertainties")
            self._settle_k(column)
            table.inner.append(column)
            value.asked |= column.asked

    def _settle_second(self, own: list[Column], shares_unit: bool) -> None:
        """What the captions say of the values' unit may not be of a second quantity."""
        beside, stated = self._table.beside(own, shares_unit), self._captions.statements.items()
        kept = {topic: said for topic, said in stated if shares_unit or topic not in _OF_UNITS}
        if len(beside):
            Coverage(beside, Captions(kept), self._reading).settle()
        for column, copy in zip(own, beside.columns, strict=False):
            column.expanded, column.asked = copy.expanded, copy.asked
            column.meaning, column.k_column = copy.meaning, copy.k_column

    def _settle_k(self, column: Column) -> None:
        """The header's, else the row's, else the table's."""
        meaning, in_rows = column.meaning, self._table.column("k")
        if not column.expanded:
            return
        if meaning.k:
            is_answered = "k by the user" in meaning.traits
            if column.role not in STATEMENTS or (is_answered and "U" not in meaning.traits):
                column.k_column = "unused"
            elif is_answered and in_rows and any(map(is_absent, self._table.cells(in_rows))):
                column.k_column = "overrides"
            if not float(meaning.k):
                cause = "the coverage factor must be above zero"
                self._reading.faults.append(self._table.block.question(column, cause))
                column.meaning = replace(meaning, k="1")
            return
        self._reading.has_needed_k = True
        if default := self.default_k():
            who = "k by the user" if self._reading.options.input_k else "k by a caption"
            k = default if float(default) else "1"
            column.meaning = replace(meaning, k=k, traits=meaning.traits | {who})
            column.k_column = "overrides"

    def lacks_k(self, column: Column) -> bool:
        has_k = column.meaning.k or self._table.column("k") or self.default_k()
        return column.expanded and not (
            has_k or any(map(has_own_k, self._table.block.sample(column)))
        )

    def default_k(self) -> str | None:
        """For a row that has none: the option's, else the one that a caption states."""
        given, stated = self._reading.options.input_k, self._captions.on("k")
        if given and len(stated) == 1 and float(stated[0].said) != given:
            self._reading.warn(
                f"k = {given:g} is used, although the table says {_quoted(stated[0])}.",
                changes_figures=True,
            )
        return (
            repr(given).removesuffix(".0")
            if given
            else stated[0].said
            if len(stated) == 1
            else None
        )

    def complete(self, column: Column, in_brackets: bool = False) -> None:
        if column.role in STATEMENTS:
            self._own_unit(column, in_brackets)
        column.expanded = self._is_expanded(column, in_brackets)

    def _ask(self, column: Column, cause: str, roles: dict[str, str]) -> None:
        block, value = self._table.block, self._table.value
        if column.index == value.index and column is not value:
            remedy = "say in the header which it is, as in 'Value (u)' or 'Value (U, k=2)'"
        else:
            remedy = self._reading.advice.column(block.reference(column), roles)
        self._reading.faults.append(block.question(column, f"{cause}; {remedy}"))

    def _give(self, column: Column, statement: Statement) -> None:
        traits = column.meaning.traits | {"unit by a caption"}
        column.meaning = replace(column.meaning, unit=statement.said, traits=traits)
        self._reading.infer(f"{shown(column.name)} is in {statement.said}, by {_quoted(statement)}")

    def _value_unit(self) -> None:
        value, stated = self._table.value, self._captions.on("unit")
        if len(stated) == 1 and not value.meaning.unit and not value.units:
            self._give(value, stated[0])

    def _own_unit(self, column: Column, in_brackets: bool) -> None:
        captions, table = self._captions, self._table
        has_both = len({each.relative for each in table.statements}) > 1
        is_open = not column.meaning.unit and not column.units
        stated = captions.on("u_unit") or [
            each for each in captions.on("unit") if self._may_be_of(column, each.said)
        ]
        if has_both or column.relative:
            stated = [each for each in stated if _is_ratio(each.said) == column.relative]
        doubts = captions.on("unclear") or (stated if len(stated) > 1 or in_brackets else [])
        if stated and stated[0].topic == "unit" and not column.relative:
            doubts = stated
        if is_open and doubts and not column.assigned:
            cause = f"{_quoted(doubts[0])} may give the unit of {shown(column.name)}"
            roles = {f"{column.spelled} / UNIT": "with its unit", column.spelled: "if it does not"}
            self._ask(column, cause, roles)
        elif is_open and len(stated) == 1 and not doubts:
            self._give(column, stated[0])
        relative = captions.on("relative")
        if relative and not has_both and not column.relative and not column.assigned:
            self._make_relative(column, relative[0])

    def _may_be_of(self, column: Column, unit: str) -> bool:
        """Whether a caption's unit, which the values do not have, may be the uncertainty's."""
        own = self._table.value.meaning.unit
        if column.relative:
            return _is_ratio(unit) and not units.is_composition(unit)
        power = units.power_of_difference(unit, own) if own else 0
        return power != 0 and (power is not None or units.is_percentage(unit))

    def _make_relative(self, column: Column, statement: Statement) -> None:
        unit = column.meaning.unit
        if unit and _is_ratio(unit):
            column.meaning = replace(column.meaning, traits=column.meaning.traits | {"relative"})
        elif not unit and not column.asked and not column.units:
            cause = f"{_quoted(statement)} calls the uncertainties relative, and gives no unit"
            name = column.spelled
            roles = {f"{name}_rel / %": "for per cent", f"{name}_rel": "for a fraction"}
            self._ask(column, cause, roles | {name: "if they are in the unit of the values"})

    def _is_expanded(self, column: Column, in_brackets: bool) -> bool:
        """By the header, else the user, else the neighbours, else the captions, else custom."""
        traits, table = column.meaning.traits, self._table
        if column.meaning.k or "expanded" in traits:
            return True
        if column.assigned and traits >= {"u", "U"}:  # `u=` chose a column that is headed U
            return bool(table.column("k") or self._reading.options.input_k)
        if "standard" in traits or ("u" in traits and (column.assigned or column.role != "u")):
            return False
        if column.role in ("u_a", "u_b") and "U" not in traits:
            return self._unless_captioned(column, len(table.statements) > 2)
        is_paired = any(
            each.meaning.traits & {"U", "expanded"} and "combined" not in each.meaning.traits
            for each in table.having("u")
            if each is not column
        )
        if "u" in traits:
            return self._unless_captioned(column, is_paired)
        if is_paired and ("combined" in traits or in_brackets):
            return False
        is_standard, is_expanded = (
            bool(self._captions.on(each)) for each in ("standard", "expanded")
        )
        factors = [each for each in self._captions.on("k") if float(each.said) != 1]
        is_settled = column.assigned or self._reading.options.input_k or table.column("k")
        if is_standard and not is_expanded and factors and not is_settled:
            cause = f"the notes speak of standard uncertainties, and of k = {factors[0].said}"
            self._which(column, cause)
            return False
        if is_standard != is_expanded and not column.assigned:
            return is_expanded or bool(self._reading.options.input_k or table.column("k"))
        if "combined" in traits or (in_brackets and not traits & {"U", "value"}):
            return self._by_custom(column, in_brackets)
        if column.role == "u_transfer" and "U" not in traits and table.column("k"):
            self._which(
                column, f"{shown(column.name)} may be a standard or an expanded uncertainty"
            )
        return True

    def _unless_captioned(self, column: Column, is_paired: bool) -> bool:
        """A small u is a standard uncertainty, unless the table says that all are expanded."""
        captions = self._captions
        against = [*captions.on("expanded"), *(k for k in captions.on("k") if float(k.said) != 1)]
        if against and not is_paired and not captions.on("standard") and not column.assigned:
            cause = f"{shown(column.name)} is a standard uncertainty, but the table says"
            self._which(column, f"{cause} {_quoted(against[0])}")
        return False

    def _by_custom(self, column: Column, in_brackets: bool) -> bool:
        """A combined uncertainty, or one in brackets, is a standard one: but then why give a k?"""
        is_given = bool(self._reading.options.input_k) and not in_brackets
        stated = [each for each in self._captions.on("k") if float(each.said) != 1]
        if self._table.column("k") or (stated and not is_given and not in_brackets):
            what = "the number in brackets" if in_brackets else shown(column.name)
            cause = (
                f"{what} is by custom a standard uncertainty, but has a coverage factor beside it"
            )
            self._which(column, cause)
        elif is_given or stated or "U" in column.meaning.traits:
            return True
        elif not in_brackets:
            self._reading.infer(f"{shown(column.name)} is a standard uncertainty")
        return False

    def _which(self, column: Column, cause: str) -> None:
        name = column.symbol
        roles = {name: "if it is a standard uncertainty", name.capitalize(): "if it is expanded"}
        self._ask(column, cause, roles)


def _is_ratio(unit: str) -> bool:
    return units.relative_power(unit) is not None
