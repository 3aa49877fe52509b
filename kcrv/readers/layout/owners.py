"""Whose uncertainty each column is: a result's, a degree of equivalence's, or a temperature's."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from kcrv.readers.block import Column, Content
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import is_generic, meaning_of, name_in
from kcrv.readers.roles import STATEMENTS, UNCERTAINTIES
from kcrv.readers.values import remarks

_STATING = (*UNCERTAINTIES, "side")


@dataclass(eq=False)
class Quantity:
    """A column of numbers, and the uncertainties that go with it."""

    column: Column
    uncertainties: list[Column] = field(default_factory=list)
    #: What an uncertainty's header calls it: the Pb of u(Pb).
    called: str = ""
    #: Whether its uncertainty stands in another table.
    is_stated_apart: bool = False

    @property
    def is_stated(self) -> bool:
        stating = (each.role in (*STATEMENTS, "side") for each in self.uncertainties)
        return self.is_stated_apart or self.column.content is Content.PAIRS or any(stating)

    @property
    def name(self) -> str:
        """What tells it from the other quantities of a wide table."""
        meaning = self.column.meaning
        own = " ".join(filter(None, (meaning.subject, meaning.aside and f"({meaning.aside})")))
        if not meaning.subject:
            own = ""
        elif not self.column.meaning.roles and not meaning.aside:
            own = name_in(self.column.header.removeprefix(self.column.group))
        parts = (self.column.group, self.called or own)
        return ": ".join(part for part in parts if not _is_idle(part))

    @property
    def is_computed(self) -> bool:
        column = self.column
        by_name = remarks.is_computed(column.group or self.name) and not column.assigned
        return column.role == "computed" or by_name


def _is_idle(name: str) -> bool:
    return (
        name not in words.ELEMENTS
        and not words.INSTITUTE.fullmatch(name)
        and is_generic(name)
        and not re.search(r"\b[A-Z]\b", name)
        and not words.VERSION.search(name)
    )


def _tokens(text: str) -> set[str]:
    """A symbol keeps its case, and a word does not."""
    return {word.lower() if len(word) > 2 else word for word in re.findall(r"[^\W_]+", text)}


def quantities_of(columns: list[Column]) -> list[Quantity]:
    """An uncertainty of something that the table does not hold belongs to none of them."""
    quantities = [
        Quantity(column)
        for column in columns
        if column.role == "value"
        or (column.has_figures and column.role in ("", "computed") and not column.assigned)
    ]
    by_column = {each.column: each for each in quantities}
    by_word: dict[str, list[Quantity]] = {}
    for each in quantities:
        for word in _tokens(name_in(each.column.header)):
            by_word.setdefault(word, []).append(each)
    current = None
    for column, following in zip_longest(columns, columns[1:]):
        if column in by_column and _takes_over(by_column[column], current, following):
            current = by_column[column]
        elif column.role in _STATING:
            owner = _named(column, by_word) or (
                None if _is_of_computed(column) else _placed(column, current, quantities)
            )
            if owner:
                owner.uncertainties.append(column)
    return quantities


def _takes_over(quantity: Quantity, current: Quantity | None, following: Column | None) -> bool:
    """Whether the uncertainties to its right are its own, and not those of the value before it."""
    column = quantity.column
    if current is None or current.column.role != "value":
        return True
    is_lesser = current.column.meaning.exact and not column.meaning.exact and not current.is_stated
    if column.role and not (column.role == "value" and is_lesser):
        return True
    # x, u, n, U has two statements of one uncertainty; x, u, T, u has two quantities.
    return following is not None and any(
        (each.role, each.meaning.traits) == (following.role, following.meaning.traits)
        for each in current.uncertainties
    )


def _is_of_computed(column: Column) -> bool:
    return not column.assigned and meaning_of(column.meaning.aside).role == "computed"


def _named(column: Column, by_word: dict[str, list[Quantity]]) -> Quantity | None:
    """The quantity that its header names."""
    for name in filter(None, (column.meaning.subject, column.meaning.aside)):
        wanted = {word for word in _tokens(name) if not _is_idle(word)}
        fitting = [
            each
            for each in min((by_word.get(word, []) for word in wanted), key=len, default=[])
            if wanted <= _tokens(name_in(each.column.header))
            and each.column.meaning.aside != (name if each.column.meaning.exact else None)
        ]
        if fitting:
            best = max(fitting, key=lambda each: _closeness(each.column, column, name))
            best.called = best.called or ("" if name in best.column.group else name)
            return best
    return None


def _closeness(value: Column, column: Column, name: str) -> tuple[bool, bool, bool, int]:
    is_same = name in (value.meaning.subject, name_in(value.header))
    distance = column.index - value.index
    return value.group == column.group, is_same, distance > 0, -abs(distance)


def _placed(column: Column, current: Quantity | None, everyone: list[Quantity]) -> Quantity | None:
    is_elsewhere = column.group and not (current and current.column.group == column.group)
    if is_elsewhere and (same := _of_group(column.group, everyone)):
        return min(same, key=lambda each: abs(column.index - each.column.index))
    values = [each for each in everyone if each.column.role == "value"] if not current else []
    return current or next(iter(values or everyone), None)


def _of_group(name: str, everyone: list[Quantity]) -> list[Quantity]:
    """Under a quantity that we do not know, a name such as 10 GHz is the header's lower line."""
    grouped = [each for each in everyone if each.column.group]
    return [each for each in grouped if each.column.group == name] or [
        each for each in grouped if each.column.meaning.subject == name
    ]
