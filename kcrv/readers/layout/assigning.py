"""Each column's role, from its header and its cells together."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from kcrv.model.errors import Fault
from kcrv.readers.advice import Advice
from kcrv.readers.block import Block, Column, Content, Meaning
from kcrv.readers.grid import listed, shown
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import meaning_of, name_in
from kcrv.readers.roles import NUMERIC, STATEMENTS, UNCERTAINTIES
from kcrv.readers.values import units
from kcrv.readers.values.coverage_words import COVERAGE_FACTOR
from kcrv.readers.values.numbers import has_own_uncertainty, is_figure
from kcrv.readers.values.words import INFINITE, counts, is_absent, is_flag, is_verdict

_NUMBERED = re.compile(r"\b(?:no|nr|n°|number|code|id)\b|#", re.IGNORECASE)
_VOLTAGE = re.compile(r"(?:^| )U(?:_[A-Z]\w*)?$")
_NAMED_ROLES = (*NUMERIC, "include", "exclude")


def assign_roles(block: Block) -> None:
    for column in block.columns:
        column.content = content_of(sample := block.sample(column))
        column.role = _fitting(column, sample)
    if block.columns and not block.columns[0].header:
        block.columns[0].role = ""  # the laboratories A and B are no units
    _around_signs(block.columns)
    _totals(block.columns)
    _by_names(block.columns)
    _only_candidates(block.columns)
    for column in block.columns:
        if column.role not in (*NUMERIC, "lab") or not column.meaning.exact:
            column.role = _flag_role(column, block.sample(column)) or column.role


def content_of(sample: list[str]) -> Content:
    cells = [cell for cell in sample if not is_absent(cell)]
    if not cells:
        return Content.EMPTY
    tests: dict[Content, Callable[[str], bool]] = {
        Content.PAIRS: has_own_uncertainty,
        Content.FIGURES: is_figure,
        Content.SIGNS: lambda cell: cell in ("±", "+/-", "+-"),
        Content.UNITS: units.is_unit,
    }
    fitting = (kind for kind, test in tests.items() if 2 * sum(map(test, cells)) >= len(cells))
    return next(fitting, Content.TEXT)


def _fitting(column: Column, sample: list[str]) -> str:
    """A usual header holds whatever the cells are, so that a faulty cell is told as one."""
    meaning, content = column.meaning, column.content
    if content is Content.PAIRS and name_in(column.header) in words.ELEMENTS - {"Y"}:
        column.meaning = replace(meaning, roles=(), exact=False, subject=name_in(column.header))
        return ""
    if content is Content.PAIRS and ("value" in meaning.traits or not meaning.roles):
        return "value" if meaning.roles else ""
    is_unheaded = column.header == column.group or (
        not meaning.roles and all(map(units.is_surely_unit, sample))
    )
    if content is Content.UNITS and (is_unheaded or meaning.role in NUMERIC):
        return "unit"
    if meaning.role == "point" and sample and all(" " in c and is_figure(c) for c in sample):
        return "measurand"  # 30 %rh is a set point, and no ball of a plate
    if meaning.exact or (content is Content.EMPTY and meaning.role in UNCERTAINTIES):
        return meaning.role
    if sample and all(map(COVERAGE_FACTOR.fullmatch, sample)):
        return "k"
    fitting = (role for role in meaning.roles if _fits(role, column, sample))
    return next(fitting, "") if content is not Content.EMPTY else ""


def _fits(role: str, column: Column, sample: list[str]) -> bool:
    if role == "dof":
        return column.has_figures or all(cell.lower() in INFINITE for cell in sample)
    if role == "k" and column.meaning.unit:  # the K-factor of a flow meter
        return False
    if role in (*NUMERIC, *words.IDLE):
        return column.has_figures
    if role == "lab":
        return not column.has_figures or bool(_NUMBERED.search(column.header))
    if role == "unit":
        is_of_something = column.content is Content.TEXT and len(column.meaning.roles) > 1
        return column.content is Content.UNITS or is_of_something
    return role in ("date", "nominal") or not column.has_figures


def _around_signs(columns: list[Column]) -> None:
    """A value, a ± and an uncertainty in three cells, under one header."""
    for (before, sign), after in zip(pairwise(columns), columns[2:], strict=False):
        if sign.content is not Content.SIGNS:
            continue
        sign.role = "sign"
        if after.header in ("", before.header, sign.header):
            said = sign.meaning if sign.role in UNCERTAINTIES else before.meaning
            traits = said.traits - {"value"} if "value" in said.traits else frozenset()
            after.meaning = Meaning(("u",), True, "", said.k, traits)
            after.role, after.header = "u", f"{before.header} ±"
        if "value" in before.meaning.traits:
            before.role = "value"


def _totals(columns: list[Column]) -> None:
    """After Type A and Type B, a bare Combined is their total."""
    for before, column in pairwise(columns):
        is_bare = "combined" in column.meaning.traits and not column.meaning.subject
        if before.role == "u_b" and is_bare and column.has_figures and not column.role:
            column.role, column.meaning = "u", replace(column.meaning, roles=("u",))


def _splits(header: str) -> Iterator[tuple[str, Meaning]]:
    """The ways of reading it as a name and a role; last of all, as the name of a value."""
    text = name_in(header)
    if not text or len(text) > 100:
        return
    candidates = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[ _.:]+", text)]
    candidates += [(role, name) for name, role in reversed(candidates)]
    if call := re.fullmatch(r"(.+?)\s*\((.+)\)", text):
        candidates[:0] = [(call[2], call[1]), (call[1], call[2])]
    for name, role in [*candidates, (text, "value")]:
        meaning = meaning_of(role)
        is_whole = meaning.exact or (meaning.role in UNCERTAINTIES and not meaning.subject)
        if name and is_whole and meaning.role in _NAMED_ROLES and not meaning.aside:
            yield name, meaning


def _by_names(columns: list[Column]) -> None:
    """K and u(K), or x_A and u_A: what pairs a value with an uncertainty is a name, if several do.

    So potassium is no coverage factor, and the laboratory A has no Type A uncertainty.
    """
    splits = {c: list(_splits(c.header)) for c in columns if not c.group}
    valued, stated = (
        {name for c, each in splits.items() for name, m in each if m.role in own and c.has_figures}
        for own in (("value",), STATEMENTS)
    )
    names = {name for name in valued & stated if not _is_symbol(name)}
    if len(names) < 2:
        return
    names |= {name for name in valued & stated if name.isupper() and len(name) == 1}
    for column, each in splits.items():
        if found := next(((name, meaning) for name, meaning in each if name in names), None):
            own, (name, said) = column.meaning, found
            kept = own.traits if "value" in own.traits else own.traits & {"expanded"}
            column.meaning = replace(
                own, roles=said.roles, traits=said.traits | kept, subject=name, aside=""
            )
            column.role = said.role


def _only_candidates(columns: list[Column]) -> None:
    """With no other values, what stands before an uncertainty is one, whatever its symbol.

    A voltage is U, a viscosity ν, a responsivity s, and a flow meter has a K-factor.
    """
    figures = [column for column in columns if column.has_figures and column.role != "lab"]
    before_u = [column for column, following in pairwise(figures) if following.role == "u"]
    if any(column.role == "value" for column in columns):
        return
    has_other = any(not column.role for column in before_u)  # then only the first may be one too
    for column, following in pairwise(figures[:2] if has_other else figures):
        meaning, name = column.meaning, name_in(column.header.removeprefix(column.group))
        if column.role == "u":
            is_spelled = meaning.k or words.UNCERTAINTY.search(name) or meaning.traits != {"U"}
            is_quantity = column is figures[0] and bool(_VOLTAGE.search(name)) and not is_spelled
        else:
            is_named = following.meaning.aside in name.split() or re.match("K.[fF]", name)
            is_idle = column.role in ("spread", "count", "score", "k", "dof")
            is_quantity = is_idle and bool(meaning.unit or is_named)
        if is_quantity and following.role in ("u", "u_a"):
            column.role, column.meaning = "", Meaning(unit=meaning.unit, subject=name)


def _is_symbol(name: str) -> bool:
    meaning = meaning_of(name)
    return meaning.role == "computed" or (meaning.role == "value" and meaning.exact)


def _says_yes_or_no(sample: list[str]) -> bool:
    return bool(sample) and 3 * sum(map(is_flag, sample)) > 2 * len(sample)


def _flag_role(column: Column, sample: list[str]) -> str:
    """Of a column of yes and no, if its header or its cells say that it is about who counts."""
    if column.role in ("include", "exclude") or not _says_yes_or_no(sample):
        return ""
    header = _spaced(column.header)
    flags = list(filter(is_flag, sample))
    is_finding = words.FINDING.search(header) and not words.EXCLUDING.search(header)
    if is_finding or all(map(is_absent, flags)):
        return ""
    is_negated = bool(words.NEGATION.search(header))
    if _other_words(header) and not all(map(is_verdict, flags)):
        return ""
    if words.EXCLUDING.search(header):
        return "include" if is_negated else "exclude"
    if words.INCLUDING.search(header):
        is_number = column.has_figures and not any(counts(cell, True) for cell in flags)
        return "" if is_number and not is_negated else "exclude" if is_negated else "include"
    is_plain = all(re.match("(?:not )?(?:in|ex)cl", cell, re.IGNORECASE) for cell in flags)
    return "include" if is_plain else ""


def _other_words(header: str) -> str:
    """Those of "Deviates from KCRV" or "Drift removed", which make it about something else."""
    for known in (words.EXCLUDING, words.INCLUDING, words.MAYBE_INCLUDING, words.NEGATION):
        header = known.sub(" ", header)
    rest = (word for word in re.findall(r"[^\W\d]+", header) if not words.GENERIC.fullmatch(word))
    return " ".join(word for word in rest if not words.OF_COUNTING.fullmatch(word))


def _spaced(header: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header)


def doubts(block: Block, advice: Advice) -> Iterator[Fault]:
    """The columns that are not used, but might change a number."""
    is_told = any(column.role in ("include", "exclude") for column in block.columns)
    for before, column in zip([None, *block.columns], block.columns, strict=False):
        if column.role or column.assigned or column.asked or column.content is Content.EMPTY:
            continue
        sample, reference = block.sample(column), block.reference(column)
        if not is_told and _may_say_who_counts(column, sample, len(block.sampled)):
            roles = {"include": "if yes means that the result is in the reference value"}
            roles |= {"exclude": "if yes means that it is left out", "unused": "if neither"}
            yield block.question(
                column, f"this column may say who is included; {advice.column(reference, roles)}"
            )
        elif column.content is not Content.FIGURES and _tells_kind(column, sample):
            kinds = " and ".join(map(shown, sorted(set(filter(_KIND.fullmatch, sample)))[:3]))
            remedy = advice.column(reference, {"unused": "if the headers already say so"})
            yield block.question(
                column,
                f"this column calls uncertainties {kinds}; state that with a column k and the"
                f" headers u, U and u_rel, or {remedy}",
            )
        elif before and before.role in NUMERIC and _holds_units(column, sample):
            roles = {"unit": f"if they are those of {shown(before.name)}", "unused": "if not"}
            yield block.question(
                column, f"this column holds units; {advice.column(reference, roles)}"
            )
        elif before and _may_share_header(block, before, column):
            remedy = advice.column(reference, {"unused": "if it is not needed"})
            yield block.question(
                column,
                f"these numbers have no header, and may belong under {shown(before.header)}; give"
                f" each column a header, or {remedy}",
            )


def cautions(block: Block, advice: Advice) -> Iterator[str]:
    """What is too unlikely to ask about, and too weighty to pass over."""
    yield from _unknown_flags(block, advice)
    for labs, following in pairwise(block.columns if block.grid.separator == " " else ()):
        is_unsure = labs.role == "lab" and following.content is Content.TEXT
        if is_unsure and (long := [c for c in dict.fromkeys(block.sample(labs)) if " " in c]):
            yield (
                f"Only spaces separate {shown(labs.name)} from {shown(following.name)}, so check"
                f" where these names end: {listed(list(map(shown, long)))}. If one is wrong,"
                " separate the columns with tabs or semicolons."
            )


def _unknown_flags(block: Block, advice: Advice) -> Iterator[str]:
    """Yes and no, under words that we do not know: most such columns are about other things."""
    if any(column.role in ("include", "exclude") for column in block.columns):
        return
    for column in (c for c in block.spare if not c.role):
        sample, header = block.sample(column), _spaced(column.header)
        is_known = words.FINDING.search(header) or words.COMPONENT.search(header)
        is_mixed = len({cell.lower() for cell in sample}) > 1 or len(sample) < len(block.sampled)
        is_count = column.has_figures and not set(sample) <= {"0", "1"}
        is_remark = any(map(is_verdict, sample))  # those are heeded where they stand
        if is_mixed and _says_yes_or_no(sample) and not (is_known or is_count or is_remark):
            roles = {"include": "if yes means that a result counts"}
            roles |= {"exclude": "if it means that it does not"}
            yield (
                f"The column {shown(column.name)} says yes or no, but kcrv does not know of what,"
                " so it leaves no result out of the reference value. If it should,"
                f" {advice.column(block.reference(column), roles)}."
            )


_KIND = re.compile(
    r"(?:\S+ ){0,2}\(?(?:expanded|relative|rel\.?|per ?cent|%|ppm)\)?(?: \S+){0,2}", re.IGNORECASE
)


def _tells_kind(column: Column, sample: list[str]) -> bool:
    """Relative humidity, in a column of quantities, says nothing of an uncertainty."""
    kinds = (cell for cell in sample if _KIND.fullmatch(cell) and not re.search("[0-9]{2}", cell))
    return not column.meaning.role.startswith(("measurand", "unit", "nominal")) and any(
        not words.QUANTITY.search(cell) for cell in kinds
    )


def _may_say_who_counts(column: Column, sample: list[str], rows: int) -> bool:
    header = _spaced(column.header)
    if words.COMPONENT.search(_other_words(header)):
        return False
    if words.EXCLUDING.search(header) and not column.has_figures:
        return _says_yes_or_no(sample) or not words.FINDING.search(header)
    if not _says_yes_or_no(sample) or words.FINDING.search(header):
        return False
    has_blanks = len(sample) < rows and not column.has_figures
    differ = len({cell.lower() for cell in sample}) > 1 or has_blanks
    near = (words.MAYBE_INCLUDING, words.INCLUDING, words.EXCLUDING)
    return differ and (not header or any(each.search(header) for each in near))


def _holds_units(column: Column, sample: list[str]) -> bool:
    return (
        column.meaning.role != "unit"
        and any(map(units.is_surely_unit, sample))
        and (column.content is Content.UNITS)
    )


def _may_share_header(block: Block, before: Column, column: Column) -> bool:
    """A merged header leaves no trace in text but the gap beside it."""
    is_inside = any(each.header for each in block.columns if each.index > column.index)
    return (
        not column.header
        and bool(block.head)
        and column.has_figures
        and column.index == before.index + 1
        and before.role in ("value", *STATEMENTS)
        and (is_inside or bool(block.grid.separator))
    )
