"""Which value of one certificate goes with which of another: by quantity and by set point."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.xml import dsi
from kcrv.readers.grid import shown
from kcrv.readers.reading import Reading
from kcrv.readers.values import units

#: How far the set points of two laboratories may differ: as a share of the gap between
#: neighbouring points, or of the point itself if it is the only one.
_OF_THE_GAP, _OF_THE_POINT = Decimal("0.25"), Decimal("0.1")
#: Values that lie so many uncertainties apart are of different set points.
_FAR_APART = 100


class Value(NamedTuple):
    """It is counted from 1, in the order of the document."""

    number: int
    #: Its own in each language, English first; then those of its lists and its result.
    names: list[str]
    ref_types: list[str]
    #: Or why it cannot be read, which matters only if it is chosen.
    found: dsi.Real | str
    #: The reference or nominal value that the certificate lists beside it.
    set_point: dsi.Real | None = None

    @property
    def name(self) -> str:
        return next(iter(self.names + self.ref_types), "")[:120]

    @property
    def real(self) -> dsi.Real:
        assert isinstance(self.found, dsi.Real)
        return self.found

    def __str__(self) -> str:
        return f"{self.number}: {self.name}" if self.name else f"Value {self.number}"


class Certificate(NamedTuple):
    label: str
    values: list[Value]


def _are_of_other_kinds(one: Value, other: Value) -> bool:
    return bool(one.ref_types and other.ref_types and one.ref_types[0] != other.ref_types[0])


def _is_alike(one: Value, other: Value) -> bool:
    """By the names of its lists and its result too. One certificate may have more languages."""
    own, theirs = set(one.names), set(other.names)
    return (own <= theirs or own >= theirs) and not _are_of_other_kinds(one, other)


def _by_quantity(values: Sequence[Value]) -> list[list[Value]]:
    groups: dict[tuple[str, ...], list[Value]] = {}
    for each in values:
        groups.setdefault((*each.ref_types[:1], "", *each.names), []).append(each)
    return list(groups.values())


def matched(first: Certificate, other: Certificate, reading: Reading) -> list[Value]:
    """The other's values, in the order of the first's."""
    return _Matcher(first, other, reading).values()


class _Matcher:
    def __init__(self, first: Certificate, other: Certificate, reading: Reading) -> None:
        self._first, self._other, self._reading = first, other, reading
        # Whoever chooses values by their numbers has said which go together.
        self._is_by_number = any(each[:1].isdigit() for each in reading.options.quantity)

    def _ask(self, cause: str) -> InputError:
        return InputError(Fault(f"{cause}; {self._reading.advice.quantity}", option="quantity"))

    def values(self) -> list[Value]:
        first, other = self._first, self._other
        if len(other.values) != len(first.values):
            raise self._ask(
                f"{shown(first.label)} has {len(first.values)} values and {shown(other.label)} has"
                f" {len(other.values)}, so they cannot be matched"
            )
        partners = self._by_names()
        for group in _by_quantity(first.values):
            own = self._by_set_points(group, [partners[each.number] for each in group])
            partners |= {model.number: each for model, each in zip(group, own, strict=True)}
        return [partners[each.number] for each in first.values]

    def _by_names(self) -> dict[int, Value]:
        """What no name matches is matched by its position, as names in other languages are."""
        first, other = self._first, self._other
        if all(map(_is_alike, first.values, other.values)):
            return {a.number: b for a, b in zip(first.values, other.values, strict=True)}
        left, partners = _by_quantity(other.values), dict[int, Value]()
        self._reading.limits.check("max_measurands", len(left), "quantities")
        for group in _by_quantity(first.values):
            alike = [each for each in left if _is_alike(group[0], each[0])]
            if len(alike) == 1 and len(alike[0]) == len(group):
                left.remove(alike[0])
                partners |= {a.number: b for a, b in zip(group, alike[0], strict=True)}
        taken = {each.number for each in partners.values()}
        models = [each for each in first.values if each.number not in partners]
        rest = [each for each in other.values if each.number not in taken]
        for model, value in zip(models, rest, strict=True):
            pair = f"{shown(value.name)} of {other.label[:60]} with {shown(str(model))}"
            is_shifted = other.values.index(value) != first.values.index(model)
            if not self._is_by_number and (is_shifted or _are_of_other_kinds(model, value)):
                raise self._ask(f"the quantities differ, and nothing matches {pair}")
            if not _is_alike(model, value):
                sentence = "These are matched by position, although their names differ: {}."
                self._reading.name(sentence, pair, changes_figures=True)
            partners[model.number] = value
        return partners

    def _by_set_points(self, models: list[Value], values: list[Value]) -> list[Value]:
        wanted, given = ([each.set_point for each in own] for own in (models, values))
        points = _in_one_unit([*wanted, *given])
        if points is None:
            self._check_by_values(models, values)
            return values
        ours, theirs = points[: len(models)], points[len(models) :]
        gaps = [b - a for a, b in pairwise(sorted(ours)) if b - a > (max(ours) - min(ours)) / 1000]
        most = min(gaps) * _OF_THE_GAP if gaps else max(map(abs, ours)) * _OF_THE_POINT
        if all(abs(a - b) <= most for a, b in zip(ours, theirs, strict=True)):
            return values
        is_repeated = (
            len(gaps) < len(ours) - 1
        )  # up and down again: only the order tells them apart
        order, other = (sorted(range(len(own)), key=own.__getitem__) for own in (ours, theirs))
        pairs = list(enumerate(range(len(ours))) if is_repeated else zip(order, other, strict=True))
        for model, value in pairs:
            if abs(ours[model] - theirs[value]) > most:
                return self._mismatch(models[model], values[value], values)
        self._reading.infer(f"the values of {shown(self._other.label)} are matched by set point")
        return [values[value] for _, value in sorted(pairs)]

    def _check_by_values(self, models: list[Value], values: list[Value]) -> None:
        """With no set points, values that lie far apart must at least be in the same order."""
        if len(models) < 2:
            return
        points = _in_one_unit([each.real for each in (*models, *values)]) or []
        gap = min((b - a for a, b in pairwise(sorted(points[: len(models)]))), default=0)
        if gap > _FAR_APART * max(each.real.u for each in models):
            for position, (model, value) in enumerate(zip(models, values, strict=True)):
                if abs(points[position] - points[len(models) + position]) > gap / 2:
                    self._mismatch(model, value, values)
        self._reading.warn(
            "Some values have the same name, and are matched only by their position. Check that"
            " every certificate has the same set points, in the same order.",
            changes_figures=True,
        )

    def _mismatch(self, model: Value, value: Value, values: list[Value]) -> list[Value]:
        one, other = (each.set_point or each.real for each in (model, value))
        cause = (
            f"the set points differ: {shown(str(model))} of {shown(self._first.label)} is at"
            f" {one.value} {one.unit[:60]}, and {shown(str(value))} of {shown(self._other.label)}"
            f" at {other.value} {other.unit[:60]}"
        )
        if not self._is_by_number:
            raise self._ask(cause)
        self._reading.name("Matched as you said, although {}.", cause, changes_figures=True)
        return values


def _in_one_unit(points: Sequence[dsi.Real | None]) -> list[Decimal] | None:
    """That of the first, if all are there and convert to it."""
    known = [each for each in points if each]
    factors = {
        unit: 1 if unit == known[0].unit else units.factor_between(unit, known[0].unit)
        for unit in {each.unit for each in known}
    }
    if len(known) < len(points) or not all(factors.values()):
        return None
    return [units.times(each.value, Fraction(factors[each.unit] or 1)) for each in known]
