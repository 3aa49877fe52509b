"""The columns of a result's second quantity: an imaginary part, a response, or an own reference.

Re is also rhenium, and r a repeatability. So these words count only beside their counterparts.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.errors import Fault
from kcrv.model.measurement import SECOND
from kcrv.readers.advice import Advice
from kcrv.readers.block import Block, Column, Content
from kcrv.readers.grid import shown
from kcrv.readers.headers.grammar import meaning_of, name_in
from kcrv.readers.patterns import lazy
from kcrv.readers.roles import STATEMENTS, UNCERTAINTIES
from kcrv.readers.table import Table


def _word(pattern: str) -> re.Pattern[str]:
    """It may follow a u directly, as in uIm."""
    return lazy(rf"(?:(?<![^\W_])|(?<=\bu))(?:{pattern})(?![^\W_])", re.IGNORECASE)


_REAL = _word(r"real(?:[ _]?(?:part|teil|component))?|re")
_IMAGINARY = _word(r"imag(?:inary|inär)?(?:[ _]?(?:part|teil|component))?|im")
_RESPONSE = _word(r"(?:(?:instrument|analy[sz]er|detector)[ _])?response")
_REFERENCE = _word(r"reference(?:[ _]value)?")
_CORRELATION = _word(r"r|rho|ρ|corr(?:elation)?\.?(?:[ _]coeff(?:icient)?\.?)?")
#: Without the rest of its name, corr. may be a correction, and R a resistance.
_AMBIGUOUS = lazy(r"(?i:corr)\b(?!\W*(?i:coeff))|\bR\b")
_COVARIANCE = _word(r"cov(?:ariance)?")
_MAGNITUDE = _word(r"mag(?:nitude)?|modulus|ampl(?:itude)?|abs|betrag|\|.+\|")
_PHASE = _word(r"phase|angle|arg(?:ument)?|φ|phi|∠.*")


def _without(text: str, *patterns: re.Pattern[str]) -> str:
    """
    >>> [_without(each, _IMAGINARY) for each in ("U(Im) (k=2)", "Im(S11) / mV", "u_imag")]
    ['U (k=2)', 'S11 / mV', 'u']
    """
    for pattern in patterns:
        text = re.sub(r"\0\s*[({]([^(){}=]*)[)}]", r" \1", pattern.sub("\0", text))
    text = re.sub(r"[(\[][\0\s,;]*[)\]]|_*\0_*", " ", text)
    return " ".join(re.sub(r"\(\s+", "(", text).split()).replace(" )", ")").strip(" :,_")


def _is_uncertainty(column: Column, pattern: re.Pattern[str]) -> bool:
    roles = column.role, meaning_of(_without(column.header, pattern)).role
    return "u" in roles and column.content is not Content.PAIRS


def _named(block: Block, pattern: re.Pattern[str]) -> tuple[list[Column], list[Column]]:
    """The values and the uncertainties whose headers have the word."""
    values, sizes = list[Column](), list[Column]()
    for column in block.columns:
        if column.has_figures and not column.assigned and pattern.search(column.header[:200]):
            if _is_uncertainty(column, pattern):
                sizes.append(column)
            elif column.role in ("", "value"):
                values.append(column)
    return values, sizes


def _recast(columns: Sequence[Column], role: str, pattern: re.Pattern[str]) -> None:
    """They mean what their headers would without the word."""
    for column in columns:
        own, rest = column.meaning, meaning_of(_without(column.header, pattern))
        if role.startswith("u") and column.role != "u":
            own = rest
        subject, aside = (_without(each, pattern) for each in (own.subject, own.aside))
        if not role.startswith("u") and not subject:  # the S11 of Re(S11) is no unit
            name = meaning_of(_without(column.header.removeprefix(column.group), pattern))
            subject, aside = name.subject, name.aside
        column.meaning = replace(own, roles=(role,), exact=True, subject=subject, aside=aside)
        column.role, column.group = role, _without(column.group, pattern)


def _has(block: Block, role: str) -> bool:
    return any(column.role == role for column in block.columns)


def settle(block: Block) -> None:
    """Gives the columns their roles, before they are grouped into tables."""
    _complex(block)
    values, sizes = _named(block, _RESPONSE)
    others = [c for c in block.columns if c.has_figures and c not in (*values, *sizes)]
    is_stated = any(c.role in STATEMENTS or c.content is Content.PAIRS for c in others)
    has_size = sizes or _has(block, "u_response") or any(c.content is Content.PAIRS for c in values)
    if is_stated and has_size and len(values) + _has(block, "response") == 1:
        _recast(values, "response", _RESPONSE)
        _recast(sizes, "u_response", _RESPONSE)
    _own_reference(block)


def _own_reference(block: Block) -> None:
    """Only under its plain names, and not beside values that are differences from it already."""
    rests = {
        column: meaning_of(_without(column.header, _REFERENCE))
        for column in block.columns
        if not column.assigned and _REFERENCE.search(column.header[:200])
    }
    values = [c for c in rests if c.has_figures and _REFERENCE.fullmatch(name_in(c.header))]
    sizes = [c for c, rest in rests.items() if c.has_figures and rest.exact and rest.role == "u"]
    has_result = any(c.role == "value" and c.meaning.exact for c in block.columns)
    is_paired = len(values) + _has(block, "reference") == 1 and (
        sizes or _has(block, "u_reference")
    )
    if has_result and is_paired:
        _recast(values, "reference", _REFERENCE)
        _recast(sizes, "u_reference", _REFERENCE)
        for column in sizes:
            column.meaning = replace(rests[column], roles=("u_reference",))


def _complex(block: Block) -> None:
    figures = [c for c in block.columns if c.has_figures and not c.assigned]
    parts = " ".join(c.header for c in figures if _IMAGINARY.search(c.header[:200]))
    joint = [c for c in figures if _is_joint(c, parts)]
    real, u_real, imaginary, u_imag = (
        [c for c in found if c not in joint]
        for pattern in (_REAL, _IMAGINARY)
        for found in _named(block, pattern)
    )
    has_value = any(
        c.role == "value" and c.meaning.exact for c in block.columns if c not in (*real, *imaginary)
    )
    is_plain = u_imag or _has(block, "u_imag") or any("value_imag" in c.header for c in imaginary)
    is_paired = (real and not has_value) or (is_plain and not real)
    if not _has(block, "value_imag") and not (imaginary and is_paired):
        return
    if not has_value:
        _recast(real, "value", _REAL)
    _recast(u_real, "u", _REAL)
    _recast(imaginary, "value_imag", _IMAGINARY)
    _recast(u_imag, "u_imag", _IMAGINARY)
    for column in joint:
        column.role = "covariance" if _COVARIANCE.search(column.header) else "r"
        rest = _without(
            name_in(column.header.removeprefix(column.group)), _REAL, _IMAGINARY, _CORRELATION
        )
        column.meaning = replace(column.meaning, roles=(column.role,), subject=rest, aside="")


def _is_joint(column: Column, parts: str) -> bool:
    """Whether it plainly is about both parts. `parts` has the imaginary parts' headers."""
    name = name_in(column.header[:200])
    if _COVARIANCE.search(name):
        return column.role != "k"
    if not _CORRELATION.search(name) or column.meaning.role in UNCERTAINTIES:
        return False
    # In "Re r", of a header of two lines, Re is only inherited.
    rest = _without(column.header.removeprefix(column.group), _REAL, _IMAGINARY, _CORRELATION)
    is_of_both = _REAL.search(column.header) and _IMAGINARY.search(column.header)
    is_plain = set(re.findall(r"[^\W_]+|%", rest)) <= {"and", *re.findall(r"[^\W_]+", parts)}
    return is_plain and bool(is_of_both or not _AMBIGUOUS.search(name))


