"""Which of several columns holds the laboratories, and which the results."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from kcrv.readers.block import Block, Column, Content
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import name_in
from kcrv.readers.layout.owners import Quantity
from kcrv.readers.patterns import lazy
from kcrv.readers.roles import STATEMENTS, UNCERTAINTIES
from kcrv.readers.values import units
from kcrv.readers.values.numbers import is_figure

T = TypeVar("T")

_MEAN = lazy(r"\b(?:mean|average|avg|mittel\w*|moyenne|media|promedio)\b|x̄", re.IGNORECASE)
_ACRONYM = lazy(r"(?i:lab\w*|nmi|participant)[ _-]?\w{1,3}|[A-Z][A-Za-z]*[A-Z]{2}.*|[A-Z]{3}.*")
_READING = lazy(r"\b(?:reading|indicat)", re.IGNORECASE)
_CHEMICAL = lazy(
    r".*(?:\b(?:PCB|BDE|PAH|DD[TED]|PFO[AS]|CO2?|NO[2x]?|SO2|CH4|N2O?|O[23]|SN)(?:\b|[0-9])).*"
    r"|[A-Z][a-z]?-[0-9]{1,3}m?|[0-9]{1,3}m?[A-Z][a-z]?"
)


def narrowed(candidates: Sequence[T], *tests: Callable[[T], object]) -> list[T]:
    """Each test in turn keeps those that pass it, if any does."""
    left = list(candidates)
    for test in tests:
        left = list(filter(test, left)) or left
    return left


def is_shown(block: Block, column: Column) -> bool:
    hidden = block.grid.appearance
    if block.turned:
        return block.turned[column.index] not in hidden.hidden_rows
    return column.index not in hidden.hidden_columns


def label_column(block: Block, stated: bool) -> Column | None:
    """One that is headed as such; or, if not `stated`, the likeliest of those with no role."""
    if stated:
        candidates = [column for column in block.columns if column.role == "lab"]
    else:
        first = next((c.index for c in block.columns if c.role in UNCERTAINTIES), 10**6)
        candidates = [
            c
            for c in block.columns
            if c.index < first and c.content is not Content.EMPTY and not c.assigned
            if (c.role == "count" or (not c.role and (not c.has_figures or not c.header)))
        ]
    found = narrowed(
        candidates,
        lambda c: c.assigned,
        lambda c: c.content is not Content.EMPTY,
        lambda c: c.meaning.exact,
        lambda c: not c.has_figures,
        lambda c: not words.MAYBE_MEASURAND.search(c.header),
        lambda c: 2 * len(block.sample(c)) > len(block.sampled),
        lambda c: len(set(block.sample(c))) > 1 or stated,
        lambda c: share(block.sample(c), is_like_lab) > 0.5,
        lambda c: words.MAYBE_LAB.search(c.header),
    )
    return next(iter(found), None)


def value_candidates(block: Block, quantities: list[Quantity]) -> list[Quantity]:
    """The one quantity that is the result, or those that it might be."""
    if assigned := [each for each in quantities if each.column.assigned]:
        return assigned
    own = [each for each in quantities if not each.is_computed]
    usual = [each for each in own if each.column.role and each.column.meaning.exact]
    usual = [
        each
        for each in usual
        if each.column.has_figures or not any(other.column.has_figures for other in own)
    ]
    if not usual:
        own = [each for each in own if each.column.header or not _is_count(block, each.column)]
        return _with_errors(_likeliest(block, own), own)
    found = narrowed(usual, lambda each: is_shown(block, each.column))
    found = _mean_of(found)
    is_constant = len(block.sampled) > 2 and len(set(block.sample(found[0].column))) == 1
    rivals = [
        each
        for each in own
        if each not in usual
        and (
            words.LATER_VERSION.search(each.column.header)
            or (is_constant and words.DEVIATION.search(each.column.header))
        )
    ]
    return found + rivals


def _with_errors(found: list[Quantity], own: list[Quantity]) -> list[Quantity]:
    """Beside an instrument's reading, its error or correction is more likely the result."""
    if len(found) != 1 or not _READING.search(found[0].column.header):
        return found
    end = min((column.index for column in found[0].uncertainties), default=10**6)
    others = (each for each in own if each not in found and each.column.index < end)
    return found + [each for each in others if words.DEVIATION.search(each.column.header)]


