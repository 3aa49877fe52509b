"""Who counts, by all that a table says or shows: flags, footnotes, remarks and formatting."""

import re
from collections.abc import Iterable, Iterator
from itertools import compress, count, takewhile
from typing import NamedTuple

from kcrv.readers.block import Column, Content
from kcrv.readers.grid import Grid, Row, Stored, shown
from kcrv.readers.guessing.entries import Entries, key_column
from kcrv.readers.guessing.flags import said_to_count
from kcrv.readers.guessing.highlights import speaks_of_a_look
from kcrv.readers.headers import vocabulary
from kcrv.readers.headers.grammar import name_in
from kcrv.readers.layout import lines
from kcrv.readers.layout.captions import statements_in, text_of
from kcrv.readers.patterns import lazy
from kcrv.readers.reading import Reading
from kcrv.readers.roles import NUMERIC
from kcrv.readers.values import remarks
from kcrv.readers.values.remarks import Verdict
from kcrv.readers.values.words import is_absent

_MAY_END_IN_MARK = lazy(r"[0-9)]\s*[^\x00-\x7f]\W*$|\*\W*$|[)\]]$").search
_OF_A_METHOD = lazy("method|techni|instrument|verfahren|méthode", re.IGNORECASE)
_WEIGHT = lazy(r"(?:normali[sz]ed |relative )?weight(?:s|ing factor)?(?: w_?i?)?|w_?i", re.I)
_IS_OUT = lazy("withdr|zurückgez|retir|exclu|outlier", re.IGNORECASE).search


class _Remark(NamedTuple):
    """Something said of one result. `column` is None if it is said of a whole laboratory."""

    entry: int
    column: Column | None
    verdict: Verdict
    cause: str