def _key(column: Column) -> set[str]:
    said = f"{column.group} {column.meaning.subject} {column.meaning.aside}"
    return set(re.findall(r"[^\W_]+", said))


def attach(block: Block, tables: Sequence[Table], advice: Advice) -> Iterator[Fault]:
    """Each table gets the columns that go with its values."""
    for column in block.columns:
        reference = block.reference(column)
        if column.role == "covariance":
            cause = "a covariance is not read; give the correlation coefficient in a column r"
            remedy = advice.column(reference, {"unused": "if it is not needed"})
            yield block.question(column, f"{cause}, or {remedy}")
        elif column.role in SECOND:
            owners = [each for each in tables if _key(each.value) == _key(column)]
            if not _key(column):  # it follows its value, as an unnamed uncertainty does
                owners = [each for each in tables if each.value.index < column.index][-1:]
            if len(tables) == 1 and not _is_of_another(column, tables[0].value):
                owners = list(tables)
            if len(owners) == 1:
                owners[0].columns.append(column)
            else:
                cause = "nothing tells which of the values this column goes with"
                yield block.question(column, f"{cause}; name it as their column is named")
    for table in tables:
        yield from _incomplete(table, advice)
        yield from _about_correlation(table, advice)
    yield from _polar(block, tables, advice)


