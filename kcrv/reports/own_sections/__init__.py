"""The sections that a pilot writes in Markdown, as a report's own blocks.

The text becomes data like all the rest, so no renderer ever takes it for markup.
"""

import base64
from collections.abc import Collection, Mapping
from dataclasses import replace

from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.messages import say
from kcrv.reports.about import PLACES, About
from kcrv.reports.images import image_of
from kcrv.reports.own_sections.blocks import Reader
from kcrv.reports.own_sections.inline import Names
from kcrv.reports.structure import Block, Figure, Section

# The letters of the alphabet must last for kcrv's own as well.
_MOST_APPENDICES = 20


def read(
    about: About, figures: Collection[str], elsewhere: str = "the workbook"
) -> dict[str, list[Section]]:
    """By their places. A figure has only its name as yet.

    A mention of something that this report does not print says that it is `elsewhere`.
    """
    names, found, faults = Names(about.references, figures, elsewhere), {}, list[Fault]()
    readers = {place: Reader(place, getattr(about, place), names) for place in PLACES}
    for place, reader in readers.items():
        found[place] = reader.sections(PLACES[place])
    for reader in readers.values():  # a text may mention what a later one names
        faults += reader.all_faults()
    found["appendices"] = [replace(each, kind="appendix") for each in found["appendices"]]
    if sum(each.level == 1 for each in found["appendices"]) > _MOST_APPENDICES:
        faults.append(Fault(say("many-appendices", limit=_MOST_APPENDICES), option="appendices"))
    refuse(faults)
    return found


def figures_in(sections: Mapping[str, list[Section]]) -> list[str]:
    blocks = (block for own in sections.values() for each in own for block in each.blocks)
    return list(dict.fromkeys(each.name for each in blocks if isinstance(each, Figure)))


def with_figures(about: About | None, elsewhere: str = "the workbook") -> dict[str, list[Section]]:
    about = about or About()
    found = read(about, about.figures, elsewhere)
    shown = figures_in(found)
    if unused := [name for name in about.figures if name not in shown]:
        raise InputError(say("figure-not-shown", name=unused[0]), option="figures")
    images = {name: image_of(name, base64.b64decode(about.figures[name])) for name in shown}

    def filled(block: Block) -> Block:
        return replace(block, draw=images[block.name]) if isinstance(block, Figure) else block

    return {
        place: [replace(each, blocks=list(map(filled, each.blocks))) for each in sections]
        for place, sections in found.items()
    }
