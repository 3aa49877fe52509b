"""What can be wrong with the rows of a table."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from numbers import Real
from operator import attrgetter, countOf

from kcrv.model.errors import Fault, InputError
from kcrv.model.measurement import (
    COMPONENTS,
    DISTRIBUTIONS,
    LARGEST,
    LONGEST_REASON,
    LONGEST_TEXT,
    SECOND,
    SMALLEST,
    SMALLEST_DOF,
    TAGS,
    Measurement,
    by_measurand,
)
from kcrv.model.messages import say

_DIGITS = re.compile(r"-?[0-9]{1,100}(?:\.[0-9]{1,100})?(?:[eE][-+]?[0-9]{1,3})?")
_TEXTS = ("lab", "measurand", "unit", *TAGS, "against", "reason")
_NO_SECOND = attrgetter(*SECOND)(Measurement("", 0, 1))
_lab, _unit = attrgetter("lab"), attrgetter("unit")


def faults_of(
    rows: Sequence[Measurement], measurands: Mapping[str, list[Measurement]] | None = None
) -> Iterator[Fault]:
    if not rows:
        yield Fault(say("no-results"))
        return
    yield from _text_faults(rows)
    for row in filter(attrgetter("value_digits"), rows):
        if not _DIGITS.fullmatch(row.value_digits):
            yield row.fault("value_digits", say("bad-digits", value_digits=row.value_digits))
    if not _are_ordinary(rows):
        for row in rows:
            yield from _number_faults(row)
    has_second = countOf(map(attrgetter(*SECOND), rows), _NO_SECOND) < len(rows)
    for name, group in (measurands or by_measurand(rows)).items():
        yield from _second_faults(name, group) if has_second else ()
        if len(set(map(_lab, group))) < len(group) or len(set(map(_unit, group))) > 1:
            yield from _table_faults(name, group)


def _are_ordinary(rows: Sequence[Measurement]) -> bool:
    """Whether no number has a fault: a column at a time, for a large table's sake."""
    values, sizes = (list(map(attrgetter(name), rows)) for name in ("value", "u"))
    if not (sum(map(abs, values)) <= LARGEST and min(sizes) >= SMALLEST and sum(sizes) <= LARGEST):
        return False
    one_of_each = dict(
        zip(map(attrgetter("dof", "distribution", *COMPONENTS), rows), rows, strict=True)
    )
    return not any(
        row.distribution == "lognormal" or any(_number_faults(row)) for row in one_of_each.values()
    )


def too_few(name: str, rows: Sequence[Measurement], least: int = 2) -> Iterator[Fault]:
    """One is enough only for a reference value that comes from outside."""
    included = sum(map(attrgetter("include"), rows))
    if included < least:
        yield rows[0].fault(
            "include" if len(rows) > 1 else "lab",
            say("too-few-results", measurand=name, included=included),
        )


def _text_faults(rows: Sequence[Measurement]) -> Iterator[Fault]:
    kinds = set(map(attrgetter(*_TEXTS[2:]), rows))  # few, and found in one pass
    texts = [map(attrgetter(column), rows) for column in _TEXTS[:2]]
    for column, own in zip(_TEXTS, [*texts, *zip(*kinds, strict=True)], strict=True):
        causes = {text: _text_cause(column, text) for text in set(own)}
        if any(causes.values()):
            for row in rows:
                if cause := causes[getattr(row, column)]:
                    yield row.fault(column, cause)


def _text_cause(column: str, text: str) -> str | None:
    if column == "lab" and not text.strip():
        return say("no-label")
    longest = LONGEST_REASON if column == "reason" else LONGEST_TEXT
    if len(text) > longest:
        return say("text-too-long", longest_text=longest)
    if any(
        c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" or c in "\ufffe\uffff"
        for c in text
    ):
        return say("control-character", text=text)
    return None


