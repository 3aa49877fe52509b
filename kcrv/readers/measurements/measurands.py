"""Which measurand each result is of: by its columns, its section, its table and its sheet."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise, repeat

from kcrv.readers.grid import Row, Unreadable, shown
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import name_in
from kcrv.readers.layout import choice
from kcrv.readers.layout.captions import text_of, title_in
from kcrv.readers.layout.table import Column, Content, Table
from kcrv.readers.measurements.entries import Entries
from kcrv.readers.reading import Reading
from kcrv.readers.values import remarks
from kcrv.readers.values.numbers import looks_numeric

_BREAK = re.compile(r"(?<!\s)\s*[\n\t\r]\s*")
_GROUPING = re.compile(r"\b(?:samples?|loops?|groups?|items?|materials?|standards?)\b", re.I)
_REGION = re.compile(
    r".*\b(?:afrimets|apmp|coomet|eur[ao]met|gulfmet|sadcmet|sim|cipm|europe|asia|america|africa"
    r"|participants|laboratories|institutes|nmis|results)s?\b.*",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Section:
    """Results that stand together under the same titles."""

    table: Table
    include: list[bool]
    labels: list[str]
    #: For each result: what its own columns call its measurand.
    names: list[str]
    heading: Row | None = None
    #: What goes before those names: of its heading, its table and its sheet.
    prefixes: list[str] = field(default_factory=list)

    @property
    def measurands(self) -> list[str]:
        whole = {name: ": ".join(filter(None, (*self.prefixes, name))) for name in set(self.names)}
        return list(map(whole.__getitem__, self.names))

    def identities(self) -> Iterator[tuple[str, ...]]:
        """Of the included results."""
        tags = map(self.table.cells, self.table.having("date", *words.TAGS))
        return compress(zip(self.names, self.labels, *tags, strict=True), self.include)


def texts_of(table: Table, column: Column, reading: Reading) -> list[str]:
    """A line break in a label is a space."""
    cells = table.cells(column)
    for entry, cell in enumerate(() if table.block.grid.separator else cells):
        if isinstance(cell, Unreadable):
            reading.faults.append(table.fault(entry, column, str(cell)))
    plain = {cell: _BREAK.sub(" ", str(cell)) for cell in set(cells)}
    return list(map(plain.__getitem__, cells))


def _filled_down(table: Table, column: Column, cells: list[str], least_runs: int = 1) -> list[str]:
    """Each name once, at the top of its rows, is what a merged cell leaves in text."""
    if table.block.grid.keyed or "" not in cells:
        return cells
    own = dict(zip(table.positions, cells, strict=True))
    own |= {position: table.block.cells(column)[position] for position in table.absent}
    names = [own[position] for position in sorted(own)]
    runs = sum(bool(above) and not below for above, below in pairwise(names))
    is_merged = names.count("") > 1 and runs >= least_runs
    is_merged &= not any(above == below != "" for above, below in pairwise(names))
    for above, position in pairwise(sorted(own)):
        if is_merged and not own[position]:
            own[position] = own[above]
    return [own[position] for position in table.positions]


def _names_in(table: Table, column: Column, reading: Reading) -> list[str]:
    cells = texts_of(table, column, reading)
    names = _filled_down(table, column, cells)
    if names is not cells and names != cells:
        reading.infer(f"each name under {shown(column.name)} holds for the empty cells below it")
    meaning = column.meaning
    own = meaning.unit or meaning.aside * (meaning.exact or table.lab is not None)
    if column.units:
        return list(map(_with_unit, names, table.cells(column.units)))
    return list(map({name: _with_unit(name, own) for name in set(names)}.__getitem__, names))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} {unit}" if unit and looks_numeric(name) and not name.endswith(unit) else name


def _joined(columns: Sequence[list[str]], count: int) -> list[str]:
    if len(columns) < 2:
        return next(iter(columns), [""] * count)
    return [": ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]


def _clashes(identities: Iterator[tuple[str, ...]]) -> int:
    listed = list(identities)
    return len(listed) - len(set(listed))


class Divider:
    """Of one table. `lab` stands in for a missing column of labels."""

    def __init__(self, entries: Entries, reading: Reading, lab: str | None) -> None:
        self._entries, self._reading, table = entries, reading, entries.table
        self._table, self._block = table, table.block
        self._parts = {c: _names_in(table, c, reading) for c in table.having("measurand")}
        if column := table.column("lab"):
            labels = texts_of(table, column, reading)
            has_others = any(
                not c.role or c.role in ("measurand", "date", *words.TAGS)
                for c in table.block.columns
            )
            labels = _filled_down(table, column, labels, 2) if has_others else labels
        else:
            labels = [table.label or table.lab or lab or ""] * len(table)
        self._whole = Section(table, entries.include, labels, self._names())

    def _names(self) -> list[str]:
        parts = [self._parts[column] for column in sorted(self._parts, key=lambda c: c.index)]
        own = [[self._table.measurand] * len(self._table)] if self._table.measurand else []
        return _joined(parts + own, len(self._table))

    def sections(self) -> list[Section]:
        self._tell_apart()
        headings = self._headings()
        self._ask_about_own_references(len(headings))
        if not headings:
            self._ask_about_repeats()
            return [self._whole]
        for position in headings.keys() & self._entries.texts.keys():
            self._block.taken_as[position] = "measurand"
            self._entries.headings.add(position)
        self._reading.infer("each heading between the rows names a measurand")
        return [
            self._section(headings[start], start, end)
            for start, end in pairwise([*headings, len(self._block.body)])
        ]

    def _section(self, heading: Row, start: int, end: int) -> Section:
        whole = self._whole
        inside = [start < position < end for position in self._table.positions]
        columns = [replace(column) for column in self._table.columns]  # each may get its own unit
        mended = {
            new: self._table.mended[old]
            for old, new in zip(self._table.columns, columns, strict=True)
            if old in self._table.mended
        }
        kept = list(compress(self._table.positions, inside))
        table = replace(self._table, columns=columns, kept=kept, mended=mended)
        lists = (list(compress(each, inside)) for each in (whole.labels, whole.names))
        include = list(compress(whole.include, inside))
        return Section(table, include, next(lists), next(lists), heading, [title_in(heading)])

    def _spare(self) -> list[Column]:
        """Another table of a wide block may have found a use for one already."""
        own = (column for column in self._block.spare if column not in self._table.columns)
        return [column for column in own if column.meaning.role not in words.UNCERTAINTIES]

    def _use(self, column: Column, role: str) -> None:
        column.role = role
        self._table.columns.append(column)
        self._reading.infer(f"{shown(column.name)} holds the {role}s")
        if role == "measurand":
            after = [c for c in self._block.columns if c.index == column.index + 1]
            if column.has_figures and after and after[0].content is Content.UNITS:
                is_taken = after[0] is self._table.value.units or after[0].role == "lab"
                column.units = None if is_taken else after[0]
            self._parts[column] = _names_in(self._table, column, self._reading)
            self._whole.names = self._names()

    def _clashes_with(self, column: Column | None, by_tags: bool = True) -> int:
        whole = self._whole
        cells = (
            _filled_down(self._table, column, self._table.cells(column)) if column else repeat("")
        )
        tags = map(self._table.cells, self._table.having("date", *words.TAGS) if by_tags else ())
        identities = zip(whole.names, whole.labels, cells, *tags, strict=False)
        return _clashes(compress(identities, whole.include))

    def _tell_apart(self) -> None:
        """By the columns that the usual headers leave over, where the results need them."""
        table, whole = self._table, self._whole
        is_tagged = bool(table.having(*words.TAGS))
        for column in sorted(self._spare(), key=lambda c: not _names_measurand(c)):
            cells = _filled_down(table, column, table.cells(column))
            kinds = len(set(zip(whole.names, cells, strict=True)))
            if kinds == len(set(whole.names)):
                continue
            is_shared = 2 * kinds <= len(cells) + 1 or len(set(whole.labels)) == 1
            if _names_measurand(column):
                if is_shared or self._clashes_with(None) > self._clashes_with(column):
                    self._use(column, "measurand")
            elif role := next((r for r in ("artefact", "date") if r in column.meaning.roles), ""):
                if not table.column(role) and self._is_told_by(column, role):
                    self._use(column, role)
            elif is_shared and (
                words.MAYBE_MEASURAND.search(column.header) or self._is_level(column)
            ):
                before = self._clashes_with(None, by_tags=is_tagged)
                if self._clashes_with(column, by_tags=is_tagged) < before >= len(cells) / 4:
                    self._use(column, "measurand")
                elif _GROUPING.search(column.header) and not before and not is_tagged:
                    where = self._block.reference(column)
                    remedy = self._reading.advice.column(where, {"measurand": ""})
                    self._reading.warn(
                        f"The column {shown(column.name)} divides the results into {kinds} groups,"
                        " and they are evaluated together. If each group measured something else,"
                        f" {remedy.strip()}."
                    )

    def _is_level(self, column: Column) -> bool:
        """L / mm, say, before the values, and the same for each laboratory once."""
        is_before = column.index < self._table.value.index and bool(column.meaning.unit)
        return is_before and not self._clashes_with(column)

    def _is_told_by(self, column: Column, role: str) -> bool:
        if role == "artefact" or self._clashes_with(None):
            return self._clashes_with(column) < self._clashes_with(None)
        whole = self._whole  # an excluded earlier result is told by its date
        return bool(_clashes(zip(whole.names, whole.labels, strict=True))) and not all(
            whole.include
        )

    def _headings(self) -> dict[int, Row]:
        """By position: the rows that name the measurand of the results below them, if any do."""
        own, answered = self._possible_headings(), self._entries.answered
        if len(own) < 2:
            return {}
        texts = list(map(title_in, own.values()))
        is_alike = choice.is_surely_measurand if -1 in own else choice.is_like_measurand
        is_said = any(answered.get(position) == "measurand" for position in own)
        if is_said or self._clashes_with(None) or all(map(is_alike, texts)):
            return own
        for number, cells in (
            () if -1 in own or all(map(_REGION.fullmatch, texts)) else own.values()
        ):
            key = self._block.on_sheet(self._block.row_name(number))
            roles = self._block.asked[key] = ("measurand", "unused")
            message = f"{shown(text_of((number, cells)))} may name the measurand of the rows below"
            remedy = self._reading.advice.row(key, roles)
            self._reading.faults.append(self._block.fault(number, None, f"{message}; {remedy}"))
        return {}

    def _possible_headings(self) -> dict[int, Row]:
        """One for each gap between the results. At -1, the title stands in for the first."""
        entries, positions = self._entries, self._table.positions
        gaps: dict[int, list[int]] = {}
        for position, row in entries.texts.items():
            text = text_of(row)
            is_note = text.startswith(("#", "*", "†", "//")) or remarks.heads_exclusions(text)
            is_note |= row[0] in self._reading.attached.get(self._block.grid.sheet, ())
            if (
                (gap := bisect(positions, position)) < len(positions)
                and not is_note
                and title_in(row)
            ):
                gaps.setdefault(gap, []).append(position)
        titles = {p: title_in(entries.texts[p]) for own in gaps.values() for p in own}
        labels = set(self._whole.labels) if titles else set()
        # A label by itself is a laboratory with no result.
        likely = choice.narrowed(
            list(titles),
            lambda p: titles[p] not in labels,
            lambda p: not choice.is_like_lab(titles[p]) or entries.answered.get(p) == "measurand",
        )
        found = {}
        for own in gaps.values():
            is_sure = [p for p in own if choice.is_surely_measurand(titles[p])]
            for position in (is_sure or [p for p in own if p in likely])[-1:]:
                found[position] = entries.texts[position]
        if found and min(found) > positions[0]:
            return {-1: (self._block.titles or [(0, ["Table 1"])])[-1]} | found
        return found

    def _ask_about_own_references(self, sections: int) -> None:
        """Results on different cylinders, say, agree only as differences from their own values."""
        table, names = self._table, self._whole.names
        for column in (
            () if _is_difference(table.value) or table.having("artefact") else self._spare()
        ):
            header = column.header.replace("_", " ")
            is_alike = column.has_figures and column.meaning.unit == table.value.meaning.unit
            if not is_alike or not words.OWN_REFERENCE.search(header) or self._block.names:
                continue
            pairs = {pair for pair in zip(names, table.cells(column), strict=True) if pair[1]}
            is_cited = all(cell.isdigit() and len(cell) < 3 for _, cell in pairs)
            is_other = is_cited or _is_difference(column) or words.CONDITION.search(header)
            if len(pairs) > len(set(names)) * max(1, sections) and not is_other:
                roles = {"unused": "if the values can be compared as they are"}
                remedy = self._reading.advice.column(self._block.reference(column), roles)
                cause = "this reference value differs between the laboratories"
                message = f"{cause}; {self._to_evaluate_differences()}, or {remedy}"
                self._reading.faults.append(self._block.question(column, message))

    def _to_evaluate_differences(self) -> str:
        for column in self._spare():
            if column.has_figures and _is_difference(column):
                roles = {"value": "to evaluate the differences from it"}
                return self._reading.advice.column(self._block.reference(column), roles)
        return (
            "head it reference and its uncertainty u_reference, or put the differences from it in"
            " the column of values"
        )

    def _ask_about_repeats(self) -> None:
        whole, spare = self._whole, self._spare()
        if not spare or not (clashes := self._clashes_with(None)):
            return
        telling = [column for column in spare if self._clashes_with(column) < clashes]
        telling.sort(key=lambda column: len(set(self._table.cells(column))))
        if telling and not (
            telling[0].has_figures and len(set(self._table.cells(telling[0]))) == len(whole.labels)
        ):
            label = Counter(compress(whole.labels, whole.include)).most_common(1)[0][0]
            roles = {"measurand": "if each is evaluated apart"}
            roles |= {"artefact": "if they are loops or mixtures", "round": "if it counts repeats"}
            remedy = self._reading.advice.column(self._block.reference(telling[0]), roles)
            cause = f"{shown(label)} has several results, which this column tells apart"
            self._reading.faults.append(self._block.question(telling[0], f"{cause}; {remedy}"))


def _is_difference(column: Column) -> bool:
    """Or a ratio."""
    name = name_in(column.header)
    return bool(words.DEVIATION.search(name) or re.search(r" [-−–] |[−/]|\bratio\b", name))


def _names_measurand(column: Column) -> bool:
    roles = column.meaning.roles
    is_amount = column.has_figures and (" " in column.header or roles != ("measurand",))
    return "nominal" in roles or ("measurand" in roles and not is_amount)
