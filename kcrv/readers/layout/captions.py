"""What the titles and notes of a table say about its units and uncertainties."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from kcrv.readers.block import Block
from kcrv.readers.grid import Row, filled
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import NARROW, stray_unit, unbracketed
from kcrv.readers.layout.choice import is_surely_measurand
from kcrv.readers.layout.lines import is_title
from kcrv.readers.patterns import lazy
from kcrv.readers.table import Table
from kcrv.readers.values import remarks, units
from kcrv.readers.values.coverage_words import CONFIDENCE, COVERAGE_FACTOR

#: The unit of the values and of the uncertainties; the coverage factor; and what they are called.
Topic = Literal["unit", "u_unit", "k", "expanded", "standard", "relative", "unclear"]

_CLAUSE_END = lazy(
    r"[;]|\.\s|,\s(?![^()]*\))(?!(?:and )?(?:with )?(?:a )?(?:k\b|coverage|expanded|relative))"
    r"|\s[-–—|]\s|\s(?:and|und|et|with|while)\s(?=(?:the |their |its )?(?:\w+ ){0,2}(?:unc|U\b"
    r"|u\b))"
)
_ABOUT_UNCERTAINTY = lazy(rf"{words.UNCERTAINTY.pattern}|(?-i:\b[uU](?:_?c|_?rel)?\b)|±", re.I)
_ABOUT_VALUES = lazy(
    rf"\b(?:values?|results?|x|werte|ergebnisse|valeurs|résultats)\b|{words.DEVIATION.pattern}",
    re.I,
)
_ABOUT_OTHERS = lazy(
    rf"\b(?:{words.REFERENCE}|doe|equivalence|certified|assigned|mean|median|cmcs?|ambient"
    r"|drift|stability|homogeneity|transfer(?! diff))\b|\bU\([dD]",
    re.IGNORECASE,
)
_ABOUT_A_TEST = lazy(
    r"\b(?:(?-i:E_?[nN])|outliers?|tested|criteri\w+|thresholds?|scores?|discrepan\w+)\b", re.I
)
_MULTIPLIED = lazy(r"multipl(?!\w* by 10)|\btimes\b|\btwice\b|\b[k2] ?[×x·*] ", re.IGNORECASE)
_BEFORE_UNIT = lazy(
    r"\b(?:in|en|as|em)\s+(?:units of\s+)?|\b(?:units?|einheit|unités?|unidad(?:es)?|单位|単位)\b"
    r"(?: of \w+(?: \w+)?)?\s*(?:[:=]|is|are)?\s*|\s/\s*|[(\[]|:\s*|(?=×)|^\s*",
    re.IGNORECASE,
)
_RELATIVE = lazy(
    r"\b(?:rel\.|relativ\w*)(?: (?:combined|standard|expanded|measurement"
    rf"|\w+e))* ?(?:{words.UNCERTAINTY.pattern})"
    r"|\b(?:is|are|as|sind|sont)(?: \w+)? relativ|(?:incertitude|incertidumbre)[\w -]* relativ",
    re.IGNORECASE,
)
_GOING_ON = ("and", "of", "the", "is", "are", "in", "from", "for", "than", "except", "with")
_OF_VALUE = lazy(r"of (?:the )?(?:\w+ )?(?:value|result|reading)", re.IGNORECASE)
_CONTINUED = lazy(r"\bcont(?:inued|'?d|\.)|fortsetzung|\bsuite\b", re.IGNORECASE)
PAGE = lazy(r"\bpage \d|^\W*\d{1,2}\W*$", re.IGNORECASE)


class Statement(NamedTuple):
    topic: Topic
    said: str
    row: Row


@dataclass
class Captions:
    statements: dict[Topic, list[Statement]] = field(default_factory=dict)

    def on(self, topic: Topic) -> list[Statement]:
        """Those that differ."""
        return list({each.said: each for each in reversed(self.statements.get(topic, []))}.values())


def text_of(row: Row) -> str:
    """A name and its entry read as `name: entry`; more cells as the prose that they were."""
    first, *rest = filled(row[1])
    is_entry = len(rest) == 1 and first.count(" ") < 2
    joint = " " if first.endswith((":", "=")) or len(first) < 3 < len("".join(rest)) else ""
    return (joint or (": " if is_entry else ", ")).join(
        [first, ", ".join(rest)] if rest else [first]
    )


def is_text(cells: list[str]) -> bool:
    """A sheet about the comparison has names with their entries: Note, and what it says."""
    if is_title(cells):
        return True
    if len(own := filled(cells)) != 2:
        return False
    is_of_counting = remarks.speaks_of_reference(own[0]) or any(
        remarks.lets_count(cell) is not remarks.Verdict.YES for cell in own
    )
    return own[1].count(" ") > 2 or (is_of_counting and own[1][0].isalpha())


def may_change_a_number(text: str) -> bool:
    return bool(statements_in(text)) or remarks.may_bear_on_counting(text)


def title_in(row: Row) -> str:
    """What a title calls its table. A line that only states a unit calls it nothing."""
    cells = filled(row[1])
    text = " ".join(text_of(row).split())
    text = re.sub(r"(?i)^(?:measurand|analyte|quantity|element) ?: ?", "", text).rstrip(":")
    is_statement = re.match(r"(?i)\W*(?:units?\b|k\b|all |values|uncert|coverage)", cells[0])
    return "" if is_statement and statements_in(text) else text[:150]


def missed_unit(table: Table) -> str:
    """Of values that have no unit: what might be one, in their header or in a title."""
    value, block = table.value, table.block
    aside = value.meaning.aside
    if len(aside) > 2 and not block.names and not is_surely_measurand(aside):  # nor a symbol
        return aside
    texts = [value.header.replace("_", " "), *map(text_of, block.titles[:5])]
    return next(filter(None, map(stray_unit, texts)), "")


def is_continued(block: Block) -> bool:
    """Whether it says so, or has no title of its own."""
    titles = list(map(text_of, block.titles))
    return block.follows and (all(map(PAGE.search, titles)) or any(map(_CONTINUED.search, titles)))


def paragraphs(rows: Iterable[Row]) -> list[Row]:
    """With the lines of a wrapped sentence as one row, which has the number of the first."""
    found: list[Row] = []
    last = None
    for row in rows:
        text, above = text_of(row), text_of(found[-1]) if found else ""
        is_open = len(above) > 40 and above[-1] not in ".:)" and len(above) < 1000
        if (
            last == row[0] - 1
            and is_open
            and not any(remarks.footnotes(text))
            and (text[0].islower() or above.split()[-1] in _GOING_ON)
        ):
            found[-1] = found[-1][0], [f"{above} {text}"]
        else:
            found.append(row)
        last = row[0]
    return found


def captions_of(*levels: Iterable[Row]) -> Captions:
    """On each topic, the first of the levels that speaks of it holds."""
    found = Captions()
    for rows in levels:
        own: dict[Topic, list[Statement]] = {}
        for row in paragraphs(rows):
            for topic, said in statements_in(text_of(row)):
                own.setdefault(topic, []).append(Statement(topic, said, row))
        found.statements = own | found.statements
    return found


@lru_cache(maxsize=32768)
def statements_in(text: str) -> tuple[tuple[Topic, str], ...]:
    """
    >>> statements_in("Table 2. Mass in g; expanded uncertainties (k = 2) in mg")
    (('unit', 'g'), ('k', '2'), ('expanded', ''), ('u_unit', 'mg'))
    """
    text = re.sub(r"^k\W+(?=[0-9])", "k = ", " ".join(text[:1000].translate(NARROW).split()))
    bare = [word for word in re.split(r"(?:^| )in | / |[ ,:]+", text) if word]
    if len(bare) > 1 and all(units.is_unit(word.strip("[]()")) and word != "1" for word in bare):
        # A line of units that could not be put under their columns.
        return (("unclear", text),) if len(set(bare)) > 1 else (("unit", unbracketed(bare[0])),)
    found: list[tuple[Topic, str]] = []
    clauses, waiting = _CLAUSE_END.split(text), False
    for clause in clauses:
        own = list(_statements(clause, both=waiting))
        # Values and uncertainties in mg: the first clause waits for the unit of the second.
        waiting = not own and bool(re.search(rf"(?:{_ABOUT_VALUES.pattern})$", clause, re.I))
        found += own
    return tuple(found)


def _statements(clause: str, both: bool) -> Iterator[tuple[Topic, str]]:
    is_of_u = bool(_ABOUT_UNCERTAINTY.search(clause))
    if _is_of_something_else(clause, is_of_u):
        return
    factor = ""
    if k := COVERAGE_FACTOR.search(clause):
        yield "k", (factor := next(filter(None, k.groups())).replace(",", "."))
    confidence = CONFIDENCE.search(clause)
    clause = CONFIDENCE.sub("", COVERAGE_FACTOR.sub("", clause))
    # Results in g and their uncertainties in mg: each unit is of what stands before it.
    cut = found.start() if (found := _ABOUT_UNCERTAINTY.search(clause)) else 0
    before, after = _unit_in(clause[:cut]), _unit_in(clause[cut:])
    unit = after or _unit_in(clause)
    if not is_of_u:
        if unit and not _is_of_condition(clause):
            yield "unit", unit
        return
    if words.TRAITS["expanded"].search(clause) or (confidence and any(confidence.groups())):
        yield "expanded", ""
    elif re.search(r"standard[ -]?(?:\w+ )?un[cs]|incertitudes?.types?", clause, re.IGNORECASE):
        is_multiplied = _MULTIPLIED.search(clause) and (
            factor or "factor" in clause or "U" in clause
        )
        yield "expanded" if is_multiplied else "standard", ""
    if _RELATIVE.search(clause) or (unit and _OF_VALUE.search(clause)):
        yield "relative", ""
    if before or (unit and both):
        yield "unit", before or unit
    if after and _unit_in(clause[cut:].partition(after)[2]) not in ("", after):
        yield "unclear", clause
    elif unit:
        yield "u_unit", unit
    elif re.search(r"%|‰|\b(?:ppm|per ?cent|parts? (?:in|per)|multiplied by 10|× ?10)", clause):
        yield "unclear", clause


def _is_of_something_else(clause: str, is_of_u: bool) -> bool:
    if _ABOUT_OTHERS.search(clause):
        return is_of_u or "=" in clause or remarks.is_computed(clause)
    return not is_of_u and bool(_ABOUT_A_TEST.search(clause))


def _is_of_condition(clause: str) -> bool:
    condition = r"\W*(?:nominal|wavelength|frequency|room|air|ambient|environm|lab\w* temp)"
    return bool(re.match(condition, clause, re.IGNORECASE))


def _unit_in(clause: str) -> str:
    for start in _BEFORE_UNIT.finditer(clause):
        rest = clause[start.end() :].strip()
        if start[0] in "([" and start[0]:
            rest = re.split(r"[)\]](?![/\w])", rest)[0]
        tokens = rest.split()
        is_announced = bool(re.match(r"(?i)unit|einheit|unid|单位|単位", start[0]))
        needs_all = not start[0].strip(" :") or start[0] in "(["
        for size in [len(tokens)] if needs_all else range(min(5, len(tokens)), 0, -1):
            unit = unbracketed(" ".join(tokens[:size]).rstrip(".,:;"))
            unit = unit if unit.count(")") <= unit.count("(") else unit.rstrip(")")
            is_last = size == len(tokens) and not needs_all and len(unit) == 1
            if units.is_surely_unit(unit) or (units.is_unit(unit) and (is_last or is_announced)):
                return "%" if units.power_between(unit, "%") == 0 and unit[0].isalpha() else unit
        if is_announced and len(tokens) == 1 and start[0].strip()[-1] in ":=":
            return tokens[0]
    return ""
