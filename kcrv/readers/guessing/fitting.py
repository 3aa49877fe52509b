"""A recipe that the user gave -> the one for this file, with the user's further answers in it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from kcrv.model.errors import InputError, refuse
from kcrv.readers.applying import locating
from kcrv.readers.applying.columns import Columns
from kcrv.readers.applying.locating import Located, line_of
from kcrv.readers.applying.rows import ruled_rows
from kcrv.readers.grid import Grid, Row, index_of, letters, trimmed
from kcrv.readers.guessing.row_rules import Outcome, RuleWriter
from kcrv.readers.guessing.writing import kind_of
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout import lines
from kcrv.readers.layout.answers import Answers, assigned
from kcrv.readers.layout.captions import (
    is_text,
    statements_in,
    text_of,
    title_in,
)
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Cells, ColumnRule, Note, Range, Recipe, RowRule, wrong
from kcrv.readers.roles import NUMERIC, ROLES, SPELLINGS, STATEMENTS, Role
from kcrv.readers.table import Block, Column, Meaning, Table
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
    ranges = [_answered(each, answers, reading) for each in located]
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
            rules[position] = replace(rule, empty=options.blanks, by={**rule.by, "empty": "chosen"})
        elif role.expanded and options.input_k and (not rule.k or rule.by.get("k") != "stated"):
            rule = replace(rule, k=f"{options.input_k:.15g}", k_column="overrides")
            rules[position] = replace(rule, by={**rule.by, "k": "chosen"})
            reading.has_needed_k = True
    own = replace(own, columns=tuple(rules), asymmetry=options.asymmetry or own.asymmetry)
    if not (answers.rows or answers.participants):
        return own
    columns = Columns(located._replace(range=own))
    return _with_rows(own, list(map(columns.table, columns.names)), answers)


def _with_role(rules: list[ColumnRule], said: Meaning, column: Column) -> Iterator[ColumnRule]:
    """The column that had the role gives it up."""
    letter, name = letters(column.index), said.role.replace("unused", "")
    rivals = {name} | ({"u"} if name in STATEMENTS else set())
    rivals |= set(STATEMENTS) if name == "u" else set()
    displaced = next((rule for rule in rules if ROLES[rule.role].name == name), None)
    for rule in rules:
        is_rival = ROLES[rule.role].name in rivals - {"", "measurand", "unit"} and not rule.part
        if rule.column == letter and not rule.part:
            yield _as_said(rule, said, column.header, displaced)
        elif is_rival and column.rule.of in (None, rule.of):
            yield ColumnRule(rule.column, "unused", rule.name, of=rule.of, under=rule.under)
        else:
            yield rule


def _as_said(
    old: ColumnRule, said: Meaning, header: str, displaced: ColumnRule | None
) -> ColumnRule:
    """As without a recipe, what the header says still holds unless the user restates it."""
    name, meaning = said.role.replace("unused", ""), assigned(said, meaning_of(header))
    is_expanded = bool(meaning.traits & {"expanded"}) or meaning.k not in (None, "1")
    is_expanded |= (
        "U" in meaning.traits and ("u" not in meaning.traits or bool(old.k)) and not meaning.k
    )
    role = SPELLINGS.get(Role(name, is_expanded, "relative" in meaning.traits)) or SPELLINGS.get(
        Role(name)
    )
    if role is None:
        raise InputError(wrong("", f"a recipe has no role {name}"))
    new = ColumnRule(old.column, role, old.name, of=old.of, under=old.under)
    if ROLES[old.role].name == name:
        new = replace(old, role=role, k=None, k_column="agrees", by={})
    if ROLES[role].expanded:
        new = replace(new, k=meaning.k or old.k, k_column="unused" if said.k else new.k_column)
    if name == "value":
        new = replace(new, kind=kind_of(header))
    if name not in (*NUMERIC, "measurand"):
        return new
    # A caption's unit, or a column of units, is that of whichever column has the role.
    donor = old if old.unit or old.units_in or not displaced else displaced
    inherited = donor.unit if donor is old or donor.by.get("unit") == "inferred" else ""
    new = replace(
        new, unit=said.unit or old.unit or meaning.unit or inherited, units_in=donor.units_in
    )
    if new.unit and not said.unit:
        new.by["unit"] = "inferred" if new.unit != meaning.unit else "stated"
    if ROLES[role].relative and "relative" not in said.traits:
        new.by["relative"] = "stated"
    return new


def _outcomes(table: Table, answers: Answers) -> dict[int, Outcome]:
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
    return outcomes


def _with_rows(own: Range, tables: Sequence[Table], answers: Answers) -> Range:
    """An answer takes the place of the choices that it reverses, and outranks the other rules."""
    block, outcomes = tables[0].block, {table: _outcomes(table, answers) for table in tables}

    def ruled(table: Table, rules: Sequence[RowRule]) -> dict[int, RowRule]:
        return ruled_rows(block, [rule for rule in rules if rule.of in (None, table.name)])

    are_answered: dict[int, bool] = {}
    for table in tables:
        for position, rule in ruled(table, own.rows).items():
            are_answered[id(rule)] = (
                are_answered.get(id(rule), True) and position in outcomes[table]
            )
    kept = [rule for rule in own.rows if rule.by != "chosen" or not are_answered.get(id(rule))]
    written: list[RowRule] = []
    for table, said in outcomes.items():
        _check_headings(own, table, said)
        rules = RuleWriter(table, said).rules({}, said.keys() & ruled(table, kept).keys())
        written += (replace(rule, of=table.name) for rule in rules)
    columns = [_without_marks(rule, block, outcomes[tables[0]], answers) for rule in own.columns]
    return replace(own, columns=tuple(columns), rows=(*kept, *written))


def _check_headings(own: Range, table: Table, outcomes: dict[int, Outcome]) -> None:
    for position in (position for position, outcome in outcomes.items() if outcome.name):
        row = table.block.body[position]
        if statements_in(text_of(row)) or any(rule.under is not None for rule in own.columns):
            cause = "the headings of this table give units or factors, and a recipe guesses none"
            remedy = "read the file without the recipe, or add rules `under` this heading to it"
            raise InputError(table.block.fault(row[0], None, f"{cause}; {remedy}", "recipe"))


def _without_marks(
    rule: ColumnRule, block: Block, answered: Collection[int], answers: Answers
) -> ColumnRule:
    """Once the user has said what a footnote means, its mark is no part of the label."""
    labels = block.cells_at(index_of(rule.column)) if rule.role == "lab" else None
    bare = (
        {
            labels[p]: remarks.unmarked(labels[p])[0]
            for p in answered
            if labels[p] not in answers.participants
        }
        if labels
        else {}
    )
    marked = {str(label): str(text) for label, text in bare.items() if text != label}
    return replace(rule, read_as=marked | rule.read_as)
