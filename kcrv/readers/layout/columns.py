"""The lines of a header -> one meaning for each column."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.grid import Row, at, filled
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import is_generic, meaning_of, stray_unit, unbracketed
from kcrv.readers.headers.symbols import is_symbol_over_unit
from kcrv.readers.roles import NUMERIC, UNCERTAINTIES
from kcrv.readers.values import units
from kcrv.readers.values.numbers import is_figure
from kcrv.readers.values.words import DASHES


class _Line(NamedTuple):
    """One line of a column's header. It is `inherited` from a cell further left."""

    text: str
    meaning: Meaning
    inherited: bool


def columns_of(block: Block) -> list[Column]:
    """Every column that has a header or a cell."""
    rows = [cells for _, cells in block.head]
    in_use = [
        any(at(cells, i) for cells in rows) or any(block.cells(Column(i, "", Meaning())))
        for i in range(block.width)
    ]
    lines = [_spread(block, row, in_use) for row in block.head]
    return [
        _column(i, [line[i] for line in lines if i in line])
        for i in range(block.width)
        if in_use[i]
    ]


def _spread(block: Block, row: Row, in_use: Sequence[bool]) -> dict[int, _Line]:
    """A cell holds for all the columns that it is merged over.

    Text cannot show a merge. There a cell holds up to the next, for columns with a line below it.
    """
    number, cells = row
    meanings = map(meaning_of, cells) if number == block.header_row else _further_line(cells)
    if any(n != number and _is_of_names(cells, other) for n, other in block.head):
        meanings = map(_as_name, cells)
    found = {
        index: _Line(" ".join(text.split()), meaning, False)
        for index, (text, meaning) in enumerate(zip(cells, meanings, strict=True))
        if text and (text not in DASHES or number == block.header_row)
    }
    lower = [each for n, each in block.head if n > number]
    merged = {} if block.turned else block.grid.appearance.spans.get(number, {})
    for start, line in list(found.items()):
        is_label = line.meaning.role in ("lab", "unit", "count") and line.meaning.exact
        may_span = not is_label and not units.is_unit(line.text) and _any_at(lower, start)
        for index in range(start + 1, len(in_use)):
            is_inside = (
                index <= merged.get(start, start)
                if merged
                else may_span and in_use[index] and not at(cells, index)
            )
            if not is_inside:
                break
            if merged or _any_at(lower, index):
                found[index] = line._replace(inherited=True)
    return found


def _is_of_names(cells: list[str], other: list[str]) -> bool:
    """Whether it tells apart columns of values that are all headed alike."""
    values = [i for i, header in enumerate(other) if _is_value(meaning_of(header))]
    unknown = [header for header in other if header and not meaning_of(header).roles]
    if not values and unknown and not _is_only_unit(unknown[-1]):
        # Of Re and Im, the names stand over the first.
        repeated = ([i for i, h in enumerate(other) if h == unknown[end]] for end in (-1, 0))
        values = max(repeated, key=lambda own: all(at(cells, i) for i in own))
    names = {at(cells, i) for i in values}
    is_alike = len({meaning_of(other[i]).subject for i in values}) == 1 < len(values)
    are_units = all(
        units.is_surely_unit(name) or meaning_of(name) == Meaning(unit=meaning_of(name).unit)
        for name in names
    )
    return is_alike and len(names - {""}) == len(values) and not are_units


def _is_only_unit(cell: str) -> bool:
    unit = meaning_of(cell).unit
    return units.is_unit(cell) or (bool(unit) and meaning_of(cell) == Meaning(unit=unit))


def _is_value(meaning: Meaning) -> bool:
    return meaning.role == "value" or "value" in meaning.traits


def _as_name(cell: str) -> Meaning:
    """There K is potassium, U is uranium, and Mg is no unit."""
    return Meaning(subject=cell) if 0 < len(cell) < 3 else meaning_of(cell)


def _any_at(lines: Sequence[list[str]], index: int) -> bool:
    return any(at(cells, index) for cells in lines)


def _further_line(cells: list[str]) -> Iterator[Meaning]:
    """Above or below the names, a bare A or m is a unit, unless the line is one of symbols."""
    own = filled(cells)
    has_symbols = any(m.role in UNCERTAINTIES and not m.unit for m in map(meaning_of, own))
    has_elements = any(len(c) > 1 and c in words.ELEMENTS and not units.is_unit(c) for c in own)
    is_of_units = any(map(units.is_surely_unit, own)) or len(set(own)) == 1 < len(own)
    is_of_units |= meaning_of(own[0]).role == "unit"
    for cell in cells:
        meaning = meaning_of(cell)
        if has_elements or meaning.role == "unit":
            yield meaning if meaning.role != "unit" or cell != own[0] else Meaning()
        elif is_symbol_over_unit(cell) and (has_symbols or own.count(cell) == 1 or " /" in cell):
            yield Meaning(unit=meaning.unit)
        elif units.is_surely_unit(cell) or (units.is_unit(cell) and not has_symbols):
            yield Meaning(unit=unbracketed(cell))
        elif cell and not meaning.roles and (unbracketed(cell) != cell or cell[0] == "/"):
            unknown = not (meaning.unit or meaning.k or meaning.traits or is_generic(cell))
            yield Meaning(aside=unbracketed(cell.lstrip("/ "))) if unknown else meaning
        elif is_of_units and not has_symbols and meaning == Meaning(subject=cell) and cell:
            yield Meaning(aside=cell) if " " not in cell else meaning
        else:
            yield meaning