def _is_of_another(column: Column, value: Column) -> bool:
    """As Im(S21) is beside Re(S11)."""
    own, other = _key(column), _key(value)
    return (
        column.role == "value_imag" and not column.assigned and not (own <= other or own >= other)
    )


def _about_correlation(table: Table, advice: Advice) -> Iterator[Fault]:
    block, given = table.block, table.column("r")
    if given and given.meaning.unit not in ("", "1"):
        yield block.question(given, "a correlation has no unit; give it as a number from -1 to 1")
    for column in block.columns if table.having("value_imag") and not given else ():
        is_open = column.has_figures and not (column.role or column.assigned or column.asked)
        if is_open and _CORRELATION.search(column.header[:200]):
            roles = {"r": "if it is, as a number from -1 to 1", "unused": "if it is not"}
            remedy = advice.column(block.reference(column), roles)
            yield block.question(column, f"is this the correlation of the two parts? {remedy}")


def _incomplete(table: Table, advice: Advice) -> Iterator[Fault]:
    block = table.block
    for role, needed in (
        ("value_imag", "u_imag"),
        ("u_imag", "value_imag"),
        ("r", "value_imag"),
        ("response", "u_response"),
        ("u_response", "response"),
        ("reference", "u_reference"),
        ("u_reference", "reference"),
    ):
        own = table.having(role)
        if own[1:] and not role.startswith("u_"):
            remedy = advice.column(block.reference(own[1]), {"unused": "if it is not needed"})
            yield block.question(own[1], f"{shown(own[0].name)} is the {role} already; {remedy}")
        elif own and own[0].content is not Content.PAIRS and not table.having(needed):
            yield block.question(own[0], f"it needs a column {needed}; {advice.missing(needed)}")


def _polar(block: Block, tables: Sequence[Table], advice: Advice) -> Iterator[Fault]:
    """Evaluated one by one, they would lose their correlation, and a phase wraps round."""
    chosen = [t.value for t in tables if not (t.value.assigned or t.having("value_imag"))]
    sizes = [c for c in chosen if _MAGNITUDE.search(c.header[:200])]
    phases = (c for c in block.columns if c.has_figures and _PHASE.search(c.header[:200]))
    if sizes and (phase := next((c for c in phases if c not in sizes and not c.assigned), None)):
        remedy = advice.column(block.reference(sizes[0]), {"value": "to evaluate it alone"})
        cause = "a magnitude with a phase is not evaluated; give the real and the imaginary part"
        yield block.question(phase, f"{cause}, or {remedy}")
