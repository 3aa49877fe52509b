"""Bringing each table together with the titles and notes that speak of it."""

from collections.abc import Iterator, Sequence

from kcrv.readers.grid import Row, shown
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import Captions, captions_of, statements_in, text_of
from kcrv.readers.layout.table import Block, Content
from kcrv.readers.reading import Reading
from kcrv.readers.results.counting import Counting
from kcrv.readers.results.coverage import Coverage
from kcrv.readers.results.entries import Entries, where
from kcrv.readers.results.measurands import CONTINUED, Section

#: Of one block: what is known of each of its tables, and their sections.
Part = tuple[list[Entries], list[Counting], list[Section]]


def settle(parts: Sequence[Part], answers: Answers, reading: Reading) -> dict[Section, Coverage]:
    coverages: dict[Section, Coverage] = {}
    own = [_Notes(part, answers, reading) for part in parts]
    for notes in own:
        neighbours = [each for each in (own[0], own[-1]) if each.block.grid is notes.block.grid]
        if len(own) > 1 and own[0].block.grid is not own[-1].block.grid:
            neighbours = [each for each in own if each.block.grid is notes.block.grid]
        for section in notes.sections:
            captions = captions_of(filter(None, [section.heading]), notes.rows)
            _borrow(captions, notes, neighbours)
            coverages[section] = Coverage(section.table, captions, reading)
            coverages[section].settle()
    return coverages


def _borrow(captions: Captions, notes: "_Notes", neighbours: Sequence["_Notes"]) -> None:
    """What stands above a sheet's first table, or below its last, may hold for all of them."""
    first, last = neighbours[0], neighbours[-1]
    has_titles = len(notes.block.titles)
    is_continued = all(CONTINUED.search(text_of(row)) for row in notes.block.titles)
    common = first.above[: max(0, len(first.above) - has_titles * (not is_continued))]
    general = [row for row in (*first.above, *last.below) if "all " in text_of(row).lower()]
    shared = captions_of(common, general)
    for topic, said in captions_of(first.above, last.below).statements.items():
        if topic in ("u_unit", "relative") and not {topic, "u_unit"} & captions.statements.keys():
            shared.statements.setdefault(topic if topic in shared.statements else "unclear", said)
    captions.statements = shared.statements | captions.statements


class _Notes:
    """The rows of text around and within one block."""

    def __init__(self, part: Part, answers: Answers, reading: Reading) -> None:
        entries, counting, self.sections = part
        self._reading, self.block = reading, entries[0].table.block
        attached = {number for each in counting for number in each.attached}
        block = self.block
        texts = {p: row for p, row in entries[0].texts.items() if p not in entries[0].headings}
        headings = [section.heading for section in self.sections]

        def open_(rows: Sequence[Row]) -> list[Row]:
            kept = [row for row in rows if answers.row(block, str(row[0])) != "unused"]
            return [row for row in kept if row[0] not in attached and row not in headings]

        self.above = open_(block.titles)
        self.below = open_([*texts.values(), *block.notes, *_beside(block)])
        self.rows = [*self.above, *self.below]
        self._name(entries[0], texts, attached)
        is_answered = any(role == "excluded" for role in answers.rows.values())
        loose = [list(each.loose_exclusions()) for each in counting]
        for row in self.rows if not is_answered else ():
            named = any(row in each for each in loose) and any(
                n in text_of(row) for n in block.names
            )
            if (named and all(all(each.include) for each in entries)) or all(
                row in each for each in loose
            ):
                self._ask(row)

    def _name(self, entries: Entries, texts: dict[int, Row], attached: set[int]) -> None:
        block, reading = self.block, self._reading
        sheet = f" of the sheet {block.grid.sheet!r}" if block.grid.sheet else ""
        for position, row in texts.items():
            if row[0] not in attached:
                item = f"{where(entries.table, position)} ({shown(text_of(row))})"
                reading.name("Passed over as notes, or as having no result: {}.", item)
        for row in [*block.titles[not block.follows :], *block.notes]:
            is_name = block.follows and row in block.titles
            if row[0] not in attached and not is_name and not statements_in(text_of(row)):
                item = f"row {row[0]}{sheet} ({shown(text_of(row))})"
                reading.name("Passed over as notes, or as having no result: {}.", item)

    def _ask(self, row: Row) -> None:
        block, advice = self.block, self._reading.advice
        key = block.on_sheet(str(row[0]))
        block.asked[key] = ("unused",)
        message = (
            f"{shown(text_of(row), 120)} says that a result does not count, and its row is not"
            f" marked; {advice.exclusion}. If all results count, {advice.row(key, ('unused',))}"
        )
        self._reading.faults.append(block.note_fault(row[0], message))


def _beside(block: Block) -> Iterator[Row]:
    """Notes that stand to the right of a table."""
    columns = [c for c in block.columns if not c.role and not block.is_inside(c)]
    if any(column.content is not Content.FIGURES for column in columns):
        for number, cells in block.body[:100]:
            if any(own := cells[min(column.index for column in columns) :]):
                yield number, own
