"""One column of values in a block, with the columns and the rows that go with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter

from kcrv.model.errors import Fault
from kcrv.readers.advice import Advice
from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.roles import STATEMENTS, TAGS
from kcrv.readers.values.numbers import ColumnCells
from kcrv.readers.values.words import is_absent


@dataclass(eq=False)
class Table:
    block: Block
    columns: list[Column]
    #: In a wide block: the laboratory, or else the measurand, that these columns are of.
    lab: str | None = None
    measurand: str = ""
    #: That laboratory without its footnote mark, if it has one.
    label: str = ""
    #: The columns that hold the units of others.
    unit_columns: list[Column] = field(default_factory=list)
    #: The positions in the block's body of the rows that are results. None stands for all.
    kept: list[int] | None = None
    #: Those of the rows in which a laboratory has no result.
    absent: list[int] = field(default_factory=list)
    #: Those of the results that the user leaves out. Their names still hold for the rows below.
    dropped: list[int] = field(default_factory=list)
    #: By position: the cells that are read otherwise than they stand, as without a footnote mark.
    mended: dict[Column, dict[int, str]] = field(default_factory=dict)
    #: The uncertainties inside the cells of its values.
    inner: list[Column] = field(default_factory=list)
    #: Of a column that is joined to it, by position: the table, entry and column of each cell.
    origins: dict[Column, dict[int, "tuple[Table, int, Column]"]] = field(default_factory=dict)
    #: Of a table of another's uncertainties: what they are. The guess takes them for its values.
    holds: Meaning | None = None

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def column(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    @property
    def value(self) -> Column:
        """Of a table that has another's uncertainties, the first of those."""
        return (self.having("value") or self.statements)[0]

    @property
    def statements(self) -> list[Column]:
        """Beside a total, a Type B part is none: it is what a laboratory's results share."""
        found = self.having(*STATEMENTS)
        others = [column for column in found if column.role != "u_b"]
        return others if (others or self.inner) and not self.column("u_a") else found

    @property
    def name(self) -> str | None:
        """In a wide block, what stands above its columns."""
        return self.lab or self.measurand or None

    @property
    def has_tags(self) -> bool:
        """Whether a laboratory may have several results of one measurand."""
        return bool(self.having("date", *TAGS))

    @property
    def positions(self) -> Sequence[int]:
        return range(len(self.block.body)) if self.kept is None else self.kept

    def __len__(self) -> int:
        return len(self.positions)

    def cells(self, column: Column) -> ColumnCells:
        cells = self.block.cells(column)
        if mended := self.mended.get(column):
            return ColumnCells(mended.get(position, cells[position]) for position in self.positions)
        return cells if self.kept is None else ColumnCells(map(cells.__getitem__, self.kept))

    def numbers(self) -> Iterator[int]:
        """Of its rows."""
        return map(itemgetter(0), map(self.block.body.__getitem__, self.positions))

    def fault(
        self, entry: int, column: Column | None, message: str, option: str | None = None
    ) -> Fault:
        """`entry` counts its results from 0."""
        position = self.positions[entry]
        if column in self.origins and position in self.origins[column]:
            table, entry, column = self.origins[column][position]
            return table.fault(entry, column, message, option)
        own = None if column in self.origins else column
        return self.block.fault(self.block.body[position][0], own, message, option)

    def is_set_aside(self, position: int) -> bool:
        """Whether the sheet shows its result as struck out, or hides it."""
        block, seen = self.block, self.block.grid.appearance
        columns = (column for column in self.columns if not column.home)
        places = [block.place(block.body[position][0], column.index) for column in columns]
        if block.turned:
            is_hidden = any(place.column in seen.hidden_columns for place in places)
        else:
            is_hidden = any(place.row in seen.hidden_rows for place in places)
        return is_hidden or not seen.struck.isdisjoint(places)

    def where(self, position: int) -> str:
        block = self.block
        name = block.row_name(block.body[position][0])
        sheet = f" of the sheet {block.grid.sheet!r}" if block.grid.sheet else ""
        return f"{'column' if block.turned else 'row'} {name}{sheet}"

    def question(self, position: int, column: Column | None, cause: str, advice: Advice) -> Fault:
        """Whether the row counts. In a wide table, the answer is for one cell or one laboratory."""
        block = self.block
        number = block.body[position][0]
        is_wide = bool(block.names)
        if is_wide and self.lab and column is None:
            key, number = self.lab, block.header_row
        elif is_wide and (self.lab or (column and column.role != "lab")):
            key = block.on_sheet(str(block.place(number, self.value.index)))
        else:
            key = block.on_sheet(block.row_name(number))
        roles = block.asked[key] = ("included", "excluded", "unused")
        return block.fault(number, column or self.value, f"{cause}; {advice.row(key, roles)}")

    def beside(self, own: list[Column], shares_unit: bool) -> "Table":
        """A second quantity and its uncertainty, as a table of the rows that have either."""
        texts = zip(*map(self.cells, own), strict=True)
        rows = zip(self.positions, texts, strict=True)
        kept = [position for position, row in rows if not all(map(is_absent, row))]
        copies = [replace(c, role="u" if c.role.startswith("u_") else "value") for c in own]
        first = self.column("u")
        for copy in copies:
            if shares_unit and first and copy.role == "u":
                copy.units = first.units
        beside = Table(self.block, [*copies, *self.having("k")], kept=kept, inner=self.inner)
        for column, copy in zip([*own, *self.having("k")], beside.columns, strict=True):
            if column in self.origins:
                beside.mended[copy], beside.origins[copy] = (
                    self.mended[column],
                    self.origins[column],
                )
        return beside
