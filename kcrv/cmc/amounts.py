"""A number with its unit, as a measurand's name or a user states it."""

import re
from functools import lru_cache
from typing import NamedTuple

from kcrv.readers.advice import Advice
from kcrv.readers.values import units
from kcrv.readers.values.numbers import CellError, Figure, Numbers

# Neither the 60 of Co-60, nor the end of a longer number.
_IN_A_NAME = re.compile(
    r"(?<![\w.,−-])(?<![0-9] )([−-]?[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?) ?([^\s,;:()]+)"
)


class Amount(NamedTuple):
    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.6g} {'' if self.unit == '1' else self.unit}".strip()

    def to(self, unit: str) -> float | None:
        """None if it does not convert. Having no unit is not the same as having the unit 1."""
        if unit == self.unit:
            return self.number
        factor = units.factor_between(self.unit, unit) if unit and self.unit else None
        return None if factor is None else self.number * factor.numerator / factor.denominator


@lru_cache(maxsize=4096)
def amount_of(text: str) -> Amount | None:
    """
    >>> amount_of("0,3 µm"), amount_of("about 3")
    (Amount(number=0.3, unit='µm'), None)
    """
    try:
        figure = Numbers(None, set(), ",", Advice()).read(text)
    except CellError:
        return None
    is_plain = figure == Figure(figure.number, figure.unit) and abs(figure.number.adjusted()) < 75
    return Amount(float(figure.number), figure.unit) if is_plain else None


@lru_cache(maxsize=4096)
def amounts_in(name: str) -> tuple[Amount, ...]:
    """
    >>> list(map(str, amounts_in("Steel, 1.005 mm (20 °C)"))), amounts_in("Tc-99m")
    (['1.005 mm', '20 °C'], ())
    """
    found = (amount_of(" ".join(parts)) for parts in _IN_A_NAME.findall(name))
    return tuple(each for each in found if each and each.unit)
