"""Each result's standard uncertainty, in the unit of its value, however the table states it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import compress, count, repeat
from operator import mul, truediv

from kcrv.readers.applying.conversion import Conversion, Converter
from kcrv.readers.applying.factors import CoverageFactors
from kcrv.readers.applying.figures import NONE, Cells, Figures
from kcrv.readers.block import Column
from kcrv.readers.grid import Percent, Stored, shown
from kcrv.readers.recipe import Asymmetry
from kcrv.readers.roles import SIDES
from kcrv.readers.values import units
from kcrv.readers.values.numbers import CellError

_NAN, _ZERO, _HALF = Decimal(NONE), Decimal(0), Decimal("0.5")
#: What a spreadsheet's own arithmetic may lose.
_ARITHMETIC = Decimal("1e-12")
#: The scale and round parts are components: the total may hold more, but not by this much.
_PARTS_WITHIN = Decimal("1.5")
#: How far a value may lie from the middle of its interval, as a share of the half-width.
_OFF_CENTRE = Decimal("0.02")
_SQUARE = re.compile(r"\((.+)\)(?:²|\^2)|([^/ ]+)(?:²|\^2)")
#: Each rule for two sides, and its words.
_SYMMETRIC: dict[Asymmetry | None, tuple[Callable[[Decimal, Decimal], Decimal], str]] = {
    "larger": (lambda a, b: (a + b + abs(a - b)) / 2, "the larger"),
    "mean": (lambda a, b: (a + b) / 2, "the mean"),
    "rms": (lambda a, b: ((a * a + b * b) / 2).sqrt(), "the root mean square"),
}


@dataclass
class _Statement:
    column: Column
    #: NaN where the row does not state it.
    sizes: list[Decimal]
    #: How far the rounding of what is printed may have moved one, relative to it.
    rounding: Callable[[int], Decimal]


def _rounding(number: Decimal, is_stored: bool = False) -> Decimal:
    """Half the last digit. The zeros of 1200, or those that a format adds, may be no digits."""
    if not number:
        return _ZERO
    _, digits, exponent = (number.normalize() if is_stored else number).as_tuple()
    if exponent == 0 or is_stored:
        _, digits, exponent = number.normalize().as_tuple()
        exponent = min(int(exponent), max(0, number.adjusted() - 1)) if digits else exponent
    return _HALF.scaleb(int(exponent)) / abs(number)


class Uncertainties:
    def __init__(self, cells: Cells, values: Figures, asymmetry: Asymmetry | None = None) -> None:
        self._cells, self._values, self._asymmetry = cells, values, asymmetry
        self._table, self._reading = cells.table, cells.reading
        #: The entries whose uncertainty has a fault that has been told.
        self._told = set(values.faulty)
        self._figures: dict[Column, Figures] = {}
        self.factors = CoverageFactors(cells, values, self._read, self._told)
        #: Whether an uncertainty has been relative to its value.
        self.is_relative = False

    def has_unit(self, column: Column) -> bool:
        return any(self._read(column).units)

    def _read(self, column: Column) -> Figures:
        if column not in self._figures:
            self._figures[column] = self._cells.figures(column)
            self._told |= self._figures[column].faulty
        return self._figures[column]

    def as_they_stand(self) -> Sequence[str] | None:
        """The digits of the one column of standard uncertainties, if they need no arithmetic."""
        statements, values = self._table.statements, self._values
        if [(c.role, c.expanded) for c in statements] != [("u", False)] or values.pairs:
            return None
        (column,) = statements
        own = self._read(column)
        is_same = not any(own.units) or own.units == values.units
        is_plain = is_same and not column.relative and NONE not in own.digits
        return own.digits if is_plain and not self._percent_entries(own) else None

    def standard(self) -> list[Decimal]:
        """NaN where there is a fault."""
        first, *others = self._statements() or [
            _Statement(self._table.value, [_NAN] * len(self._table), lambda _: _ZERO)
        ]
        sizes, sources = list(first.sizes), [first] * len(first.sizes)
        for other in others:
            for entry, size in enumerate(other.sizes):
                if sizes[entry].is_nan():
                    sizes[entry], sources[entry] = size, other
                elif not size.is_nan() and size != sizes[entry]:
                    self._cross_check(entry, sources[entry], other)
        for entry in compress(count(), map(Decimal.is_nan, sizes)):
            if entry not in self._told and not self._is_valueless(entry):
                self._missing(entry, first.column)
        for entry in compress(count(), map(Decimal.is_zero, sizes)):
            if not self._values.numbers[entry] and sources[entry].column.relative:
                cause = "a relative uncertainty of a value of zero is zero"
                self._cells.fault(entry, sources[entry].column, cause)
                sizes[entry] = _NAN
        return sizes

    def _is_valueless(self, entry: int) -> bool:
        is_stated = any(each.digits[entry] != NONE for each in self._figures.values())
        return self._values.digits[entry] == NONE and (is_stated or not self._table.statements)

    def _missing(self, entry: int, column: Column) -> None:
        block = self._table.block
        number = block.body[self._table.positions[entry]][0]
        is_wide = bool(block.names)
        key = (
            str(block.place(number, self._table.value.index)) if is_wide else block.row_name(number)
        )
        block.asked[block.on_sheet(key)] = ("unused",)
        remedy = self._reading.advice.row(block.on_sheet(key), ("unused",))
        self._cells.fault(entry, column, f"the uncertainty is missing; fill it in, or {remedy}")

    def _statements(self) -> list[_Statement]:
        """The most direct first."""
        table = self._table
        direct = sorted(table.having("u"), key=lambda column: (column.expanded, column.relative))
        found = [self._stated(column, self._read(column)) for column in direct]
        if variance := table.column("variance"):
            found.append(self._stated(variance, self._roots(variance)))
        if sides := table.having(*SIDES):
            found.append(self._symmetric(sides))
        if table.column("u_a"):
            parts = table.having("u_a", "u_b")
            found.append(self._in_quadrature([self._stated(c, self._read(c)) for c in parts]))
            self._reading.infer(
                f"{' and '.join(shown(c.name) for c in parts)} are added in quadrature"
            )
        if scale := table.column("u_rel_scale"):
            found.insert(sum(not column.expanded for column in direct), self._of_parts(scale))
        return [*found, *self._inside_values()]

    def _inside_values(self) -> Iterator[_Statement]:
        value, pairs = self._table.value, self._values.pairs
        for in_brackets in (False, True):
            own = {e: each for e, each in pairs.items() if (each.spread is None) == in_brackets}
            if not own:
                continue
            part, what = (
                ("()", "the number in brackets") if in_brackets else ("±", "what follows ±")
            )
            inner = (each for each in self._table.inner if each.index == value.index)
            if not (column := next((each for each in inner if each.part == part), None)):
                self._told.update(own)
                cause = f"the recipe does not say which uncertainty {what} is"
                self._cells.fault(min(own), value, f"{cause}; give its column a `part` {part}")
                continue
            figures = Figures([NONE] * len(self._table), [column.meaning.unit] * len(self._table))
            digits = list(figures.digits)
            for entry, each in own.items():
                digits[entry] = str(each.spread.number if each.spread else each.concise)
                figures.units[entry] = (each.spread and each.spread.unit) or column.meaning.unit
                if each.parts > 1:
                    self._reading.infer("the parts of an uncertainty in one cell add in quadrature")
            factors = {entry: k for entry, k in self._values.factors.items() if entry in own}
            yield self._stated(column, replace(figures, digits=digits, factors=factors), what)

    def _roots(self, column: Column) -> Figures:
        """A variance is in the square of its value's unit, or of the one that it states."""
        figures = self._read(column)
        digits, roots = [], []
        for entry, (number, unit) in enumerate(zip(figures.numbers, figures.units, strict=True)):
            square = _SQUARE.fullmatch(unit)
            if number.is_signed() or (unit and not square):
                cause = "a variance is above zero, and in the square of a unit, such as mg²"
                self._cells.fault(entry, column, cause)
                self._told.add(entry)
            digits.append(NONE if entry in self._told or number.is_nan() else str(number.sqrt()))
            roots.append(square[1] or square[2] if square else "")
        self._reading.infer(f"{shown(column.name)} is a variance, so u is its square root")
        return Figures(digits, roots)

    def _symmetric(self, sides: list[Column]) -> _Statement:
        rule, name = _SYMMETRIC[self._asymmetry]
        sizes = (map(abs, self._stated(column, self._read(column)).sizes) for column in sides)
        self._reading.infer(f"u is {name} of {' and '.join(shown(c.name) for c in sides)}")
        return _Statement(sides[0], list(map(rule, *sizes)), lambda _: _ZERO)

    def _stated(self, column: Column, figures: Figures, what: str = "") -> _Statement:
        sizes, factors = figures.numbers, None
        if column.expanded or figures.factors:
            factors = self.factors.of(column, figures, what or shown(column.name))
            sizes = list(map(truediv, sizes, factors))
        self._check_middles(column, figures)
        conversions = self._conversions(column, figures)
        if conversions != [Conversion()] * len(conversions):
            sizes = self._converted(sizes, conversions)

        def rounding(entry: int) -> Decimal:
            position = self._table.positions[entry]
            is_stored = isinstance(self._table.block.cells(column)[position], Stored)
            total = _rounding(figures.numbers[entry], is_stored)
            if factors and factors[entry] != factors[entry].to_integral_value():
                total += _rounding(factors[entry])
            is_relative = (conversions[entry] or Conversion()).relative
            return total + (_rounding(self._values.numbers[entry], True) if is_relative else 0)

        return _Statement(column, sizes, rounding)

    def _check_middles(self, column: Column, figures: Figures) -> None:
        for entry, middle in figures.middles.items():
            value, half = self._values.numbers[entry], figures.numbers[entry]
            if value.is_nan():
                continue
            if abs(middle - value) > abs(half) * _OFF_CENTRE + 2 * abs(value) * _rounding(value):
                cause = "the value is not in the middle of this interval; give one uncertainty"
                self._cells.fault(entry, column, cause)
            self._reading.infer(f"{shown(column.name)} has intervals, whose half-widths are used")

    def _converted(self, sizes: list[Decimal], ways: list[Conversion | None]) -> list[Decimal]:
        if (way := ways[0]) and ways.count(way) == len(ways):
            scaled = map(mul, sizes, repeat(units.times(Decimal(1), way.factor)))
            return list(
                map(mul, scaled, map(abs, self._values.numbers)) if way.relative else scaled
            )
        return [
            way.of(size, value) if way else _NAN
            for size, way, value in zip(sizes, ways, self._values.numbers, strict=True)
        ]

    def _percent_entries(self, figures: Figures) -> list[int]:
        if "%" not in self._values.units:
            return []
        cells = self._table.cells(self._table.value)
        return [
            entry
            for entry, cell in enumerate(cells)
            if isinstance(cell, Percent)
            and not figures.units[entry]
            and figures.digits[entry] != NONE
        ]

    def _conversions(self, column: Column, figures: Figures) -> list[Conversion | None]:
        """Decided once for each pair of units. None where that is not known."""
        values = self._values
        signs = {each.startswith("-") for each in values.digits} if column.relative else ()
        converter = Converter(self._table, column, self._reading, signed=len(signs) > 1)
        pairs = list(zip(figures.units, values.units, strict=True))
        stated = dict.fromkeys(compress(pairs, map(NONE.__ne__, figures.digits)))
        ways: dict[tuple[str, str], Conversion | None] = dict.fromkeys(set(pairs), Conversion())
        for pair in stated:
            try:
                ways[pair] = converter.between(*pair)
            except CellError as error:
                entries = [
                    e for e, each in enumerate(pairs) if each == pair and e not in values.faulty
                ]
                ways[pair] = None
                self._told.update(entries)
                for entry in entries[:1]:
                    self._cells.fault(entry, column, error)
        for entry in () if column.relative else self._percent_entries(figures):
            cause = "the value is formatted as per cent and this is not; format both alike"
            self._cells.fault(entry, column, cause)
        self.is_relative |= any(way and way.relative for way in ways.values())
        return list(map(ways.__getitem__, pairs))

    def _in_quadrature(self, parts: list[_Statement]) -> _Statement:
        sizes = [
            (a * a + b * b).sqrt() for a, b in zip(*(each.sizes for each in parts), strict=True)
        ]
        for part in parts:
            for entry in compress(count(), map(Decimal.is_signed, part.sizes)):
                self._cells.fault(entry, part.column, "an uncertainty must be zero or above")
        return _Statement(parts[0].column, sizes, lambda _: _ZERO)

    def component(self, column: Column) -> list[Decimal]:
        """Of a relative part of a lamp's uncertainty: as fractions."""
        figures = self._read(column)
        converter = Converter(self._table, column, self._reading, signed=False)
        powers = {}
        for unit in dict.fromkeys(figures.units):
            try:
                powers[unit] = converter.fraction(unit)
            except CellError as error:
                powers[unit] = 0
                self._cells.fault(figures.units.index(unit), column, error)
        sizes = figures.numbers
        if column.expanded:
            sizes = list(map(truediv, sizes, self.factors.of(column, figures, shown(column.name))))
        return list(map(Decimal.scaleb, sizes, map(powers.__getitem__, figures.units)))

    def _of_parts(self, scale: Column) -> _Statement:
        of_round = self._table.column("u_rel_round")
        rounds = self.component(of_round) if of_round else repeat(_NAN)
        sizes = [
            (_as_double(a) ** 2 + (_ZERO if b.is_nan() else _as_double(b)) ** 2).sqrt() * abs(value)
            for a, b, value in zip(
                self.component(scale), rounds, self._values.numbers, strict=False
            )
        ]
        return _Statement(scale, sizes, lambda _: _ZERO)

    def part(self, column: Column) -> list[Decimal]:
        return self._stated(column, self._read(column)).sizes

    def _cross_check(self, entry: int, used: _Statement, other: _Statement) -> None:
        """Reports give both u and U. They may differ by their rounding, and no more."""
        u, second = used.sizes[entry], other.sizes[entry]
        if "u_rel_scale" in (used.column.role, other.column.role):
            agree = u / _PARTS_WITHIN < second < u * _PARTS_WITHIN
        else:
            allowed = abs(u) * (used.rounding(entry) + _ARITHMETIC) + abs(second) * other.rounding(
                entry
            )
            agree = abs(u - second) <= allowed
            self._reading.infer(
                f"{shown(used.column.name)} is used, and {shown(other.column.name)} agrees with it"
                " to its printed digits"
            )
        if not agree:
            block, advice = self._table.block, self._reading.advice
            used.column.asked = other.column.asked = True
            remedies = (
                advice.column(block.reference(each), {"unused": f"if {shown(right.name)} is right"})
                for each, right in ((other.column, used.column), (used.column, other.column))
            )
            cause = f"this gives u = {second:.3g}, but {shown(used.column.name)} gives {u:.3g}"
            self._cells.fault(
                entry, other.column, f"{cause}; {', or '.join(dict.fromkeys(remedies))}"
            )


def _as_double(number: Decimal) -> Decimal:
    """As the measurement holds it, so that its JSON reads back to the same bits."""
    return Decimal(repr(float(number)))
