"""The words that cells hold: yes and no, no result, infinity and distributions."""

import re
from functools import lru_cache

from kcrv.readers.grid import shown
from kcrv.readers.values.numbers import CellError

TICKS = {"x", "✓", "✔", "☑", "√", "•", "●", "*"}
DASHES = {"-", "–", "—", "−", "--", "---"}
_YES = {"true", "t", "yes", "y", "1", "1.0", "1,0", "+", *TICKS}
_YES |= {
    "ja",
    "j",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sì",
    "sim",
    "verdadero",
    "да",
    "是",
    "tak",
    "ano",
    "evet",
}
_NO = {"false", "f", "no", "n", "0", "0.0", "0,0", "✗", "✘", "☐", *DASHES}
_NO |= {
    "nein",
    "falsch",
    "non",
    "faux",
    "falso",
    "não",
    "нет",
    "否",
    "nie",
    "ne",
    "nee",
    "nej",
    "hayır",
}
_IN = {"in", "include", "included", "incl", "used", "use", "accepted", "valid", "ok", "keep"}
_OUT = {"out", "exclude", "excluded", "excl", "outlier", "rejected", "omitted", "invalid"}
_OUT |= {"not included", "not used", "unused"}
INFINITE = {"", "∞", "+∞", "inf", "+inf", "infinity", "infinite", "na", "n/a", "large", *DASHES}
DITTO = {'"', "''", "〃", "”", "″", "ditto", "idem"}
_ABSENT = re.compile(
    r"[-–—−/\\.…?]*|n[./ ]*[admr]\.?|nan|#?n/a|nil|null|none|missing|absent|pending|tbd"
    r"|withdr[ae]wn?"
    r"|withdrawal|(?:did )?not (?:\w+ ?){1,3}|no (?:data|results?|values?|measurements?|reports?)"
    r"(?: \w+)?|results? (?:withdrawn|not \w+)|k\.? ?a\.?|nicht \w+|kein\w* \w+|entfällt"
    r"|zurückgezogen|non \w+|pas de \w+|retiré|no \w+ado|sin \w+|нет(?: данных)?",
    re.IGNORECASE,
)
_DISTRIBUTIONS = {
    "gaussian": ("gaussian", "gauss", "normal"),
    "student-t": ("studentt", "student", "studentst", "t"),
    "rectangular": ("rectangular", "rect", "uniform"),
    "triangular": ("triangular", "triangle"),
    "lognormal": ("lognormal",),
}


@lru_cache(maxsize=4096)
def is_absent(cell: str) -> bool:
    """An empty cell, or one that says that there is no number."""
    word = cell[:100].rstrip("*†‡ ").strip("()[]")
    return bool(_ABSENT.fullmatch(word)) and word not in ("nm", "nA")


def flag_word(cell: str) -> str:
    """Without the remark or mark that may follow: `No (outlier)`."""
    word = cell[:100].lower().rpartition(" / ")[2]  # the second of two languages
    return re.split(r"(?<=\w)\s*(?:[(*†‡:;]|, | [-–] |\.$)", word)[0]


@lru_cache(maxsize=4096)
def is_flag(cell: str) -> bool:
    word = flag_word(cell)
    return word in _YES or word in _NO or is_verdict(cell)


def is_verdict(cell: str) -> bool:
    """`excluded` says what it means under any header."""
    word = flag_word(cell)
    return word in _IN or word in _OUT


def counts(cell: str, yes_counts: bool) -> bool:
    """Whether the result is included, in a column where yes means that it is, or that it is not."""
    word = flag_word(cell)
    if not is_flag(cell):
        raise CellError(f"{shown(cell)} is neither yes nor no")
    return word in _IN if is_verdict(cell) else (word in _YES) == yes_counts


def has_expired(cell: str) -> bool:
    word = flag_word(cell)
    if word not in {"", "expired", *_YES, *_NO}:
        raise CellError(f"{shown(cell)} is neither yes nor no")
    return word == "expired" or word in _YES


def distribution(cell: str) -> str:
    word = re.sub("[^a-z]", "", cell.lower())
    for name, spellings in _DISTRIBUTIONS.items():
        if word in spellings:
            return name
    raise CellError(f"{shown(cell)} is not one of {', '.join(_DISTRIBUTIONS)}")
