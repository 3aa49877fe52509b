"""Units that differ by a power of ten. Any other unit is a name that must match.

Converting is exact, in decimal, so the same results give the same bits in any prefix. That is why
no library of units does it: they multiply by floats, and take words such as "in" for units.
"""

import re
import unicodedata
from collections import Counter
from functools import lru_cache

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
#: A level's reference is part of its unit's name.
_LEVEL = re.compile(r"^dB,? \(?re[f.]* ?([0-9]+ ?[^\s()]+)\)?$")
_FACTOR = re.compile(r"(.+?)\^?(-?[1-9])?")
_TIMES = re.compile(r"^[×x*·]\s*(?=10|1e)|(?<=^1)\s*[×x*·]\s*(?=10)", re.IGNORECASE)

#: In the spelling of D-SI, which is also that of most reports.
PREFIX_NAMES = {
    "tera": "T",
    "giga": "G",
    "mega": "M",
    "kilo": "k",
    "hecto": "h",
    "deci": "d",
    "centi": "c",
    "milli": "m",
    "micro": "µ",
    "nano": "n",
    "pico": "p",
    "femto": "f",
}
UNIT_NAMES = {
    "gram": "g",
    "gramme": "g",
    "gramm": "g",
    "metre": "m",
    "meter": "m",
    "second": "s",
    "litre": "l",
    "liter": "l",
    "kelvin": "K",
    "mole": "mol",
    "ampere": "A",
    "volt": "V",
    "ohm": "Ω",
    "watt": "W",
    "joule": "J",
    "newton": "N",
    "pascal": "Pa",
    "hertz": "Hz",
    "farad": "F",
    "henry": "H",
    "tesla": "T",
    "siemens": "S",
    "becquerel": "Bq",
    "gray": "Gy",
    "sievert": "Sv",
    "candela": "cd",
    "lumen": "lm",
    "radian": "rad",
}
_SPELLED = re.compile(
    rf"\b(?:({'|'.join(PREFIX_NAMES)})[- ]?)?({'|'.join(UNIT_NAMES)})s?\b", re.IGNORECASE
)
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), symbol)
    for pattern, symbol in {
        r"per ?cent(?:age)?|prozent|pour ?cent|por ?ciento|\bpct\b": "%",
        r"per ?mille?\b|promille|parts? (?:per|in a) thousand": "‰",
        r"parts? (?:per|in a) million|\bppm\b": "ppm",
        r"parts? (?:per|in a) billion": "ppb",
        r"parts? (?:per|in) (?:10\^?|1e\+?)([0-9]{1,2})": r"10^-\1",
        r"\bdeg(?:rees?)?\.? ?(?:c\b|celsius)|^[o°] ?[C\u0421]$": "°C",
        r"\bmicrons?\b": "µm",
        r"(?-i:\b([kMmμ]?N|[mμ]?Pa(?=s)|Ω)(m|s)\b)": r"\1 \2",
        r"%,? ?\(?(?:m/m|w/w)\)?": "wt%",
        r"\bcp/(?=.?l\b)": "copies/",
        r"%,? ?\(?v/v\)?": "vol%",
        r"%,? ?\(?mol/mol\)?": "mol%",
        r"(?<=[a-z]) (?=%)|(?<=%) (?=[a-z])": "",
        r" per ": "/",
        r"(?<=[a-z])\.(?=[a-zμ]+\^?-[1-9])": " ",
    }.items()
]
_CYRILLIC_PREFIXES = dict(
    zip(["Г", "М", "к", "д", "с", "м", "мк", "н", "п"], "GMkdcmμnp", strict=True)
)
_CYRILLIC_BASES = dict(
    zip(
        [
            "моль",
            "Ом",
            "См",
            "Кл",
            "Вт",
            "Дж",
            "Па",
            "Гц",
            "Гн",
            "Тл",
            "Бк",
            "Гр",
            "Зв",
            "кд",
            "лм",
            "лк",
            "г",
            "м",
            "с",
            "л",
            "В",
            "А",
            "Н",
            "Ф",
            "К",
        ],
        [
            "mol",
            "Ω",
            "S",
            "C",
            "W",
            "J",
            "Pa",
            "Hz",
            "H",
            "T",
            "Bq",
            "Gy",
            "Sv",
            "cd",
            "lm",
            "lx",
            "g",
            "m",
            "s",
            "l",
            "V",
            "A",
            "N",
            "F",
            "K",
        ],
        strict=True,
    )
)
_CYRILLIC = re.compile(
    rf"(?<![^\W\d])(|{'|'.join(_CYRILLIC_PREFIXES)})({'|'.join(_CYRILLIC_BASES)})(?![^\W\d])"
)
#: Symbols of elements that would also read as a unit.
_ELEMENTS = {"Mg", "Tl", "Tm", "Pm", "Es", "Rg", "Fl", "Cl", "Ts", "B", "C", "F", "H", "S"}


