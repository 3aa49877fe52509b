"""Which units convert into each other. Any other unit is a name that must match.

Converting is exact, in decimal, so the same results give the same bits in any prefix. That is why
no library of units does it: they multiply by floats, and take words such as "in" for units.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from kcrv.readers.values.unit_spelling import TIMES, in_symbols

_PREFIXES = dict(zip("QRYZEPTGMk", range(30, 0, -3), strict=True))
_PREFIXES |= dict(zip("mμnpfazyrq", range(-3, -33, -3), strict=True))
_PREFIXES |= {"": 0, "h": 2, "da": 1, "d": -1, "c": -2, "u": -6}
_BASES = re.compile(
    "(da|.??)(mol|rad|kat|bar|Torr|Gal|Hz|Pa|Wb|Wh|Bq|Ci|Gy|Sv|eV|VA|cd|lm|lx|sr|Ohm|ohm|°C"
    "|[mgsAKNJWCVFΩSTHlLB])"
)
_SAME = {"L": "l", "Ohm": "Ω", "ohm": "Ω"}
#: Units that take no prefix here.
_NAMED = re.compile(
    'min|h|d|°|°F|deg|arcsec|arcmin|′+|"|psi|mmHg|[uμ]in|sccm|slm|IU|counts|cps|ppt|rpm|dBm|yr'
    "|HR[ABC]|HBW|HV|pulses?|imp|copies|CFU|cells|particles|photons|atoms|molecules|dpm|cpm"
    "|Nm|dBre.+|cSt|cP|Å|lbf?|[mμk]?(?:VA|var)h|[μk]var"
    "|(?i:(?:wt|vol|mol|at|mass|rh)\\.?%|%(?:rh|hr|r\\.h\\.?|wt|vol))"
)
_RATIOS = {"1": 0, "%": -2, "‰": -3, "ppm": -6, "ppb": -9}
_POWER_OF_TEN = re.compile(
    r"(?:1?e|10\^?(?=[-+]))\(?([-+]?[0-9]{1,2})\)?|10\^([0-9]{1,2})", re.IGNORECASE
)
_FACTOR = re.compile(r"(.+?)\^?(-?[1-9])?")

#: Each is so many of the unit beside it: SI Brochure, tables 4 and 8.
_DEFINITIONS = {
    "Hz": (1, "1/s"),
    "Bq": (1, "1/s"),
    "N": (1, "kg m/s2"),
    "Pa": (1, "N/m2"),
    "J": (1, "N m"),
    "W": (1, "J/s"),
    "C": (1, "A s"),
    "V": (1, "W/A"),
    "F": (1, "C/V"),
    "Ω": (1, "V/A"),
    "S": (1, "A/V"),
    "Wb": (1, "V s"),
    "T": (1, "Wb/m2"),
    "H": (1, "Wb/A"),
    "lm": (1, "cd sr"),
    "lx": (1, "lm/m2"),
    "Gy": (1, "J/kg"),
    "Sv": (1, "J/kg"),
    "kat": (1, "mol/s"),
    "l": (1, "dm3"),
    "bar": (100_000, "Pa"),
    "Gal": (1, "cm/s2"),
    "min": (60, "s"),
    "h": (60, "min"),
    "d": (24, "h"),
    "Wh": (1, "W h"),
}
#: The SI has these names to keep apart quantities whose base units are the same.
_OF_ONE_QUANTITY = frozenset({"Hz", "Bq", "Gy", "Sv"})
#: Symbols of elements that would also read as a unit.
_ELEMENTS = {"Mg", "Tl", "Tm", "Pm", "Es", "Rg", "Fl", "Cl", "Ts", "B", "C", "F", "H", "S"}


#: Base units with their powers, in any order.
Dimension = frozenset[tuple[str, int]]


class _Product(NamedTuple):
    """A unit as it is written: a power of ten, times symbols without prefixes, each to a power."""

    power: int
    symbols: tuple[tuple[str, int], ...]

    @property
    def net(self) -> Counter[str]:
        """A symbol that cancels has the power zero."""
        powers = Counter[str]()
        for symbol, exponent in self.symbols:
            powers[symbol] += exponent
        return powers


@lru_cache(maxsize=4096)
def _analysed(unit: str) -> _Product:
    power, symbols = 0, []
    text = re.sub(r"/ ?\(?100 ?(?=[a-z])", "/10^2 ", in_symbols(unit))  # g/100 g
    for position, part in enumerate(text.split("/")):
        sign = -1 if position else 1
        for factor in filter(
            None, re.split(r"[\s·⋅*]+", part.strip().removeprefix("(").removesuffix(")"))
        ):
            if factor in _RATIOS:
                power += sign * _RATIOS[factor]
            elif ten := _POWER_OF_TEN.fullmatch(factor):
                power += sign * int(ten[1] or ten[2])
            elif found := _FACTOR.fullmatch(factor):
                exponent, (prefix, base) = sign * int(found[2] or 1), _prefixed(found[1])
                power += exponent * prefix
                symbols.append((base, exponent))
    return _Product(power, tuple(symbols))


def _prefixed(symbol: str) -> tuple[int, str]:
    found = _BASES.fullmatch(symbol)
    if found and found[1] in _PREFIXES:
        return _PREFIXES[found[1]], _SAME.get(found[2], found[2])
    return 0, symbol.lower() if "%" in symbol else symbol


def _in_base_units(power: int, symbols: Mapping[str, int]) -> tuple[Fraction, Dimension]:
    """The base unit of mass is the gram here, since it takes the prefixes."""
    size, bases = Fraction(10) ** power, Counter[str]()
    for symbol, exponent in symbols.items():
        if symbol not in _DEFINITIONS:
            bases[symbol] += exponent
            continue
        count, unit = _DEFINITIONS[symbol]
        own_size, own_bases = _reduced(unit)
        size *= (count * own_size) ** exponent
        for base, own in own_bases:
            bases[base] += own * exponent
    return size, frozenset((base, exponent) for base, exponent in bases.items() if exponent)


@lru_cache(maxsize=4096)
def _reduced(unit: str) -> tuple[Fraction, Dimension]:
    product = _analysed(unit)
    return _in_base_units(product.power, product.net)


@lru_cache(maxsize=4096)
def _fraction_of(unit: str) -> Dimension:
    """The quantity that cancels: a mass in mg/kg, a volume in mL/m³, and none in % or kg."""
    product, above = _analysed(unit), Counter[str]()
    net, is_ratio = product.net, not _reduced(unit)[1]
    for symbol, exponent in product.symbols:
        if exponent > 0 and (is_ratio or not net[symbol]):
            above[symbol] += exponent
    return _in_base_units(0, above)[1]


def are_of_different_quantities(unit: str, other: str) -> bool:
    """Whether they say so, whatever their base units are. A bare ratio such as ppm says nothing.

    >>> are_of_different_quantities("mg/kg", "µmol/mol"), are_of_different_quantities("Gy", "Sv")
    (True, True)
    """
    fractions = _fraction_of(unit), _fraction_of(other)
    names = [_OF_ONE_QUANTITY.intersection(_analysed(each).net) for each in (unit, other)]
    return any(own and theirs and own != theirs for own, theirs in (fractions, names))


def may_be_share_of(unit: str, of_value: str) -> bool:
    """Whether a ratio can state a part of such a value. mg/kg is one of a mass, and not of mg/L."""
    if are_of_different_quantities(unit, of_value):
        return False
    quantity = _fraction_of(unit)
    own = _fraction_of(of_value) or _reduced(of_value)[1]
    return not (quantity and is_composition(unit)) or quantity == own


def first_factor(unit: str) -> str:
    """Without any power of ten.

    >>> first_factor("(10⁷ Gy/C)"), first_factor("cm³")
    ('Gy', 'cm3')
    """
    factors = re.findall(r"[^\s()/·⋅*]+", in_symbols(unit))
    return next((each.replace("^", "") for each in factors if not is_scale(each)), "1")


@lru_cache(maxsize=4096)
def factor_between(unit: str, target: str) -> Fraction | None:
    """How many of the target one unit is, if it converts.

    >>> factor_between("kΩ", "kg m2 A-2 s-3"), factor_between("L/min", "m³/h")
    (Fraction(1000, 1), Fraction(3, 50))
    """
    (size, dimension), (target_size, target_dimension) = _reduced(unit), _reduced(target)
    if dimension != target_dimension or are_of_different_quantities(unit, target):
        return None
    return size / target_size


def times(number: Decimal, factor: Fraction) -> Decimal:
    """Exact for a power of ten, and otherwise right to far more digits than a double has."""
    return number * factor.numerator / factor.denominator


def power_between(unit: str, target: str) -> int | None:
    """The n for which 1 unit = 10^n target, if there is one.

    >>> power_between("µl", "mL"), power_between("ng/g", "mg/kg"), power_between("cm3", "m³")
    (-3, -3, -6)
    >>> power_between("parts in 10^6", "%"), power_between("micrograms", "×10⁻³ g")
    (-4, -3)
    """
    factor = factor_between(unit, target)
    if factor is None:
        return None
    power = round(math.log10(factor.numerator) - math.log10(factor.denominator))
    return power if factor == Fraction(10) ** power else None


def of_difference(unit: str) -> str:
    """In an uncertainty, a degree Celsius is a kelvin, and decibels need no reference."""
    return re.sub("^dBre.+", "dB", in_symbols(unit).replace("°C", "K"))


def power_of_difference(unit: str, target: str) -> int | None:
    """
    >>> power_of_difference("mK", "°C"), power_between("mK", "°C")
    (-3, None)
    """
    return power_between(of_difference(unit), of_difference(target))


def relative_power(unit: str) -> int | None:
    """Of a unit in which a relative uncertainty can be stated: %, ppm, 10^-6, µV/V."""
    product = _analysed(unit)
    return None if any(product.net.values()) else product.power


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether it is made of known units, ratios and powers of ten alone."""
    if not 0 < len(text) <= 40 or text.count("(") != text.count(")"):
        return False
    plain = in_symbols(text)
    if re.match(r"[/^]|1 +[^1]|$", plain) or not re.search(r"[^\s()·⋅*/]", plain):
        return False
    return all(
        _NAMED.fullmatch(base) or ((found := _BASES.fullmatch(base)) and not found[1])
        for base in _analysed(text).net
    )


