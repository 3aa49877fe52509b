"""A result's second quantity, which is read as a table of its own beside the values."""

from dataclasses import dataclass
from decimal import Decimal

from kcrv.readers.applying.figures import NONE, Cells
from kcrv.readers.applying.uncertainties import Uncertainties
from kcrv.readers.grid import shown
from kcrv.readers.roles import SECOND_QUANTITIES
from kcrv.readers.values import units

_NAN = Decimal(NONE)


@dataclass
class Second:
    """For each result of the table; NaN where it has none."""

    values: list[Decimal]
    sizes: list[Decimal]
    uses_k: bool


def second_of(cells: Cells, role: str, value_units: list[str]) -> Second:
    table, shares_unit = cells.table, role != "response"
    own = table.beside(table.having(role, SECOND_QUANTITIES[role]), shares_unit)
    found = Second([_NAN] * len(table), [_NAN] * len(table), False)
    kept = set(own.positions)
    entries = [entry for entry, position in enumerate(table.positions) if position in kept]
    if not entries:
        return found
    beside = Cells(own, cells.numbers, cells.reading)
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
    sizes = Uncertainties(beside, figures)
    for n, value, size in zip(entries, figures.numbers, sizes.standard(), strict=True):
        # A cell with a fault stands in as 1, so that it is told only once.
        found.values[n], found.sizes[n] = (Decimal(1) if e.is_nan() else e for e in (value, size))
    found.uses_k = sizes.factors.uses_k
    return found
