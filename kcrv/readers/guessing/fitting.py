"""A recipe that the user gave -> the one for this file, with the user's further answers in it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from kcrv.model.errors import refuse
from kcrv.readers.applying import locating
from kcrv.readers.applying.locating import line_of
from kcrv.readers.grid import Grid, Row, trimmed
from kcrv.readers.guessing.editing import answered
from kcrv.readers.layout import lines
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import (
    is_text,
    statements_in,
    text_of,
    title_in,
)
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Cells, Note, Recipe, wrong
from kcrv.readers.values import remarks

#: More lines than this are no titles and notes that were reworded.
_MOST_REWORDED = 50


def fitted(grids: Sequence[Grid], recipe: Recipe, answers: Answers, reading: Reading) -> Recipe:
    options = reading.options
    if options.tables:
        refuse([wrong("", "it says what each table holds; change that in the recipe itself")])
    for name in ("decimal", "date_order", "unit"):
        if value := getattr(options, name):
            by = {what: who for what, who in recipe.by.items() if what != name}
            recipe = replace(recipe, by=by, **{name: value})
    recipe = _with_its_laboratories(recipe, grids)
    for sheet, grid in locating.sheets_of(grids, recipe).items():
        recipe = _with_its_notes(recipe, sheet, grid, reading)
    if not options.has_answers:
        return recipe
    recipe = replace(recipe, notes=(*recipe.notes, *_idle_lines(grids, recipe, answers)))
    ranges = [answered(each, answers, reading) for each in locating.locate(grids, recipe)]
    refuse(answers.unmatched())
    return replace(recipe, ranges=tuple(ranges))


def _idle_lines(grids: Sequence[Grid], recipe: Recipe, answers: Answers) -> Iterator[Note]:
    """The lines that the user calls unused, but for the rows of results."""
    if not answers.rows:
        return
    strays = locating.stray_lines(grids, recipe, locating.locate(grids, recipe))
    outside = {(id(grid), number) for grid, (number, _) in strays}
    for sheet, grid in locating.sheets_of(grids, recipe).items():
        for number, cells in grid.rows:
            is_no_result = is_text(cells) or (id(grid), number) in outside
            if is_no_result and answers.is_unused(grid, number):
                yield Note(trimmed(cells), sheet)


def _with_its_laboratories(recipe: Recipe, grids: Sequence[Grid]) -> Recipe:
    """Where each sheet is a laboratory's, the sheets are its rows: there may be others."""
    if not all(each.lab and each.lab == each.sheet for each in recipe.ranges):
        return recipe
    known, model = {each.sheet: each for each in recipe.ranges}, recipe.ranges[0]
    ranges, notes = [], list(recipe.notes)
    for sheet in (
        grid.sheet for grid in grids if grid.rows and grid.sheet not in recipe.unused_sheets
    ):
        if sheet and sheet not in known:
            rows = tuple(rule for rule in model.rows if rule.by != "chosen")
            known[sheet] = replace(model, sheet=sheet, lab=sheet, rows=rows, titles=())
            notes += [
                replace(note, sheet=sheet) for note in recipe.notes if note.sheet == model.sheet
            ]
        ranges += [known[sheet]] if sheet else []
    sheets = {grid.sheet for grid in grids}
    kept = tuple(note for note in notes if note.sheet in sheets)
    return replace(recipe, ranges=tuple(ranges), notes=kept) if ranges else recipe


def _with_its_notes(recipe: Recipe, sheet: str | None, grid: Grid, reading: Reading) -> Recipe:
    """A title may have another year or name."""
    reworded = _reworded(recipe, sheet, grid)
    for cells in reworded.values():
        sentence = "These lines differ from the recipe's, and are passed over: {}."
        reading.name(sentence, line_of(list(cells)))

    def now(cells: Cells) -> Cells:
        return reworded.get(trimmed(cells), cells)

    notes = [
        replace(note, cells=now(note.cells)) if note.sheet == sheet else note
        for note in recipe.notes
    ]
    ranges = [
        replace(each, titles=tuple(map(now, each.titles))) if each.sheet == sheet else each
        for each in recipe.ranges
    ]
    return replace(recipe, notes=tuple(notes), ranges=tuple(ranges))


def _reworded(recipe: Recipe, sheet: str | None, grid: Grid) -> dict[Cells, Cells]:
    """The recipe's lines that the sheet lacks, each with the line that has taken its place."""
    known = locating.notes_on(sheet, recipe)
    outside = _around_the_figures(grid) if known else []
    new = [row for row in outside if trimmed(row[1]) not in known][:_MOST_REWORDED]
    if not new:
        return {}
    lacking = known - {trimmed(cells) for _, cells in grid.rows}
    found = {}
    for old in sorted(filter(None, lacking))[:_MOST_REWORDED]:
        row = None if _gives_a_name(old, recipe, sheet) else _in_its_place(old, new)
        if row:
            new.remove(row)
            found[old] = trimmed(row[1])
    return found


def _gives_a_name(line: Cells, recipe: Recipe, sheet: str | None) -> bool:
    """Whether a laboratory or a measurand is named after it, so that it may not change."""
    title = title_in((0, list(line)))
    ranges = [each for each in recipe.ranges if each.sheet == sheet]
    names = {each.lab for each in ranges if each.lab != each.sheet}
    names |= {name for each in ranges for name in (each.measurand, each.heading)}
    return bool(title) and any(name and (title in name or title.endswith(name)) for name in names)


def _around_the_figures(grid: Grid) -> list[Row]:
    """The lines of text above and below all results. One between them may be a new heading."""
    found = []
    for rows in (grid.rows[:200], grid.rows[:-200:-1]):
        for row in rows:
            if is_text(row[1]):
                found.append(row)
            elif lines.has_figures(row[1][1:]):
                break
    return sorted(dict(found).items())


def _in_its_place(old: Cells, new: Sequence[Row]) -> Row | None:
    """The likest of the lines that say the same of units and factors, and nothing of counting."""
    was = text_of((0, list(old)))

    def is_alike(row: Row) -> bool:
        text = text_of(row)
        is_idle = not any(map(remarks.may_bear_on_counting, (was, text)))
        return is_idle and statements_in(text) == statements_in(was)

    def likeness(row: Row) -> float:
        return SequenceMatcher(None, was[:200], text_of(row)[:200]).ratio()

    return max(filter(is_alike, new), key=likeness, default=None)
