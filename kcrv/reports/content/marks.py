"""The results that were corrected, and the notes that explain a table's marks."""

from collections.abc import Sequence
from dataclasses import replace

from kcrv.model.comparison import Comparison
from kcrv.model.measurement import CORRECTED_CELL
from kcrv.model.prose import Text, joined, listed, rich
from kcrv.reports.structure import Block, Cover, Section, Table
from kcrv.reports.tables.submitted import CORRECTED, Keys


def corrected(cover: Cover, comparison: Comparison) -> Keys:
    """In the registry, or in the cells of the file."""
    rows = comparison.rows if comparison.origin and comparison.origin.corrected else ()
    in_cells = (row.key for row in rows if CORRECTED_CELL in (row.typed or ()))
    return frozenset((*cover.corrected, *in_cells))


def explained(sections: Sequence[Section], comparison: Comparison) -> list[Section]:
    """Each table that has a mark ends its caption with a note on it."""
    rows, keys = comparison.rows, {each.key for each in sections}
    notes = " ".join(dict.fromkeys(note for row in rows for note in row.notes))
    labs = {row.lab for row in rows}
    typed = sorted(lab for lab in labs if f"note on {lab!r}" in notes)
    places = [f"@{key}@" for key in ("corrections", "reading") if key in keys]
    remarks = rich("@remarks@") if "remarks" in keys else "the remarks on the methods"

    def of_block(block: Block, panels: Sequence[Table]) -> Block:
        if not isinstance(block, Table) or block.continues or not block.key[:1].isalpha():
            return block
        if not typed and block.key != "submitted":  # it can have no mark
            return block
        own, said = [each for each in panels if each.key == block.key], list[Text]()
        cells = {cell for each in own for row in each.rows for cell in row}
        cells |= {str(title) for each in own for title, _ in each.groups}
        if block.key == "submitted" and any(cell.endswith(CORRECTED) for cell in cells - labs):
            where = f", as told in {listed(places)}" if places else ""
            said.append(rich(f"A double dagger marks a result that was corrected{where}."))
        if marked := [lab for lab in typed if any(lab in cell for cell in cells)]:
            text = "The note to {labs}, from the submitted table, is in {remarks}."
            said.append(rich(text, labs=listed(marked), remarks=remarks))
        return replace(block, caption=joined([block.caption, *said])) if said else block

    found = []
    for each in sections:
        tables = [block for block in each.blocks if isinstance(block, Table)]
        found.append(replace(each, blocks=[of_block(block, tables) for block in each.blocks]))
    return found
