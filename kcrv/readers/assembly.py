"""A file's grids -> its recipe and its measurements, or all of its faults and questions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from kcrv.model.errors import Fault, InputError, LimitError, refuse
from kcrv.model.measurement import Measurement
from kcrv.readers.applying import locating
from kcrv.readers.applying.apply import Applied, apply
from kcrv.readers.applying.corrections import Sheets, in_words
from kcrv.readers.block import Block
from kcrv.readers.grid import Grid, shown
from kcrv.readers.guessing.doubts import doubts
from kcrv.readers.guessing.fitting import fitted
from kcrv.readers.guessing.guess import guess
from kcrv.readers.guessing.lookalikes import ask_about_lookalikes
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import missed_unit, text_of
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Correction, Recipe
from kcrv.readers.table import Table
from kcrv.readers.telling import tell

T = TypeVar("T")

_NO_UNIT = "The values have no unit. This stands above them, and was not taken as one: {}. "


def assemble(
    grids: Sequence[Grid], reading: Reading, check: Callable[[list[Measurement], str], T]
) -> T:
    """`check` gets the rows and the title. By then the reading has the recipe that made them."""
    options, answers, given = reading.options, Answers(reading.options), reading.given
    reading.grids = grids
    corrections, grids = _corrected(grids, reading)
    if given:
        recipe = fitted(grids, given, answers, reading)
        applied = _by_a_given_recipe(grids, recipe, reading)
    else:
        recipe, applied = _by_a_guess(grids, answers, reading)
    reading.recipe = replace(
        recipe,
        file=reading.file_sha256,
        encoding=options.encoding,
        separator=grids[0].separator or None,  # type: ignore[arg-type]
        sheet=options.sheet,
        quantity=options.quantity,
        corrections=corrections,
    )
    _ask_about_lookalikes(applied, reading)
    _show_questions(applied, reading)
    if (k := options.input_k) and not reading.has_needed_k:
        reading.warn(
            f"k = {k:g} is not used: every uncertainty is a standard one, or has its own k."
        )
    faults, whole = [*reading.faults, *answers.unheeded()], list(applied.faults)
    try:
        checked = check(applied.rows, _title(reading.blocks[0]))
    except InputError as error:
        whole += error.faults
    _refuse([*faults, *_placed(whole, [section.table for section in applied.by_section])])
    return checked


def _ask_about_lookalikes(applied: Applied, reading: Reading) -> None:
    for results in applied.results:
        for section in results.sections:
            if section in applied.by_section:
                ask_about_lookalikes(results, section, applied.by_section[section], reading)


def _refuse(faults: Sequence[Fault]) -> None:
    refuse(sorted(dict.fromkeys(faults), key=lambda fault: (fault.sheet or "", fault.row or 0)))


def _corrected(
    grids: Sequence[Grid], reading: Reading
) -> tuple[tuple[Correction, ...], Sequence[Grid]]:
    given = reading.given
    if not (reading.options.cells or (given and given.corrections)):
        return (), grids
    sheets, wanted = Sheets(grids), list[Correction]()
    is_its_file = given and given.file in (None, reading.file_sha256)
    for each in given.corrections if given else ():
        if is_its_file and sheets.has(each):
            wanted.append(each)
        else:
            sentence = "The recipe's corrections are for another file, and are not made: {}."
            reading.name(sentence, in_words(each))
    wanted += sheets.corrections_in(reading.options.cells)
    latest = {(each.sheet, each.cell): each for each in wanted}.values()
    corrections = tuple(each for each in latest if each.was != each.now)
    for each in corrections:
        reading.name("Corrected by hand: {}.", in_words(each), changes_figures=True)
        reading.corrected.append(in_words(each))
    return corrections, sheets.corrected(corrections)


def _by_a_given_recipe(grids: Sequence[Grid], recipe: Recipe, reading: Reading) -> Applied:
    applied = apply(grids, recipe, reading)
    reading.blocks = list(dict.fromkeys(each.table.block for each in applied.results))
    reading.questions += doubts(grids, recipe, applied.results, reading)
    reading.faults += reading.questions
    tell(grids, recipe, applied.results, reading)
    return applied


def _by_a_guess(
    grids: Sequence[Grid], answers: Answers, reading: Reading
) -> tuple[Recipe, Applied]:
    """The recipe is applied although questions are open, so that those on numbers come too."""
    found = guess(grids, answers, reading)
    reading.questions = list(reading.faults)
    unsettled = {c.name for block in reading.blocks for c in block.columns if c.asked}
    try:
        applied = apply(grids, found.recipe, reading)
    except InputError as error:
        if isinstance(error, LimitError) or not reading.questions:
            raise
        _refuse(reading.questions)
    if unsettled:
        later = reading.faults[len(reading.questions) :]
        # Until a column is settled, its cells' faults may be those of a stand-in.
        standing = [fault for fault in later if fault.option or fault.column not in unsettled]
        reading.faults = [*reading.questions, *standing]
        _ask_about_lookalikes(applied, reading)
        _show_questions(applied, reading)
        _refuse(reading.faults)
    has_unit = {row.unit != "" for rows in applied.by_section.values() for row in rows[:1]}
    for section in (each for part in found.parts for each in part.sections if False in has_unit):
        is_bare = not (section.table.value.meaning.unit or section.table.value.units)
        if is_bare and not section.table.holds and (unit := missed_unit(section.table)):
            reading.name(_NO_UNIT + reading.advice.unit, shown(unit))
    return found.recipe, applied


def _show_questions(applied: Applied, reading: Reading) -> None:
    """A page shows the blocks of the guess, which are not those that the recipe has found."""
    shown_at = {(block.grid.sheet, _extent(block)): block for block in reading.blocks}
    for results in applied.results:
        own = results.table.block
        if not (block := shown_at.get((own.grid.sheet, _extent(own)))):
            continue
        block.asked |= own.asked
        tables = [section.table for section in results.sections]
        asked = {c.index for table in tables for c in (*table.columns, *table.inner) if c.asked}
        for column in (each for each in block.columns if each.index in asked) if asked else ():
            column.asked = True


def _extent(block: Block) -> tuple[object, ...]:
    return block.header_row if block.head else None, block.span, *(block.turned or ())


def _title(block: Block) -> str:
    return block.grid.title or (text_of(block.titles[0]) if block.titles else "")


def _placed(faults: Sequence[Fault], tables: Sequence[Table]) -> Iterator[Fault]:
    """The comparison's own faults name roles; the user knows headers and cells."""
    by_row: dict[tuple[str | None, int | None], list[Table]] = {}
    for table in tables if faults else ():
        for number in () if table.block.turned else table.numbers():
            by_row.setdefault((table.block.grid.sheet, number), []).append(table)
    for fault in faults:
        own = by_row.get((fault.sheet, fault.row), [])
        column = own[0].column(fault.column or "") if len(own) == 1 else None
        if column and fault.row and not column.home:
            yield own[0].block.fault(fault.row, column, fault.message)
        else:
            yield fault


def fits(grids: Sequence[Grid], recipe: Recipe) -> bool:
    """Whether the file has all of the recipe's headers."""
    ranges = tuple(replace(each, titles=()) for each in recipe.ranges)
    try:
        return all(
            each.range.header for each in locating.locate(grids, replace(recipe, ranges=ranges))
        )
    except InputError:
        return False
