"""A section of a table -> its measurements."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import compress, count, islice, repeat
from typing import Any

from kcrv.model.digits import SAFE_DIGITS, digits_to_keep, may_lose_digits
from kcrv.model.measurement import (
    CORRECTED_CELL,
    MEASURAND_HEADER,
    RELATIVE_PARTS,
    Measurement,
    from_columns,
)
from kcrv.readers.applying.figures import NONE, Cells, Figures
from kcrv.readers.applying.second_quantity import second_of
from kcrv.readers.applying.uncertainties import Uncertainties
from kcrv.readers.block import Column
from kcrv.readers.grid import Corrected, Stored, Unreadable, shown
from kcrv.readers.names import Section, texts_of
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Range
from kcrv.readers.roles import NUMERIC, SECOND_QUANTITIES, TAGS
from kcrv.readers.values import dates, units, words
from kcrv.readers.values.numbers import CellError, Numbers

# So that a column of text that was taken for units is refused in good time.
_MOST_UNITS = 20
_STORED_AS_DOUBLES = (
    f"The values were stored as numbers, of which only {SAFE_DIGITS} significant digits are safe,"
    " and the uncertainties need more. Give the values as text, or take a nominal value from all."
)


@dataclass
class Context:
    """What the tables of one file share."""

    reading: Reading
    numbers: Numbers
    date_order: str | None
    #: Of the values that have none.
    unit: str
    #: The units of each measurand. Its rows are converted to the first.
    units: dict[str, dict[str, None]] = field(default_factory=dict)
    #: Whether a value has taken the unit that the user gave for those that state none.
    is_unit_used: bool = False


def measurements_of(section: Section, own: Range, context: Context) -> list[Measurement]:
    """A cell that cannot be read stands in as 1, so that the faults of the whole show too."""
    return _Builder(section, own, context).rows()


class _Builder:
    def __init__(self, section: Section, own: Range, context: Context) -> None:
        self._section, self._context, self._table = section, context, section.table
        self._cells = Cells(section.table, context.numbers, context.reading)
        self._values = self._cells.figures(section.table.value)
        if unit := context.unit:
            context.is_unit_used |= "" in self._values.units
            self._values.units = [each or unit.strip() for each in self._values.units]
        self._sizes = Uncertainties(self._cells, self._values, own.asymmetry)
        self._reading = context.reading

    def rows(self) -> list[Measurement]:
        section, table, block = self._section, self._table, self._table.block
        measurands = section.measurands
        self._check_values(self._values)
        unit, factors = self._common_units(measurands)
        digits = None if factors else self._sizes.as_they_stand()
        given = self._values.numbers if factors else self._values.digits
        values: list[Any] = _floats(given, factors, 1.0)
        sizes = self._positive(_floats(digits or self._sizes.standard(), factors, 1.0))
        fields: dict[str, Iterable[Any]] = {
            "lab": section.labels,
            "measurand": measurands,
            "include": section.include,
            "unit": unit,
            "value": values,
            "u": sizes,
            "row": repeat(block.turned[table.value.index]) if block.turned else table.numbers(),
            "sheet": repeat(block.grid.sheet),
        }
        for column in table.columns:
            if (own := self._optional(column, factors)) is not None:
                fields[column.role] = own
        if (type_b := table.column("u_b")) and table.has_tags and "u_shared" not in fields:
            fields["u_b"] = _floats(self._sizes.part(type_b), factors, None)
        fields |= self._second(factors)
        self._warn_of_bare_transfer()
        if any(map(may_lose_digits, values, sizes)):
            fields["value_digits"] = self._digits_to_keep(sizes, factors)
            self._warn_of_doubles(values, sizes)
        if block.grid.averaged:
            fields["mean_of"] = [block.grid.averaged[number] for number in table.numbers()]
        if (k := table.column("k")) and not self._sizes.factors.uses_k:
            self._reading.warn(
                f"{shown(k.name)} is not used, since the uncertainties are standard ones."
            )
        rows = from_columns(len(table), fields | {"typed": self._typed()})
        named = [column.header for column in table.having("measurand")]
        if len(named) == 1 and named[0].lower() not in ("", "measurand") and rows[0].typed:
            rows[0].typed[MEASURAND_HEADER] = str(named[0])
        return rows

    def _second(self, factors: list[Fraction] | None) -> dict[str, Iterable[Any]]:
        fields: dict[str, Iterable[Any]] = {}
        for role, of_u in SECOND_QUANTITIES.items():
            if self._table.column(role):
                found = second_of(self._cells, role, self._values.units)
                own = None if role == "response" else factors
                fields[role], fields[of_u] = (
                    _floats(n, own, None) for n in (found.values, found.sizes)
                )
                self._sizes.factors.uses_k |= found.uses_k
        if "value_imag" in fields and not self._table.column("r"):
            self._reading.infer("the real and the imaginary parts are taken as uncorrelated")
        return fields

    def _warn_of_bare_transfer(self) -> None:
        column = self._table.column("u_transfer")
        if (
            column
            and self._sizes.is_relative
            and not (column.relative or self._sizes.has_unit(column))
        ):
            self._reading.warn(
                f"{shown(column.name)} has no unit, so this u_transfer is taken in the unit of the"
                " values, although the uncertainty beside it is relative. If it is relative too,"
                " give it its unit, such as %.",
                changes_figures=True,
            )

    def _check_values(self, values: Figures) -> None:
        column = self._table.value
        if NONE in values.digits:
            for entry in compress(count(), map(NONE.__eq__, values.digits)):
                if entry not in values.faulty:
                    self._cells.fault(entry, column, "the cell is empty")

    def _digits_to_keep(self, sizes: list[Any], factors: list[Fraction] | None) -> list[str]:
        numbers = self._values.numbers
        if factors:
            numbers = list(map(units.times, numbers, factors))
        return [
            digits_to_keep(number, u) if math.isfinite(number) else ""
            for number, u in zip(numbers, sizes, strict=True)
        ]

    def _warn_of_doubles(self, values: list[Any], sizes: list[Any]) -> None:
        """What a spreadsheet or a data frame has rounded away never reaches the reader."""
        if not self._table.block.grid.has_doubles:
            return
        cells = self._table.cells(self._table.value)
        for cell, value, u in zip(cells, values, sizes, strict=True):
            if isinstance(cell, Stored) and u < abs(value) * 10.0 ** (1 - SAFE_DIGITS):
                self._reading.warn(_STORED_AS_DOUBLES, changes_figures=True)

    def _positive(self, sizes: list[Any]) -> list[float]:
        column = next(iter(self._table.statements), self._table.value)
        for entry, size in enumerate(sizes if min(sizes) <= 0 else ()):
            if size <= 0:
                self._cells.fault(entry, column, "the uncertainty must be above zero")
                sizes[entry] = 1.0
        return sizes

    def _common_units(self, measurands: list[str]) -> tuple[list[str], list[Fraction] | None]:
        """Each row's unit, which is its measurand's first; and the factors to get there."""
        own = self._values.units
        is_one = len(set(own)) == 1
        distinct = (
            zip(dict.fromkeys(measurands), repeat(own[0]))
            if is_one
            else zip(measurands, own, strict=True)
        )
        targets: dict[tuple[str, str], tuple[str, Fraction]] = {}
        for measurand, unit in dict.fromkeys(distinct):
            known = self._context.units.setdefault(measurand, {})
            known.update({unit: None} if unit else {})
            target = next(iter(known)) if unit else ""
            if unit == target:
                continue
            if other := self._of_another_quantity(measurand, unit):
                entry = list(zip(measurands, own, strict=True)).index((measurand, unit))
                cause = f"{shown(unit)} and {shown(other)} are units of different quantities"
                remedy = "and do not convert; give all results in one of them"
                self._cells.fault(entry, self._table.value, f"{cause}, {remedy}")
                targets[measurand, unit] = target, Fraction(1)  # so that it is told only once
            elif factor := units.factor_between(unit, target):
                targets[measurand, unit] = target, factor
                if factor != 1:
                    self._reading.infer(f"results in {unit} are converted to {target}")
        if not targets:
            return own, None
        pairs = zip(measurands, own, strict=True)
        found = [targets.get(pair, (pair[1], Fraction(1))) for pair in pairs]
        return [unit for unit, _ in found], [factor for _, factor in found]

    def _of_another_quantity(self, measurand: str, unit: str) -> str:
        """Any of the units so far, since mg/kg and µmol/mol both convert to a first one of ppm."""
        known = islice(self._context.units[measurand], _MOST_UNITS)
        return next((each for each in known if units.are_of_different_quantities(unit, each)), "")

    def _optional(self, column: Column, factors: list[Fraction] | None) -> Sequence[Any] | None:
        role, cells = column.role, self._cells
        if role in TAGS:
            return texts_of(self._table, column, self._reading)
        if role in RELATIVE_PARTS:
            return _floats(self._sizes.component(column), None, None)
        if role == "u_transfer":
            if self._table.column("value_imag") and self._is_relative(column):
                cause = "it adds to both parts of a complex result, so give it in their unit"
                self._reading.faults.append(self._table.block.question(column, cause))
            return _floats(self._sizes.part(column), factors, 0.0)
        if role == "u_shared":
            return _floats(self._sizes.part(column), factors, None)
        if role == "r":
            return cells.each(
                column, lambda c: 0.0 if words.is_absent(c) else float(cells.plain(c)), 0.0
            )
        if role == "dof":
            return cells.each(column, self._dof, 1.0)
        if role == "expired":
            return cells.each(column, words.has_expired, False)
        if role == "reason":  # on a result that counts, it is a remark like any other
            said = zip(self._table.cells(column), self._section.include, strict=True)
            return ["" if counts else " ".join(cell.split()) for cell, counts in said]
        if role == "distribution":
            return cells.each(column, lambda cell: words.distribution(cell) if cell else None, None)
        if role == "date":
            found = cells.each(column, self._date, None)
            return [str(entry) if each is None else each for entry, each in enumerate(found)]
        return None

    def _is_relative(self, column: Column) -> bool:
        own = {column.meaning.unit, *re.findall("%|ppm", " ".join(self._table.cells(column)))}
        others = own - {"", *self._values.units}
        return column.relative or any(units.relative_power(each) is not None for each in others)

    def _dof(self, cell: str) -> float | None:
        if cell.lower() in words.INFINITE:
            return None
        if cell[:1] in "<>≤≥":
            raise CellError(f"{shown(cell)} is a bound; give one number, or none for infinity")
        dof = float(self._cells.plain(cell))
        return None if dof > 1e15 else dof

    def _date(self, cell: str) -> str:
        if isinstance(cell, Unreadable):
            raise CellError(str(cell))
        if words.is_absent(cell) or cell.lower() == "unknown":
            return ""
        order, advice = self._context.date_order, self._reading.advice
        try:
            return dates.iso_date(cell, order, advice)
        except CellError:
            if len(ends := dates.ends_of(cell)) < 2:
                raise
        self._reading.infer(f"{shown(cell)} stands for the middle of that period")
        return dates.middle(*(dates.iso_date(each, order, advice) for each in ends))

    def _typed(self) -> Iterable[dict[str, str]]:
        table, texts = self._table, dict[str, Iterable[str]]()
        for column in table.having(*NUMERIC):
            name = str(column)
            if column.k_column == "overrides":
                name = name.replace(f" (k = {column.meaning.k})", "")
            if column.role == "u_b" and not table.column("u_a"):
                name = name.replace("u_b", "u_shared", 1)  # it is no part to add to the total
            if column.role == "u_transfer" and column.relative and not column.meaning.unit:
                name = name.replace(column.symbol, f"{column.symbol}_rel")  # a bare fraction
            texts[name] = table.cells(column)
            if column.units and any(table.cells(column.units)):
                texts[f"unit of {column.symbol}"] = table.cells(column.units)
        if self._reading.corrected:
            lines = zip(*texts.values(), strict=True)
            return [_as_corrected(dict(zip(texts, line, strict=True))) for line in lines]
        if table.block.grid.separator == "":  # a workbook's cells are of our own kinds of text
            texts = {name: map(str, cells) for name, cells in texts.items()}
        return map(dict, map(zip, repeat(tuple(texts)), zip(*texts.values(), strict=True)))


def _as_corrected(typed: dict[str, str]) -> dict[str, str]:
    plain = {name: str(cell) for name, cell in typed.items()}
    names = [name for name, cell in typed.items() if isinstance(cell, Corrected)]
    return plain | {CORRECTED_CELL: names[0]} if names else plain


def _floats(
    numbers: Sequence[str] | Sequence[Decimal],
    factors: list[Fraction] | None,
    otherwise: float | None,
) -> list[float] | list[float | None]:
    scaled = map(units.times, map(Decimal, numbers), factors) if factors else numbers
    found = list(map(float, scaled))
    if any(map(math.isnan, found)):
        return [otherwise if math.isnan(each) else each for each in found]
    return found