def _column(index: int, lines: list[_Line]) -> Column:
    lines = [
        line
        for n, line in enumerate(lines)
        if not n or line.text != lines[n - 1].text or len(line.text) < 2
    ]
    header = " ".join(line.text for line in lines)
    if len(lines) < 2:
        return Column(
            index, header, _with_stray_unit(lines[0].meaning if lines else Meaning(), header)
        )
    named = _naming_line(lines)
    if named is None or named.meaning.role not in (*NUMERIC, "lab"):
        # Words that were wrapped: Coverage over factor, In over KCRV?
        whole = meaning_of(" ".join(line.text for line in lines if not line.inherited))
        if whole.roles and (named is None or whole.exact or whole.role in ("k", "dof")):
            lines = [*(line for line in lines if line.inherited), _Line(header, whole, False)]
            named = lines[-1]
    named = named or next((line for line in reversed(lines) if line.meaning.subject), lines[-1])
    others = [line for line in lines if line is not named]
    names = (_name_in(line) for line in others if line.meaning.subject)
    own = " ".join(line.text for line in lines if not line.inherited)
    meaning = _with_stray_unit(_joined(named.meaning, others), own)
    return Column(index, header, meaning, group=": ".join(names))


def _with_stray_unit(meaning: Meaning, header: str) -> Meaning:
    is_bare = meaning.role in UNCERTAINTIES and not (meaning.unit or meaning.doubt)
    if is_bare and (unit := stray_unit(header)) and unit != meaning.subject:
        return replace(meaning, doubt=f"{unit} in its header may be its unit")
    return meaning


def _naming_line(lines: list[_Line]) -> _Line | None:
    """The lowest line that has a role; but the uncertainty of a value is an uncertainty."""
    having = [line for line in reversed(lines) if line.meaning.roles]
    own = [line for line in having if not line.inherited] or having
    if own and own[0].meaning.role not in ("k", "dof", "count", "spread", "include", "exclude"):
        stating = (line for line in own if line.meaning.role in (*UNCERTAINTIES, "side"))
        own[:0] = [line for line in stating if "value" not in line.meaning.traits][:1] or [
            line for line in own if line.meaning.exact
        ]
    return next(iter(own), None)


def _name_in(line: _Line) -> str:
    """As it was written, if there is nothing to take away from it."""
    meaning = line.meaning
    is_plain = not (meaning.unit or meaning.k or meaning.traits or "value" in meaning.roles)
    if is_plain and meaning.role not in UNCERTAINTIES:
        return line.text
    return f"{meaning.subject} ({meaning.aside})" if meaning.aside else meaning.subject


def _joined(named: Meaning, others: list[_Line]) -> Meaning:
    if named.role in (*NUMERIC, "") and any(_is_computed(line) for line in others):
        return Meaning(("computed",) if named.role in ("value", "") else ("score",))
    meaning = named
    for line in reversed(others):
        other = line.meaning
        is_apt = not (line.inherited and "relative" in named.traits and not _is_ratio(other.unit))
        unit, doubt = _unit(meaning, other.unit if is_apt else "", line.inherited)
        if not line.inherited and words.SCALING.search(other.subject) and not is_figure(line.text):
            doubt = f"the words {other.subject!r} may scale its numbers"
        if meaning.k and other.k and float(meaning.k) != float(other.k) and not line.inherited:
            meaning = replace(meaning, rival_k=other.k)
        meaning = replace(
            meaning,
            unit=unit,
            k=meaning.k or other.k,
            traits=meaning.traits | (other.traits - _overruled(meaning, line)),
            aside=meaning.aside or ("" if other.subject else other.aside),
            exact=meaning.exact
            or (other.exact and other.role == named.role and not line.inherited),
            doubt=meaning.doubt or other.doubt or doubt,
        )
    return meaning


def _is_computed(line: _Line) -> bool:
    """A bare d or D is a symbol, or a laboratory's name."""
    return line.meaning.role == "computed" and len(line.text) > 1


def _overruled(meaning: Meaning, line: _Line) -> set[str]:
    """Uncertainty U over u and U says nothing of the first."""
    return {"u", "U", "value"} if meaning.traits & {"u", "U"} or line.inherited else {"value"}


def _is_ratio(unit: str) -> bool:
    return units.relative_power(unit) is not None


def _unit(meaning: Meaning, other: str, inherited: bool) -> tuple[str, str]:
    """The unit of two lines together, and a doubt if they disagree."""
    own = meaning.unit
    if not own or not other or units.power_between(own, other) == 0:
        return own or other, ""
    if units.is_scale(own) != units.is_scale(other) and not (_is_ratio(own) and _is_ratio(other)):
        return " ".join(sorted((own, other), key=units.is_scale, reverse=True)), ""
    is_shared = inherited or (meaning.role == "value" and not units.power_between(own, other))
    return own, "" if is_shared else f"it names the units {other} and {own}"
