"""Results that a sheet sets off by a colour or a style of type, and the legends that explain it.

A look has no meaning of its own, so it never excludes a result. Its legend is asked about.
"""

import re
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from kcrv.readers.block import Content
from kcrv.readers.grid import PLAIN, Look, Place, Row
from kcrv.readers.guessing.entries import Entries
from kcrv.readers.layout.captions import statements_in, text_of
from kcrv.readers.patterns import lazy
from kcrv.readers.table import Table
from kcrv.readers.values import remarks
from kcrv.readers.values.remarks import Verdict

_COLOUR = (
    r"gr[ae]y|red|yellow|green|blue|orange|pink|purple|amber|grau\w*|rot(?:e[nrs]?)?|gelb\w*"
    r"|grün\w*|blau\w*|gris\w*|rouges?|jaunes?|verte?s?|bleue?s?|roj[oa]s?|amarill[oa]s?|verdes?"
    r"|azul\w*|grigi[oe]|ross[oi]|giall[oi]|cinza|vermelh[oa]s?|сер\w+|красн\w+|ж[её]лт\w+"
)
_STYLE = (
    r"shad(?:ed|ing)|highlight\w*|gr[ae]yed|colou?red|bold\w*|italic\w*|underlined|kursiv\w*"
    r"|fett\w*|hinterlegt\w*|farbig\w*|gras|italiques?|surlign\w+|grisé\w*|sombread\w+|negrit[ao]"
    r"|cursiva|resaltad\w+|corsivo|grassetto|курсив\w*|жирн\w+|выделен\w*"
    r"|\w*(?:[灰红赤黄绿緑蓝青]色|斜体|粗体|太字|網掛け|회색)\w*"
)
_ANY_LOOK = lazy(rf"\b(?:{_COLOUR}|{_STYLE})\b", re.IGNORECASE)
# A colour alone may be that of a laser or a filter.
_SURELY_A_LOOK = lazy(
    rf"\b(?:{_STYLE}|(?:in|en|marked|shown|printed) (?:light |dark )?(?:{_COLOUR})(?! light)"
    rf"|(?:{_COLOUR})(?= ?[:=]| (?:cells?|rows?|values?|results?|entries|fill|background|text"
    r"|font|type)\b))\b",
    re.IGNORECASE,
)
_OF_NO_CONSEQUENCE = lazy(
    r"\b(?:pilot\w*|co-?ordinat\w+|linking|revised|corrected|updated|inputs?|formulas?|locked)\b",
    re.IGNORECASE,
)


class _Result(NamedTuple):
    name: str
    #: What the user calls it in an answer.
    key: str
    counts: bool
    #: What it has, or lacks, against most results of its measurand.
    differs_by: Look


def speaks_of_a_look(cell: str) -> bool:
    return bool(_SURELY_A_LOOK.search(cell[:1000]))


def _named(table: Table, position: int) -> tuple[str, str]:
    """In a wide table, a row has other results too."""
    block = table.block
    number = block.body[position][0]
    if table.lab or table.measurand:
        key = block.on_sheet(str(block.place(number, table.value.index)))
        return f"cell {key}", key
    return table.where(position), block.on_sheet(block.row_name(number))


def _paint(look: Look) -> Look:
    return Look(trait for trait in look if trait.startswith(("fill", "colour")))


