"""What the user has said about columns and rows, and which ones that means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

from kcrv.model.errors import Fault, InputError, did_you_mean
from kcrv.model.measurement import SECOND
from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.grid import Grid, at, letters, shown
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.options import ReadOptions
from kcrv.readers.roles import UNCERTAINTIES

RowRole = Literal["included", "excluded", "unused", "measurand"]
ROW_ROLES: tuple[RowRole, ...] = get_args(RowRole)
_OF_A_SECOND = re.compile(
    r"(value|[uU](?:_rel)?)_(imag|response|reference)\b(.*)|(response|reference)\b(.*)"
)


@dataclass
class Assignment:
    meaning: Meaning
    header: str
    matched: bool = False


def _role(text: str) -> Meaning | None:
    if text == "unused":
        return Meaning(("unused",))
    if text.partition(" ")[0] == "variance":
        return Meaning(("variance",), True, text.partition("/")[2].strip(), traits=frozenset("u"))
    if side := re.fullmatch(r"([uU])_(plus|minus)(.*)", text):
        first = _role(side[1] + side[3])
        return first and replace(first, roles=(f"u_{side[2]}",))
    if text == "r":
        return Meaning(("r",), exact=True)
    if second := _OF_A_SECOND.fullmatch(text):
        first = _role(f"{second[1]}{second[3]}" if second[1] else f"value{second[5]}")
        role = f"{first and first.role}_{second[2]}" if second[1] else second[4]
        return replace(first, roles=(role,)) if first and role in SECOND else None
    meaning = meaning_of(text)
    return (
        replace(meaning, unit=meaning.unit or meaning.aside)
        if meaning.exact or text == "u_unit"
        else None
    )


def _assignment(text: str) -> Assignment:
    """Either side of ROLE=HEADER may hold a `k=2` of its own."""
    for cut in re.finditer("=", text[:300]):
        role = text[: cut.start()].strip()
        if role.count("(") == role.count(")") and (meaning := _role(role)):
            return Assignment(meaning, " ".join(text[cut.end() :].split()))
    message = f"write ROLE=HEADER with a role such as lab, value, u or unused; not {shown(text)}"
    raise InputError(Fault(message, option="columns"))


def _row_answer(text: str) -> tuple[str, RowRole]:
    key, _, role = (part.strip() for part in text.rpartition("="))
    role = {"include": "included", "exclude": "excluded"}.get(role, role)
    if not key or role not in ROW_ROLES:
        message = f"write ROW=ROLE with one of {', '.join(ROW_ROLES)}; not {shown(text)}"
        raise InputError(Fault(message, option="rows"))
    return key, role


def _table_answer(text: str) -> tuple[str, Meaning]:
    key, _, role = (part.strip() for part in text.partition("="))
    meaning = _role(role)
    if not key or not meaning or meaning.role not in ("lab", "value", "u", "variance"):
        message = f"write TABLE=ROLE with one of lab, value, u, U or variance; not {shown(text)}"
        raise InputError(Fault(message, option="tables"))
    return key, meaning


class Answers:
    def __init__(self, options: ReadOptions) -> None:
        self._columns = list(map(_assignment, options.columns))
        self.rows = dict(map(_row_answer, options.rows))
        self.participants = frozenset(options.participants)
        self.asymmetry = options.asymmetry
        self._tables = dict(map(_table_answer, options.tables))
        self._heeded: set[str] = set()
        self._seen: list[str] = []

    @property
    def headers(self) -> list[str]:
        return [each.header for each in self._columns if each.header]

    @property
    def dropped(self) -> set[str]:
        """The roles that no column is to have, as with `date=`."""
        return {each.meaning.role for each in self._columns if not each.header}

    def about(self, block: Block) -> Iterator[tuple[Meaning, Column]]:
        self._seen += (column.header for column in block.columns if self._columns)
        for each in self._columns:
            for column in _meant(each.header, block):
                each.matched = True
                column.sole = each.header != block.address(column) or block.grid.keyed
                yield each.meaning, column

    def assign(self, block: Block) -> None:
        for said, column in self.about(block):
            column.assigned = True
            column.meaning = assigned(said, column.meaning)
            column.role = said.role.replace("unused", "")

    def table(self, number: int, block: Block) -> Meaning | None:
        """What the user says that it holds, unless that is its own values."""
        for key in (str(number), block.grid.sheet, "*"):
            if key in self._tables:
                self._heeded.add(f"table {key}")
                return self._tables[key] if self._tables[key].role != "value" else None
        return None

    def is_unused(self, grid: Grid, number: int) -> bool:
        """Of a line that stands in no table."""
        keys = [
            key for key in (f"{grid.sheet}!{number}", str(number)) if self.rows.get(key) == "unused"
        ]
        self._heeded.update(keys)
        return bool(keys)

    def row(self, block: Block, *keys: str) -> RowRole | None:
        """The answer for a row, by any of: the address of a cell, its number, its label."""
        for key in (spelling for each in keys for spelling in (block.on_sheet(each), each)):
            if key in self.rows:
                self._heeded.add(key)
                return self.rows[key]
        return None

    def unmatched(self) -> list[Fault]:
        columns = [each.header for each in self._columns if each.header and not each.matched]
        tables = [key for key in self._tables if f"table {key}" not in self._heeded]
        return [Fault(f"the file has no table {shown(key)}", option="tables") for key in tables] + [
            Fault(
                f"the table has no column {shown(c)}{did_you_mean(c, self._seen)}", option="columns"
            )
            for c in columns
        ]

    def unheeded(self) -> list[Fault]:
        rows = [key for key in self.rows if key not in self._heeded]
        return [Fault(f"the table has no row {shown(key)}", option="rows") for key in rows]


def _meant(name: str, block: Block) -> list[Column]:
    """By its header, by one line of it, by its letter, or by the address of a header's cell."""

    def lines(column: Column) -> list[str]:
        return [" ".join(at(cells, column.index).split()) for _, cells in block.head]

    def addresses(column: Column) -> list[str]:
        numbers = {block.header_row, *(number for number, _ in block.head)}
        cells = [str(block.place(number, column.index)) for number in numbers]
        return [*cells, *map(block.on_sheet, cells)]

    for spellings in (lambda c: [c.header], lines, lambda c: [letters(c.index)], addresses):
        if name and (found := [c for c in block.columns if name in spellings(c)]):
            # The same header again is another laboratory's or measurand's, if one is named.
            return found if all(column.group for column in found) else found[:1]
    return []


