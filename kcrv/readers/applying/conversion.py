"""How an uncertainty in one unit becomes one in the unit of its value, or why that is not known."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from kcrv.readers.block import Column
from kcrv.readers.grid import shown
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values import units
from kcrv.readers.values.numbers import CellError

#: Beside values in 10⁻⁶, an uncertainty in 10⁻⁶ is absolute.
_SMALL = -6


class Conversion(NamedTuple):
    """Times this factor; and if `relative`, times the value."""

    factor: Fraction = Fraction(1)
    relative: bool = False

    def of(self, size: Decimal, value: Decimal) -> Decimal:
        converted = units.times(size, self.factor)
        return converted * abs(value) if self.relative else converted


def ten_to(power: int) -> Fraction:
    return Fraction(10) ** power


def absolute_factor(unit: str, of_value: str) -> Fraction | None:
    """What brings an uncertainty to the unit of its value, if that has one that it converts to."""
    if not of_value:
        return None
    return units.factor_between(units.of_difference(unit), units.of_difference(of_value))


def is_share(unit: str, of_value: str) -> bool:
    """Of an uncertainty whose unit does not convert: whether it is relative to the value."""
    if units.relative_power(unit) is None:
        return False
    return units.may_be_share_of(unit, of_value) if of_value else units.is_percentage(unit)


def may_be_either(unit: str, of_value: str) -> bool:
    """Whether an uncertainty that is not called relative might be so, or might be absolute."""
    if units.relative_power(unit) is None:
        return False
    if not of_value:
        return not units.is_percentage(unit) and not units.is_composition(unit)
    power = units.power_of_difference(unit, of_value)
    if power is not None:
        are_scales = units.is_scale(unit) and units.is_scale(of_value)
        is_bare = "/" not in unit and of_value != "1" and power != 0 and not are_scales
        is_rate = units.is_percentage(unit) or unit == "‰"
        return is_bare or (is_rate and not (power == 0 and "/" not in of_value))
    return units.is_percentage(of_value) or (
        units.is_scale(unit) and (unit[0] not in "1" or "10" in of_value)
    )


class Converter:
    """For one column of uncertainties. `signed` tells that the values lie on both sides of zero."""

    def __init__(self, table: Table, column: Column, reading: Reading, signed: bool) -> None:
        self._table, self._column, self._reading = table, column, reading
        self._name = shown(column.name)
        self._is_deviation = table.value.rule.kind == "difference"
        self._signed = signed

    def between(self, unit: str, of_value: str) -> Conversion:
        found = (
            self._relative(unit, of_value)
            if self._column.relative
            else self._absolute(unit, of_value)
        )
        if found.relative:
            scale = f", in {unit}" if unit else ", as a fraction"
            if unit and (units.relative_power(unit) or 0) > 0:
                scale = ""  # `fraction` has named it
            clause = f"{self._name} is relative to the value{scale}"
            self._reading.infer(clause, relative=(self._column.name, unit))
        elif found.factor != 1:
            self._reading.infer(f"{self._name} is converted from {unit} to {of_value or 1}")
        return found

    def fraction(self, unit: str) -> int:
        """The power of ten of a relative uncertainty's unit."""
        power = units.relative_power(unit) if unit else 0
        if power is None:
            raise CellError(f"a relative uncertainty cannot be in {shown(unit)}")
        if power > 0:
            self._reading.infer(f"{self._name} is in parts in 10^{power}")
        return -abs(power)

    def _either(self, cause: str, unit: str, of_value: str) -> CellError:
        column, name = self._column, self._column.spelled.replace("_rel", "")
        column.asked = True
        if column.index == self._table.value.index:
            return CellError(f"{cause}; give the uncertainty a column of its own")
        if column.meaning.unit not in ("", unit):  # no answer for the column fits this one cell
            return CellError(f"{cause}; write it in {column.meaning.unit}, as its column is")
        roles = {
            f"{name}_rel" + f" / {unit}" * bool(unit): "if it is relative to the value",
            f"{name} / {self._in_terms_of(unit, of_value)}": "if it is not",
        }
        remedy = self._reading.advice.column(self._table.block.reference(column), roles)
        return CellError(f"{cause}; {remedy}")

    @staticmethod
    def _in_terms_of(unit: str, of_value: str) -> str:
        """The unit that it has if it is absolute."""
        if units.is_scale(unit) and units.relative_power(of_value or "1") is None:
            return f"{unit} {of_value}"
        is_named = units.relative_power(of_value) is None
        return (of_value or "1") if not unit or is_named else unit

    def _relative(self, unit: str, of_value: str) -> Conversion:
        """Beside a value that is itself relative, the word may only name the unit of both."""
        power = self.fraction(unit)
        if "relative by the user" in self._column.meaning.traits:
            return Conversion(ten_to(power), True)
        own = (units.relative_power(of_value) if of_value else None) or 0
        is_amount = units.is_composition(of_value) or self._table.value.rule.kind == "amount"
        is_change = bool(own) and not is_amount
        is_same = bool(own) and own == power
        is_evident = max(own, power) <= _SMALL or (is_same and (self._is_deviation or self._signed))
        if is_change and is_evident:
            self._reading.infer(
                f"{self._name} is in the unit of the values, which are relative too"
            )
            return Conversion(ten_to(power - own))
        is_tiny_change = is_change and own <= _SMALL and of_value != "ppm"
        if is_tiny_change or (is_same and (not is_amount or units.is_composition(unit))):
            cause = f"the values are in {of_value} too, so {self._name} may be relative to them"
            raise self._either(f"{cause} or in their unit", unit, of_value)
        if self._is_deviation:
            cause = f"{shown(self._table.value.name)} is a difference, so {self._name} may be"
            raise self._either(f"{cause} relative to it or to something else", unit, of_value)
        return Conversion(ten_to(power), True)

    def _absolute(self, unit: str, of_value: str) -> Conversion:
        if unit in ("", of_value):
            return Conversion()
        relative = units.relative_power(unit)
        meaning = self._column.meaning
        is_insisted = "unit by the user" in meaning.traits and unit == meaning.unit
        is_per_cent = unit == "%" and units.relative_power(of_value) is None  # whatever their scale
        if units.is_multiplier(unit) or (units.is_multiplier(of_value) and not is_per_cent):
            raise self._unconvertible(
                unit, of_value, "may multiply or divide, so it does not convert to"
            )
        if not is_insisted and may_be_either(unit, of_value):
            cause = f"an uncertainty in {unit} may be relative to the value here, or absolute"
            raise self._either(cause, unit, of_value)
        if factor := absolute_factor(unit, of_value):
            return Conversion(factor)
        if is_insisted and units.is_percentage(unit) and units.is_percentage(of_value):
            return Conversion()
        if is_share(unit, of_value):
            if self._is_deviation and not is_insisted:
                raise self._either(
                    f"the values are differences, and {unit} of them is odd", unit, of_value
                )
            return Conversion(ten_to(self.fraction(unit)), True)
        if not of_value and relative is not None and is_insisted:
            return Conversion(ten_to(relative))
        if of_value or not units.is_unit(unit):
            raise self._unconvertible(unit, of_value, "does not convert to")
        if self._reading.expected:  # the protocol would then give them its own
            raise CellError(f"the uncertainty is in {unit}, and the value has no unit; give it one")
        self._reading.warn(
            f"The values have no unit, and are taken to be in {unit} too.", changes_figures=True
        )
        return Conversion()

    def _unconvertible(self, unit: str, of_value: str, verb: str) -> CellError:
        column, block = self._column, self._table.block
        column.asked = True
        remedy = self._reading.advice.column(
            block.reference(column), {f"{column.spelled} / UNIT": "with the unit that it is in"}
        )
        target = shown(of_value) if of_value else "which is not given"
        return CellError(
            f"{shown(unit)} {verb} the value's unit, {target}; convert the numbers, or if the"
            f" header is misread, {remedy}"
        )
