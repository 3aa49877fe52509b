"""Telling a table's results from what stands between and below them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress, count
from operator import not_

from kcrv.readers.block import Column
from kcrv.readers.grid import Row, at, filled, shown
from kcrv.readers.layout import lines
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import text_of
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values import remarks, words
from kcrv.readers.values.numbers import is_figure, looks_numeric
from kcrv.readers.values.remarks import Verdict

_NO_WORDS = re.compile(r"[-+−(]?[.,]?[0-9][-+−0-9.,eE()±% ]*").fullmatch
_UNSPLIT = re.compile(r"((?:[^\s,;]+\s){0,3}?[^\s,;:=]+)(?:[\s,;|]+[-+−–±]? ?[0-9]+[.,][0-9]+){2}")
_SETTING = re.compile(r"\W*(?:k|units?|coverage factor.*|einheit)\W*", re.IGNORECASE)


@dataclass
class Entries:
    """A table's rows, sorted. `table.kept` has the results."""

    table: Table
    #: By position in the body: rows of text, which may be notes or the headings of sections.
    texts: dict[int, Row] = field(default_factory=dict)
    #: By position: what the user has said, or has been asked and has not said yet.
    answered: dict[int, str] = field(default_factory=dict)
    #: The positions of the rows of text that are headings.
    headings: set[int] = field(default_factory=set)
    #: For each result: whether it is included.
    include: list[bool] = field(default_factory=list)
    #: By position: the column of what excludes a result, if that is no column of yes and no.
    grounds: dict[int, Column | None] = field(default_factory=dict)
    #: By position: why a row is asked about, or is not simply counted.
    causes: dict[int, str] = field(default_factory=dict)

    def ask(self, position: int, column: Column | None, cause: str, reading: Reading) -> None:
        reading.faults.append(self.table.question(position, column, cause, reading.advice))
        self.answered[position] = "asked"
        self.causes.setdefault(position, cause)


def key_column(table: Table) -> Column | None:
    return table.column("lab") or table.column("measurand")


def entries_of(table: Table, answers: Answers, reading: Reading) -> Entries:
    """Whatever is passed over is named in a warning."""
    return _Sorter(table, answers, reading).sort()