class Highlights:
    def __init__(self, tables: list[Entries]) -> None:
        self._tables, self._block = tables, tables[0].table.block
        self._looks = self._block.grid.appearance.looks

    @cached_property
    def _results(self) -> list[_Result]:
        groups: dict[str, list[tuple[Entries, int, Look]]] = defaultdict(list)
        for entries in self._tables if self._looks else ():
            table = entries.table
            columns = [*table.having("lab"), table.value, *table.statements]
            above = self._look(self._block.header_row, table.value.index) if table.lab else PLAIN
            for entry, number in enumerate(table.numbers()):
                own = [self._look(number, column.index) for column in columns]
                # By column, or a bold label in every row would hide one bold value.
                look = Look(f"{t} @{i}" for i, each in enumerate([*own, above]) for t in each)
                groups[table.measurand].append((entries, entry, look))
        found = []
        for group in groups.values():
            times = Counter(look for *_, look in group)
            usual = max(times, key=lambda look: (times[look], -len(look)))
            for entries, entry, look in group:
                table = entries.table
                name, key = ("", "") if look == usual else _named(table, table.positions[entry])
                traits = Look(trait.rpartition(" @")[0] for trait in look ^ usual)
                found.append(_Result(name, key, entries.include[entry], traits))
        return found

    def _look(self, number: int, index: int) -> Look:
        return self._looks.get(self._block.place(number, index), PLAIN)

    @cached_property
    def _odd(self) -> list[_Result]:
        return [each for each in self._results if each.differs_by]

    @property
    def among_remarks(self) -> list[Row]:
        """A legend may stand in a column of remarks, on a row that it does not speak of."""
        block = self._block
        columns = [each for each in block.spare if each.content is Content.TEXT]
        found = {
            cell for each in columns for cell in set(block.cells(each)) if speaks_of_a_look(cell)
        }
        return [
            (block.place(row[0], each.index).row, [cell])
            for each in (columns if found else ())
            for row, cell in zip(block.body, block.cells(each), strict=True)
            if cell in found
        ]

    def is_legend(self, note: Row) -> bool:
        """Whether it gives a look a meaning that may change a number, and that the rows lack."""
        text = text_of(note)[:1000]
        restates = any(topic != "standard" for topic, _ in statements_in(text))
        doubts = remarks.lets_count(text) is not Verdict.YES or remarks.speaks_of_counting(text)
        if not self._odd:  # as in a CSV file, or with conditional formats
            has_counted = not all(all(each.include) for each in self._tables) and self._is_flagged
            return bool(_SURELY_A_LOOK.search(text)) and (restates or (doubts and not has_counted))
        is_named = _ANY_LOOK.search(text) if doubts or restates else _SURELY_A_LOOK.search(text)
        if not (is_named or self._has_sample(note, is_doubtful=doubts)):
            return False
        if restates and is_named:
            return True
        if len({each.counts == bool(each.differs_by) for each in self._results}) == 1:
            return False
        if not any(each.counts for each in self._odd):
            return False
        is_harmless = _OF_NO_CONSEQUENCE.search(text)
        return doubts or restates or not (self._is_flagged or is_harmless)

    @property
    def _is_flagged(self) -> bool:
        return any(each.table.having("include", "exclude") for each in self._tables)

    def _has_sample(self, note: Row, is_doubtful: bool) -> bool:
        """Whether the note, or a cell in its row, is painted as a result that stands out."""
        number, cells = note
        if not is_doubtful and (number in self.result_rows or self._are_stripes):
            return False
        places = (Place(number, column) for column in range(self._block.width + len(cells) + 2))
        paints = PLAIN.union(*(_paint(self._looks.get(place, PLAIN)) for place in places))
        return any(paints & each for each in {each.differs_by for each in self._odd})

    @cached_property
    def result_rows(self) -> set[int]:
        return set(self._block.turned or (n for each in self._tables for n in each.table.numbers()))

    @cached_property
    def _are_stripes(self) -> bool:
        looks = [each.differs_by for each in self._results]
        return len(looks) > 3 and len(set(looks[::2])) == len(set(looks[1::2])) == 1

    @property
    def standing_out(self) -> dict[str, str]:
        """Their names, by their keys."""
        return {each.key: each.name for each in self._odd}

    @property
    def unexplained(self) -> list[str]:
        """The few that stand out and count. Stripes and bands are only for the eye."""
        is_few = 3 * len(self._odd) <= len(self._results)
        return list(dict.fromkeys(each.name for each in self._odd if each.counts and is_few))
