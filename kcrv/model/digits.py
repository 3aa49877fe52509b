"""The digits that a figure needs: for the verdict beside it, and beyond those of a double."""

import math
from decimal import Decimal

#: A double gives back any number of so many significant digits.
SAFE_DIGITS = 15
# Of an uncertainty. Rounding a value by less changes no figure that anybody reads.
_NEGLIGIBLE = 1e-6
# Of an uncertainty too. A step of this size between doubles would show in a report.
_COARSE = 0.01


def is_long(number: Decimal) -> bool:
    return len(number.normalize().as_tuple().digits) > SAFE_DIGITS


def may_lose_digits(value: float, u: float) -> bool:
    """A quick test, which spares nearly every table `digits_to_keep`."""
    return math.ulp(value) > _NEGLIGIBLE * u


def is_coarse(value: float, u: float) -> bool:
    """Whether a double is too rough to tell which number was meant, beside this uncertainty."""
    if math.ulp(value) <= _COARSE * u:
        return False
    shortest = Decimal(repr(float(value)))
    return is_long(shortest) and shortest != Decimal(float(value))


def digits_to_keep(number: Decimal, u: float) -> str:
    """The number as text if a double would lose too much of it, and otherwise nothing.

    >>> digits_to_keep(Decimal("1100000000007850.1"), 0.12), digits_to_keep(Decimal("5.6"), 0.12)
    ('1100000000007850.1', '')
    """
    is_lost = is_long(number) and abs(Decimal(float(number)) - number) > _NEGLIGIBLE * u
    return str(number.normalize()) if is_lost else ""


def exact(value: float, digits: str = "") -> Decimal:
    """The number that a double stands for. Digits that are not of this value are out of date."""
    if digits and float(digits) == value:
        return Decimal(digits)
    shortest = Decimal(repr(float(value)))
    return Decimal(float(value)) if is_long(shortest) else shortest


def against(number: float, level: float, digits: int = 2, style: str = "g") -> str:
    """Rounded no further than keeps it on its side of the level.

    >>> against(0.0312, 0.05), against(0.04996, 0.05), against(1.0004, 1, style="f")
    ('0.031', '0.04996', '1.0004')
    """
    for more in range(digits, 18):
        text = f"{number:z.{more}{style}}"
        if (float(text) < level, float(text) > level) == (number < level, number > level):
            break
    return text
