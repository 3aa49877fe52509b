"""Where one header ends and the next begins, in a line that has only single spaces."""

import re

from kcrv.readers.headers import vocabulary
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.roles import NUMERIC
from kcrv.readers.values import units
from kcrv.readers.values.numbers import is_figure

_WORD = re.compile(r'"[^"]*+"|(?:\((?:[^()]|\([^()]*+\))*+\)|\[[^\]]*+\]|\S)++')
_PHRASE = re.compile(
    r"name of \w+|coverage factor|degrees? of (?:freedom|equivalence)|(?:mass|amount) fraction"
    r"|(?:in(?:cluded)?|used|excluded) (?:(?:in|for|from) )?(?:the )?kcrv\??|type [ab]"
    r"|std\.? dev\.?"
    r"|standard deviation|nominal \w+|(?:lab|laboratory|nmi) (?:code|no\.?|name|id)|measured by"
    r"|equivalent activity|(?:measurement |mean )?date(?: of \w+)?"
    r"|(?:deviation|difference) from (?:the )?nominal(?: value)?|reference value|\bk ?= ?[0-9.,]+"
    r"|(?<= )(?:at|bei|à) [-−]?[0-9][0-9.,]*(?: ?[^\s/(\[]+)?",
    re.IGNORECASE,
)
_ADJECTIVE = re.compile(
    r"reported|measured|submitted|measurement|mean|participating|effective|total|transfer|rel\.?"
    r"|relative|standard|std\.?|expanded|exp\.?|combined|comb\.?|corrected|erweiterte",
    re.IGNORECASE,
)
_JOINING = ("in", "of", "de", "du", "en")
_OF_TEXT = re.compile(
    r"code|no\.?|method|technique|country|economy|sample|status|remarks?|comments?|notes?"
    r"|cylinder|ampoule|artefact",
    re.IGNORECASE,
)


def words_in(line: str) -> list[str]:
    """What stands in brackets or quotation marks is one word."""
    if len(line) > 2000 or not re.search(r'["(\[]', line):
        return line.split()
    return [word.strip('" ') or "-" if word[0] == '"' else word for word in _WORD.findall(line)]


def headers_in(line: str) -> list[str]:
    """
    >>> headers_in("Name of institute Mass fraction / mg/kg Expanded uncertainty U (k = 2) k")
    ['Name of institute', 'Mass fraction / mg/kg', 'Expanded uncertainty U (k = 2)', 'k']
    """
    headers: list[str] = []
    for each in words_in(_PHRASE.sub(lambda found: found[0].replace(" ", "\0"), line)):
        word = each.replace("\0", " ")
        if headers and _belongs(headers[-1], word):
            headers[-1] += f" {word}"
        else:
            headers.append(word)
    return headers


def _belongs(header: str, word: str) -> bool:
    """Whether the word goes on with the header before it."""
    last = header.split()[-1]
    if word[0] in "/([%,×" or last in (*_JOINING, "×", "±") or last.endswith((",", "/")):
        return True
    own, following = meaning_of(header), meaning_of(word)
    is_unit = units.is_surely_unit(word) and own.role != "lab"
    if (
        word in (*_JOINING, "élargie", "composée", "expandida", "estesa")
        or re.match("k ?=|(?:at|bei|à) ", word)
        or is_unit
    ):
        return True
    if word == "±":
        return own.role in ("", "value")
    if own.unit or own.aside:
        return bool(own.unit) and units.is_unit(f"{last} {word}") and not following.roles
    if _ADJECTIVE.fullmatch(last):
        is_quantity = following.role == "value" or vocabulary.QUANTITY.search(word)
        return last.lower() != "mean" or bool(is_quantity)
    if vocabulary.QUANTITY.fullmatch(last) and len(word) == 1 and word not in "uUkn":
        return True  # Volume V
    is_symbol = len(re.split("[(_]", word)[0]) <= 2 and len(last) > 3 and following.exact
    is_named = own.role == following.role or (not own.roles and following.role == "value")
    return is_symbol and is_named and not own.traits & {"u", "U"}


def header_in(line: str, width: int) -> list[str] | None:
    """If the line is a header, above rows that have about `width` cells."""
    headers = headers_in(line)
    for i in reversed(range(1, len(headers) - 1)):
        # Words that we do not know go with the next, if the rows have no cell for them.
        own, following = meaning_of(headers[i]), meaning_of(headers[i + 1])
        is_open = not (own.roles or own.unit or own.aside or _OF_TEXT.fullmatch(headers[i]))
        word = headers[i + 1].split()[0]
        is_value = following.exact or word[0].islower() or vocabulary.QUANTITY.fullmatch(word)
        goes_on = following.role in ("", "value") and is_value
        if len(headers) > width and is_open and goes_on and not headers[i].isupper():
            headers[i : i + 2] = [f"{headers[i]} {headers[i + 1]}"]
    roles = [meaning_of(header).role for header in headers]
    known = sum(role in ("lab", "measurand", *NUMERIC) for role in roles)
    is_prose = re.match(r"(?i)tab\w+ \d", line) or len(headers) > width + 3
    is_prose = is_prose or (line.rstrip().endswith(":") and "lab" not in roles and "u" not in roles)
    has_key = "lab" in roles[:3] or roles[0] in ("measurand", "value") or "value" in roles[:2]
    is_header = (
        has_key and len(headers) > 1 and 2 * known >= len(headers) - roles.count("count") - 1
    )
    return headers if is_header and not is_prose and not any(map(is_figure, headers)) else None


def leading_texts(headers: list[str]) -> int:
    """How many of the first columns hold words."""
    is_text = (meaning_of(h).role in ("lab", "measurand") or _OF_TEXT.fullmatch(h) for h in headers)
    return next((i for i, each in enumerate(is_text) if not each), len(headers))
