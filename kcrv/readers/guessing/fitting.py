"""A recipe that the user gave -> the one for this file, with the user's further answers in it."""

from collections.abc import Sequence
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
        recipe = _with_its_notes(recipe, sheet, grid, answers, reading)
    if not options.has_answers:
        return recipe
    located = locating.locate(grids, recipe)
    names = {id(grid): sheet for sheet, grid in locating.sheets_of(grids, recipe).items()}
    idle = [
        Note(trimmed(cells), names[id(grid)])
        for grid, (number, cells) in locating.stray_lines(grids, recipe, located)
        if answers.is_unused(grid, number)
    ]
    ranges = [answered(each, answers, reading) for each in located]
    refuse(answers.unmatched())
    return replace(recipe, ranges=tuple(ranges), notes=(*recipe.notes, *idle))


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


def _with_its_notes(
    recipe: Recipe, sheet: str | None, grid: Grid, answers: Answers, reading: Reading
) -> Recipe:
    """A title may have another year or name, and the user may say that a new line is idle."""
    known = locating.notes_on(sheet, recipe)
    outside = _around_the_figures(grid) if known else []
    new = [row for row in outside if trimmed(row[1]) not in known][:_MOST_REWORDED]
    lasts = {cells[-1] for cells in known if cells}
    present = (
        {trimmed(cells) for _, cells in grid.rows if not lasts.isdisjoint(cells)} if new else known
    )
    ranges = [each for each in recipe.ranges if each.sheet == sheet]
    labs = {each.lab for each in ranges if each.lab != each.sheet}
    names = labs | {name for each in ranges for name in (each.measurand, each.heading)}
    reworded: dict[Cells, Cells] = {}
    for old in sorted(filter(None, known - present))[:_MOST_REWORDED]:
        title = title_in((0, list(old)))
        if not (
            title and any(name and (title in name or title.endswith(name)) for name in names)
        ) and (row := _in_its_place(old, new)):
            new.remove(row)
            reworded[old] = trimmed(row[1])
            reading.name(
                "These lines differ from the recipe's, and are passed over: {}.", line_of(row[1])
            )
    notes = [
        replace(note, cells=reworded.get(trimmed(note.cells), note.cells))
        if note.sheet == sheet
        else note
        for note in recipe.notes
    ]
    for number, cells in grid.rows if answers.rows else ():
        if is_text(cells) and answers.is_unused(grid, number):
            notes.append(Note(trimmed(cells), sheet))
    ranges = [
        replace(each, titles=tuple(reworded.get(trimmed(t), t) for t in each.titles))
        if each.sheet == sheet
        else each
        for each in recipe.ranges
    ]
    return replace(recipe, notes=tuple(notes), ranges=tuple(ranges))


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
