"""The coverage factor of each expanded uncertainty: from its cell, its row or its header."""

from collections.abc import Callable
from decimal import Decimal
from itertools import compress, count

from kcrv.readers.applying.figures import NONE, Cells, Figures
from kcrv.readers.block import Column
from kcrv.readers.grid import shown
from kcrv.readers.reading import Reading
from kcrv.readers.values import words
from kcrv.readers.values.coverage_words import COVERAGE_FACTOR
from kcrv.readers.values.numbers import CellError

_NAN = Decimal(NONE)


def needs_k(what: str, reading: Reading) -> str:
    verb = "is" if "expanded" in what.lower() else "may be"
    cause = f"{what} {verb} an expanded uncertainty, and has no coverage factor"
    return f"{cause}; {reading.advice.coverage_factor}"


class CoverageFactors:
    def __init__(
        self, cells: Cells, values: Figures, read: Callable[[Column], Figures], told: set[int]
    ) -> None:
        """`told` gains the entries that lack a factor, so that they get no second fault."""
        self._cells, self._values, self._read, self._told = cells, values, read, told
        self._table, self._reading = cells.table, cells.reading
        self._row_k: list[Decimal] | None = None
        self.uses_k = False

    def _k(self, cell: str) -> Decimal:
        if words.is_absent(cell):
            return _NAN
        stated = COVERAGE_FACTOR.fullmatch(cell)
        k = self._cells.plain(next(filter(None, stated.groups())) if stated else cell)
        if not k > 0:
            raise CellError("the coverage factor must be above zero")
        return k

    def of(self, column: Column, figures: Figures, what: str) -> list[Decimal]:
        """That of a cell must agree with one that its header or its row states."""
        factors = list(self._common_factors(column, figures, what))
        is_default = column.k_column == "overrides" and not self._row_k
        for entry, k in figures.factors.items():
            other = factors[entry] if column.expanded else Decimal(1)
            if not k or not (is_default or other.is_nan() or other == k):
                self._cells.fault(
                    entry, column, f"the cell has k = {k}, which does not fit its column"
                )
            factors[entry] = k or Decimal(1)
            self._reading.infer(f"{what} is divided by the coverage factor in its cell")
        return factors

    def _common_factors(self, column: Column, figures: Figures, what: str) -> list[Decimal]:
        in_rows, k, rule = self._table.column("k"), column.meaning.k, column.k_column
        if in_rows and self._row_k is None:
            self._row_k = self._cells.each(in_rows, self._k, Decimal(1))
        if k and not (self._row_k and rule == "overrides"):
            if self._row_k and rule == "agrees":
                self._check_factors(column, Decimal(k), self._row_k)
            return self._divided_by(column, Decimal(k))
        self.uses_k = True
        factors = self._row_k or [_NAN] * len(self._table)
        if in_rows:
            self._reading.infer(f"{what} is divided by the coverage factor of its row")
        if k:
            return [Decimal(k) if own.is_nan() else own for own in factors]
        others = [self._read(c).digits for c in self._table.statements if not c.expanded]
        for entry in compress(count(), map(Decimal.is_nan, factors)):
            is_inside = entry in self._values.pairs and column.index != self._table.value.index
            if (
                figures.digits[entry] != NONE
                and not is_inside
                and entry not in figures.factors
                and all(d[entry] == NONE for d in others)
            ):
                self._told.add(entry)
                self._cells.fault(entry, column, needs_k(what, self._reading))
                self._table.value.asked |= column.index == self._table.value.index
        return factors

    def _divided_by(self, column: Column, k: Decimal) -> list[Decimal]:
        if k != 1:
            self._reading.infer(f"the uncertainty in {shown(column.name)} is divided by k = {k}")
        return [k] * len(self._table)

    def _check_factors(self, column: Column, k: Decimal, in_rows: list[Decimal]) -> None:
        self.uses_k = True
        if k == 1 and any(each.expanded and each is not column for each in self._table.statements):
            return  # the column of k is that of the other statement
        for entry, own in enumerate(in_rows):
            if not own.is_nan() and own != k:
                column.asked = True
                remedy = self._reading.advice.column(
                    self._table.block.reference(self._table.having("k")[0]),
                    {"unused": "if the header is right"},
                )
                cause = f"the header has k = {k}, but the row has k = {own}"
                self._cells.fault(entry, column, f"{cause}; take k out of the header, or {remedy}")
