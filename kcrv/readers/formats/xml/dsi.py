"""Numbers in XML, as the Digital SI (https://ptb.de/si) writes them."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from kcrv.readers.grid import shown
from kcrv.readers.values.numbers import CellError
from kcrv.readers.values.unit_spelling import PREFIX_NAMES, UNIT_NAMES

SI = "{https://ptb.de/si}"
_PREFIXES = PREFIX_NAMES | {"exa": "E", "peta": "P", "deca": "da", "atto": "a", "zepto": "z"}
_NAMES = UNIT_NAMES | {
    "kilogram": "kg",
    "degreecelsius": "°C",
    "one": "1",
    "percent": "%",
    "ppm": "ppm",
    "coulomb": "C",
    "weber": "Wb",
    "lux": "lx",
    "katal": "kat",
    "steradian": "sr",
    "bar": "bar",
    "minute": "min",
    "hour": "h",
    "day": "d",
    "electronvolt": "eV",
    "decibel": "dB",
}
_LIST = "XMLList"
_LISTS = (f"{SI}list", f"{SI}realList")
_OF_UNCERTAINTY = re.compile(r"^[a-zA-Z]*(?:[uU]nc|MU|coverage|Region)")
_OF_ANY_FORM = {name + ending for name in ("value", "unit") for ending in ("", _LIST)} | {"real"}
_UNIVARIATE = "measurementUncertaintyUnivariate"
#: Where each form has its uncertainty, and its coverage factor if it is an expanded one.
FORMS = [
    ("expandedUnc/uncertainty", "expandedUnc/coverageFactor"),
    ("coverageInterval/standardUnc", None),
    (f"{_UNIVARIATE}/expandedMU/valueExpandedMU", f"{_UNIVARIATE}/expandedMU/coverageFactor"),
    (f"{_UNIVARIATE}/standardMU/valueStandardMU", None),
    (f"{_UNIVARIATE}/coverageIntervalMU/valueStandardMU", None),
]


class Real(NamedTuple):
    value: Decimal
    u: Decimal
    unit: str


def _text(element: Element, path: str, ending: str = "") -> str | None:
    found = element.findtext("/".join(SI + step + ending for step in path.split("/")))
    return None if found is None else found.strip()


def _number(text: str, path: str) -> Decimal:
    try:
        if re.fullmatch(r"[-+]?[0-9.]{1,60}(?:[eE][-+]?[0-9]{1,3})?", text):
            return Decimal(text)
    except InvalidOperation:
        pass
    raise CellError(f"its {path} is {shown(text)}, and no number")


def has_uncertainty(element: Element) -> bool:
    """In any form, whether or not it is read."""
    return any(_OF_UNCERTAINTY.search(each.tag.removeprefix(SI)) for each in element.iter())


def distributions(element: Element) -> set[str]:
    own = (each for each in element.iter() if each.tag.startswith(f"{SI}distribution"))
    return {name for each in own for name in (each.text or "").lower().split()}


def real(element: Element) -> Real:
    return reals(element)[0]


def _members(element: Element) -> Iterator[Element]:
    """The si:reals of an si:list, with the unit and the uncertainty that it gives for them all."""
    unit, shared = element.findtext(f"{SI}listUnit"), element.find(f"{SI}listUnivariateUnc")
    if shared is None:
        shared = element.find(f"{SI}list{_UNIVARIATE[0].upper()}{_UNIVARIATE[1:]}")
    for each in element:
        if each.tag in _LISTS:
            yield from _members(each)
        elif each.tag == f"{SI}real":
            whole = Element(each.tag)
            whole.extend(each)
            if unit and each.find(f"{SI}unit") is None:
                SubElement(whole, f"{SI}unit").text = unit
            if shared is not None and not has_uncertainty(each):
                whole.extend(shared)
                SubElement(whole, SI + _UNIVARIATE).extend(shared)
            yield whole
        elif len(each) and each is not shared:
            raise CellError(f"its list holds {each.tag.removeprefix(SI)[:60]}, which is not read")


def set_points(element: Element) -> list[Real]:
    """Of values that need no uncertainty. Empty if they cannot be read."""
    try:
        if element.tag in _LISTS:
            return [point for each in _members(element) for point in set_points(each)]
        ending = _LIST * element.tag.endswith(_LIST)
        values, units = ((_text(element, p, ending) or "").split() for p in ("value", "unit"))
        own = units if len(units) == len(values) else (units or [""])[:1] * len(values)
        pairs = zip(values, own, strict=True)
        return [Real(_number(value, "value"), Decimal(0), unit_of(u[:400])) for value, u in pairs]
    except CellError:
        return []


def reals(element: Element, check_count: Callable[[int], None] = lambda count: None) -> list[Real]:
    """Of an si:real or a list. In an si:realListXMLList, a list of one applies to all values."""
    if element.tag in _LISTS:
        members = list(_members(element))
        check_count(len(members))
        return list(map(real, members))
    ending = _LIST * element.tag.endswith(_LIST)
    form = next((each for each in FORMS if _text(element, each[0], ending) is not None), None)
    if form is None:
        names = {each.tag.removeprefix(SI) for each in element.iter()} - _OF_ANY_FORM
        named = ", ".join(sorted(name[:60] for name in names if "{" not in name)[:12])
        raise CellError(f"its uncertainty is in no form that is read: {named or 'none'}")
    size, factor = form
    texts = {p: _text(element, p, ending) or "" for p in ("value", "unit", size, factor) if p}
    lists = {p: (text.split() if ending else []) or [text] for p, text in texts.items()}
    check_count(count := len(lists["value"]))
    for path, own in lists.items():
        if len(own) not in (1, count):
            raise CellError(f"it has {count} values, and {len(own)} entries in {path}")
    found = []
    for n in range(count):
        entry = {path: own[n % len(own)] for path, own in lists.items()}
        if not (k := _number(entry[factor], factor) if factor else Decimal(1)) > 0:
            raise CellError("its coverage factor must be above zero")
        value, u = _number(entry["value"], "value"), _number(entry[size], size) / k
        found.append(Real(value, u, unit_of(entry["unit"][:400])))
    return found


@lru_cache(maxsize=256)
def unit_of(chain: str) -> str:
    r"""An unknown unit stays as it is.

    >>> unit_of(r"\kilo\becquerel"), unit_of(r"\gram\centi\metre\tothe{-3}"), unit_of("kBq")
    ('kBq', 'g cm^-3', 'kBq')

    All that follows \per is in the denominator.

    >>> unit_of(r"\watt\per\metre\tothe{2}\kelvin")
    'W m^-2 K^-1'
    """
    factors: list[tuple[str, int]] = []
    prefix, sign = "", 1
    for name in filter(None, chain.lower().split("\\")):
        power = re.fullmatch(r"tothe\{([-+]?[1-9])\}", name)
        if name in _PREFIXES and not prefix:
            prefix = _PREFIXES[name]
        elif name in _NAMES:
            factors.append((prefix + _NAMES[name], sign))
            prefix = ""
        elif name == "per" and not prefix:
            sign = -1
        elif power and factors:
            factors[-1] = factors[-1][0], sign * int(power[1])
        else:
            return chain
    if prefix:
        return chain
    return " ".join(symbol if n == 1 else f"{symbol}^{n}" for symbol, n in factors)
