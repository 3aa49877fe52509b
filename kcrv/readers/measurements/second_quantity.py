"""A result's second quantity, which is read as a table of its own beside the values."""

from dataclasses import dataclass, replace
from decimal import Decimal

from kcrv.readers.grid import shown
from kcrv.readers.layout.table import Column, Table
from kcrv.readers.measurements.coverage import Coverage
from kcrv.readers.measurements.figures import NONE, Cells
from kcrv.readers.measurements.uncertainties import Uncertainties
from kcrv.readers.values import units, words

_NAN = Decimal(NONE)
#: Each one's role, and that of its uncertainty.
QUANTITIES = {"value_imag": "u_imag", "response": "u_response", "reference": "u_reference"}


@dataclass
class Second:
    """For each result of the table; NaN where it has none."""

    values: list[Decimal]
    sizes: list[Decimal]
    uses_k: bool


def second_of(cells: Cells, role: str, coverage: Coverage, value_units: list[str]) -> Second:
    table, shares_unit = cells.table, role != "response"
    own = table.having(role, QUANTITIES[role])
    texts = zip(*map(table.cells, own), strict=True)
    entries = [n for n, row in enumerate(texts) if not all(map(words.is_absent, row))]
    found = Second([_NAN] * len(table), [_NAN] * len(table), False)
    if not entries:
        return found
    copies = [_as_first(table, column, column.role == role, shares_unit) for column in own]
    kept = [table.positions[n] for n in entries]
    beside = Cells(
        Table(table.block, [*copies, *table.having("k")], kept=kept), cells.numbers, cells.reading
    )
    coverage, told = coverage.of(beside.table, shares_unit), len(cells.reading.faults)
    coverage.settle()
    for column, copy in zip(own, copies, strict=True):
        column.expanded, column.asked = copy.expanded, copy.asked
        column.meaning = copy.meaning
    if len(cells.reading.faults) > told:
        return found

    figures, column = beside.figures(beside.table.value), beside.table.value
    wanted = [value_units[n] for n in entries] if shares_unit else figures.units[:1] * len(kept)
    for n, (unit, other) in enumerate(zip(figures.units, wanted, strict=True)):
        if figures.digits[n] == NONE and n not in figures.faulty:
            beside.fault(n, column, "the cell is empty")
        elif unit not in ("", other) and units.power_between(unit, other) != 0:
            whose = {"value_imag": "the real part", "reference": "the value"}.get(role)
            whose = whose or "the first response"
            beside.fault(n, column, f"it is in {shown(unit)}, and {whose} in {shown(other)}")
    figures.units = wanted
    sizes = Uncertainties(beside, coverage, figures)
    for n, value, size in zip(entries, figures.numbers, sizes.standard(), strict=True):
        # A cell with a fault stands in as 1, so that it is told only once.
        found.values[n], found.sizes[n] = (Decimal(1) if e.is_nan() else e for e in (value, size))
    found.uses_k = sizes.uses_k
    return found


def _as_first(table: Table, column: Column, is_value: bool, shares_unit: bool) -> Column:
    copy = replace(column, role="value" if is_value else "u")
    if shares_unit and not is_value and (first := table.column("u")):
        copy.units = first.units
    return copy