@lru_cache(maxsize=4096)
def is_surely_unit(text: str) -> bool:
    """Even with no bracket or slash to announce it. A, N and V are also names and symbols."""
    named = len(text) == 1 and text not in 'g%‰°℃ÅΩ"″' + "\u2126\u212b"
    rare = re.fullmatch(r"[QRYZEPayzrq][a-zA-Z]|[A-Z][A-Z/]+|[A-Z][0-9]", text)  # GC/MS, GB, N2
    is_name = named or (rare and not re.fullmatch("Pa|aF|M[VWJ]|V/V|A/A|[AV]/W|HR[ABC]|HBW", text))
    return is_unit(text) and not is_name and text not in _ELEMENTS | {"us", "min"}


def is_scale(unit: str) -> bool:
    """A bare power of ten."""
    return bool(_POWER_OF_TEN.fullmatch(in_symbols(unit)))


def is_multiplier(unit: str) -> bool:
    """×10³ may say that the numbers were multiplied by it, or that they are to be."""
    return bool(TIMES.match(unit) and re.match(r"10\^\+?[1-9]|1e\+?[0-9]", in_symbols(unit), re.I))


def is_percentage(unit: str) -> bool:
    """%, and its named kinds such as wt% and %rh."""
    return "%" in in_symbols(unit)


