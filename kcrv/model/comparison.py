"""The input: the results that laboratories reported."""

import hashlib
import json
import math
import re
from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from itertools import groupby, repeat
from numbers import Real
from operator import attrgetter, countOf
from typing import Any, Literal, Self, get_args

from kcrv.model import presenter
from kcrv.model.digits import exact
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.limits import Limits
from kcrv.model.messages import say

Distribution = Literal["gaussian", "student-t", "rectangular", "triangular", "lognormal"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)

# The columns that tell apart two results of one laboratory.
RELATIVE_PARTS = ("u_rel_repro", "u_rel_add", "u_rel_scale", "u_rel_round")
TAGS = ("artefact", "measured_by", "round", "date", "point", "axis")
#: The columns of a result's second quantity: its imaginary part, or an instrument's response.
SECOND = ("value_imag", "u_imag", "r", "response", "u_response")

# Within these bounds the fourth power of an uncertainty, and chi-squared, fit a double.
LARGEST = 1e75
SMALLEST = 1e-75
# Below this, draws from Student's distribution overflow.
SMALLEST_DOF = 0.1
LONGEST_TEXT = 200
#: The key under which the first row's `typed` has the header of the column of measurands.
MEASURAND_HEADER = "header of measurand"
#: The key under which it has the mark that groups thousands, where 1.234 is over a thousand.
GROUPING_MARK = "mark of thousands"


@dataclass(frozen=True, slots=True)
class Measurement:
    """One reported result. `u` is a standard uncertainty, in the unit of `value`."""

    lab: str
    value: float
    u: float
    dof: float | None = None
    include: bool = True
    distribution: Distribution | None = None
    measurand: str = ""
    unit: str = ""
    u_transfer: float = 0.0
    artefact: str = ""
    measured_by: str = ""
    round: str = ""
    u_rel_repro: float | None = None
    u_rel_add: float | None = None
    u_rel_scale: float | None = None
    u_rel_round: float | None = None
    date: str = ""
    point: str = ""
    axis: str = ""
    # Where it stood in its file: for messages, and no part of the data.
    row: int | None = field(default=None, compare=False)
    sheet: str | None = field(default=None, compare=False)
    #: Its numbers as they were typed, by what they are: `{"value": "5.60", "U (k = 2)": "0.34"}`.
    typed: dict[str, str] | None = field(default=None, compare=False, repr=False)
    #: Of a complex result, whose real part is `value`. `r` is the correlation of the two parts.
    value_imag: float | None = None
    u_imag: float | None = None
    r: float = 0.0
    #: What the one instrument that measured all the mixtures gave for this one.
    response: float | None = None
    u_response: float | None = None
    #: The whole value as text, where it has more digits than `value` can hold.
    value_digits: str = ""
    #: Too old to have a verdict. It may count in the reference value all the same.
    expired: bool = False
    #: How many results its reader averaged into this one.
    mean_of: int = field(default=1, compare=False)
    #: What its reader decided that changes a figure. A measurand's first row has its table's.
    notes: Sequence[str] = field(default=(), compare=False, repr=False)

    @property
    def exact_value(self) -> Decimal:
        return exact(self.value, self.value_digits)

    @property
    def u_total(self) -> float:
        return math.hypot(self.u, self.u_transfer)

    @property
    def is_of_its_parts(self) -> bool:
        """Whether `u` is what the parts for the scale and the round add up to, if it has any."""
        parts = math.hypot(self.u_rel_scale or 0, self.u_rel_round or 0)
        return not parts or math.isclose(parts * abs(self.value), self.u, rel_tol=1e-9)

    @property
    def identity(self) -> tuple[str, ...]:
        """The label and the tags: unique among the included results of a measurand."""
        return _identity(self)

    def fault(self, column: str | None, message: str) -> Fault:
        return Fault(message, row=self.row, column=column, sheet=self.sheet)


_identity, _lab, _unit = attrgetter("lab", *TAGS), attrgetter("lab"), attrgetter("unit")
_DEFAULTS = {each.name: each.default for each in fields(Measurement)}
PLACE = ("row", "sheet", "typed")
_OF_THE_READING = (*PLACE, "mean_of", "notes")
_DIGITS = re.compile(r"-?[0-9]{1,100}(?:\.[0-9]{1,100})?(?:[eE][-+]?[0-9]{1,3})?")
_TEXTS = ("lab", "measurand", "unit", *TAGS)
_COMPONENTS = ("u_transfer", *RELATIVE_PARTS)
_NUMBERS = ("value", "u", "dof", *_COMPONENTS, *SECOND)


