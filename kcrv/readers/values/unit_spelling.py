"""A unit as people spell it -> its symbols."""

import re
import unicodedata

from kcrv.readers.patterns import lazy

#: A level's reference is part of its unit's name.
_LEVEL = lazy(r"^dB,? \(?re[f.]* ?([0-9]+ ?[^\s()]+)\)?$")
TIMES = lazy(r"^[×x*·]\s*(?=10|1e)|(?<=^1)\s*[×x*·]\s*(?=10)", re.IGNORECASE)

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
_SPELLED = lazy(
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
_CYRILLIC = lazy(
    rf"(?<![^\W\d])(|{'|'.join(_CYRILLIC_PREFIXES)})({'|'.join(_CYRILLIC_BASES)})(?![^\W\d])"
)


def in_symbols(unit: str) -> str:
    """10⁶ must not become 106."""
    unit = re.sub("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", unit)
    unit = re.sub("[−–]", "-", unicodedata.normalize("NFKC", unit)).strip()
    unit = TIMES.sub(" ", re.sub(r"\^\{(.*?)\}", r"^\1", unit))
    unit = _CYRILLIC.sub(lambda m: _CYRILLIC_PREFIXES.get(m[1], "") + _CYRILLIC_BASES[m[2]], unit)
    unit = _LEVEL.sub(lambda m: "dBre" + re.sub(r"\W", "_", m[1].replace(" ", "")), unit)
    for phrase, symbol in _PHRASES:
        unit = phrase.sub(symbol, unit)
    return unicodedata.normalize("NFKC", _SPELLED.sub(_symbol, unit)).strip()


def _symbol(spelled: re.Match[str]) -> str:
    return PREFIX_NAMES.get((spelled[1] or "").lower(), "") + UNIT_NAMES[spelled[2].lower()]