def is_composition(unit: str) -> bool:
    """mg/kg, µmol/mol or wt%: a ratio that is an amount, and no relative deviation."""
    bases = set(_analysed(unit).net)
    ratio = relative_power(unit) is not None
    return (ratio and bool(bases & {"g", "mol", "l"})) or (not ratio and is_percentage(unit))


def with_slash(name: str) -> str:
    """A program's name for a column has none. N_m may be a product, so it stays as it is.

    >>> with_slash("mean_mg_kg"), with_slash("q_mol_per_s"), with_slash("torque_N_m")
    ('mean_mg/kg', 'q_mol/s', 'torque_N_m')
    """
    found = re.fullmatch(r"(.+?_)([^\W_]+)_(per_)?([^\W_]+)", name)
    if not (found and is_surely_unit(found[2]) and is_unit(found[4])):
        return name
    is_amount = re.fullmatch(".?(?:g|mol|Bq)", found[2]) and re.fullmatch(
        ".?(?:g|mol|l|L)", found[4]
    )
    return f"{found[1]}{found[2]}/{found[4]}" if found[3] or is_amount else name


def is_rate(amount: str, per: str) -> bool:
    """10 L/min is a set point; 100 mm/nm is one with the unit of its results."""
    found = re.fullmatch(r"[0-9][0-9.,]* ?(\D\S*)", amount)
    return bool(found and is_unit(found[1]) and power_between(found[1], per) is None)
