"""The columns of yes and no that say who is included."""

from dataclasses import replace

from kcrv.readers.block import Column
from kcrv.readers.grid import shown
from kcrv.readers.guessing.entries import Entries
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values import remarks, words
from kcrv.readers.values.numbers import CellError


def said_to_count(entries: Entries, reading: Reading, settled: set[int]) -> list[bool] | None:
    """For each result; None if there is no such column. `settled` ones are not asked about."""
    found = [
        _column(entries, c, reading, settled) for c in entries.table.having("include", "exclude")
    ]
    return list(map(all, zip(*found, strict=True))) if len(found) > 1 else next(iter(found), None)


def _column(entries: Entries, column: Column, reading: Reading, settled: set[int]) -> list[bool]:
    table = entries.table
    cells, yes_counts = table.cells(column), column.role == "include"
    spellings = {words.flag_word(cell) for cell in set(cells)}
    meanings: dict[str, bool | CellError] = {}
    for cell in set(cells) - {""}:
        try:
            meanings[cell] = _meaning(cell, spellings, yes_counts)
        except CellError as error:
            meanings[cell] = error
    if reading.options.blanks:
        column.meaning = replace(
            column.meaning, traits=column.meaning.traits | {"empty by the user"}
        )
    if "" in spellings:
        meanings[""] = _of_empty(table, column, meanings, reading)
        column.empty_counts = bool(meanings[""])
    elif reading.options.blanks or not yes_counts:
        column.empty_counts = reading.options.blanks != "excluded"
    if not column.meaning.exact:
        reading.infer(f"{shown(column.name)} says who is {'in' if yes_counts else 'ex'}cluded")
    faulty = {cell: each for cell, each in meanings.items() if isinstance(each, CellError)}
    for entry, cell in enumerate(cells if faulty else ()):
        if cell in faulty and entry not in settled:
            if faulty[cell].option:
                reading.faults.append(table.fault(entry, column, str(faulty[cell]), "blanks"))
            else:
                entries.ask(table.positions[entry], column, str(faulty[cell]), reading)
    return list(map({cell: bool(each) for cell, each in meanings.items()}.__getitem__, cells))


def _meaning(cell: str, spellings: set[str], yes_counts: bool) -> bool:
    others = (word for word in spellings - {"x"} if words.is_flag(word))
    if words.flag_word(cell) == "x" and any(
        words.counts(word, True) and not words.is_verdict(word) for word in others
    ):
        raise CellError("beside another mark for yes, x may mean no; write yes or no")
    counts = words.counts(cell, yes_counts)
    if not counts and remarks.is_undone(cell):
        raise CellError(f"{shown(cell)} may mean that the result counts again")
    return counts


def _of_empty(
    table: Table, column: Column, others: dict[str, bool | CellError], reading: Reading
) -> bool | CellError:
    if reading.options.blanks:
        return reading.options.blanks == "included"
    said = set(others.values())
    if True not in said or (table.block.grid.keyed and column.meaning.exact):
        return True
    if column.role == "exclude":
        return True
    if any(words.flag_word(cell) in words.TICKS for cell in others):
        return False
    if False in said and column.header == "include":
        reading.infer("an empty cell under 'include' means yes")
        return True
    message = "the cell is empty (blank) where others say yes, and may mean yes or no"
    return CellError(f"{message}; {reading.advice.blanks}", "blanks")