def _number_faults(row: Measurement) -> Iterator[Fault]:
    if not abs(row.value) <= LARGEST:
        yield row.fault("value", say("value-out-of-range", largest=LARGEST, value=row.value))
    if not row.u > 0:
        yield row.fault("u", say("uncertainty-not-positive", lab=row.lab, u=row.u))
    elif not SMALLEST <= row.u <= LARGEST:
        yield row.fault("u", say("uncertainty-out-of-range", smallest=SMALLEST, largest=LARGEST))
    if row.dof is not None and not SMALLEST_DOF <= row.dof < math.inf:
        yield row.fault("dof", say("dof-too-small", smallest_dof=SMALLEST_DOF, dof=row.dof))
    for column in COMPONENTS:
        size = getattr(row, column)
        if size and not 0 < size <= LARGEST:
            yield row.fault(column, say("component-negative", size=size))
    if row.distribution is not None and row.distribution not in DISTRIBUTIONS:
        yield row.fault(
            "distribution",
            say(
                "unknown-distribution",
                distribution=row.distribution,
                distributions=list(DISTRIBUTIONS),
            ),
        )
    if row.distribution == "lognormal" and not row.value >= SMALLEST:
        yield row.fault("value", say("lognormal-not-positive"))


def _second_faults(name: str, rows: Sequence[Measurement]) -> Iterator[Fault]:
    for row in rows:
        for column, of_u, least in (
            ("value_imag", "u_imag", SMALLEST),
            ("response", "u_response", 0),
            ("reference", "u_reference", 0),
        ):
            value, u = getattr(row, column), getattr(row, of_u)
            if (value is None) != (u is None):
                yield row.fault(
                    column if value is None else of_u,
                    say("lone-second-column", column=column, other=of_u),
                )
            elif value is not None and not abs(value) <= LARGEST:
                yield row.fault(
                    column, say("second-value-out-of-range", largest=LARGEST, value=value)
                )
            elif u is not None and not least <= u <= LARGEST:
                yield row.fault(
                    of_u, say("second-uncertainty-out-of-range", least=least, largest=LARGEST, u=u)
                )
        if not abs(row.r) < 1:
            yield row.fault("r", say("correlation-out-of-range", r=row.r))
        elif row.r and row.value_imag is None:
            yield row.fault("r", say("no-imaginary-part"))
    real = [row for row in rows if row.value_imag is None]
    for row in real if len(real) < len(rows) else ():
        yield row.fault("value_imag", say("real-among-complex", lab=row.lab, measurand=name))


def _table_faults(name: str, rows: Sequence[Measurement]) -> Iterator[Fault]:
    seen: dict[tuple[str, ...], int] = {}
    unit = next((row.unit for row in rows if row.unit), "")
    for position, row in enumerate(rows):
        first = seen.setdefault(row.identity, position) if row.include else position
        if first != position:
            where = say("in-row", row=rows[first].row) if rows[first].row else ""
            yield row.fault("lab", say("repeated-label", lab=row.lab, measurand=name, where=where))
        if row.unit and row.unit != unit:
            yield row.fault("unit", say("different-units", unit=row.unit, other=unit))


def as_rows(given: Iterable[Measurement]) -> tuple[Measurement, ...]:
    rows = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(map(isinstance, rows, repeat(Measurement))):
        raise InputError(say("not-measurements"))
    kinds = {**dict.fromkeys((*_TEXTS[:3], "value_digits"), str), "value": Real, "u": Real}
    for name, kind in kinds.items():
        if not all(issubclass(each, kind) for each in set(map(type, map(attrgetter(name), rows)))):
            odd = next(
                getattr(row, name) for row in rows if not isinstance(getattr(row, name), kind)
            )
            found = say("but-is", given=repr(odd)[:60])
            need = say("not-text", given=found) if kind is str else say("not-number", given=found)
            raise InputError(Fault(need, column=name))
    if set(map(type, map(attrgetter("include"), rows))) - {bool}:  # as from a NumPy mask
        if odd := [row.include for row in rows if row.include not in (True, False)]:
            raise InputError(
                Fault(
                    say("not-boolean", given=say("but-is", given=repr(odd[0])[:60])),
                    column="include",
                )
            )
        rows = tuple(replace(row, include=bool(row.include)) for row in rows)
    return rows
