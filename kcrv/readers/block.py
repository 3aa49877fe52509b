"""A header and the rows under it, with its columns and where each cell stood."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import accumulate, islice
from operator import itemgetter
from typing import Literal

from kcrv.model.errors import Fault
from kcrv.readers.grid import Grid, Place, Row, at, letters
from kcrv.readers.recipe import ColumnRule
from kcrv.readers.values.numbers import ColumnCells
from kcrv.readers.values.words import DITTO

_SAMPLE = 200
_NO_RULE = ColumnRule("A", "unused")
_MAY_BE_RELATIVE = ("u", "u_a", "u_b", "u_shared", "u_plus", "u_minus")


def _repeated(above: str, cell: str) -> str:
    return above if cell in DITTO else cell


@dataclass(frozen=True)
class Meaning:
    """What a header, a caption, the user or a recipe says of a column."""

    #: What the column may be, the likeliest first. Its cells decide.
    roles: tuple[str, ...] = ()
    #: Whether it is one of the usual headers, and not only has the usual word in it.
    exact: bool = False
    unit: str = ""
    k: str | None = None
    #: Of `u`, `U`, `standard`, `expanded`, `combined`, `relative`, and `value` for `Value (U)`.
    #: Others tell who has said something: `unit by a caption`, `k by the user`, and the like.
    traits: frozenset[str] = frozenset()
    #: The words that are left: Pb, NPL, mass fraction.
    subject: str = ""
    #: What stands where a unit would, and is none that we know: counts, Pb, or the m of u(m).
    aside: str = ""
    #: Why it cannot be taken at its word.
    doubt: str = ""
    #: A second coverage factor, which another line of the header names.
    rival_k: str = ""

    @property
    def role(self) -> str:
        return self.roles[0] if self.roles else ""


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
    #: Of an uncertainty inside the cells of a value: "±" or "()".
    part: Literal["±", "()"] | None = None
    #: What a column of coverage factors does to its own.
    k_column: Literal["agrees", "overrides", "unused"] = "agrees"
    #: Whether each name holds for the empty cells below it.
    fill_down: bool = False
    #: Of a column of yes and no: whether a result counts if its cell is empty.
    empty_counts: bool | None = None
    #: Of a column that is joined to a table: the block in which it stands, and itself there.
    home: "tuple[Block, Column] | None" = None
    #: Set when a recipe is applied.
    rule: ColumnRule = _NO_RULE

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
    #: Its columns, if another table stands beside it.
    span: range | None = None
    #: By a column's index: the cells that are read as another text, as without a footnote's mark.
    read_as: dict[int, dict[str, str]] = field(default_factory=dict)
    #: Its number among the file's tables, and what the user says that it holds.
    number: int = 0
    holds: str = "value"

    @cached_property
    def _cells(self) -> dict[int, ColumnCells]:
        """Kept with the grid, so that the guess and the recipe's reading take a column out once."""
        numbers = [number for number, _ in (*self.body[:1], *self.body[-1:])]
        extent = (*numbers, len(self.body), self.span, *(self.turned or ()))
        return self.grid.columns.setdefault(extent, {})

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
        return self.cells_at(column.index)

    def cells_at(self, index: int) -> ColumnCells:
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

    @property
    def is_whole_grid(self) -> bool:
        return not (self.turned or self.span) and len(self.head) + len(self.body) == len(
            self.grid.rows
        )

    def place(self, number: int, index: int) -> Place:
        return Place(self.turned[index], number - 1) if self.turned else Place(number, index)

    def row_name(self, number: int) -> str:
        return letters(number - 1) if self.turned else str(number)

    @property
    def prefix(self) -> str:
        """Of a warning about it."""
        return f"Sheet {self.grid.sheet!r}: " if self.grid.sheet else ""

    def on_sheet(self, address: str) -> str:
        return f"{self.grid.sheet}!{address}" if self.grid.sheet else address

    def address(self, column: Column) -> str:
        """Of its header's cell, which tells it from the columns of other tables."""
        if self.grid.keyed:
            return letters(column.index)
        return self.on_sheet(str(self.place(self.header_row, column.index)))

    def reference(self, column: Column) -> str:
        """What a user would call it in an option."""
        if column.home:
            return column.home[0].address(column.home[1])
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
        if column.home:
            return column.home[0].question(column.home[1], message)
        return self.fault(self.header_row, column, message)
