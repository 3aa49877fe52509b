"""Which measurand each result is of: by its columns, its section, its table and its sheet."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, pairwise, repeat

from kcrv.readers import names
from kcrv.readers.block import Column, Content
from kcrv.readers.grid import Row, shown
from kcrv.readers.guessing.entries import Entries
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import name_in
from kcrv.readers.layout import choice
from kcrv.readers.layout.captions import text_of, title_in
from kcrv.readers.names import Section
from kcrv.readers.reading import Reading
from kcrv.readers.roles import TAGS, UNCERTAINTIES
from kcrv.readers.table import Table
from kcrv.readers.values import remarks

_GROUPING = re.compile(r"\b(?:samples?|loops?|groups?|items?|materials?|standards?)\b", re.I)
_REGION = re.compile(
    r".*\b(?:afrimets|apmp|coomet|eur[ao]met|gulfmet|sadcmet|sim|cipm|europe|asia|america|africa"
    r"|participants|laboratories|institutes|nmis|results)s?\b.*",
    re.IGNORECASE,
)


def _is_merged(table: Table, column: Column, least_runs: int = 1) -> bool:
    """Each name once, at the top of its rows, is what a merged cell leaves in text."""
    cells = table.cells(column)
    if table.block.grid.keyed or "" not in cells:
        return False
    own = list(names.with_absent(table, column, cells).values())
    runs = sum(bool(above) and not below for above, below in pairwise(own))
    is_repeated = any(above == below != "" for above, below in pairwise(own))
    return own.count("") > 1 and runs >= least_runs and not is_repeated


def _filled_down(table: Table, column: Column) -> list[str]:
    cells = table.cells(column)
    return names.filled_down(table, column, cells) if _is_merged(table, column) else cells


def _names_in(table: Table, column: Column, reading: Reading) -> list[str]:
    meaning, column.fill_down = column.meaning, _is_merged(table, column)
    if column.fill_down:
        reading.infer(f"each name under {shown(column.name)} holds for the empty cells below it")
    if not meaning.unit and (meaning.exact or table.lab is not None):
        column.meaning = replace(meaning, unit=meaning.aside)
    return names.names_in(table, column, reading)


def _clashes(identities: Iterator[tuple[str, ...]]) -> int:
    listed = list(identities)
    return len(listed) - len(set(listed))


class Divider:
    """Of one table. `lab` stands in for a missing column of labels."""

    def __init__(self, entries: Entries, reading: Reading, lab: str) -> None:
        self._entries, self._reading, table = entries, reading, entries.table
        self._table, self._block = table, table.block
        self._parts = {c: _names_in(table, c, reading) for c in table.having("measurand")}
        if column := table.column("lab"):
            has_others = any(
                not c.role or c.role in ("measurand", "date", *TAGS) for c in table.block.columns
            )
            column.fill_down = has_others and _is_merged(table, column, 2)
            labels = names.names_in(table, column, reading)
        else:
            labels = [table.label or table.lab or lab] * len(table)
        self._whole = Section(table, entries.include, labels, self._names())

    def _names(self) -> list[str]:
        parts = [self._parts[column] for column in sorted(self._parts, key=lambda c: c.index)]
        return names.joined(self._table, parts)

    def sections(self) -> list[Section]:
        self._tell_apart()
        self._name_rival_labels()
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
        columns = [replace(column) for column in self._table.columns]  # each may get its own unit
        mended = {
            new: self._table.mended[old]
            for old, new in zip(self._table.columns, columns, strict=True)
            if old in self._table.mended
        }
        table = replace(self._table, columns=columns, mended=mended, inner=[])
        section = self._whole.between(start, end, table, title_in(heading))
        section.heading = heading
        return section

    def _spare(self) -> list[Column]:
        """Another table of a wide block may have found a use for one already."""
        own = (column for column in self._block.spare if column not in self._table.columns)
        return [column for column in own if column.meaning.role not in UNCERTAINTIES]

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
        cells = _filled_down(self._table, column) if column else repeat("")
        tags = map(self._table.cells, self._table.having("date", *TAGS) if by_tags else ())
        identities = zip(whole.names, whole.labels, cells, *tags, strict=False)
        return _clashes(compress(identities, whole.include))

    def _tell_apart(self) -> None:
        """By the columns that the usual headers leave over, where the results need them."""
        table, whole = self._table, self._whole
        is_tagged = bool(table.having(*TAGS))
        for column in sorted(self._spare(), key=lambda c: not _names_measurand(c)):
            cells = _filled_down(table, column)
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

    def _name_rival_labels(self) -> None:
        """Where dates or tags tell repeated labels apart, nothing is asked."""
        labs, whole = self._table.column("lab"), self._whole
        if not labs or labs.assigned or labs.meaning.role == "lab" or not self._table.has_tags:
            return
        for column in (
            self._spare() if _clashes(zip(whole.names, whole.labels, strict=True)) else ()
        ):
            cells = self._table.cells(column)
            if column.content is Content.TEXT and not _clashes(
                zip(whole.names, cells, strict=True)
            ):
                roles = {"lab": "if that holds the laboratories"}
                remedy = self._reading.advice.column(self._block.reference(column), roles)
                cause = (
                    f"The labels under {shown(labs.name)} repeat, and {shown(column.name)} does not"
                )
                self._reading.warn(f"{cause}; {remedy}.")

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
        table, measurands = self._table, self._whole.names
        for column in (
            () if _is_difference(table.value) or table.having("artefact") else self._spare()
        ):
            header = column.header.replace("_", " ")
            is_alike = column.has_figures and column.meaning.unit == table.value.meaning.unit
            if not is_alike or not words.OWN_REFERENCE.search(header) or self._block.names:
                continue
            pairs = {pair for pair in zip(measurands, table.cells(column), strict=True) if pair[1]}
            is_cited = all(cell.isdigit() and len(cell) < 3 for _, cell in pairs)
            is_other = is_cited or _is_difference(column) or words.CONDITION.search(header)
            if len(pairs) > len(set(measurands)) * max(1, sections) and not is_other:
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
        labs = self._table.column("lab")
        # A column of descriptions may have been taken for the labels.
        is_unsure = labs and not (labs.assigned or labs.meaning.role == "lab")
        rivals = [
            c for c in telling if is_unsure and not c.has_figures and not self._clashes_with(c)
        ]
        column = next(iter(rivals or telling), None)
        if not column or (
            column.has_figures and len(set(self._table.cells(column))) == len(whole.labels)
        ):
            return
        label = Counter(compress(whole.labels, whole.include)).most_common(1)[0][0]
        roles = {"lab": "if it holds the laboratories"} if rivals else {}
        roles |= {"measurand": "if each is evaluated apart"}
        roles |= {"artefact": "if they are loops or mixtures", "round": "if it counts repeats"}
        remedy = self._reading.advice.column(self._block.reference(column), roles)
        cause = f"{shown(label)} has several results, which this column tells apart"
        self._reading.faults.append(self._block.question(column, f"{cause}; {remedy}"))


def _is_difference(column: Column) -> bool:
    """Or a ratio."""
    name = name_in(column.header)
    return bool(words.DEVIATION.search(name) or re.search(r" [-−–] |[−/]|\bratio\b", name))


def _names_measurand(column: Column) -> bool:
    roles = column.meaning.roles
    is_amount = column.has_figures and (" " in column.header or roles != ("measurand",))
    return "nominal" in roles or ("measurand" in roles and not is_amount)