def _plain(unit: str) -> str:
    """In symbols. 10⁶ must not become 106."""
    unit = re.sub("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", unit)
    unit = re.sub("[−–]", "-", unicodedata.normalize("NFKC", unit)).strip()
    unit = _TIMES.sub(" ", re.sub(r"\^\{(.*?)\}", r"^\1", unit))
    unit = _CYRILLIC.sub(lambda m: _CYRILLIC_PREFIXES.get(m[1], "") + _CYRILLIC_BASES[m[2]], unit)
    unit = _LEVEL.sub(lambda m: "dBre" + re.sub(r"\W", "_", m[1].replace(" ", "")), unit)
    for phrase, symbol in _PHRASES:
        unit = phrase.sub(symbol, unit)
    return unicodedata.normalize("NFKC", _SPELLED.sub(_symbol, unit)).strip()


def _symbol(spelled: re.Match[str]) -> str:
    return PREFIX_NAMES.get((spelled[1] or "").lower(), "") + UNIT_NAMES[spelled[2].lower()]


@lru_cache(maxsize=4096)
def _analysed(unit: str) -> tuple[int, tuple[tuple[str, int], ...]]:
    """Its power of ten, and the powers of its bases, with those that cancel."""
    power, bases = 0, Counter[str]()
    text = re.sub(r"/ ?\(?100 ?(?=[a-z])", "/10^2 ", _plain(unit))  # g/100 g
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
                bases[base] += exponent
    return power, tuple(bases.items())


def _prefixed(symbol: str) -> tuple[int, str]:
    found = _BASES.fullmatch(symbol)
    if found and found[1] in _PREFIXES:
        return _PREFIXES[found[1]], _SAME.get(found[2], found[2])
    return 0, symbol.lower() if "%" in symbol else symbol


def _dimension(unit: str) -> dict[str, int]:
    return {base: exponent for base, exponent in _analysed(unit)[1] if exponent}


def first_factor(unit: str) -> str:
    """Without any power of ten.

    >>> first_factor("(10⁷ Gy/C)"), first_factor("cm³")
    ('Gy', 'cm3')
    """
    factors = re.findall(r"[^\s()/·⋅*]+", _plain(unit))
    return next((each.replace("^", "") for each in factors if not is_scale(each)), "1")


def power_between(unit: str, target: str) -> int | None:
    """The n for which 1 unit = 10^n target, if there is one.

    >>> power_between("µl", "mL"), power_between("ng/g", "mg/kg"), power_between("cm3", "m³")
    (-3, -3, -6)
    >>> power_between("parts in 10^6", "%"), power_between("micrograms", "×10⁻³ g")
    (-4, -3)
    """
    if _dimension(unit) != _dimension(target):
        return None
    return _analysed(unit)[0] - _analysed(target)[0]


def power_of_difference(unit: str, target: str) -> int | None:
    """The same for an uncertainty, of which a kelvin and a degree Celsius are as much.

    So are decibels of any reference.

    >>> power_of_difference("mK", "°C"), power_between("mK", "°C")
    (-3, None)
    """
    own, other = (re.sub("^dBre.+", "dB", _plain(e).replace("°C", "K")) for e in (unit, target))
    return power_between(own, other)


def relative_power(unit: str) -> int | None:
    """Of a unit in which a relative uncertainty can be stated: %, ppm, 10^-6, µV/V."""
    return power_between(unit, "1")


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether it is made of known units, ratios and powers of ten alone."""
    if not 0 < len(text) <= 40 or text.count("(") != text.count(")"):
        return False
    plain = _plain(text)
    if re.match(r"[/^]|1 +[^1]|$", plain) or not re.search(r"[^\s()·⋅*/]", plain):
        return False
    return all(
        _NAMED.fullmatch(base) or ((found := _BASES.fullmatch(base)) and not found[1])
        for base, _ in _analysed(text)[1]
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
    return bool(_POWER_OF_TEN.fullmatch(_plain(unit)))


def is_multiplier(unit: str) -> bool:
    """×10³ may say that the numbers were multiplied by it, or that they are to be."""
    return bool(_TIMES.match(unit) and re.match(r"10\^\+?[1-9]|1e\+?[0-9]", _plain(unit), re.I))


def is_percentage(unit: str) -> bool:
    """%, and its named kinds such as wt% and %rh."""
    return "%" in _plain(unit)


def is_composition(unit: str) -> bool:
    """mg/kg, µmol/mol or wt%: a ratio that is an amount, and no relative deviation."""
    bases = {base for base, _ in _analysed(unit)[1]}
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
