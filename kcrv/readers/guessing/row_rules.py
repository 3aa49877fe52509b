"""How each row is taken -> rules that name it by its cells, and so hold in another file too."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from kcrv.readers.applying.rows import lone_cells, notes_in, without_result
from kcrv.readers.block import Block, Column
from kcrv.readers.grid import letters
from kcrv.readers.guessing.entries import Entries
from kcrv.readers.layout.captions import title_in
from kcrv.readers.recipe import By, Cells, RowRule, Status
from kcrv.readers.roles import KEYS, NUMERIC
from kcrv.readers.table import Table
from kcrv.readers.values.numbers import looks_numeric


class Outcome(NamedTuple):
    status: Status
    by: By
    name: str = ""


def rules_for_rows(
    tables: Sequence[Entries], notes: Collection[Cells], participants: Collection[str]
) -> list[RowRule]:
    """What holds for all the names across the top is said once."""
    among_notes = notes_in(tables[0].table.block, notes)
    by_name = {}
    for entries in tables:
        outcomes, numbered = _outcomes(entries, among_notes, participants)
        rules = RuleWriter(entries.table, outcomes).rules(entries.grounds, numbered)
        by_name[entries.table.name] = {repr(rule): rule for rule in rules}
    first = next(iter(by_name.values()))
    common = {key: rule for key, rule in first.items() if all(key in r for r in by_name.values())}
    others = (
        replace(rule, of=name)
        for name, rules in by_name.items()
        for key, rule in rules.items()
        if key not in common
    )
    return [*common.values(), *others]


def _outcomes(
    entries: Entries, notes: set[int], participants: Collection[str]
) -> tuple[dict[int, Outcome], set[int]]:
    """Of the rows that need a rule; and which of them are results that do not look like one."""
    table, block, found = entries.table, entries.table.block, {}
    blank, lone = without_result(table), lone_cells(table)
    if table.kept is None and not (
        blank or lone or notes or participants or entries.answered or entries.grounds
    ):
        return {}, set()
    kept = set(table.positions)
    for position in set(range(len(block.body))) - kept - (blank & set(table.absent)):
        by: By = "chosen" if position in entries.answered else "inferred"
        if position in entries.headings:
            found[position] = Outcome("measurand", by, title_in(block.body[position]))
        elif position not in notes:
            found[position] = Outcome("unused", by)
    numbered = kept & (blank | notes | lone)
    labels = block.cells(key) if participants and (key := table.column("lab")) else ()
    named = {position for position, label in enumerate(labels) if label in participants}
    special = kept & {*entries.answered, *entries.grounds, *numbered, *named}
    for entry, position in enumerate(table.positions if special else ()):
        if position in special:
            is_chosen = position in entries.answered or (
                position in named and entries.include[entry]
            )
            status: Status = "included" if entries.include[entry] else "excluded"
            found[position] = Outcome(status, "chosen" if is_chosen else "inferred")
    return dict(sorted(found.items())), numbered


class RuleWriter:
    """Each rule names the fewest cells that pick out only rows which are taken alike."""

    def __init__(self, table: Table, outcomes: dict[int, Outcome]) -> None:
        self._table, self._block, self._outcomes = table, table.block, outcomes
        self._taken: dict[tuple[int, ...], dict[Cells, set[Outcome | None]]] = {}

    def rules(self, grounds: dict[int, Column | None], numbered: set[int]) -> Iterator[RowRule]:
        table, outcomes = self._table, self._outcomes
        of_results = (
            {outcomes.get(position) for position in table.positions} if table.lab else set()
        )
        whole = of_results.pop() if len(of_results) == 1 and not numbered else None
        if whole and whole.by == "chosen":
            yield RowRule({}, whole.status)
            outcomes = {p: each for p, each in outcomes.items() if each != whole}
        for position, outcome in outcomes.items():
            candidates = list(self._candidates(position, outcome, grounds))
            telling = (each for each in candidates if self._tells(each, position))
            indices = None if position in numbered else next(telling, None)
            where = {
                letters(i): str(self._block.cells_at(i)[position])
                for i in indices or candidates[-1]
            }
            number = None if indices else self._block.body[position][0]
            yield RowRule(where, outcome.status, number, outcome.name, by=outcome.by)

    def _candidates(
        self, position: int, outcome: Outcome, grounds: dict[int, Column | None]
    ) -> Iterator[tuple[int, ...]]:
        """What was inferred holds only with its ground; and a later remark is asked about anew."""
        table, block = self._table, self._block
        every = _own_columns(table, block)
        words = tuple(i for i in every if not looks_numeric(block.cells_at(i)[position]))
        labs, keys = (tuple(c.index for c in table.having(*roles)) for roles in (("lab",), KEYS))
        ground = grounds.get(position)
        if table.is_set_aside(position):
            yield (*keys, table.value.index)
        elif outcome.status == "excluded" and (outcome.by == "inferred" or ground):
            if ground and ground.role not in (*KEYS, *NUMERIC):
                yield from ((ground.index,), (*keys, ground.index))
            elif ground and ground.role == "lab" and position in table.mended.get(ground, ()):
                yield from (labs, keys)
            yield (*keys, table.value.index)
        elif outcome.status == "included":
            flags = [column.index for column in table.having("include", "exclude")]
            yield from (tuple(sorted({*own, *words, *flags})) for own in (labs, keys))
        elif outcome.status == "measurand" or not block.cells(table.value)[position]:
            yield words
        else:
            yield from (labs, keys, words)
        yield every

    def _tells(self, indices: tuple[int, ...], position: int) -> bool:
        columns = list(map(self._block.cells_at, indices))
        if not any(key := tuple(column[position] for column in columns)):
            return False
        if indices not in self._taken:
            taken = self._taken[indices] = {}
            for other, cells in enumerate(zip(*columns, strict=True)):
                taken.setdefault(cells, set()).add(self._outcomes.get(other))
        return len(self._taken[indices][key]) == 1


def _own_columns(table: Table, block: Block) -> tuple[int, ...]:
    """In a wide table, the other results of a row say nothing of this one."""
    own = {column.index for column in table.columns}
    is_its = (
        c for c in block.columns if c.index in own or not (block.names and (c.role or c.group))
    )
    return tuple(column.index for column in is_its)
