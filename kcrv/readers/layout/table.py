"""A table found in a grid: its header, its columns, its rows, and where each cell stood."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import accumulate, islice
from operator import itemgetter

from kcrv.model.errors import Fault
from kcrv.readers.grid import Grid, Place, Row, at, letters
from kcrv.readers.headers.grammar import Meaning
from kcrv.readers.headers.vocabulary import STATEMENTS, TAGS
from kcrv.readers.values.numbers import ColumnCells
from kcrv.readers.values.words import DITTO

_SAMPLE = 200
_MAY_BE_RELATIVE = ("u", "u_a", "u_b", "u_shared")


def _repeated(above: str, cell: str) -> str:
    return above if cell in DITTO else cell


class Content(Enum):
    """What most cells of a column are."""

    EMPTY = auto()
    FIGURES = auto()
    #: Values with their uncertainties: 5.60(17), or 5.60 ± 0.34.
    PAIRS = auto()
    UNITS = auto()
    #: A ± between two columns.
    SIGNS = auto()
    TEXT = auto()


@dataclass(eq=False)
class Column:
    index: int
    #: All its lines of header, as one.
    header: str
    meaning: Meaning
    content: Content = Content.EMPTY
    #: Empty for a column that is not used.
    role: str = ""
    #: The name that stands above it and its neighbours, or below a header that they share.
    group: str = ""
    #: Whether the user has said what it is.
    assigned: bool = False
    #: Whether the user has so chosen it from among all others, and not only within its group.
    sole: bool = False
    #: Whether the user has been asked.
    asked: bool = False
    #: Whether it holds an expanded uncertainty.
    expanded: bool = False
    #: The column that has the unit of each of its cells.
    units: "Column | None" = None

    @property
    def relative(self) -> bool:
        return "relative" in self.meaning.traits

    @property
    def has_figures(self) -> bool:
        return self.content in (Content.FIGURES, Content.PAIRS)

    @property
    def name(self) -> str:
        return self.header or letters(self.index)

    @property
    def symbol(self) -> str:
        """Its role as a user would write it."""
        role = self.role + "_rel" * (self.relative and self.role in _MAY_BE_RELATIVE)
        if self.relative and self.role in ("u_imag", "u_response", "u_reference"):
            role = f"u_rel{role[1:]}"
        return role.capitalize() if self.expanded and role[:1] == "u" else role

    @property
    def spelled(self) -> str:
        """For advice: with a capital U, unless its header calls it a standard uncertainty."""
        traits = self.meaning.traits
        is_standard = traits & {"u", "standard"} or ("combined" in traits and "U" not in traits)
        is_standard = is_standard and not self.meaning.k and "expanded" not in traits
        is_capital = self.role.startswith("u") and self.role != "unit" and not is_standard
        return self.symbol.capitalize() if is_capital else self.symbol.lower()

    def __str__(self) -> str:
        k = f" (k = {self.meaning.k})" if self.meaning.k and self.expanded else ""
        return self.symbol + k + (f" in {self.meaning.unit}" if self.meaning.unit else "")


@dataclass(eq=False)
class Block:
    """A header and the rows under it.

    If the laboratories stand across the top, the block is turned: its rows are the grid's
    columns, numbered from 1, and `turned` has the grid's row for each of its columns.
    """

    grid: Grid
    head: list[Row]
    #: The number of the line of the head that has the columns' names.
    header_row: int
    body: list[Row]
    #: What stands above it, and what stands below it or holds for all tables of its sheet.
    titles: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    #: The text of the workbook's sheets that hold no table. Its rows have the number 0.
    elsewhere: list[Row] = field(default_factory=list)
    turned: list[int] | None = None
    #: Whether another table stands above it.
    follows: bool = False
    columns: list[Column] = field(default_factory=list)
    #: Of a wide block: the laboratories or measurands that stand across the top.
    names: list[str] = field(default_factory=list)
    #: How each row was taken, where that is not as an included result: by position in the body.
    taken_as: dict[int, str] = field(default_factory=dict)
    #: The rows and cells that the user has been asked about, and the possible answers.
    asked: dict[str, Sequence[str]] = field(default_factory=dict)
    _cells: dict[int, ColumnCells] = field(default_factory=dict)

    @cached_property
    def lengths(self) -> set[int]:
        """Of the rows of its body."""
        return set(map(len, map(itemgetter(1), self.body)))

    @cached_property
    def width(self) -> int:
        """In text, a cell beyond the header is a fault of its row."""
        head = [len(cells) for _, cells in self.head]
        is_bounded = head and self.grid.separator and not self.turned
        return max(head if is_bounded else [*head, *self.lengths], default=0)

    def cells(self, column: Column) -> ColumnCells:
        index = column.index
        if index not in self._cells:
            rows = map(itemgetter(1), self.body)
            whole = index < min(self.lengths, default=0)
            own = ColumnCells(map(itemgetter(index) if whole else lambda row: at(row, index), rows))
            if not (self.grid.keyed or own.plain or DITTO.isdisjoint(own)):
                own = ColumnCells(accumulate(own, _repeated))
            self._cells[index] = own
        return self._cells[index]

    @cached_property
    def sampled(self) -> list[list[str]]:
        """Rows from all over the body, without the lone cells of headings and notes."""
        step = len(self.body) // _SAMPLE + 1
        rows = (cells for _, cells in [*self.body[:20], *self.body[20::step]])
        return [cells for cells in rows if len(cells) - cells.count("") > 1]

    def sample(self, column: Column) -> list[str]:
        """Some of its cells that are not empty."""
        own = (at(cells, column.index) for cells in self.sampled)
        found = [cell for cell in own if cell and (cell not in DITTO or not column.header)]
        if found or len(self.body) < _SAMPLE:
            return found
        return list(islice(filter(None, self.cells(column)), _SAMPLE))

    def is_inside(self, column: Column) -> bool:
        """Whether it belongs to the table, and holds no notes that merely stand beside it."""
        return column.index <= self._last_headed + 1

    @cached_property
    def _last_headed(self) -> int:
        return max((column.index for column in self.columns if column.header), default=-2)

    @cached_property
    def spare(self) -> list[Column]:
        """Once the roles are settled: its columns that have cells, and no role."""
        unused = (c for c in self.columns if not c.role and c.content is not Content.EMPTY)
        return [column for column in unused if not column.assigned and self.is_inside(column)]

    @cached_property
    def _headers(self) -> Counter[str]:
        return Counter(column.header for column in self.columns)

    @cached_property
    def beside(self) -> list[Row]:
        """The notes that stand to its right, and the comments on cells that hold no result."""
        outside = [c for c in self.columns if not c.role and not self.is_inside(c)]
        has_text = any(column.content is not Content.FIGURES for column in outside)
        start = min(column.index for column in outside) if has_text else self.width
        rows = [(n, cells[start:]) for n, cells in self.body[:100] if any(cells[start:])]
        above = {self.place(n, c.index) for n, _ in self.head for c in self.columns}
        return rows + [
            (place.row, [text])
            for place, text in self.grid.appearance.comments.items()
            if place in above or any(place.row == number for number, _ in self.titles)
        ]

    def place(self, number: int, index: int) -> Place:
        return Place(self.turned[index], number - 1) if self.turned else Place(number, index)

    def row_name(self, number: int) -> str:
        return letters(number - 1) if self.turned else str(number)

    def on_sheet(self, address: str) -> str:
        return f"{self.grid.sheet}!{address}" if self.grid.sheet else address

    def address(self, column: Column) -> str:
        """Of its header's cell, which tells it from the columns of other tables."""
        if self.grid.keyed:
            return letters(column.index)
        return self.on_sheet(str(self.place(self.header_row, column.index)))

    def reference(self, column: Column) -> str:
        """What a user would call it in an option."""
        is_plain = 0 < len(column.header) <= 60 and "=" not in column.header
        return (
            column.header
            if is_plain and self._headers[column.header] == 1
            else self.address(column)
        )

    def fault(
        self, number: int, column: Column | None, message: str, option: str | None = None
    ) -> Fault:
        """`number` is that of a row of the block."""
        row = self.place(number, column.index if column else 0).row
        has_cell = column and not self.grid.keyed
        return Fault(
            message,
            row=row or None,
            column=column.name if column else None,
            option=option,
            sheet=self.grid.sheet,
            cell=str(self.place(number, column.index)) if column and has_cell else None,
        )

    def note_fault(self, row: int, message: str) -> Fault:
        """Of a title or a note, which stands in a row of the grid even if the block is turned."""
        return Fault(message, row=row or None, sheet=self.grid.sheet if row else None)

    def question(self, column: Column, message: str) -> Fault:
        """About a column as a whole."""
        column.asked = True
        return self.fault(self.header_row, column, message)


@dataclass(eq=False)
class Table:
    """One column of values in a block, with the columns that go with it."""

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
    #: By position: the cells that are read otherwise than they stand, as without a footnote mark.
    mended: dict[Column, dict[int, str]] = field(default_factory=dict)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def column(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    @property
    def value(self) -> Column:
        return self.having("value")[0]

    @property
    def statements(self) -> list[Column]:
        return self.having(*STATEMENTS)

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
        return self.block.fault(self.block.body[self.positions[entry]][0], column, message, option)
