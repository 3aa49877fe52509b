"""A table as a grid, with each column's role above it and each fault where it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from kcrv import Fault
from kcrv.readers.block import Block, Column, Content
from kcrv.readers.grid import Row, at, letters
from kcrv.readers.layout.captions import text_of
from kcrv.reports.content.wording import for_people

#: Over all tables of a page. Beyond them, a table shows its two ends and its faulty rows.
_MOST_ROWS, _MOST_CELLS = 3000, 30_000
_LAST_ROWS, _MOST_FAULTY = 10, 200
_MOST_COLUMNS, _MOST_BLOCKS = 60, 40
#: With more than fit a screen, those that are not used come last.
_COLUMNS_IN_SIGHT = 6
_LONGEST_CELL = 200

ROLES = {
    "lab": "Laboratory",
    "value": "Value",
    "u": "Standard uncertainty",
    "U": "Expanded uncertainty",
    "u_rel": "Relative standard uncertainty",
    "U_rel": "Relative expanded uncertainty",
    "k": "Coverage factor",
    "dof": "Degrees of freedom",
    "include": "Included (yes or no)",
    "exclude": "Excluded (yes or no)",
    "reason": "Reason for an exclusion",
    "expired": "Expired (yes or no)",
    "measurand": "Measurand",
    "unit": "Unit",
    "u_unit": "Unit of the uncertainty",
    "u_a": "Type A uncertainty",
    "u_b": "Type B uncertainty",
    "variance": "Variance of the result",
    "u_plus": "Upper standard uncertainty (u+)",
    "u_minus": "Lower standard uncertainty (u-)",
    "u_transfer": "Transfer uncertainty",
    "U_transfer": "Expanded transfer uncertainty",
    "u_shared": "Standard uncertainty that a laboratory's results share",
    "distribution": "Distribution",
    "date": "Date",
    "artefact": "Artefact",
    "measured_by": "Measured by",
    "against": "Laboratory that is subtracted",
    "round": "Round",
    "u_rel_repro": "Reproducibility (relative)",
    "u_rel_add": "Added uncertainty (relative)",
    "u_rel_scale": "Uncertainty of the scale (relative)",
    "u_rel_round": "Uncertainty of a round (relative)",
    "point": "Point",
    "axis": "Axis",
    "value_imag": "Imaginary part",
    "u_imag": "Standard uncertainty of the imaginary part",
    "U_imag": "Expanded uncertainty of the imaginary part",
    "r": "Correlation of the real and the imaginary part",
    "response": "Instrument's response",
    "u_response": "Standard uncertainty of the response",
    "U_response": "Expanded uncertainty of the response",
    "u_rel_response": "Relative standard uncertainty of the response",
    "U_rel_response": "Relative expanded uncertainty of the response",
    "reference": "Result's own reference value",
    "u_reference": "Standard uncertainty of that reference value",
    "U_reference": "Expanded uncertainty of that reference value",
    "unused": "Not used",
}
_WITHOUT_UNIT = ("k", "dof", "include", "exclude", "reason", "expired", "lab")
TABLE_ROLES = {
    "value": "Results",
    "lab": "The results of one laboratory, which its title or sheet names",
    "u": "The standard uncertainties of the table before it",
    "U": "The expanded uncertainties of the table before it",
}
ROW_ROLES = {
    "included": "Included",
    "excluded": "Excluded",
    "unused": "Not used",
    "measurand": "Names a measurand",
}


@dataclass(frozen=True)
class Choice:
    """A list to choose from. Nothing is chosen in it while it is `asked`."""

    key: str
    role: str
    options: dict[str, str]
    asked: bool


@dataclass(frozen=True)
class ShownColumn:
    letter: str
    choice: Choice
    #: None where the column can have none.
    unit: str | None
    k: str | None


@dataclass(frozen=True)
class Cell:
    text: str
    faults: list[str]
    choice: Choice | None = None
    #: By which it can be corrected. Empty if it is not shown whole.
    address: str = ""


@dataclass
class Line:
    """A row of cells; or, with `note`, a title that runs across them all."""

    name: str
    cells: list[Cell] = field(default_factory=list)
    note: str = ""
    is_header: bool = False
    choice: Choice | None = None
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ShownTable:
    caption: str
    columns: list[ShownColumn]
    lines: list[Line]
    #: What is left out for its size.
    remark: str
    #: What it holds, if the file has several.
    choice: Choice | None


class Grids:
    """`loose` keeps the faults that have no place in what is shown."""

    def __init__(self, blocks: Sequence[Block], faults: Sequence[Fault]) -> None:
        self._faults: dict[tuple[str | None, int | None, str | None], list[Fault]] = {}
        for fault in faults:
            self._faults.setdefault((fault.sheet, fault.row, fault.cell), []).append(fault)
        self._faulty = {key[:2] for key in self._faults}
        first = sorted(blocks, key=lambda block: not self._has_faults(block))[:_MOST_BLOCKS]
        self._blocks = len(first)
        self.tables = [self._table(block, is_read=not faults) for block in blocks if block in first]
        self.more_tables = len(blocks) - len(first)
        self.loose = [fault for own in self._faults.values() for fault in own]

    def _has_faults(self, block: Block) -> bool:
        rows = block.turned or (number for number, _ in (*block.head, *block.body))
        return bool(block.asked) or any((block.grid.sheet, row) in self._faulty for row in rows)

    def _take(self, block: Block, row: int, cell: str | None) -> list[str]:
        own = self._faults.pop((block.grid.sheet, row or None, cell), [])
        said = ((fault.column, str(for_people(fault.message))) for fault in own)
        named = (
            f"{column}: {text}" if block.grid.keyed and column else text for column, text in said
        )
        return [text[0].upper() + text[1:] + ("." if text[-1] != "?" else "") for text in named]

    def _table(self, block: Block, is_read: bool) -> ShownTable:
        by_urgency = sorted(block.columns, key=lambda column: not column.asked)
        columns = sorted(by_urgency[:_MOST_COLUMNS], key=lambda column: column.index)
        if len(columns) > _COLUMNS_IN_SIGHT:
            columns.sort(key=lambda column: not (column.role or column.asked))
        most = min(_MOST_ROWS, _MOST_CELLS // max(1, len(columns))) // self._blocks
        left_out = range(most, len(block.body) - _LAST_ROWS)
        faulty = (p for p in left_out if (block.grid.sheet, block.body[p][0]) in self._faulty)
        wanted = set(islice(faulty, _MOST_FAULTY // self._blocks))
        body = [(p, row) for p, row in enumerate(block.body) if p not in left_out or p in wanted]
        lines = [self._note(block, row) for row in block.titles[-10:]]
        lines += [self._line(block, columns, row, None) for row in block.head]
        lines += [self._line(block, columns, row, position) for position, row in body]
        lines += [self._note(block, row) for row in block.notes[:10]]
        counts = {
            "rows": len(block.body) - len(body),
            "columns": len(block.columns) - len(columns),
        }
        remark = " and ".join(f"{count} {what}" for what, count in counts.items() if count)
        caption = f"Sheet {block.grid.sheet}" if block.grid.sheet else "Your table"
        caption += ", turned so that its columns are rows" if block.turned else ""
        holds = Choice(str(block.number), block.holds, TABLE_ROLES, False)
        shown = [_column(block, column, is_read) for column in columns]
        return ShownTable(
            caption, shown, lines, remark, holds if block.number and self._blocks > 1 else None
        )

    def _note(self, block: Block, row: Row) -> Line:
        choice = _asked(block, block.on_sheet(str(row[0])))
        faults = self._take(block, row[0], None) if row[0] else []
        return Line(str(row[0] or ""), note=text_of(row)[:300], choice=choice, faults=faults)

    def _line(self, block: Block, columns: list[Column], row: Row, position: int | None) -> Line:
        (number, cells), name = row, block.row_name(row[0])
        line = Line(name if number else "", is_header=position is None)
        for column in columns:
            place, text = block.place(number, column.index), at(cells, column.index)
            choice = _asked(block, block.on_sheet(str(place)))
            if position is None and number == block.header_row and column.role == "value":
                choice = next(
                    (
                        _asked(block, n)
                        for n in block.asked
                        if n in block.names and n in column.header
                    ),
                    None,
                )
            faults = self._take(block, number and place.row, str(place))
            is_whole = place.row and len(text) <= _LONGEST_CELL and "\n" not in text
            address = block.on_sheet(str(place)) if is_whole else ""
            line.cells.append(Cell(text[:_LONGEST_CELL], faults, choice, address))
        if not block.turned:
            line.faults = self._take(block, number, None)
        line.choice = _asked(block, block.on_sheet(name))
        if position is not None and not line.choice:
            role = block.taken_as.get(position, "included")
            roles = [each for each in ROW_ROLES if each != "measurand" or role in ("unused", each)]
            line.choice = Choice(
                block.on_sheet(name), role, {r: ROW_ROLES[r] for r in roles}, False
            )
        return line


def _asked(block: Block, key: str) -> Choice | None:
    roles = block.asked.get(key)
    return Choice(key, "", {role: ROW_ROLES[role] for role in roles}, True) if roles else None


def _column(block: Block, column: Column, is_read: bool) -> ShownColumn:
    role = column.symbol if is_read or column.expanded else column.spelled
    k = column.meaning.k or ""
    if k == "1" and role[:1] == "U":
        role, k = role.lower(), ""
    if role == "unit" and len(column.meaning.roles) > 1:
        role = "u_unit"
    is_sign = column.role == "sign"
    role = role if column.role and not is_sign else "unused"
    options = ROLES if role in ROLES else {role: role} | ROLES
    takes_unit = column.has_figures and role not in _WITHOUT_UNIT
    takes_k = takes_unit and (
        column.content is Content.PAIRS or role[0] == "U" or (column.asked and role != "value")
    )
    return ShownColumn(
        str(block.turned[column.index]) if block.turned else letters(column.index),
        Choice(block.address(column), role, options, column.asked),
        column.meaning.unit if takes_unit else None,
        k if takes_k else None,
    )
