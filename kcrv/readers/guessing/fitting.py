"""A recipe that the user gave -> the one for this file, with the user's further answers in it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from kcrv.model.errors import refuse
from kcrv.readers.applying import locating
from kcrv.readers.applying.columns import Columns
from kcrv.readers.applying.locating import Located, line_of
from kcrv.readers.applying.rows import ruled_rows
from kcrv.readers.grid import Grid, Row, letters, trimmed
from kcrv.readers.guessing.row_rules import Outcome, RuleWriter
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout import lines
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.captions import (
    is_text,
    statements_in,
    text_of,
    title_in,
)
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Cells, ColumnRule, Note, Range, Recipe, RowRule, wrong
from kcrv.readers.roles import NUMERIC, ROLES, SPELLINGS, STATEMENTS, Role
from kcrv.readers.table import Column, Meaning, Table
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
    for sheet, grid in locating.sheets_of(grids, recipe).items():
        recipe = _with_its_notes(recipe, sheet, grid, answers, reading)
    if not options.has_answers:
        return recipe
    ranges = [_answered(each, answers, reading) for each in locating.locate(grids, recipe)]
    refuse(answers.unmatched())
    return replace(recipe, ranges=tuple(ranges))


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
    names = {name for each in ranges for name in (each.measurand, each.heading, each.lab)}
    reworded: dict[Cells, Cells] = {}
    for old in sorted(filter(None, known - present))[:_MOST_REWORDED]:
        title = title_in((0, list(old)))
        if not (title and any(name and (title in name or title.endswith(name)) for name in names)) and (
            row := _in_its_place(old, new)
        ):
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
        keys = (f"{grid.sheet}!{number}", str(number))
        if any(answers.rows.get(key) == "unused" for key in keys) and not lines.has_figures(
            cells[1:]
        ):
            answers.heed(*keys)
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


def _answered(located: Located, answers: Answers, reading: Reading) -> Range:
    own, block, options = located.range, located.block, reading.options
    if not own.columns:
        return own
    Columns(located)
    rules = list(own.columns)
    for said, column in answers.about(block):
        rules = list(_with_role(rules, said, column))
    for position, rule in enumerate(rules):
        role = ROLES[rule.role]
        if role.name in ("include", "exclude") and options.blanks:
            rules[position] = replace(rule, empty=options.blanks)
        elif role.expanded and options.input_k and (not rule.k or rule.by.get("k") != "stated"):
            k, by = f"{options.input_k:.15g}", rule.by | {"k": "chosen"}
            rules[position] = replace(rule, k=k, k_column="overrides", by=by)  # type: ignore[arg-type]
            reading.has_needed_k = True
    own = replace(own, columns=tuple(rules), asymmetry=options.asymmetry or own.asymmetry)
    columns = Columns(located._replace(range=own))
    rows = list(own.rows)
    for name in columns.names if answers.rows or answers.participants else ():
        rows = _with_rows(rows, columns.table(name), answers)
    return replace(own, rows=tuple(rows))


def _with_role(rules: list[ColumnRule], said: Meaning, column: Column) -> Iterator[ColumnRule]:
    """The column that had the role gives it up."""
    letter, name = letters(column.index), said.role.replace("unused", "")
    rivals = {name} | ({"u"} if name in STATEMENTS else set())
    rivals |= set(STATEMENTS) if name == "u" else set()
    for rule in rules:
        is_rival = ROLES[rule.role].name in rivals - {"", "measurand", "unit"} and not rule.part
        if rule.column == letter and not rule.part:
            yield _as_said(rule, said, meaning_of(column.header))
        elif is_rival and column.rule.of in (None, rule.of):
            yield ColumnRule(rule.column, "unused", rule.name, of=rule.of, under=rule.under)
        else:
            yield rule


def _as_said(old: ColumnRule, said: Meaning, header: Meaning) -> ColumnRule:
    """The unit and the coverage factor that it had still hold, unless the user restates them."""
    name, is_relative = said.role.replace("unused", ""), "relative" in said.traits
    is_expanded = bool(said.traits & {"U", "expanded"}) or said.k not in (None, "1")
    role = SPELLINGS.get(Role(name, is_expanded, is_relative)) or SPELLINGS.get(Role(name))
    if role is None:
        refuse([wrong("", f"a recipe has no role {name}")])
    unit = said.unit or old.unit or header.unit if name in (*NUMERIC, "measurand") else ""
    k = said.k or old.k or header.k if ROLES[str(role)].expanded else None
    new = ColumnRule(
        old.column, str(role), old.name, unit, old.units_in, k, of=old.of, under=old.under
    )
    if unit and not said.unit:
        new.by["unit"] = old.by.get("unit", "stated")
    return new


def _with_rows(rules: list[RowRule], table: Table, answers: Answers) -> list[RowRule]:
    block, outcomes = table.block, {}
    key = table.column("lab") or table.column("measurand")
    labels = block.cells(key) if key else [""] * len(block.body)
    for position, (row, label) in enumerate(zip(block.body, labels, strict=True)):
        keys = (str(block.place(row[0], table.value.index)), block.row_name(row[0]), label)
        status = answers.row(block, *filter(None, (*keys, remarks.unmarked(label)[0], table.lab)))
        status = status or ("included" if label in answers.participants else None)
        if status:
            name = title_in(row) or text_of(row) if status == "measurand" else ""
            outcomes[position] = Outcome(status, "chosen", name)
    # With its number, the answer outranks every rule that the recipe has for the row.
    numbered = (
        outcomes.keys()
        & ruled_rows(block, [each for each in rules if each.of in (None, table.name)]).keys()
    )
    written = RuleWriter(table, outcomes).rules({}, numbered)
    return [*rules, *(replace(rule, of=table.name) for rule in written)]
