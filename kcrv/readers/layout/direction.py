"""Whether a wide table has its laboratories down the page, or across the top.

Where the corner says nothing, the mere look of the labels may decide. Where it says Laboratory or
Analyte, only sure signs may overrule it.
"""

from kcrv.readers.block import Block, Column
from kcrv.readers.grid import at
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout.choice import is_like_lab, is_like_measurand, is_surely_measurand, share

_POINTS = ("measurand", "nominal")
#: The evidence when nearly all labels in one direction tell what they are, and in both.
_ONE_SIDE, _BOTH_SIDES = 0.9, 1.5


def labs_are_down(block: Block, key: Column, names: list[str]) -> bool | None:
    """Of a wide table whose corner does not say: None if its labels do not tell either."""
    down = block.sample(key)
    across = share(names, is_like_measurand) - share(names, is_like_lab)
    evidence = across + share(down, is_like_lab) - share(down, is_like_measurand)
    sign = -1 if _heading_of_names(block, key, names) else 1
    if words.MAYBE_MEASURAND.search(key.header) or key.role == "nominal" or key.meaning.unit:
        evidence -= sign
    if words.MAYBE_LAB.search(key.header):
        evidence += 0.5 * sign
    return evidence > 0 if abs(evidence) > 0.5 else None


def _heading_of_names(block: Block, key: Column, names: list[str]) -> str:
    """Where names have a row of values and one of uncertainties each: the header above them."""
    lines = block.head[:-1] if block.turned else []
    return next((at(cells, key.index) for _, cells in lines if names[0] in cells), "")


def labs_are_under_corner(block: Block, corner: Column, names: list[str]) -> bool | None:
    """Of a corner that says Laboratory or Analyte, which may be meant for either direction."""
    heading = _heading_of_names(block, corner, names)
    said: bool | None = corner.role == "lab" if corner.role else None
    if corner.assigned:  # by its header, the user means what stands under that header
        return said != bool(heading and corner.sole)
    if heading:
        said = _heads_measurands(heading, is_alone=heading == corner.header)
    evidence = _likeness_to_labs(block.sample(corner)) - _likeness_to_labs(names)
    if abs(evidence) < _ONE_SIDE:
        return said
    is_plain = block.turned and abs(evidence) > _BOTH_SIDES
    return evidence > 0 if is_plain or said in (None, evidence > 0) else None


def _heads_measurands(heading: str, is_alone: bool) -> bool | None:
    """With no header beside it, it may as well be meant for the top row."""
    meaning = meaning_of(heading)
    if meaning.unit:
        return True
    if is_alone or meaning.role == "lab":
        return None if is_alone else False
    return True if meaning.role in _POINTS or words.MAYBE_MEASURAND.search(heading) else None


def _likeness_to_labs(labels: list[str]) -> float:
    """From 1 to -1, by sure signs alone: capitals may be a compound, and a number a code."""
    against = share(labels, lambda each: is_surely_measurand(each) and not each.isdigit())
    return share(labels, words.INSTITUTE.match) - against
