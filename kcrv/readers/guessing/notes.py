"""Bringing each table together with the titles and notes that speak of it."""

from collections.abc import Sequence
from itertools import groupby

from kcrv.readers.grid import Row, listed, shown
from kcrv.readers.guessing import named_labs
from kcrv.readers.guessing.coverage import Coverage
from kcrv.readers.guessing.entries import Entries
from kcrv.readers.guessing.highlights import Highlights
from kcrv.readers.guessing.part import Part
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import (
    Captions,
    captions_of,
    is_continued,
    paragraphs,
    statements_in,
    text_of,
)
from kcrv.readers.reading import Reading

_MOST_NAMED = 20


def settle(parts: Sequence[Part], answers: Answers, reading: Reading) -> None:
    everyone = [_Notes(part, answers, reading) for part in parts]
    for _, own in groupby(everyone, lambda notes: notes.block.grid.sheet):
        sheet, titles = list(own), list[Row]()
        for notes in sheet:
            titles = [*titles[:20], *notes.above] if is_continued(notes.block) else notes.above
            for section in notes.sections:
                captions = captions_of(filter(None, [section.heading]), [*titles, *notes.below])
                _borrow(captions, notes, sheet[0], sheet[-1])
                Coverage(section.table, captions, reading).settle()


def _borrow(captions: Captions, notes: "_Notes", first: "_Notes", last: "_Notes") -> None:
    """What stands above a sheet's first table, or below its last, may hold for all of them."""
    common = first.above[: max(0, len(first.above) - len(notes.block.titles))]
    general = [row for row in (*first.above, *last.below) if "all " in text_of(row).lower()]
    shared = captions_of(common, general, notes.elsewhere).statements
    for topic, said in captions_of(first.above, last.below).statements.items():
        is_own = {topic, "u_unit"} & captions.statements.keys()
        if topic in ("u_unit", "relative") and not is_own and topic not in shared:
            shared.setdefault("unclear", said)
    captions.statements = shared | captions.statements


class _Notes:
    """The rows of text around and within one block."""

    def __init__(self, part: Part, answers: Answers, reading: Reading) -> None:
        entries, self.sections = part.entries, part.sections
        self._reading, self.block = reading, entries[0].table.block
        attached = reading.attached.get(self.block.grid.sheet, set())
        block = self.block
        texts = {p: row for p, row in entries[0].texts.items() if p not in entries[0].headings}
        headings = [section.heading for section in self.sections]

        def open_(rows: Sequence[Row]) -> list[Row]:
            kept = [row for row in rows if answers.row(block, str(row[0])) != "unused"]
            return [row for row in kept if row[0] not in attached and row not in headings]

        self.above = open_(block.titles)
        self.below = open_([*texts.values(), *block.notes, *block.beside])
        self.elsewhere = open_(block.elsewhere)
        self._name(entries[0], texts, attached)
        is_answered, advice = "excluded" in answers.rows.values(), reading.advice
        highlights = self._highlights = Highlights(entries)
        for name in highlights.unexplained:
            reading.name(
                "Set off by a colour or a style of type, and counted like any other: {}.", name
            )
        notes = [*self.above, *self.below, *self.elsewhere]
        legend = next(filter(highlights.is_legend, [*notes, *highlights.among_remarks]), None)
        if legend and not (is_answered and not statements_in(text_of(legend))):
            self._ask_about_legend(legend, highlights.standing_out)
        for row in paragraphs([row for row in notes if row is not legend]):
            if counted := named_labs.still_counted(text_of(row), entries):
                cause = f"says that results do not count, and {listed(counted)} still would"
                self._ask(row, f"{cause}; {advice.exclusion}. If that is right")
            elif not is_answered and named_labs.is_unheeded(text_of(row), entries):
                cause = "says that a result does not count, and its row is not marked"
                self._ask(row, f"{cause}; {advice.exclusion}. If all results count")
            elif others := named_labs.not_listed(text_of(row), entries):
                cause = f"names the results that count, and {listed(others)} would count too"
                self._ask(row, f"{cause}; {advice.exclusion}. If that is right")
            elif lab := named_labs.singled_out(text_of(row), entries):
                cause = f"may say that the uncertainty of {lab} is not stated as the others are"
                remedy = "add a column k with each row's coverage factor, or convert that number"
                self._ask(row, f"{cause}; {remedy}. Once the table is right as it stands")

    def _ask_about_legend(self, legend: Row, standing_out: dict[str, str]) -> None:
        names, advice = listed(list(standing_out.values())), self._reading.advice
        which = f"These stand out: {names}" if standing_out else "None is seen here"
        cause = f"gives a meaning to a colour or a style of type. {which}"
        remedy = f"If some results do not count, {advice.exclusion}"
        if 0 < len(standing_out) <= _MOST_NAMED:
            remedy = f"If it is these that do not count, {advice.excluding(list(standing_out))}"
            self.block.asked |= dict.fromkeys(standing_out, ("included", "excluded", "unused"))
        if not statements_in(text_of(legend)):
            self._ask(legend, f"{cause}. {remedy}. If all results count")
            return
        other = (
            "If their uncertainties are stated in another way, add a column k with each row's"
            " coverage factor, or convert those numbers"
        )
        self._ask(legend, f"{cause}. {remedy}. {other}. Once the table is right as it stands")

    def _name(self, entries: Entries, texts: dict[int, Row], attached: set[int]) -> None:
        block, reading = self.block, self._reading
        sheet = f" of the sheet {block.grid.sheet!r}" if block.grid.sheet else ""
        for position, row in texts.items():
            if row[0] not in attached:
                item = f"{entries.table.where(position)} ({shown(text_of(row), 120)})"
                reading.name("Passed over as notes, or as having no result: {}.", item)
        notes = [] if block.grid.keyed else block.notes  # those are named by their keys
        for row in [*block.titles[not block.follows :], *notes]:
            is_name = block.follows and row in block.titles
            if row[0] not in attached and not is_name and not statements_in(text_of(row)):
                item = f"row {row[0]}{sheet} ({shown(text_of(row), 120)})"
                reading.name("Passed over as notes, or as having no result: {}.", item)

    def _ask(self, row: Row, question: str) -> None:
        block, advice = self.block, self._reading.advice
        key, remedy = block.on_sheet(str(row[0])), "remove that note"
        if row[0] not in self._highlights.result_rows:  # or the answer would drop a result too
            block.asked[key], remedy = ("unused",), advice.row(key, ("unused",))
        place = "" if row[0] else "on another sheet, "
        message = f"{place}{shown(text_of(row), 120)} {question}, {remedy}"
        self._reading.faults.append(block.note_fault(row[0], message))