def assigned(said: Meaning, own: Meaning) -> Meaning:
    """The header's unit and coverage factor still hold, unless the user restates them."""
    traits = set(own.traits)
    is_uncertainty = said.role in (*UNCERTAINTIES, "u_imag", "u_response", "u_reference")
    if is_uncertainty:
        is_absolute = said.unit or "absolute" in said.traits
        traits -= {"value", "u", "combined"} | ({"relative"} if is_absolute else set())
        # A plain `u=` chooses the column, and leaves it to the header whether it is expanded.
        if said.k or "u" not in said.traits:
            traits -= {"standard", "expanded", "U"}
        elif "combined" in own.traits:
            traits -= {"U"}
    given = {"unit": said.unit, "k": said.k, "relative": "relative" in said.traits}
    restated = filter(given.get, given)
    keeps_aside = own.exact and said.role == own.role and said.role in ("value", "measurand")
    keeps_aside |= said.role == "variance"
    return replace(
        own,
        roles=said.roles,
        exact=True,
        unit=said.unit or own.unit or (own.aside if keeps_aside else ""),
        k=said.k or own.k,
        traits=said.traits | traits | {f"{what} by the user" for what in restated},
        aside="" if is_uncertainty and not own.roles else own.aside,
        doubt="" if said.unit else own.doubt,
        rival_k="" if said.k else own.rival_k,
    )
