"""An uncertainty as an equation: Q[a, b L], which is √(a² + (b·L)²), or a sum of such terms.

The text is only ever matched against these forms. Any other is not read at all.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from kcrv.cmc.amounts import Amount
from kcrv.readers.applying.conversion import absolute_factor
from kcrv.readers.values import units

#: These stand for the measurand without being introduced. Another may be a frequency, say.
_USUAL_SYMBOLS = ("L", "x")
_MOST_TERMS = 20
_TIMES = r"\s*[×*·⋅]?\s*"
_NUMBER = re.compile(
    r"(?:([0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]|\s*[×x*·⋅]\s*10\^?(?=[-(])|\s*[×x*·⋅]\s*10\^)|10\^)"
    r"\(?([-+]?[0-9]{1,2})\)?(?![0-9.])"
    r"|([0-9]+\.?[0-9]*|\.[0-9]+)"
)
_BRACKETED = re.compile(r"(Q ?)?[\[(]([^\[\]]*)[\])]\s*([^\[\]()+]*)")
_DEFINITION = re.compile(r"(?:where |with )?(\w{1,3})(?:\b(?:(?! in ).)* in | ?/ ?)(\S+?)\.?")


class Term(NamedTuple):
    coefficient: float
    #: Of the term. If it is empty, that of the whole uncertainty.
    unit: str = ""
    symbol: str = ""
    #: The unit in which the symbol's number is taken.
    symbol_unit: str = ""
    #: Whether the symbol is a quantity that brings its own unit, as in Q[20 nm, 2e-7 L].
    is_product: bool = False

    def at(self, level: Amount, unit: str) -> float | None:
        if self.is_product:
            size = level.to(unit)
            return None if size is None else self.coefficient * size
        factor = 1 if self.unit in ("", unit) else absolute_factor(self.unit, unit)
        number = level.to(self.symbol_unit) if self.symbol else 1
        return None if factor is None or number is None else self.coefficient * number * factor

    @property
    def lacks_symbol_unit(self) -> bool:
        return bool(self.symbol) and not (self.symbol_unit or self.is_product)


class Equation(NamedTuple):
    #: The terms of each group add in quadrature, and the groups add as they are.
    groups: tuple[tuple[Term, ...], ...]
    #: What follows it, and is not the unit of a symbol.
    words: str = ""

    @property
    def terms(self) -> list[Term]:
        return [term for group in self.groups for term in group]

    @property
    def unit(self) -> str:
        return next((term.unit for term in self.terms if term.unit), "")

    @property
    def variable(self) -> Term | None:
        return next((term for term in self.terms if term.symbol), None)

    def at(self, level: Amount, unit: str) -> float | None:
        """None if a unit does not convert, or if a sum would have a term below zero."""
        total = 0.0
        for group in self.groups:
            sizes = [size for term in group if (size := term.at(level, unit)) is not None]
            if len(sizes) < len(group) or (len(sizes) == 1 and sizes[0] < 0):
                return None
            total += math.hypot(*sizes)
        return total

    def readings(self, range_unit: str) -> list["Equation"]:
        """What it may mean, if it does not say in which unit its symbol is taken."""
        if not any(term.lacks_symbol_unit for term in self.terms):
            return [self]
        return [self._completed(range_unit, False), self._completed("", True)]

    def is_evident(self, range_unit: str, unit: str) -> bool:
        """Whether all its readings are the same."""
        return all(
            term.symbol in _USUAL_SYMBOLS and Amount(1, range_unit).to(term.unit or unit) == 1
            for term in self.terms
            if term.lacks_symbol_unit
        )

    def _completed(self, symbol_unit: str, is_product: bool) -> "Equation":
        def complete(term: Term) -> Term:
            if not term.lacks_symbol_unit:
                return term
            return term._replace(symbol_unit=symbol_unit, is_product=is_product)

        return Equation(tuple(tuple(map(complete, group)) for group in self.groups))


class _UnreadError(Exception):
    pass


@lru_cache(maxsize=4096)
def equation_in(form: str) -> Equation | None:
    """Words may follow it after a comma, such as the unit of its symbol.

    >>> equation_in("Q[30, 0.4 L] nm, L in mm").at(Amount(0.1, "m"), "µm")
    0.05
    >>> equation_in("exp(L)") is None
    True
    """
    expression, *remarks = _split(_tidy(form), r";|,(?![0-9])|\. | and | (?=where |with )")
    definitions = {each: _DEFINITION.fullmatch(each) for each in remarks}
    defined = {found[1]: found[2] for found in definitions.values() if found}
    try:
        equation = _Parser(defined).equation(_with_decimal_points(expression))
    except _UnreadError:
        return None
    heeded = {"U", *(term.symbol for term in equation.terms)}
    words = [text for text, found in definitions.items() if not (found and found[1] in heeded)]
    return equation._replace(words=", ".join(filter(None, words)))


def _tidy(form: str) -> str:
    """The KCDB's equations may have HTML for italics and powers."""
    text = re.sub(r"</?(?:i|em|sub)>|</sup>", "", form).replace("<sup>", "^")
    text = re.sub("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", text)
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))
    return re.sub(r"^U ?= ?", "", " ".join(text.split()))


