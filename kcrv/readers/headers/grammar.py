"""What one cell of a header says: a role, a unit, which uncertainty it is, and of what."""

import re
import unicodedata
from dataclasses import replace
from functools import lru_cache

from kcrv.readers.block import Meaning
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.symbols import SURELY_A_UNIT, is_symbol_over_unit
from kcrv.readers.patterns import lazy
from kcrv.readers.roles import UNCERTAINTIES
from kcrv.readers.values import remarks, units
from kcrv.readers.values.coverage_words import without_coverage

_LONGEST = 200
#: The full-width signs of East Asian text.
NARROW = str.maketrans("（）［］：，；＝％／", "()[]:,;=%/")
_AFTER_IDEOGRAPH = lazy(r"(?<=[\u3040-\u9fff\uac00-\ud7af])(?=[uU](?![A-Za-z]{2}))")
_TEN = r"(?:10\s*\^\s*[({]?[-−+]?[0-9]{1,2}[)}]?|10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|10[-−][0-9]{1,2}|1e[-+]?[0-9]+)"
_TIMES_HUNDRED = lazy(r"(1000?) ?(?:[×x·*] ?|(?=[uU]))(\D.*)|(.*\D) ?[×x·*] ?(1000?)")
_LEADING_SCALE = lazy(rf"({_TEN})\s*[×x·*]?\s*(\D.*)", re.IGNORECASE)
_BEFORE_UNIT = lazy(r"\s+(?:in|en|as)\s+(?:units of\s+)?|\s*[/,:]\s*|\s*(?=[(\[×%‰])|[\s_]+")
_BRACKET = lazy(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_QUOTIENT = lazy(rf"(?<=[\w)]) ?/ ?\|?{words.X}(?:_i)?\|?(?!\w)|\((\w+)\) ?/ ?\1(?!\w)")
#: The A of u_A / µV is no ampere, nor the B of type B / mg a bel.
_PART_IN_A_UNIT = lazy(r"(?:(?<!\w)[uU]_|(?i:t[yi]p[eo]?)[ _])[AB] ?/|(?<!\w)[uU] [AB] / ")
_OF_AMPERE = ("A/W", "A/A", "A/m", "A/lx")
_SYMBOL = lazy(r"(?<!\w)([uU])(?![^\W_]{9})")


@lru_cache(maxsize=16384)
def meaning_of(header: str) -> Meaning:
    """
    >>> found = meaning_of("Reported U(x_i) (k=2) / µl")
    >>> found.role, found.k, found.unit
    ('u', '2', 'µl')
    >>> found = meaning_of("Pb mass fraction in mg/kg")
    >>> found.subject, found.unit
    ('Pb mass fraction', 'mg/kg')
    """
    if not header or len(header) > _LONGEST:
        return Meaning()
    text, k, traits = without_coverage(_tidied(header))
    text, found, doubt = _units(text)
    if (k or traits) and not found and units.is_surely_unit(text):  # as a header's second line
        text, found = "", text
    if quotient := _QUOTIENT.search(text):
        numerator = text[: quotient.start()].lstrip("(") + text[quotient.end() :].strip(")")
        if _named(numerator).role in UNCERTAINTIES:
            text, traits = numerator, traits | {"relative"}
    meaning = _named(text)
    if not meaning.roles and k and not meaning.subject:
        traits |= {"expanded"}
    return replace(meaning, unit=found, k=k, traits=meaning.traits | traits, doubt=doubt)


def _tidied(header: str) -> str:
    text = " ".join(_AFTER_IDEOGRAPH.sub(" ", header.translate(NARROW)).split())
    if re.fullmatch(r"[A-Za-z]\w*(?:\.\w+)+", text) and units.is_surely_unit(text.split(".")[-1]):
        text = text.replace(".", "_")  # as R names a column
    text = units.with_slash(text)
    rest, mark = remarks.unmarked(text)
    if mark.isdigit() and re.search(r"(?<![^\W_])(?:[uU](?:\(.*\))?|[a-zµμ]{1,2}|Nm)$", rest):
        rest = text  # a square, and no footnote
    return rest.lstrip("#").rstrip(":* ") or text


def name_in(header: str) -> str:
    """The header without its unit and coverage factor."""
    return _units(without_coverage(_tidied(header[:_LONGEST]))[0])[0]


def stray_unit(header: str) -> str:
    """A unit among words that were not understood. That of "at 23 °C" belongs to its number.

    >>> stray_unit("U, in ppm of the reading at 95 %"), stray_unit("U of the 100 mg weight")
    ('ppm', '')
    """
    text = without_coverage(_tidied(header[:_LONGEST]))[0]
    tokens = re.split(r"[\s,;()\[\]{}]+", text if " " in text else text.replace(".", " "))
    found = (
        token
        for before, token in zip(["", *tokens], tokens, strict=False)
        if units.is_surely_unit(token) and not before[-1:].isdigit()
    )
    return next(found, "")


def unbracketed(text: str) -> str:
    found = _BRACKET.fullmatch(text)
    return unbracketed(found[1].strip()) if found else text


def _units(text: str) -> tuple[str, str, str]:
    """The text without its unit; the unit; and a doubt, if it has two."""
    found = []
    above, slash, _ = text.partition("/")
    is_no_symbol = slash and len(above) > 1 and above not in words.ELEMENTS and " " not in text
    is_no_symbol = is_no_symbol and units.is_surely_unit(above)
    if (is_no_symbol or SURELY_A_UNIT.fullmatch(text)) and units.is_unit(text):
        return "", text, ""  # mg/kg is no mg in kg
    if times := _TIMES_HUNDRED.fullmatch(text):
        text, found = (times[2] or times[3]).strip(), [f"×10^{len(times[1] or times[4]) - 1}"]
    elif (scaled := _LEADING_SCALE.fullmatch(text)) and not units.is_unit(text):
        text, found = scaled[2], [f"×{scaled[1]}"]
    while split := _trailing_unit(text, bare=not found):
        text = split[0]
        found.insert(0, split[1])
    for bracket in reversed(list(_BRACKET.finditer(text))):
        is_argument = text[: bracket.start()][-1:].strip() and not units.is_surely_unit(bracket[1])
        inner, unit = _trailing_unit(f" {bracket[1]}", bare=True) or ("", "")
        if bracket[1] == f"{inner}/{unit}" and _is_numerator(inner):
            continue
        if unit and not (is_argument and not inner):
            text = f"{text[: bracket.start()]}{f'({inner})' * bool(inner)}{text[bracket.end() :]}"
            found.insert(0, unit)
    if "±" in text and (split := _trailing_unit(text.partition("±")[0].strip(), bare=False)):
        text = f"{split[0]} ±{text.partition('±')[2]}"
        found.insert(0, split[1])
    found = sorted(dict.fromkeys(found), key=lambda each: not units.is_scale(each))
    if len(found) > 1 and not (len(found) == 2 and units.is_scale(found[0])):
        return text, found[0], f"it names the units {' and '.join(found)}"
    return text.strip(), " ".join(found), ""


def _trailing_unit(text: str, bare: bool) -> tuple[str, str] | None:
    for gap in _BEFORE_UNIT.finditer(f" {text}"):
        start, end = max(0, gap.start() - 1), max(0, gap.end() - 1)
        name, rest = text[:start].strip(), text[end:]
        unit = unbracketed(re.sub(r"^(?:in|en) ", "", unbracketed(rest)))
        if not units.is_unit(unit) or name.count("(") > name.count(")"):
            continue
        if _is_inside_unit(name, gap[0]) or (gap[0] == "/" and units.is_rate(name, unit)):
            continue
        is_apart = rest != unit or bool(gap[0].strip(" ,:_"))
        is_announced = "/" in gap[0] or (is_apart and " /" not in unit)
        if not is_announced and is_symbol_over_unit(unit, "" if is_apart else text[:end]):
            continue
        if not bare and gap[0].strip() in (",", "in") and re.fullmatch("[A-Za-z]", rest):
            continue  # the m of Mass, m (g)
        if not gap[0].strip() and rest[0] == "(" and unit == rest:  # u(s) / (A/W)
            continue
        if _PART_IN_A_UNIT.search(text[: end + 5]) and rest[0] in "AB" and rest not in _OF_AMPERE:
            continue
        if gap[0].strip(" _") or rest[0] in "([":
            is_name = (len(unit) == 1 and unit.isalpha()) or unit in words.ELEMENTS - {"Pa"}
            is_argument = rest[0] == "(" and name and not gap[0] and is_name
            if (
                not (is_argument and _SYMBOL.match(name))
                and not name.endswith(f"({unit})")
                and (name or gap[0].strip() or rest != unit)
            ):
                return name, unit
        elif name and units.is_surely_unit(unit):
            # The 1 kg of a mass, and the 1 GHz of u 1 GHz; but not the 95 of U95 or U 95.
            is_subscript = _SYMBOL.match(name) and not re.search(r" (?!95$)[0-9.,]+$", name)
            is_amount = name[-1].isdigit() and not is_subscript
            if units.is_scale(unit) or (bare and not is_amount):
                return name, unit
    return None


def _is_inside_unit(before: str, gap: str) -> bool:
    """The g of "Activity, dpm/g" and of dpm_per_g is only the end of a unit."""
    is_second = gap == "_" and "_" in before and units.is_surely_unit(before.rpartition("_")[2])
    if is_second or re.search(r"[ _]per$|\bre[f.]* ?1 ?\w+$", before):
        return True
    # After a comma, a short name is a symbol: Length, L20/mm.
    found = re.search(r"(?:, ([^\W\d_]{3,})|(?: in| /) (\w+))$", before) if gap == "/" else None
    return bool(found and _is_numerator(found[1] or found[2]))


def _is_numerator(text: str) -> bool:
    is_symbol = len(text) < 2 or text[0] in "Δδ" or re.search("[,;_]", text)
    said = _named(text)
    return not (is_symbol or said.roles or said.traits or is_generic(text))


def _named(text: str) -> Meaning:
    """Of a header that has lost its known units and its coverage factor."""
    text = re.sub(r"\\(?:mathrm|text|rm|mathit)|\*\*|[{}$\\]", "", text).strip()
    text = re.sub(rf"\(\s*(?:{words.X}|[xy]_?[ij])\s*\)", "", text, flags=re.IGNORECASE).strip()
    if whole := _exact(text):
        return whole
    name, aside = _with_aside(text)
    own = _exact(name) or _loose(name)
    if not aside:
        return own
    inner = _exact(aside) or _loose(aside)
    if (
        not own.roles
        and inner.roles
        and len(aside.split()) > (0 if " / " in text else 1)
        and len(aside) > 3
    ):
        return replace(inner, exact=False)  # the same in a second language
    says_more = inner.traits or {*inner.roles} & {*UNCERTAINTIES, "computed", "side"}
    if own.role in UNCERTAINTIES and inner.role == "computed":
        return replace(own, aside=aside)
    if says_more and own.role not in ("lab", "k", "dof", "include", "exclude"):
        both = _loose(f"{name} {aside}")
        holds_both = own.role not in UNCERTAINTIES and inner.role in UNCERTAINTIES
        is_exact = own.exact and not both.subject and own.role == both.role
        return replace(
            both, exact=is_exact, traits=both.traits | ({"value"} if holds_both else set())
        )
    return replace(own, aside="" if is_generic(aside) and len(aside) > 1 else aside)


def _with_aside(text: str) -> tuple[str, str]:
    """The name, and what follows it as a unit would."""
    for pattern in (r"([^(\[]+?)\s*(?:/|,| in )\s*(.+)", r"(.*?)\s*[(\[](.+)[)\]]"):
        found = re.fullmatch(pattern, text)
        if found and (" /" in text or "/" not in text or text[-1] in ")]" or _exact(found[1])):
            return found[1], unbracketed(found[2].strip())
    return text, ""


def is_generic(text: str) -> bool:
    return all(map(words.GENERIC.fullmatch, re.findall(r"[^\W_]+", text)))


def _exact(name: str) -> Meaning | None:
    plain = unicodedata.normalize("NFKC", name).replace("−", "-")
    plain = re.sub(r"\+/?-", "±", plain)
    if re.fullmatch(r"[-+] ?[uU]\w*|[uU]\w*[ _^]?(?:[-+]|\([-+]\))|[-+]", plain):
        return Meaning(("side",))
    squashed = re.sub(r"[\s_.,-]", "", plain)
    if squashed == "±":
        return Meaning(("u",), exact=True)
    squashed = squashed.lstrip("±")
    for role, pattern in words.EXACT.items():
        if re.fullmatch(pattern, squashed.lower()):
            is_part = role.startswith("u_")
            return _symbol(role.replace("_", "")) if is_part else Meaning((role,), exact=True)
    if spelled := re.fullmatch(
        r"((?:relative|rel|combined|total|standard|std|expanded|exp|measurement)*)"
        r"(?:uncertainty|uncertainties|uncert|unc|unsicherheit|incertitude)(u.*)?",
        squashed,
        re.IGNORECASE,
    ):
        said = {
            "relative": "rel",
            "expanded": "exp",
            "standard": "standard|std",
            "combined": "comb",
        }
        traits = {trait for trait, word in said.items() if re.search(word, spelled[1].lower())}
        symbol = _symbol(spelled[2]) if spelled[2] else Meaning(("u",), exact=True)
        return symbol and replace(symbol, traits=symbol.traits | traits)
    return _symbol(squashed)


def _symbol(name: str) -> Meaning | None:
    subscript = name[1:].lower()
    for role, pattern in words.SUBSCRIPTS.items():
        if name[:1] in ("u", "U") and (found := re.fullmatch(pattern, subscript)):
            traits = {
                name[0]: True,
                "relative": role.startswith("u_rel") or any(found.groups()),
                "expanded": subscript.startswith(("95", "exp")),
                "absolute": subscript.startswith("abs"),
                "combined": role == "u" and subscript.startswith("c"),
            }
            return Meaning((role,), exact=True, traits=frozenset(filter(traits.get, traits)))
    return None


def _loose(name: str) -> Meaning:
    text = unicodedata.normalize("NFKC", name).replace("_", " ")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    roles = [role for role, word in words.LOOSE.items() if word.search(text)]
    if uncertainty := _loose_uncertainty(text):
        if "spread" in roles and not uncertainty.subject.strip():
            roles.remove("spread")
        first = [role for role in roles if role in ("unit", "k", "dof")]
        if "computed" in roles and not uncertainty.aside:
            uncertainty = replace(uncertainty, aside=uncertainty.subject or text, subject="")
        return replace(uncertainty, roles=(*first, *uncertainty.roles))
    traits = {trait for trait, word in words.TRAITS.items() if word.search(text)}
    rest = text
    for word in (words.LOOSE["value"], *(words.TRAITS[t] for t in traits - {"standard"})):
        rest = word.sub("\0", rest)
    if text.strip().lower() == "standard":
        rest = ""
    elif "standard" in traits:
        traits.remove("standard")  # the travelling standard, or a standard deviation
    if "nominal" in roles and (words.DEVIATION.search(text) or re.search(" [-−–] ", text)):
        roles.remove("nominal")
    if "spread" in roles:
        roles = roles[: roles.index("spread") + 1]
    return Meaning(tuple(roles), traits=frozenset(traits), subject=_subject(rest))


def _loose_uncertainty(text: str) -> Meaning | None:
    role, traits, rest = "", set[str](), text
    if symbol := _symbol_in(text):
        (meaning, rest) = symbol
        role, traits = meaning.role, set(meaning.traits)
    has_word = bool(words.UNCERTAINTY.search(rest)) or "±" in rest or "+/-" in rest
    for part, word in words.PARTS.items():
        if word.search(rest) and (role or has_word or re.match("t[yi]p", rest.strip(), re.I)):
            role, rest = part, word.sub("\0", rest)
    if not role and not has_word:
        return None
    traits |= {trait for trait, word in words.TRAITS.items() if word.search(rest)}
    if re.match(r".*\w.*(?:±|\+/-| and )", text) and not _loose_uncertainty(
        re.split(r"±|\+/-| and ", text)[0]
    ):
        traits.add("value")
    for word in (words.UNCERTAINTY, *words.TRAITS.values(), re.compile(r"±|\+/-")):
        rest = word.sub("\0", rest)
    return Meaning((role or "u",), traits=frozenset(traits), subject=_subject(rest))


def _symbol_in(text: str) -> tuple[Meaning, str] | None:
    """The longest run of words that spells u with its subscripts, and the text without it."""
    for start in _SYMBOL.finditer(text):
        ends = [each.end() for each in re.finditer(r"\w+", text[start.start() :])][:3]
        for end in reversed(ends):
            spelled = text[start.start() :][:end]
            found = _symbol(re.sub(r"[ ,]", "", spelled))
            if found and spelled.lower() not in ("up", "ut", "ur"):
                return found, text[: start.start()] + "\0" + text[start.start() + end :]
    return None


def _subject(rest: str) -> str:
    """What is left between the words that were understood, which \\0 stands for."""
    if rest in words.ELEMENTS:  # As, In and La are also words that connect
        return rest
    tokens = re.sub(r"\(\s*\0[\s\0]*\)", "\0", rest).replace("\0", " ").split()
    for end in (0, -1):
        while tokens and _is_connector(tokens[end]):
            tokens.pop(end)
    return unbracketed(" ".join(tokens).strip(",;:-– "))


def _is_connector(token: str) -> bool:
    word = token.strip(".,;:-–()")
    return not word or (bool(words.CONNECTOR.fullmatch(word)) and not word.isupper())
