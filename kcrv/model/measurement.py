"""One reported result, and lists of them."""

import math
from collections import deque
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from decimal import Decimal
from itertools import groupby, repeat
from operator import attrgetter, countOf
from typing import Any, Literal, get_args

from kcrv.model.digits import exact
from kcrv.model.errors import Fault

Distribution = Literal["gaussian", "student-t", "rectangular", "triangular", "lognormal"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)

# The columns that tell apart two results of one laboratory.
RELATIVE_PARTS = ("u_rel_repro", "u_rel_add", "u_rel_scale", "u_rel_round")
TAGS = ("artefact", "measured_by", "round", "date", "point", "axis")
#: Those of a second quantity: an imaginary part, an instrument's response, or an own reference.
SECOND = ("value_imag", "u_imag", "r", "response", "u_response", "reference", "u_reference")

# Within these bounds the fourth power of an uncertainty, and chi-squared, fit a double.
LARGEST = 1e75
SMALLEST = 1e-75
# Below this, draws from Student's distribution overflow.
SMALLEST_DOF = 0.1
LONGEST_TEXT = 200
LONGEST_REASON = 2000
#: The key under which the first row's `typed` has the header of the column of measurands.
MEASURAND_HEADER = "header of measurand"
#: The key under which it has the mark that groups thousands, where 1.234 is over a thousand.
GROUPING_MARK = "mark of thousands"
#: In `typed`, if one of its cells was corrected by hand: the name of that figure.
CORRECTED_CELL = "corrected cell"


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
    #: If the value is the difference of two laboratories, the one that is subtracted.
    against: str = ""
    #: The part of `u` that all of this laboratory's results share.
    u_shared: float | None = None
    #: The Type B part of `u`, which stands in for a missing `u_shared`.
    u_b: float | None = None
    #: A reference value of its own, as in a comparison on site.
    reference: float | None = None
    u_reference: float | None = None
    #: Set in an edition that keeps a published `reference`. It has the degree of equivalence that
    #: stands, as D, U and the ends of the interval; or nothing, if the result had none.
    kept: Sequence[float] | None = field(default=None, hash=False)
    #: Why it is excluded.
    reason: str = ""

    @property
    def measurer(self) -> str:
        """The laboratory that measured it. In a star, that need not be the artefact's owner."""
        return self.measured_by or self.lab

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

    @property
    def key(self) -> tuple[str, ...]:
        """Its identity among those of all the measurands."""
        return self.measurand, *self.identity

    def fault(self, column: str | None, message: str) -> Fault:
        return Fault(message, row=self.row, column=column, sheet=self.sheet)


_identity = attrgetter("lab", *TAGS, "against")
_DEFAULTS = {each.name: each.default for each in fields(Measurement)}
PLACE = ("row", "sheet", "typed")
OF_THE_READING = (*PLACE, "mean_of", "notes")
COMPONENTS = ("u_transfer", *RELATIVE_PARTS, "u_shared", "u_b")
_NUMBERS = ("value", "u", "dof", *COMPONENTS, *SECOND)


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
    return records_without(rows, () if places else OF_THE_READING)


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


def labs_of(rows: Iterable[Measurement]) -> list[str]:
    """All that the rows name, also those that only measure others' artefacts or are subtracted."""
    named = map(attrgetter("lab", "measured_by", "against"), rows)
    return list(dict.fromkeys(lab for labs in dict.fromkeys(named) for lab in labs if lab))


def notes_of(rows: Iterable[Measurement]) -> list[str]:
    return list(dict.fromkeys(note for row in rows for note in row.notes))


def of_measurand(name: str) -> str:
    """A phrase for messages, empty where the table has one nameless measurand."""
    return f" for {name!r}" if name else ""
