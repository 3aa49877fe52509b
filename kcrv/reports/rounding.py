"""Figures for people: uncertainties to two significant digits, values to match (GUM 7.2.6)."""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal

from kcrv.model.digits import against
from kcrv.model.prose import Text, rich
from kcrv.model.result import Coverage
from kcrv.readers.values import units
from kcrv.statistics.weighted_mean import SIGNIFICANCE

NONE = "–"
#: A smaller probability is given as a bound.
SMALLEST_P = 1e-300
_MOST_DIGITS = 18
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_EXPONENT = re.compile(r"(?<=[\d)])[eE]([-+]?\d{1,3})\b")
_MINUS = re.compile(r"(?<![\w)])-(?=\s?[\d.])")
_POWER = re.compile(r"\^\(?\+?(-?\d\d?)\)?|(?<=[^\W\d])(-?[1-9])\b")
_WIDE = Context(prec=400, rounding=ROUND_HALF_EVEN)


def last_place(uncertainty: float) -> int:
    """The power of ten of its second significant digit, after rounding: 0.0996 is 0.10."""
    return Context(prec=2).create_decimal(repr(uncertainty)).adjusted() - 1


def to_match(value: float, uncertainty: float | None, more: int = 0) -> str:
    """
    >>> to_match(5.67004, 0.0705), to_match(75081.0, 210.0), to_match(1.2345e-13, 3.1e-15)
    ('5.670', '75080', '123.4e-15')
    """
    if not uncertainty:
        return f"{value:.6g}" if uncertainty is None else f"{value:.15g}"
    place = last_place(float(uncertainty)) - more
    rounded = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(place), context=_WIDE)
    if not rounded:
        rounded = abs(rounded)
    if -9 <= place <= 5:
        return f"{rounded:f}"
    exponent = 3 * ((place + 2) // 3)
    return f"{rounded.scaleb(-exponent, context=_WIDE):f}e{exponent}"


def uncertainty(size: float | None) -> str:
    return NONE if size is None else to_match(size, size)


def about_zero(ends: tuple[float, float], size: float | None) -> tuple[str, str]:
    """The interval of a degree of equivalence, with the digits that show if it leaves out zero.

    >>> about_zero((0.004, 2.8), 1.4), about_zero((-0.004, 2.8), 1.4)
    (('0.004', '2.800'), ('0.0', '2.8'))
    """
    for more in range(_MOST_DIGITS):
        low, high = (to_match(end, size, more) for end in ends)
        if (float(low) > 0, float(high) < 0) == (ends[0] > 0, ends[1] < 0):
            break
    return low, high


def degree(d: float, expanded: float, size: float | None = None) -> tuple[str, str]:
    """d and U, with the digits that show which is the larger.

    >>> degree(1.404, 1.401)
    ('1.404', '1.401')
    """
    for more in range(_MOST_DIGITS):
        shown = to_match(d, expanded or size, more), to_match(expanded, expanded, more)
        is_tie = abs(float(shown[0])) == float(shown[1])
        if not expanded or abs(d) == expanded or not is_tie or (abs(d) < expanded and more > 1):
            break
    return shown


def sides(d: float, interval: Sequence[float]) -> tuple[float, float]:
    """How far the interval reaches below d, and above it."""
    return d - interval[0], interval[1] - d


def is_lopsided(both: tuple[float, float]) -> bool:
    """Whether the two sides differ by enough to be printed apart."""
    return not math.isclose(*both, rel_tol=0.01)


def normalised_error(ratio: float | None) -> str:
    if ratio is None or not 1 < abs(ratio) < 1.01:
        return fixed(ratio, 2)
    return against(ratio, 1 if ratio > 0 else -1, style="f")


def fixed(number: float | None, decimals: int) -> str:
    if number is None:
        return NONE
    return f"{number:z.{decimals}f}" if abs(number) < 1e6 else f"{number:.3g}"


def probability(p: float, level: float = SIGNIFICANCE) -> str:
    return against(p, level) if p >= SMALLEST_P else f"< {SMALLEST_P}"


def in_full(value: float, uncertainty: float) -> str:
    """Every digit that was given, and trailing zeros as far as the uncertainty's."""
    matched = to_match(value, uncertainty)
    return matched if float(matched) == value else repr(value).removesuffix(".0")


def with_unit(figure: str, unit: str) -> str:
    return f"{figure} {unit}" if unit not in ("", "1") and figure != NONE else figure


def statistic(size: float) -> str:
    return fixed(size, 2 if size < 1000 else 0)


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_RAISED)


def typeset(text: str) -> str:
    """Of figures, or of a sentence of ours that has some.

    >>> typeset("[-1.50e-07, 2]")
    '[−1.50 × 10⁻⁷, 2]'
    """
    if "e" in text or "E" in text:
        text = _EXPONENT.sub(lambda found: f" × {power_of_ten(int(found[1]))}", text)
    return _MINUS.sub("−", text) if "-" in text else text


def unit_in_print(unit: str) -> str:
    """
    >>> unit_in_print("kg m-3"), unit_in_print("1e-6"), unit_in_print("W/m^2")
    ('kg m⁻³', '10⁻⁶', 'W/m²')
    """
    if not units.is_unit(unit):
        return unit
    unit = re.sub(r"\b(?:1?[eE]|10(?=-))\+?(-?)0?(\d\d?)\b", r"10^\1\2", unit)
    return _POWER.sub(lambda found: (found[1] or found[2]).translate(_RAISED), unit)


def unbroken(text: str) -> str:
    return typeset(text).replace(" ", "\u00a0")


def in_unit(unit: str) -> str:
    """For the end of a caption."""
    if unit in ("", "1"):
        return ""
    return f", in units of {unit}" if unit.startswith("10") else f", in {unit}"


def bare_coverage(used: Coverage | None) -> Text:
    if used is None or used.k is None:
        return f"{100 * (used.probability or 0):g}\u00a0%" if used else ""
    return rich("$k$\u00a0=\u00a0{k}", k=f"{used.k:g}")


def coverage(used: Coverage | None) -> Text:
    return f"{bare_coverage(used)} coverage" if used and used.k is None else bare_coverage(used)
