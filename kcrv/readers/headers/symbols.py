"""Whether V / mL is a volume in millilitres, as the SI Brochure writes it, or a unit like V/Pa."""

import re

from kcrv.readers.patterns import lazy
from kcrv.readers.values import units

_QUOTIENT = lazy(r"([A-Za-z]{1,2})( ?/ ?)(.+)")
#: These are units even as a whole header. The others below are so only after a name.
SURELY_A_UNIT = lazy(r"g/(?!\(|.?Gal|.?m\b).+|[mLl]/(?:s|min|h)\b.*|[AV]/W|V/Pa")
#: For each letter that is a unit: what that unit is usually divided by.
_AS_UNIT = {
    "A": "A|.?W|.?V|c?m|.?lx|lm|.?Gy|K",
    "V": "V|.?W|.?Pa|.?bar|.?m|K|°C|.?A|.?T|.?N|g|.?Hz|s|.?rad",
    "m": "m|km|s2?|min|h|K|V",
    "g": ".?g|100|.?[lL]|.?m[23]|km|.?Wh|.?mol|s|min|h|d",
    "L": "[lL]|k?g|mol|s|min|h|d",
    "l": "[lL]|k?g|mol|s|min|h|d",
    "K": ".?W|s|min|h|d|.?Pa|m|.?V|Ω",
    "N": ".?m2?|N|A|.?V|kg",
    "W": ".?m[23]?|sr|K|W|A|.?V|k?g|.?Hz",
    "J": "k?g|mol|K|°C|.?m[23]|[lL]|s",
    "C": "k?g|mol|.?Gy|N|.?m2",
    "S": "c?m|S",
    "F": "F|m",
    "H": "H|m",
    "T": ".?A|m",
    "s": "s|d",
}
#: For each letter that is also the usual symbol of a quantity: the units of that quantity.
_AS_SYMBOL = {
    "A": ".?Bq|mm2",
    "V": ".?[lL]|.?m3|[mμn]V",
    "m": ".?g",
    "g": ".?Gal",
    "L": ".?m|.?H",
    "l": ".?m",
    "K": ".?Gy|pulses?|imp",
    "W": ".?J",
    "C": ".?F",
    "S": ".?[VAC]",
    "F": ".?N",
    "H": ".?Sv",
    "T": ".?K|°C|.?N",
    "s": ".?[VA]",
    "d": ".+",
    "h": ".+",
}


def is_symbol_over_unit(text: str, before: str = "") -> bool:
    """`before` is the name that it follows directly, as the N_ of N_K / (Gy/C).

    In brackets or on a line of its own it follows none, and is a unit unless the symbol is usual.

    >>> [is_symbol_over_unit(each) for each in ("A / kBq", "m/mg", "A / W", "A / Pa", "mV / Pa")]
    [True, True, False, False, False]
    """
    found = _QUOTIENT.fullmatch(text)
    if not found or not units.is_unit(below := found[3]):
        return False
    letter, is_spaced = found[1], bool(before) and found[2] != "/"
    if len(letter) > 1:  # qm / (kg/s), PV / nm, or magnesium
        is_apart = "/" in below or (is_spaced and letter not in ("Mg", "us"))
        return is_apart and not units.is_surely_unit(letter)
    first = units.first_factor(below)
    # An uncertainty's unit is seldom preceded by a symbol, unless spaces set that apart.
    is_subscript = bool(re.search(rf"(?<![^\W_])[^\W\d_{'' if is_spaced else 'uU'}]_$", before))
    if is_spaced and (is_subscript or f"{before}{text}".lower().endswith("voltage v / v")):
        return True
    if re.fullmatch(_AS_UNIT.get(letter, ""), first):
        return is_subscript and below[0] == "(" and "/" in below
    is_gravity = letter == "g" and units.power_between(below, "m/s2") is not None
    is_usual = is_gravity or re.fullmatch(_AS_SYMBOL.get(letter, ""), first)
    return is_spaced or is_subscript or bool(is_usual)
