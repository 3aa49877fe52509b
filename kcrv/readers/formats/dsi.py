"""Numbers in XML, as the Digital SI (https://ptb.de/si) writes them."""

import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple
from xml.etree.ElementTree import Element

from kcrv.readers.grid import shown
from kcrv.readers.values.numbers import CellError
from kcrv.readers.values.units import PREFIX_NAMES, UNIT_NAMES

SI = "{https://ptb.de/si}"
_NAMES = UNIT_NAMES | {"kilogram": "kg", "degreecelsius": "°C", "one": "1", "percent": "%"}
_UNIVARIATE = "measurementUncertaintyUnivariate"
#: Where each form has its uncertainty, and its coverage factor if it is an expanded one.
_FORMS = [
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


def _text(element: Element, path: str) -> str | None:
    found = element.findtext("/".join(SI + step for step in path.split("/")))
    return None if found is None else found.strip()


def _number(element: Element, path: str) -> Decimal:
    text = _text(element, path) or ""
    try:
        if re.fullmatch(r"[-+]?[0-9.]{1,60}(?:[eE][-+]?[0-9]{1,3})?", text):
            return Decimal(text)
    except InvalidOperation:
        pass
    raise CellError(f"its {path} is {shown(text)}, and no number")


def real(element: Element) -> Real:
    for size, factor in _FORMS:
        if _text(element, size) is not None:
            k = _number(element, factor) if factor else Decimal(1)
            if not k > 0:
                raise CellError("its coverage factor must be above zero")
            unit = unit_of(_text(element, "unit") or "")
            return Real(_number(element, "value"), _number(element, size) / k, unit)
    names = {each.tag.removeprefix(SI) for each in element.iter()} - {"value", "unit", element.tag}
    raise CellError(
        f"its uncertainty is in no form that is read: {', '.join(sorted(names)) or 'none'}"
    )


def unit_of(chain: str) -> str:
    r"""An unknown unit stays as it is.

    >>> unit_of(r"\kilo\becquerel"), unit_of(r"\gram\centi\metre\tothe{-3}"), unit_of("kBq")
    ('kBq', 'g cm^-3', 'kBq')
    """
    factors, prefix = list[str](), ""
    for name in filter(None, chain.lower().split("\\")):
        power = re.fullmatch(r"tothe\{([-+]?[1-9])\}", name)
        if name in PREFIX_NAMES and not prefix:
            prefix = PREFIX_NAMES[name]
        elif name in _NAMES:
            factors.append(prefix + _NAMES[name])
            prefix = ""
        elif power and factors:
            factors[-1] += f"^{int(power[1])}"
        else:
            return chain
    return chain if prefix else " ".join(factors)
