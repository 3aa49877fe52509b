"""What the user says of columns and rows, as changes to a range of a recipe."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from kcrv.model.errors import InputError
from kcrv.readers.applying.columns import Columns
from kcrv.readers.applying.locating import Located
from kcrv.readers.applying.rows import ruled_rows
from kcrv.readers.block import Block, Column, Meaning
from kcrv.readers.grid import index_of, letters
from kcrv.readers.guessing.row_rules import Outcome, RuleWriter
from kcrv.readers.guessing.writing import kind_of
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout.answers import Answers, assigned
from kcrv.readers.layout.captions import statements_in, text_of, title_in
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import ColumnRule, Range, RowRule, wrong
from kcrv.readers.roles import NUMERIC, ROLES, SPELLINGS, STATEMENTS, Role
from kcrv.readers.table import Table
from kcrv.readers.values import remarks


def answered(located: Located, answers: Answers, reading: Reading) -> Range:
    own, block, options = located.range, located.block, reading.options
    if not own.columns:
        return own
    Columns(located)  # so that the block has the columns that the answers name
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
    traits = meaning.traits
    if meaning.k:
        is_expanded = meaning.k != "1"
    else:  # `u=` on a column headed U leaves it expanded if it has a factor
        is_expanded = "expanded" in traits or ("U" in traits and ("u" not in traits or bool(old.k)))
    role = SPELLINGS.get(Role(name, is_expanded, "relative" in traits), SPELLINGS.get(Role(name)))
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
            is_answered = position in outcomes[table]
            are_answered[id(rule)] = is_answered and are_answered.get(id(rule), True)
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
    if rule.role != "lab":
        return rule
    cells = block.cells_at(index_of(rule.column))
    labels = {str(cells[position]) for position in answered} - answers.participants
    bare = {label: remarks.unmarked(label)[0] for label in sorted(labels)}
    marked = {label: text for label, text in bare.items() if text != label}
    return replace(rule, read_as=marked | rule.read_as)