class _Sorter:
    def __init__(self, table: Table, answers: Answers, reading: Reading) -> None:
        self._table, self._answers, self._reading = table, answers, reading
        self._block, self._entries = table.block, Entries(table)
        self._key = key_column(table)
        self._labels = table.block.cells(self._key) if self._key else [""] * len(table)
        self._own = [table.value.index, *(column.index for column in table.statements)]
        values = table.block.cells(table.value)
        bare = values if values.plain else map(_NO_WORDS, values)
        self._odd = list(compress(count(), map(not_, bare)))
        unnumbered = {p for p in self._odd if not self._has_figure(p)}
        self._last = next((p for p in reversed(table.positions) if p not in unnumbered), -1)

    def sort(self) -> Entries:
        table, passed = self._table, set[int]()
        for position in sorted({*self._odd, *self._suspects()}):
            if kind := self._kind(position):
                passed.add(position)
                self._pass_over(position, kind)
        if passed:
            table.kept = [position for position in table.positions if position not in passed]
        return self._entries

    def _suspects(self) -> Iterator[int]:
        if self._answers.rows:
            yield from self._table.positions
        odd = {each for each in set(self._labels) if self._of_label(each) is not Verdict.YES}
        odd |= {"", "k"}.intersection(self._labels) if self._key else set()
        if odd:
            yield from compress(count(), map(odd.__contains__, self._labels))

    def _of_label(self, label: str) -> Verdict:
        if label in self._answers.participants:
            return Verdict.YES
        if label.startswith(("# ", "//")) and not self._block.grid.keyed:
            return Verdict.NO
        if self._table.column("lab"):
            if _SETTING.fullmatch(label) and len(label) > 1:
                return Verdict.NO
            verdict = remarks.is_participant(label)
            # Temperature: 20.0 ± 0.5 °C, under a table that was pasted.
            is_entry = label.endswith(":") and not self._labels[0].endswith(":")
            is_note = is_entry and self._block.grid.separator == " "
            return Verdict.UNCLEAR if is_note and verdict is Verdict.YES else verdict
        return Verdict.NO if remarks.is_computed(label) else Verdict.YES

    def _has_figure(self, position: int) -> bool:
        cells = self._block.body[position][1]
        test = is_figure if len(filled(cells)) == 1 or not self._labels[position] else looks_numeric
        return any(test(at(cells, index)) for index in self._own)

    def _kind(self, position: int) -> str:
        """Why the row is no result, or nothing if it is one."""
        table, block, label = self._table, self._block, self._labels[position]
        number, cells = block.body[position]
        keys = (str(block.place(number, table.value.index)), block.row_name(number), label)
        names = (remarks.unmarked(label)[0], table.lab)
        answer = self._answers.row(block, *keys, *filter(None, names))
        if answer:
            self._entries.answered[position] = answer
        own = [at(cells, index) for index in self._own]
        if answer in ("unused", "measurand"):
            return "unused" if answer == "unused" else "text"
        first = filled(cells)[0]  # a summary's name may stand in a column of its own
        verdict = Verdict.YES if answer else self._of_label(label or first * (not is_figure(first)))
        if not self._has_figure(position):
            return self._without_figure(position, own, verdict)
        is_setting = _SETTING.fullmatch(label) and len(filled(cells)) == 2 and not answer
        if is_setting or (
            position >= self._last
            and label.endswith(":")
            and verdict is Verdict.YES
            and not all(own)
        ):
            return "text"
        if verdict is Verdict.UNCLEAR:
            cause = f"{shown(label)} may be a participant, or a figure computed from the results"
            self._entries.ask(position, self._key, cause, self._reading)
        return "summary" if verdict is Verdict.NO else ""

    def _without_figure(self, position: int, own: list[str], verdict: Verdict) -> str:
        block, label = self._block, self._labels[position]
        cells = block.body[position][1]
        is_absent = all(map(words.is_absent, own))
        if block.grid.keyed:
            return "absent" if is_absent and label else ""
        is_labelled = label and is_absent and (any(own) or label != filled(cells)[0])
        if lines.is_title(cells) and not (is_labelled and not filled(cells)[0].endswith(":")):
            return "text"
        if is_absent and label and verdict is not Verdict.NO and not _is_prose(label, own):
            return "absent"
        if lines.has_figures(cells) and (self._table.lab or self._table.measurand):
            return "summary" if verdict is Verdict.NO else "" if any(own) else "absent"
        at_end = position > self._last
        is_apart = at_end and block.body[position][0] - position > (
            block.body[self._last][0] - self._last
        )
        first = filled(cells)[0]
        is_note = (
            is_apart or _is_prose(first, own) or (at_end and " " in first and not label.isupper())
        )
        return "text" if is_note or is_absent or verdict is Verdict.NO else ""

    def _pass_over(self, position: int, kind: str) -> None:
        table, block, reading = self._table, self._block, self._reading
        label, place = self._labels[position], table.where(position)
        text = label or text_of(block.body[position])
        if kind == "text":
            self._entries.texts[position] = block.body[position]
            self._ask_if_result(position)
        elif kind == "absent":
            table.absent.append(position)
            name = ", ".join(filter(None, (table.lab, label, table.measurand)))
            reading.name("No result is given by {}.", f"{shown(name)} in {place}")
        elif kind == "unused":
            table.dropped += [position] * (len(filled(block.body[position][1])) > 1)
            item = f"{place} ({shown(table.lab or text)})"
            reading.name("Not used, as you said: {}.", item, changes_figures=True)
        else:
            self._entries.causes[position] = f"{shown(text)} may be no participant"
            sentence = (
                f"Not taken as a participant: {{}}. If it is one, {reading.advice.participant}."
            )
            reading.name(sentence, f"{place} ({shown(text)})")
        if kind != "absent" or not (table.lab or table.measurand):
            block.taken_as[position] = "unused"

    def _ask_if_result(self, position: int) -> None:
        """A row that was not split into its cells must not pass for a note."""
        block, row = self._block, self._block.body[position]
        found = _UNSPLIT.match(text_of(row)[:300])
        if (
            found
            and remarks.is_participant(found[1]) is Verdict.YES
            and not found[1].startswith(("#", "//"))
        ):
            key = block.on_sheet(block.row_name(row[0]))
            block.asked[key] = ("unused",)
            cause = "this looks like a result whose cells are not under their headers"
            remedy = self._reading.advice.row(key, ("unused",))
            self._reading.faults.append(block.fault(row[0], None, f"{cause}; mend it, or {remedy}"))


def _is_prose(first: str, own: list[str]) -> bool:
    """`Source: Draft A` is a note; `NMI Bravo, -, -` is a laboratory with no result."""
    if first.startswith(("#", "*", "†", "//")) or first.endswith(":"):
        return True
    return (first.count(" ") >= 2 or ": " in first) and not (
        any(own) and all(map(words.is_absent, own))
    )