def _split(text: str, separator: str) -> list[str]:
    """Only outside brackets."""
    pieces, depth, start = [], 0, 0
    for found in re.finditer(rf"([\[(])|([\])])|{separator}", text):
        depth += bool(found[1]) - bool(found[2])
        if not (depth or found[1] or found[2]):
            pieces.append(text[start : found.start()].strip())
            start = found.end()
    return [*pieces, text[start:].strip()]


def _with_decimal_points(expression: str) -> str:
    """A comma between digits is a decimal mark, unless it must separate the terms of Q."""
    if "." in expression or not re.search("[0-9],[0-9]", expression):
        return expression
    if re.search(r"Q ?[\[(][^,;]*,[^,;]*$", expression):
        return expression
    has_no_other = "Q" in expression and not re.search(";|, ", expression)
    if has_no_other or re.search(r"(?<![0-9])[1-9][0-9]*,[0-9]{3}(?![0-9])", expression):
        raise _UnreadError
    return re.sub("(?<=[0-9]),(?=[0-9])", ".", expression)


class _Parser:
    def __init__(self, defined: dict[str, str]) -> None:
        """`defined` has the unit of each symbol that the words introduce."""
        self._defined = defined

    def equation(self, expression: str) -> Equation:
        groups = tuple(self._groups(expression, self._defined.get("U", "")))
        terms = Equation(groups).terms
        symbols = {term.symbol for term in terms if term.symbol}
        # In Q[10 µV, 2e-6 V] the V may be the volt, or the voltage.
        if len(symbols) > 1 or len(terms) > (_MOST_TERMS if symbols else 1):
            raise _UnreadError
        if not (unit := Equation(groups).unit):
            return Equation(groups)
        return Equation(tuple(tuple(_beside(unit, term) for term in group) for group in groups))

    def _groups(self, text: str, unit: str) -> Iterator[tuple[Term, ...]]:
        for piece in _split(text, r"(?<![0-9][eE])(?<!\^)\+"):
            found = _BRACKETED.fullmatch(piece)
            if not found:
                yield (self._term(piece, unit),)
                continue
            is_quadrature, inner, own = found[1], found[2], found[3].strip()
            if (own and not units.is_unit(own)) or inner.count("(") > _MOST_TERMS:
                raise _UnreadError
            if is_quadrature:
                yield tuple(self._term(each, own or unit) for each in _split(inner, "[,;]"))
            else:
                yield from self._groups(inner, own or unit)

    def _term(self, text: str, common_unit: str) -> Term:
        if not (number := _NUMBER.match(text)):
            raise _UnreadError
        coefficient = float(number[3] or f"{number[1] or 1}e{number[2]}")
        if not 1e-75 < coefficient < 1e75:
            raise _UnreadError
        unit, symbol, symbol_unit = self._factors(text[number.end() :].strip())
        if (unit and not units.is_unit(unit)) or (symbol_unit and not units.is_unit(symbol_unit)):
            raise _UnreadError
        power = units.relative_power(unit) if unit and symbol and not symbol_unit else None
        if power is not None:  # 0.01 % L
            return Term(coefficient * 10.0**power, symbol=symbol, is_product=True)
        return Term(coefficient, unit or common_unit, symbol, symbol_unit)

    def _factors(self, text: str) -> tuple[str, str, str]:
        """Of what follows a term's number: its unit, its symbol, and the unit of that."""
        found = re.fullmatch(rf"(.*?){_TIMES}(?<![\w/])([^\W\d]\w{{0,2}})(?: ?/ ?(\S+))?", text)
        if not found:
            return text, "", ""
        unit, symbol, symbol_unit = found.groups("")
        if symbol in self._defined or symbol in _USUAL_SYMBOLS or not units.is_unit(symbol):
            return unit, symbol, symbol_unit or self._defined.get(symbol, "")
        return text, "", ""


def _beside(unit: str, term: Term) -> Term:
    """Where one term has a unit, another without one must get it from its symbol."""
    if term.unit or term.is_product:
        return term
    if not term.symbol or Amount(1, term.symbol_unit or unit).to(unit) != 1:
        raise _UnreadError
    return term._replace(is_product=True)