@dataclass(frozen=True, init=False)
class Comparison:
    """A checked table of results. `warnings` says what its reader passed over.

    >>> from kcrv import Comparison, Measurement
    >>> Comparison([Measurement("PTB", 1.0, 0.1), Measurement("NPL", 1.1, 0.0)])
    Traceback (most recent call last):
    kcrv.model.errors.InputError: column 'u': the uncertainty of 'NPL' must be above zero, not 0
    """

    rows: tuple[Measurement, ...]
    warnings: tuple[str, ...] = field(compare=False)
    title: str = field(compare=False)
    #: How its file was read.
    steps: tuple[str, ...] = field(compare=False)
    #: What its reader converted or inferred, in one line.
    inferred: str = field(compare=False)

    def __init__(
        self,
        rows: Iterable[Measurement],
        warnings: Iterable[str] = (),
        title: str = "",
        steps: Iterable[str] = (),
        inferred: str = "",
    ) -> None:
        object.__setattr__(self, "inferred", inferred)
        object.__setattr__(self, "steps", tuple(steps))
        object.__setattr__(self, "title", title)
        object.__setattr__(self, "rows", _as_rows(rows))
        object.__setattr__(self, "warnings", tuple(warnings))
        lonely = (f for name, rows in self.measurands.items() for f in too_few(name, rows, 1))
        refuse([*faults_of(self.rows, self.measurands), *lonely])

    def __repr__(self) -> str:
        labs, count = len(set(map(_lab, self.rows))), len(self.measurands)
        size = f"{len(self.rows)} results from {labs} laboratories"
        if count > 1:
            size += f", {count} measurands"
        return "\n  ".join([f"<kcrv.Comparison of {size}", *self.warnings[:5]]) + ">"

    def _repr_html_(self) -> str:
        return presenter.load().as_html(self)

    @cached_property
    def measurands(self) -> dict[str, list[Measurement]]:
        """The rows of each measurand, in input order."""
        return by_measurand(self.rows)

    @cached_property
    def axis(self) -> str:
        """What its file calls the measurands, such as Wavelength; without any unit."""
        headers = (row.typed.get(MEASURAND_HEADER) for row in self.rows if row.typed)
        header = next(filter(None, headers), "Measurand")
        name = re.split(r"\s*[/(\[,]|\s+in\s|_(?=.?m$)", header)[0].strip() or header
        return name.capitalize() if name.isascii() and name.islower() and name[2:] else name

    def records(self, *, places: bool = False) -> list[dict[str, Any]]:
        """The rows as a list of dictionaries, in the form of the JSON input.

        A field that has its default value is left out. If `places` is true, each row also says
        where it stood in its file, how its numbers were typed there, and what was made of them.
        """
        return records_of(self.rows, places=places)

    @classmethod
    def from_records(cls, records: Iterable[dict[str, Any]], warnings: Iterable[str] = ()) -> Self:
        return cls((Measurement(**record) for record in records), warnings)

    @cached_property
    def sha256(self) -> str:
        """Of the data that the figures follow from, so the same whatever file they came from."""
        records = records_without(self.rows, (*_OF_THE_READING, "expired"))
        return hashlib.sha256(json.dumps(records, separators=(",", ":")).encode()).hexdigest()


def _as_rows(given: Iterable[Measurement]) -> tuple[Measurement, ...]:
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


def unchecked(records: Iterable[dict[str, Any]], warnings: Iterable[str] = ()) -> Comparison:
    """Rows that have been checked before: a stored comparison, or an excerpt of one."""
    comparison = object.__new__(Comparison)
    rows = tuple(Measurement(**record) for record in records)
    vars(comparison).update(rows=rows, warnings=tuple(warnings), title="", steps=(), inferred="")
    return comparison


def from_columns(count: int, columns: Mapping[str, Iterable[Any]]) -> list[Measurement]:
    """Field by field, which is three times as fast as the frozen class's own constructor."""
    given = {name: repeat(each) for name, each in _DEFAULTS.items() if each is not MISSING}
    sources = [(getattr(Measurement, n).__set__, iter(c)) for n, c in {**given, **columns}.items()]
    rows: list[Measurement] = []
    while len(rows) < count:  # as many at a time as stay in the processor's cache
        some = list(map(object.__new__, repeat(Measurement, min(500, count - len(rows)))))
        for assign, column in sources:
            deque(map(assign, some, column), maxlen=0)
        rows += some
    return rows


def records_of(rows: Sequence[Measurement], *, places: bool = False) -> list[dict[str, Any]]:
    return records_without(rows, () if places else _OF_THE_READING)


def records_without(rows: Sequence[Measurement], left_out: Container[str]) -> list[dict[str, Any]]:
    defaults = {name: each for name, each in _DEFAULTS.items() if name not in left_out}
    used = [
        (name, default)
        for name, default in defaults.items()
        if default is MISSING or countOf(map(attrgetter(name), rows), default) < len(rows)
    ]
    return [
        {
            name: float(value) + 0.0 if name in _NUMBERS else value
            for name, default in used
            if (value := getattr(row, name)) != default
        }
        for row in rows
    ]


def by_measurand(rows: Iterable[Measurement]) -> dict[str, list[Measurement]]:
    groups: dict[str, list[Measurement]] = {}
    for name, run in groupby(rows, attrgetter("measurand")):
        groups.setdefault(name, []).extend(run)
    return groups


def notes_of(rows: Iterable[Measurement]) -> list[str]:
    return list(dict.fromkeys(note for row in rows for note in row.notes))


def of_measurand(name: str) -> str:
    """A phrase for messages, empty where the table has one nameless measurand."""
    return f" for {name!r}" if name else ""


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
    has_second = countOf(map(attrgetter(*SECOND), rows), (None, None, 0, None, None)) < len(rows)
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
        zip(map(attrgetter("dof", "distribution", *_COMPONENTS), rows), rows, strict=True)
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
    if len(text) > LONGEST_TEXT:
        return say("text-too-long", longest_text=LONGEST_TEXT)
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
    for column in _COMPONENTS:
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


def check_size(comparison: Comparison, limits: Limits) -> None:
    limits.check("max_rows", len(comparison.rows), "rows")
    limits.check("max_measurands", len(comparison.measurands), "measurands")
    for name, rows in comparison.measurands.items():
        limits.check("max_labs", len(set(map(_lab, rows))), f"laboratories{of_measurand(name)}")