class Counting:
    def __init__(self, entries: Entries, reading: Reading) -> None:
        self._entries, self._reading = entries, reading
        self._table, self._block = entries.table, entries.table.block
        self._notes = [*self._block.titles, *entries.texts.values(), *self._block.notes]
        self._notes += self._block.beside
        self._footnotes = {
            mark: (row, text)
            for row in (*_at_the_foot(self._block.grid), *self._notes)
            for mark, text in remarks.footnotes(text_of(row))
        }
        self.attached = reading.attached.setdefault(self._block.grid.sheet, set())

    def decide(self) -> None:
        table, entries = self._table, self._entries
        answered = {
            entry: entries.answered[position]
            for entry, position in enumerate(table.positions if entries.answered else ())
            if position in entries.answered
        }
        flagged = said_to_count(entries, self._reading, set(answered))
        entries.include = flagged or [True] * len(table)
        found = [
            *self._marks(),
            *self._remarks(),
            *self._reasons(),
            *self._instead_of_figures(),
            *self._weights(),
            *self._comments(),
            *self._headings(),
            *self._formatting(),
        ]
        for remark in sorted(found, key=lambda each: each.verdict is Verdict.UNCLEAR):
            if remark.entry not in answered:
                self._heed(remark, is_flagged=flagged is not None)
            elif answered[remark.entry] == "included":
                self._name("Included as it stands: {}.", remark)
            elif answered[remark.entry] == "excluded" and remark.verdict is not Verdict.YES:
                entries.grounds.setdefault(table.positions[remark.entry], remark.column)
        for entry, answer in answered.items():
            entries.include[entry] = answer == "included" or (
                answer != "excluded" and entries.include[entry]
            )
        if not (table.lab or table.measurand) and not all(entries.include):
            out = (
                p for p, counts in zip(table.positions, entries.include, strict=True) if not counts
            )
            self._block.taken_as |= dict.fromkeys(out, "excluded")

    def _heed(self, remark: _Remark, is_flagged: bool) -> None:
        """A column of yes and no outweighs a doubt, but not a remark that contradicts it."""
        table, entries, entry = self._table, self._entries, remark.entry
        position = table.positions[entry]
        is_quoted = remark.cause[-1] in "'\""
        if position in entries.answered:
            return
        if not entries.include[entry]:
            # Its numbers still give a degree of equivalence, and the remark may be about them.
            if is_quoted and remark.verdict is not Verdict.NO:
                self._name("Excluded, and otherwise taken as it stands: {}.", remark)
        elif remark.verdict is Verdict.NO and not is_flagged:
            entries.include[entry] = False
            entries.grounds[position], entries.causes[position] = remark.column, remark.cause
            self._name("Excluded from the reference value: {}.", remark)
        elif remark.verdict is not Verdict.YES:
            entries.causes[position] = remark.cause
            question = f"does this result count? {remark.cause}"
            if is_quoted:
                question += (
                    ". Its numbers are taken as they stand: if this changes its value, unit or"
                    " coverage factor, first correct the table. Then say whether it counts"
                )
            entries.ask(position, remark.column, question, self._reading)
        else:
            self._name("Included as it stands: {}.", remark)

    def _name(self, sentence: str, remark: _Remark) -> None:
        table = self._table
        place = table.lab or table.where(table.positions[remark.entry])
        self._reading.name(sentence, f"{place} ({remark.cause})", changes_figures=True)

    def _verdict(self, text: str) -> Verdict:
        """In a wide table, a remark may be about another laboratory or measurand."""
        table, verdict = self._table, remarks.lets_count(text)
        if any(topic != "standard" for topic, _ in statements_in(text)) and not (
            table.column("k") and {topic for topic, _ in statements_in(text)} <= {"k", "expanded"}
        ):
            return verdict if verdict is Verdict.NO else Verdict.UNCLEAR
        if verdict is Verdict.UNCLEAR and table.having("include", "exclude"):
            return Verdict.YES
        named = [name for name in self._block.names if remarks.names(text, name)]
        if len(named) > 1 and verdict is Verdict.NO:
            verdict = Verdict.UNCLEAR
        return Verdict.YES if named and (table.lab or table.measurand) not in named else verdict

    def _explained(self, text: str) -> tuple[str, Verdict, str] | None:
        """Without its footnote mark; and what the mark means."""
        bare, mark = remarks.unmarked(text)
        if not mark and self._footnotes:
            bare, mark = remarks.possible_mark(text)
            is_telling = mark in self._footnotes and (
                text[-1] in ")]" or self._verdict(self._footnotes[mark][1]) is not Verdict.YES
            )
            mark = mark if is_telling and bare else ""
        if not mark:
            return None
        notes = [self._footnotes.get(each) for each in mark.split(",")]
        if not all(notes):
            verdict = Verdict.YES if self._table.having("include", "exclude") else Verdict.UNCLEAR
            return bare, verdict, f"{shown(text)} has a footnote mark that no note explains"
        self.attached |= {note[0][0] for note in notes if note}
        said = "; ".join(note[1] for note in notes if note)
        verdict = self._verdict(said)
        is_told = self._table.having("include", "exclude")
        if verdict is Verdict.YES and not is_told and not remarks.is_harmless(said):
            verdict = Verdict.UNCLEAR
        return bare, verdict, f"the note on {shown(text)} says {shown(said, 120)}"

    def _of_label(self, label: str) -> tuple[str, Verdict, str] | None:
        if label in self._reading.options.participants:
            return None
        if found := self._explained(label):
            # A harmless mark that was typed stays part of the label, unless it splits a laboratory.
            is_typed = found[1] is Verdict.YES and label.isascii() and not self._table.lab
            key = key_column(self._table)
            is_alone = key and found[0] not in self._block.cells(key)
            return (label if is_typed and is_alone else found[0], *found[1:])
        remark = re.fullmatch(r"(.*?)\s*(?:[(\[](.+)[)\]]| [-–] (.+))", label[:300])
        if remark and not remark[1]:
            return label[1:-1], Verdict.UNCLEAR, f"{shown(label)} stands in brackets"
        if remark and (verdict := remarks.lets_count(remark[2] or remark[3])) is not Verdict.YES:
            name = remark[1] if verdict is Verdict.NO else label
            return name, verdict, f"its label is {shown(label)}"
        return None

    def _marks(self) -> Iterator[_Remark]:
        table = self._table
        if self._block.grid.keyed:
            return
        if table.lab and (found := self._of_label(table.lab)):
            yield from (_Remark(entry, None, *found[1:]) for entry in range(len(table)))
            table.label = found[0]
        for column in table.having("lab", *NUMERIC):
            cells = table.cells(column)
            if column.role == "lab":
                meanings = {cell: self._of_label(cell) for cell in set(cells)}
            else:
                odd = () if cells.plain else filter(_MAY_END_IN_MARK, set(cells))
                meanings = {cell: self._of_number(cell) for cell in odd}
            marked = {cell: each for cell, each in meanings.items() if each}
            own = self._block.read_as.setdefault(column.index, {})
            own |= {str(cell): str(each[0]) for cell, each in marked.items()}
            for entry in _where_in(cells, marked):
                bare, verdict, cause = marked[cells[entry]]
                kind = Stored if isinstance(cells[entry], Stored) else str
                table.mended.setdefault(column, {})[table.positions[entry]] = kind(bare)
                yield _Remark(entry, column, verdict, cause)

    def _of_number(self, cell: str) -> tuple[str, Verdict, str] | None:
        """5.60(1) has an uncertainty, whatever note 1 says."""
        is_concise = re.search(r"\([0-9.,]+\)$", cell)
        return None if is_concise else self._explained(cell)

    def _remarks(self) -> Iterator[_Remark]:
        table = self._table
        for column in self._block.spare:
            is_text = column.content is Content.TEXT and not column.role
            is_mine = not column.group or column.group == table.value.group or not self._block.names
            if not is_text or not is_mine:
                continue
            if vocabulary.FINDING.search(column.header):
                continue
            cells = table.cells(column)
            texts = set(cells) - {""}
            if "artefact" in column.meaning.roles:  # a cylinder K1 states no coverage factor
                texts = {cell for cell in texts if not (cell[1:].isdigit() and cell[0].isupper())}
            texts = {cell for cell in texts if not speaks_of_a_look(cell)}  # a legend, on any row
            if _OF_A_METHOD.search(column.header):  # "Coulometry only" casts no doubt
                texts = {
                    c
                    for c in texts
                    if remarks.lets_count(c.replace("only", "")) is not Verdict.YES
                    or remarks.lets_count(c) is not Verdict.UNCLEAR
                }
            said = {cell: self._of_remark(cell) for cell in texts}
            if "KC" in texts and "PS" in texts:
                said["PS"] = Verdict.UNCLEAR, "it is marked PS, which may mean a pilot study"
            # A method or a country is given for all, and a remark on a few.
            is_sparse = 2 * cells.count("") >= len(cells)
            telling = {
                c: each for c, each in said.items() if is_sparse or each[0] is not Verdict.YES
            }
            for entry in _where_in(cells, telling):
                yield _Remark(entry, column, *telling[cells[entry]])

    def _reasons(self) -> Iterator[_Remark]:
        """Those of the results that no flag excludes."""
        for column in self._table.having("reason"):
            is_doubt = _IS_OUT(column.header) and not self._table.having("include", "exclude")
            for entry, cell in enumerate(self._table.cells(column)):
                verdict, cause = self._of_remark(cell)
                if verdict is Verdict.YES and is_absent(cell):
                    continue
                if verdict is Verdict.YES and is_doubt:
                    verdict = Verdict.UNCLEAR
                if self._entries.include[entry]:
                    yield _Remark(entry, column, verdict, cause)

    def _instead_of_figures(self) -> Iterator[_Remark]:
        """`withdrawn` may be all that a column says, or may stand in place of a computed figure."""
        table, block = self._table, self._block
        for column in block.columns:
            is_mine = not column.group or column.group == table.value.group or not block.names
            is_read = column.role not in ("", *vocabulary.IDLE) or column.content is Content.TEXT
            if is_read or column.assigned or not is_mine or not block.is_inside(column):
                continue
            if column.has_figures and (block.names and not column.group):
                continue
            cells = table.cells(column)
            telling = {
                cell
                for cell in set(cells)
                if cell[:1].isalpha() or cell[:1] in ("(", "[")
                if remarks.lets_count(cell) is not Verdict.YES
                if not column.has_figures or _IS_OUT(cell)
            }
            for entry in _where_in(cells, telling):
                cause = f"it has the remark {shown(cells[entry], 120)}"
                yield _Remark(entry, column, Verdict.UNCLEAR, cause)

    def _weights(self) -> Iterator[_Remark]:
        """A table that has been evaluated before may show an exclusion only so."""
        for column in self._block.spare if not self._block.names else ():
            if column.has_figures and _WEIGHT.fullmatch(name_in(column.header)):
                cells = self._table.cells(column)
                zeros = {cell for cell in set(cells) if re.fullmatch(r"0(?:[.,]0*)? ?%?", cell)}
                for entry in _where_in(cells, zeros):
                    yield _Remark(entry, column, Verdict.UNCLEAR, "its weight is 0")

    def _comments(self) -> Iterator[_Remark]:
        table, comments = self._table, self._block.grid.appearance.comments
        for entry, number in enumerate(table.numbers() if comments else ()):
            for column in table.columns:
                if text := comments.get(self._block.place(number, column.index)):
                    cause = f"it has the comment {shown(text, 120)}"
                    yield _Remark(entry, column, self._verdict(text), cause)

    def _of_remark(self, cell: str) -> tuple[Verdict, str]:
        """A remark may be no more than a footnote's mark."""
        mark = remarks.unmarked(f"x{cell}")[1] or cell.strip("()[]")
        if len(cell) < 4 and mark in self._footnotes:
            row, cell = self._footnotes[mark]
            self.attached.add(row[0])
        return self._verdict(cell), f"it has the remark {shown(cell, 120)}"

    def _headings(self) -> Iterator[_Remark]:
        """Results may stand under a line such as `Not included in the KCRV:`."""
        of_the_counted: list[int] = []
        for position, row in self._lines_above_results():
            text = text_of(row)
            says_they_count = remarks.speaks_of_counting(text) and len(text.split()) < 10
            if says_they_count:
                of_the_counted.append(row[0])
            if of_the_counted and not says_they_count and remarks.heads_the_rest(text):
                self.attached.update(of_the_counted)
                is_plain = remarks.lets_count(text) is Verdict.NO
                yield from self._under(position, row, Verdict.NO if is_plain else Verdict.UNCLEAR)
            elif remarks.heads_exclusions(text):
                yield from self._under(position, row, remarks.lets_count(text))

    def _lines_above_results(self) -> Iterator[tuple[int, Row]]:
        """Those that might be headings, with their positions in the block."""
        block, last = self._block, max(self._table.positions[-1:], default=-1)
        title = {-1: block.titles[-1]} if block.follows and block.titles else {}
        for position, row in (title | self._entries.texts).items():
            is_open = position < last and position not in self._entries.answered
            if is_open and not any(remarks.footnotes(text_of(row))):
                yield position, row

    def _under(self, position: int, heading: Row, verdict: Verdict) -> Iterator[_Remark]:
        """A heading holds as far as the next line of text."""
        self.attached.add(heading[0])
        later = (each for each in self._entries.texts if each > position)
        end = min(later, default=len(self._block.body))
        cause = f"it stands under {shown(text_of(heading))}"
        for entry, each in enumerate(self._table.positions):
            if position < each < end:
                yield _Remark(entry, key_column(self._table), verdict, cause)

    def _formatting(self) -> Iterator[_Remark]:
        table, block, seen = self._table, self._block, self._block.grid.appearance
        if not (seen.struck or seen.hidden_rows or seen.hidden_columns):
            return
        key, struck = key_column(table), (Verdict.UNCLEAR, "it is struck out (strikethrough)")
        for row in self._notes:
            if re.search("(?i)struck|strike|crossed|gestrichen|barré", text := text_of(row)):
                self.attached.add(row[0])
                if remarks.lets_count(text) is Verdict.NO:
                    struck = Verdict.NO, f"it is struck out, and a note says {shown(text, 120)}"
        for entry, number in enumerate(table.numbers()):
            place = block.place(number, table.value.index)
            if (
                place.column in seen.hidden_columns
                if block.turned
                else place.row in seen.hidden_rows
            ):
                kind = "column" if block.turned else "row"
                yield _Remark(entry, key, Verdict.UNCLEAR, f"its {kind} is hidden")
            elif table.lab and place.column in seen.hidden_columns:
                yield _Remark(entry, None, Verdict.UNCLEAR, "its column is hidden")
            for column in filter(None, (key, table.value, *table.statements)):
                if block.place(number, column.index) in seen.struck:
                    yield _Remark(entry, column, *struck)


def _at_the_foot(grid: Grid) -> list[Row]:
    """The notes below a sheet's last table may explain the marks of all."""
    return list(takewhile(lambda row: not lines.has_figures(row[1][1:]), grid.rows[:-30:-1]))


def _where_in(cells: list[str], wanted: Iterable[str]) -> Iterable[int]:
    chosen = set(wanted)
    return list(compress(count(), map(chosen.__contains__, cells))) if chosen else ()
