"""What a recipe that the user gave has made of a file. A guess tells its own reasons."""

from collections.abc import Sequence

from kcrv.readers.applying.locating import line_of
from kcrv.readers.applying.rows import Results
from kcrv.readers.grid import Grid, at, shown
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe

_SENTENCES = {
    "excluded": "Excluded from the reference value, as the recipe says: {}.",
    "unused": "Not used, as the recipe says: {}.",
}


def tell(
    grids: Sequence[Grid], recipe: Recipe, results: Sequence[Results], reading: Reading
) -> None:
    for grid in grids:
        if grid.sheet in recipe.unused_sheets:
            reading.name("These sheets are passed over, as the recipe says: {}.", repr(grid.sheet))
    for each in (each for each in recipe.ranges if not each.columns and each.header):
        reading.name(
            "These tables are passed over, as the recipe says: {}.", line_of(each.header[0])
        )
    ranges: dict[int, list[Results]] = {}
    for own in results:
        ranges.setdefault(own.located.number, []).append(own)
        _tell_rows(own, reading)
    for number, tables in ranges.items():
        reading.describe(tables[0].table.block, f"as range {number} of the recipe says")
        heeded = {id(rule) for each in tables for rule in each.ruled.values()}
        for rule in tables[0].located.range.rows:
            if rule.by == "chosen" and id(rule) not in heeded and rule.status != "included":
                sentence = "The recipe has a rule for rows that this file lacks: {}."
                reading.name(sentence, line_of(list(rule.where.values())))


def _tell_rows(results: Results, reading: Reading) -> None:
    table, block = results.table, results.table.block
    key = table.column("lab") or table.column("measurand")

    def name(position: int) -> str:
        label = at(block.body[position][1], key.index) if key else ""
        names = ", ".join(filter(None, (table.lab, label, table.measurand)))
        text = shown(names) if label else line_of(block.body[position][1])
        return f"{table.where(position)} ({text})"

    for position, rule in sorted(results.ruled.items()):
        if rule.status in _SENTENCES:
            changes = rule.by == "chosen" or rule.status == "excluded"
            reading.name(_SENTENCES[rule.status], name(position), changes_figures=changes)
    for position in sorted(results.notes - results.ruled.keys()):
        item = f"{table.where(position)} ({line_of(block.body[position][1])})"
        reading.name("Passed over as notes, or as having no result: {}.", item)
    for position in table.absent:
        reading.name("No result is given in {}.", name(position))