def _mean_of(candidates: list[Quantity]) -> list[Quantity]:
    """Beside replicates, their mean is the result."""
    means = [each for each in candidates if _MEAN.search(each.column.header)]
    others = [each.column.header for each in candidates if each not in means]
    is_replicate = re.compile(r".*(?:[0-9]|\b[IVX]+)\W*(?:[/(\[].*)?")
    if len(means) == 1 and len(others) > 1 and all(map(is_replicate.fullmatch, others)):
        return means
    return candidates


def _likeliest(block: Block, quantities: list[Quantity]) -> list[Quantity]:
    """Among columns whose headers we do not know, or know only in part."""
    stating = [column for column in block.columns if column.role in STATEMENTS]
    last = max((column.index for column in stating), default=10**6)
    stated = [q for q in quantities if q.is_stated and not words.CONDITION.search(q.column.header)]
    if len(stated) > 1:
        return stated
    titles = " ".join(cell for _, cells in block.titles for cell in cells).lower()
    found = narrowed(
        quantities,
        lambda each: each.column.content is Content.PAIRS or not each.column.meaning.k,
        lambda each: each.called or each.column.content is Content.PAIRS,
        lambda each: each.column.index < last,
        lambda each: any(_converts(column, each.column) for column in stating),
        lambda each: _varies(block, each.column),
        lambda each: not words.CONDITION.search(each.column.header),
    )
    found = _mean_of(found)
    if len({re.sub("[0-9.,]+", "0", each.column.header) for each in found}) == 1:
        return found  # x at 1 kHz and x at 10 kHz, with one uncertainty for both
    tests: tuple[Callable[[Quantity], object], ...] = (
        lambda each: each.column.role == "value" and each.is_stated,
        lambda each: words.DEVIATION.search(each.column.header) and each.column.index < last,
        lambda each: len(name := name_in(each.column.header)) > 5 and name.lower() in titles,
    )
    for is_told in tests:
        if len(told := list(filter(is_told, found))) == 1:
            return told
    return found


def _converts(uncertainty: Column, value: Column) -> bool:
    unit = uncertainty.meaning.unit
    is_absolute = unit and not uncertainty.relative and not units.is_percentage(unit)
    return bool(is_absolute) and units.power_of_difference(unit, value.meaning.unit) is not None


def _varies(block: Block, column: Column) -> bool:
    """A constant, a row's number and a nominal value are no results."""
    cells = block.sample(column)
    labels = [cell for each in block.columns if each.role == "lab" for cell in block.sample(each)]
    is_level = 2 * len(set(cells)) <= len(cells) and len(set(labels)) < len(labels)
    return len(set(cells)) > 1 and not _is_count(block, column) and not is_level


def _is_count(block: Block, column: Column) -> bool:
    """The numbers of the rows, from 1 as R writes them or from 0 as pandas does."""
    cells = block.sample(column)[:20]
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def share(cells: Sequence[str], test: Callable[[str], object]) -> float:
    return sum(map(bool, map(test, cells))) / max(1, len(cells))


def is_like_measurand(name: str) -> bool:
    """A plain word may be a compound; but Inmetro is one too."""
    return is_surely_measurand(name) or bool(re.fullmatch("[A-Z]?[a-z]{4,}(?: [a-z]+)*", name))


def is_surely_measurand(name: str) -> bool:
    is_substance = name in words.ELEMENTS - {"B", "C", "F", "H"} or _CHEMICAL.fullmatch(name)
    has_word = (words.MAYBE_MEASURAND.search(name) and len(name) > 1) or words.QUANTITY.search(name)
    return bool(is_figure(name) or is_substance or has_word)


def is_like_lab(name: str) -> bool:
    return bool(_ACRONYM.fullmatch(name)) and not is_like_measurand(name)
